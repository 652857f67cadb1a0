//! Derivatives of the long-run measures: each is right, or is left out with a warning.

use super::measures::LEAST_MISPLACED;
use crate::thresholds::{LOPSIDED_COST, MOST_DIFFERENCED_STATES};
use crate::{Instance, Stationary, evaluate};
use twinstock_engine::differences::Slope;
use twinstock_report::{Error, Invalid};

/// The relative error up to which a derivative is given.
const ALLOWED_ERROR: f64 = 3e-5;

/// One without a digit is given as 0 if its error is below this share of its terms.
const CANCELLED: f64 = 1e-8;

/// The relative step of the solves that check a kernel's derivatives, and the difference that passes.
const CHECKING_STEP: f64 = 2e-5;
const CHECKED_ERROR: f64 = 1e-6;

/// Without that check, the error of a kernel's derivative times its parameter, as a share of the largest cost of a state.
const KERNEL_ERROR: f64 = 1e-10;

/// How one measure answers to one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivative {
    /// The parameter's index in the schema.
    pub parameter: usize,
    /// The derivative. There is none at a jump or a kink, or if the least change in the parameter changes the set of states
    /// or the closed class, or if it has under five known digits. At the end of the parameter's range it is one-sided.
    pub value: Option<f64>,
    /// The percentage by which the measure rises when the parameter rises by one percent;
    /// 0 if the measure is 0.
    pub elasticity: Option<f64>,
}

/// How one measure answers to each continuous parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The measure's index in the schema.
    pub measure: usize,
    /// In the order of the schema.
    pub derivatives: Vec<Derivative>,
}

impl Gradient {
    /// From the largest elasticity in magnitude to the smallest.
    pub fn ranked(&self) -> Vec<Derivative> {
        let size = |derivative: &Derivative| derivative.elasticity.map_or(-1.0, f64::abs);
        let mut ranked = self.derivatives.clone();
        ranked.sort_by(|a, b| size(b).total_cmp(&size(a)));
        ranked
    }
}

/// What can be said of a derivative.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Known,
    /// Its terms cancel, and it is 0 as far as is known.
    Cancelled,
    FewDigits,
    None,
}

impl Verdict {
    fn on(slope: Slope) -> Self {
        match slope {
            _ if !slope.value.is_finite() => Self::None,
            _ if slope.error <= ALLOWED_ERROR * slope.value.abs() || slope.error < 1e-200 => {
                Self::Known
            }
            Slope {
                value,
                error,
                gross,
            } if value.abs() <= error && (error <= CANCELLED * gross || gross == 0.0) => {
                Self::Cancelled
            }
            _ => Self::FewDigits,
        }
    }

    /// How a warning ends.
    fn words(self) -> Option<&'static str> {
        match self {
            Self::Known => None,
            Self::Cancelled => Some("is given as 0, since its terms cancel to within their error"),
            Self::FewDigits => Some("is left out, since too few of its digits are known"),
            Self::None => {
                Some("is left out, since there is none here or it could not be confirmed")
            }
        }
    }
}

