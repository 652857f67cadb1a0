//! An objective as a cost for each state. It must be linear in the rewards.

use super::Control;
use crate::Sense;
use twinstock_generator::vector;
use twinstock_model::option::{MAXIMIZE, MINIMIZE};
use twinstock_model::{Formula, Input, RewardModel, Values};
use twinstock_problem::Problem;
use twinstock_report::{Error, Invalid};

/// A weight is read off at this mean, so that a constant term does not hide it.
const LARGE: f64 = (1u64 << 40) as f64;

enum Sought {
    Measure(usize),
    Formula(Formula),
}

pub(super) struct Objective<'a> {
    problem: &'a Problem,
    sought: Sought,
    pub text: String,
    pub sense: Sense,
}

/// A constant, and a weight for each reward.
#[derive(PartialEq)]
pub(super) struct Linear {
    constant: f64,
    weights: Vec<f64>,
}

impl Linear {
    /// Its value, and the sum of its terms' sizes.
    pub fn at(&self, means: &[f64]) -> [f64; 2] {
        let terms = self
            .weights
            .iter()
            .zip(means)
            .filter(|term| *term.0 != 0.0)
            .map(|(weight, mean)| weight * mean);
        terms.fold([self.constant, self.constant.abs()], |[sum, size], term| {
            [sum + term, size + term.abs()]
        })
    }

    /// Its value in each state without the constant, which no rule changes, times `sign`.
    pub fn by_state(&self, model: &RewardModel, sign: f64) -> Vec<f64> {
        let mut costs = vec![0.0; model.generator.as_csr().rows()];
        for (weight, reward) in self
            .weights
            .iter()
            .zip(&model.rewards)
            .filter(|term| *term.0 != 0.0)
        {
            vector::combine(&mut costs, &reward.total, |sum, value| {
                sum + sign * weight * value
            });
        }
        costs
    }

    /// Its value without the constant.
    pub fn varying(&self, means: &[f64]) -> f64 {
        Self {
            constant: 0.0,
            weights: self.weights.clone(),
        }
        .at(means)[0]
    }

    pub fn constant(&self) -> f64 {
        self.constant
    }
}

impl<'a> Objective<'a> {
    pub fn parse(control: &'a Control) -> Result<Self, Error> {
        let (problem, schema) = (&control.problem, &control.problem.schema);
        let no_cost = || {
            Invalid::message(format!(
                "the model has no reward `total_cost`; give {MINIMIZE} or {MAXIMIZE}"
            ))
        };
        let (sense, text) = match &control.sought {
            Some(sought) => sought.clone(),
            None => (
                Sense::Minimize,
                schema.measures[schema.cost.ok_or_else(no_cost)?]
                    .name
                    .clone(),
            ),
        };
        let origin = if sense == Sense::Minimize {
            MINIMIZE
        } else {
            MAXIMIZE
        }
        .to_string();
        let sought = match schema
            .measures
            .iter()
            .position(|measure| measure.name == text)
        {
            Some(index) => Sought::Measure(index),
            None => Sought::Formula(twinstock_prism::parse_formula(&origin, &text, schema)?),
        };
        Ok(Self {
            problem,
            sought,
            text,
            sense,
        })
    }

    /// 1 if less is better, and otherwise −1.
    pub fn sign(&self) -> f64 {
        if self.sense == Sense::Minimize {
            1.0
        } else {
            -1.0
        }
    }

    fn at(&self, values: &Values, means: &[f64]) -> f64 {
        let measures = self.problem.derive(values, [means, &[]]);
        match &self.sought {
            Sought::Measure(index) => measures[*index],
            Sought::Formula(formula) => formula.value(&|input| match input {
                Input::Parameter(index) => values[index],
                Input::Measure(index) => measures[index],
            }),
        }
    }

    fn not_linear(&self, cause: &str) -> Invalid {
        Invalid::message(format!(
            "the objective {:?} {cause}; a rule needs a sum of measures times fixed weights",
            self.text
        ))
    }

    /// Refuses it unless it agrees with its linear form at these means.
    pub fn check_at(&self, linear: &Linear, values: &Values, means: &[f64]) -> Result<(), Invalid> {
        let [value, size] = linear.at(means);
        if size.is_finite() && (self.at(values, means) - value).abs() <= 1e-12 * size {
            Ok(())
        } else {
            Err(self.not_linear("is not linear in the measures"))
        }
    }

    /// The same under every choice.
    pub fn linear(&self, cases: &[Values]) -> Result<Linear, Invalid> {
        let count = self.problem.schema.rewards().count();
        let read_off = |values: &Values| {
            let constant = self.at(values, &vec![0.0; count]);
            let weight = |index: usize| {
                (self.at(
                    values,
                    &Vec::from_iter(
                        (0..count).map(|other| if other == index { LARGE } else { 0.0 }),
                    ),
                ) - constant)
                    / LARGE
            };
            Linear {
                constant,
                weights: (0..count).map(weight).collect(),
            }
        };
        let linear = read_off(&cases[0]);
        for (trial, scale) in (1..)
            .zip((-60..=100).flat_map(|power| [1.0, -1.0].map(|sign| sign * 1.3_f64.powi(power))))
        {
            let means = Vec::from_iter(
                (1..=count as i32).map(|index| scale * (0.5 + f64::from(trial * index).sin())),
            );
            self.check_at(&linear, &cases[0], &means)?;
        }
        if cases.iter().any(|values| read_off(values) != linear) {
            return Err(self.not_linear("uses a decided constant, which has no one value"));
        }
        Ok(linear)
    }
}