impl Stationary<'_> {
    /// Finds the derivative of every measure for every continuous parameter.
    /// The inventory model has a faster way, for its cost alone.
    pub fn differentiate(&mut self) -> Result<&[Gradient], Error> {
        let schema = &self.instance.problem.schema;
        let listed = schema.parameters.listed();
        let has_value = |index| self.instance.values.get(index).is_some();
        let continuous =
            listed.filter(|&(index, parameter)| parameter.kind.is_continuous() && has_value(index));
        let indices: Vec<usize> = continuous.map(|(index, _)| index).collect();
        if indices.is_empty() || self.measures.is_empty() {
            let cause = "derivatives need a measure, and a parameter that is a real number";
            return Err(Invalid::message(cause).into());
        }
        let cost = schema
            .cost
            .filter(|_| self.instance.problem.kernel.is_some());
        self.is_cost_only = cost.is_some();
        let by_measure: Vec<(usize, Vec<Slope>)> = match cost {
            Some(cost) => vec![(cost, self.cost_slopes(cost, &indices)?)],
            None => self
                .general_slopes(&indices)?
                .into_iter()
                .enumerate()
                .collect(),
        };
        self.gradient_warnings = by_measure
            .iter()
            .flat_map(|(measure, slopes)| self.warnings_on(*measure, &indices, slopes))
            .collect();
        self.gradients = by_measure
            .iter()
            .map(|(measure, slopes)| self.gradient(*measure, &indices, slopes))
            .collect();
        Ok(&self.gradients)
    }

    /// For each measure, its derivative for each of these parameters.
    fn general_slopes(&mut self, indices: &[usize]) -> Result<Vec<Vec<Slope>>, Error> {
        // A parameter may act in rare states alone.
        let least = 1e7 * self.long_run.accuracy().l1;
        let has_rare_states = |all: &[f64]| all.iter().any(|&probability| probability < least);
        if self.long_run.stored().is_none_or(has_rare_states) && !self.needs_whole_solves() {
            self.sharpen()?;
        }
        let by_parameter = self.timed(|this| this.slopes(indices))?;
        let of_measure = |measure| {
            by_parameter
                .iter()
                .map(|slopes: &Vec<Slope>| slopes[measure])
                .collect()
        };
        Ok((0..self.measures.len()).map(of_measure).collect())
    }

    /// A kernel's derivatives of its cost have an absolute error. If that could show, or the kernel
    /// fails, a small model goes the general way.
    fn cost_slopes(&mut self, cost: usize, indices: &[usize]) -> Result<Vec<Slope>, Error> {
        let instance = self.instance;
        let is_small = instance.states() <= MOST_DIFFERENCED_STATES
            && instance.backend.cut_variable().is_none();
        let by_kernel = |this: &Self| {
            instance
                .backend
                .cost_gradient(&instance.options, &*this.long_run)
        };
        let by_kernel = match is_small && instance.backend.is_stiff() {
            true => None,
            false => match self.timed(by_kernel) {
                Err(Error::NotConverged { .. })
                    if is_small && instance.options.max_iterations.is_none() =>
                {
                    None
                }
                result => result?,
            },
        };
        let error = match &by_kernel {
            Some(gradient) => self.timed(|this| this.kernel_error(cost, indices, gradient))?,
            None => 0.0,
        };
        let Some(mut gradient) = by_kernel.filter(|_| error == 0.0 || !is_small) else {
            return Ok(self.general_slopes(indices)?.swap_remove(cost));
        };
        // The derivative for a price is the mean that it is paid on, which may be tiny.
        let is_rough =
            |(_, reward): (usize, usize)| !self.found.means[reward].is_within(ALLOWED_ERROR);
        if is_small && self.prices().any(is_rough) {
            self.sharpen()?;
        }
        let means = self.long_run.means();
        for (price, reward) in self.prices() {
            gradient[price] = self.found.means[reward].or(means[reward]).value;
        }
        let slope = |&index: &usize| {
            let error = if error == 0.0 || self.is_price(index) {
                0.0
            } else {
                error / instance.values[index]
            };
            Slope {
                value: gradient[index],
                error,
                gross: gradient[index].abs().max(f64::MIN_POSITIVE),
            }
        };
        Ok(indices.iter().map(slope).collect())
    }

    fn is_price(&self, index: usize) -> bool {
        self.instance
            .problem
            .schema
            .cost_parts
            .iter()
            .any(|part| part[0] == index)
    }

    /// The error of a kernel's derivatives, times their parameters, unless it cannot show.
    ///
    /// Where some state costs far more than the mean, they are checked by two solves, with all the rates moved at once.
    fn kernel_error(&self, cost: usize, indices: &[usize], gradient: &[f64]) -> Result<f64, Error> {
        let Instance {
            problem,
            values,
            options,
            ..
        } = self.instance;
        if self.largest_cost() <= LOPSIDED_COST * self.measures[cost].value.unwrap_or(0.0) {
            return Ok(0.0);
        }
        let is_rate = |&index: &usize| {
            !self.is_price(index) && gradient[index].is_finite() && values[index].is_finite()
        };
        // Of a rate and its mean, only the first moves.
        let moved = indices.iter().copied().filter(is_rate).filter(|&index| {
            problem.parameters()[index]
                .alternative
                .is_none_or(|other| other > index)
        });
        let moves: Vec<(usize, f64)> = moved
            .map(|index| (index, values[index] * (index as f64).sin()))
            .collect();
        let cost_at = |step: f64| {
            let changes: Vec<_> = moves
                .iter()
                .map(|&(index, by)| (index, values[index] + step * by))
                .collect();
            let found = evaluate(options, problem, &problem.values_with(&changes), &mut None)?;
            Ok(found.measured.values[cost].value)
        };
        let terms = moves.iter().map(|&(index, by)| by * gradient[index]);
        let gross: f64 = terms.clone().map(f64::abs).sum();
        let slope = match (cost_at(CHECKING_STEP), cost_at(-CHECKING_STEP)) {
            (Ok(right), Ok(left)) => (right - left) / (2.0 * CHECKING_STEP),
            (Err(Error::Cancelled), _) | (_, Err(Error::Cancelled)) => {
                return Err(Error::Cancelled);
            }
            _ => return Ok(KERNEL_ERROR * self.largest_cost()),
        };
        let difference = (slope - terms.sum::<f64>()).abs();
        Ok(if difference <= CHECKED_ERROR * gross {
            0.0
        } else {
            difference
        })
    }

    fn sharpen(&mut self) -> Result<bool, Error> {
        let long_run = &mut self.long_run;
        self.instance
            .options
            .run(|| long_run.sharpen(LEAST_MISPLACED))
    }

    /// The prices in the cost that are paid on rewards, each with its reward.
    fn prices(&self) -> impl Iterator<Item = (usize, usize)> {
        let schema = &self.instance.problem.schema;
        schema.cost_parts.iter().filter_map(|&[price, amount]| {
            let mut rewards = schema.rewards();
            Some((
                price,
                rewards.position(|reward| reward.name == schema.measures[amount].name)?,
            ))
        })
    }

    /// The most that any state pays for those.
    fn largest_cost(&self) -> f64 {
        let largest = self.instance.backend.largest_at_instant();
        let paid = |(price, reward): (usize, usize)| {
            Some(self.instance.values.get(price)? * largest[reward])
        };
        self.prices().filter_map(paid).sum()
    }

    /// The derivatives, once [`differentiate`](Self::differentiate) has found them.
    pub fn gradients(&self) -> &[Gradient] {
        &self.gradients
    }

    fn warnings_on(&self, measure: usize, indices: &[usize], slopes: &[Slope]) -> Vec<String> {
        let parameters = self.instance.problem.parameters();
        let warning = |verdict: Verdict| {
            let alike = indices
                .iter()
                .zip(slopes)
                .filter(|pair| Verdict::on(*pair.1) == verdict);
            let names: Vec<String> = alike
                .map(|(&index, _)| format!("`{}`", parameters[index].name))
                .collect();
            let words = verdict.words().filter(|_| !names.is_empty())?;
            Some(format!(
                "{}: the derivative for {} {words}",
                self.measures[measure].name,
                names.join(", ")
            ))
        };
        [Verdict::None, Verdict::FewDigits, Verdict::Cancelled]
            .into_iter()
            .filter_map(warning)
            .collect()
    }

    /// `slopes` has one for each of `indices`.
    fn gradient(&self, measure: usize, indices: &[usize], slopes: &[Slope]) -> Gradient {
        let level = self.measures[measure].value;
        let derivative = |(&parameter, &slope): (&usize, &Slope)| {
            let value = match Verdict::on(slope) {
                Verdict::Known => Some(slope.value),
                Verdict::Cancelled => Some(0.0),
                Verdict::FewDigits | Verdict::None => None,
            };
            let elasticity = value.zip(level).map(|(slope, level)| match level {
                _ if level == 0.0 || slope == 0.0 => 0.0,
                _ => slope * self.instance.values[parameter] / level + 0.0,
            });
            Derivative {
                parameter,
                value,
                elasticity,
            }
        };
        Gradient {
            measure,
            derivatives: indices.iter().zip(slopes).map(derivative).collect(),
        }
    }
}
