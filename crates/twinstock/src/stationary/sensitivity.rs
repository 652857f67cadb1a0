//! Derivatives of the long-run measures, for any family.
//!
//! With h from Poisson's equation for a reward r, its mean moves as π·(r + Θh) does when only r and
//! Θ move. Those are smooth and cheap to rebuild, so a difference quotient of them is accurate
//! where one of two whole solves would not be.

use super::Stationary;
use super::differences::derivatives;
use crate::backend::{Assembled, Backend};
use crate::chain::{Mean, RelativeValues};
use crate::thresholds::SMALL_MEAN;
use crate::{Error, Instance, Invalid};
use std::sync::Arc;
use twinstock_model::{Input, RewardModel, Values};

/// How one measure answers to one parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivative {
    /// The parameter's place in the schema.
    pub parameter: usize,
    /// The derivative. There is none at a jump or a kink, or if the least change in the parameter changes the set of states
    /// or the closed class. At the end of the parameter's range it is one-sided.
    pub value: Option<f64>,
    /// The percentage by which the measure rises when the parameter rises by one percent;
    /// 0 if the measure is 0.
    pub elasticity: Option<f64>,
}

/// How one measure answers to each continuous parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gradient {
    /// The measure's place in the schema.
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

/// A model a small step away.
struct Neighbour {
    values: Values,
    model: RewardModel,
}

impl Stationary<'_> {
    /// Finds the derivative of every measure for every continuous parameter.
    /// The inventory model has a faster way, for its cost alone.
    pub fn differentiate(&mut self) -> Result<&[Gradient], Error> {
        let schema = &self.instance.problem.schema;
        let listed = schema.parameters.listed();
        let has_value = |place| self.instance.values.get(place).is_some();
        let continuous =
            listed.filter(|&(place, parameter)| parameter.kind.is_continuous() && has_value(place));
        let places: Vec<usize> = continuous.map(|(place, _)| place).collect();
        if places.is_empty() || self.measures.is_empty() {
            let cause = "derivatives need a measure, and a parameter that is a real number";
            return Err(Invalid::message(cause).into());
        }
        let of_cost = self.timed(|this| this.long_run.cost_gradient())?;
        self.is_cost_only = of_cost.is_some();
        self.gradients = match of_cost.zip(schema.cost) {
            Some((slopes, cost)) => vec![self.gradient(cost, &places, |at| slopes[places[at]])],
            None => {
                let by_parameter = self.timed(|this| this.slopes(&places))?;
                let gradient =
                    |measure| self.gradient(measure, &places, |at| by_parameter[at][measure]);
                (0..self.measures.len()).map(gradient).collect()
            }
        };
        Ok(&self.gradients)
    }

    /// The derivatives, once [`differentiate`](Self::differentiate) has found them.
    pub fn gradients(&self) -> &[Gradient] {
        &self.gradients
    }

    /// `slope` takes a position in `places`.
    fn gradient(&self, measure: usize, places: &[usize], slope: impl Fn(usize) -> f64) -> Gradient {
        let level = self.measures[measure].value;
        let derivative = |(at, &parameter): (usize, &usize)| {
            let value = Some(slope(at)).filter(|slope| slope.is_finite());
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
            derivatives: places.iter().enumerate().map(derivative).collect(),
        }
    }

    /// For each of these parameters, the derivative of every measure, or NaN where there is none.
    fn slopes(&self, places: &[usize]) -> Result<Vec<Vec<f64>>, Error> {
        let instance = self.instance;
        let model = match &instance.model {
            Some(model) => model.clone(),
            None => instance.solver.build(&instance.problem, &instance.values)?,
        };
        let distribution = self.long_run.distribution(instance.states())?;
        let is_small = |&reward: &usize| {
            let least = self.found.means[reward].size / SMALL_MEAN;
            model.rewards[reward]
                .total
                .iter()
                .any(|value| value.abs() > least)
        };
        let small: Vec<usize> = (0..model.rewards.len()).filter(is_small).collect();
        let method = self.long_run.report().method;
        let relative_values =
            RelativeValues::find(&instance.solver, &model, &distribution, method, &small)?;
        let means = self.reward_means();
        let mut sizes: Vec<f64> = self.found.means.iter().map(|mean| mean.size).collect();
        small
            .iter()
            .for_each(|&reward| sizes[reward] = means[reward].abs());
        // One parameter may be defined from another, so their changes follow those of the rewards.
        let parameters = 0..instance.problem.parameters().all().len();
        let value = |values: &Values, place| values.get(place).unwrap_or(0.0);
        sizes.extend(
            parameters
                .clone()
                .map(|place| value(&instance.values, place).abs()),
        );

        let changes_to = |place: usize, other: f64| {
            let Some(neighbour) = self.neighbour(&model, place, other)? else {
                return Ok(None);
            };
            let mut changes = relative_values.changes(&model, &neighbour.model);
            if !small.is_empty() {
                let theirs = self.means_at(&neighbour)?;
                small
                    .iter()
                    .for_each(|&reward| changes[reward] = theirs[reward] - means[reward]);
            }
            let change = |place| value(&neighbour.values, place) - value(&instance.values, place);
            changes.extend(parameters.clone().map(change));
            Ok(Some(changes))
        };
        let of_parameter = |&place: &usize| {
            let slopes = derivatives(instance.values[place], &sizes, |other| {
                changes_to(place, other)
            })?;
            let (of_rewards, of_parameters) = slopes.split_at(means.len());
            Ok(self.by_chain_rule(of_rewards, of_parameters))
        };
        places.iter().map(of_parameter).collect()
    }

    fn reward_means(&self) -> Vec<f64> {
        let all = self
            .instance
            .problem
            .schema
            .measures
            .iter()
            .zip(&self.measures);
        let rewards = all.filter(|(measure, _)| measure.is_reward());
        rewards
            .map(|(_, found)| found.value.unwrap_or(f64::NAN))
            .collect()
    }

    /// `None` if the value is not allowed, or gives other states.
    fn neighbour(
        &self,
        here: &RewardModel,
        place: usize,
        value: f64,
    ) -> Result<Option<Neighbour>, Error> {
        let problem = &self.instance.problem;
        let solver = self
            .instance
            .solver
            .beside(3 * self.instance.backend.matrix_bytes());
        let built = problem
            .complete(&problem.values_with(&[(place, value)]))
            .and_then(|values| {
                let model = solver.build(problem, &values)?;
                Ok(Neighbour { values, model })
            });
        match built {
            Ok(neighbour) => Ok(has_same_states(here, &neighbour.model).then_some(neighbour)),
            Err(error) if error.status() == Some(crate::Status::Invalid) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The means of a neighbour's rewards, or NaN where they are in doubt. Poisson's equation is solved
    /// to an absolute error, so for a small mean only these tell the change.
    fn means_at(&self, neighbour: &Neighbour) -> Result<Vec<f64>, Error> {
        let instance = self.instance;
        let solver = instance.solver.beside(3 * instance.backend.matrix_bytes());
        let backend = Assembled(neighbour.model.clone());
        let accuracy = solver.mean_accuracy();
        let means = backend
            .stationary(&solver, instance.origin())?
            .refined_means(accuracy)?;
        let known = |mean: &Mean| {
            if mean.is_within(10.0 * accuracy) {
                mean.value
            } else {
                f64::NAN
            }
        };
        Ok(means.iter().map(known).collect())
    }

    /// The derivative of every measure, from those of the rewards' means and of the parameters.
    fn by_chain_rule(&self, of_rewards: &[f64], of_parameters: &[f64]) -> Vec<f64> {
        let means = self.reward_means().into_iter();
        let of_rewards: Vec<[f64; 2]> = means
            .zip(of_rewards)
            .map(|(mean, &slope)| [mean, slope])
            .collect();
        let Instance {
            problem, values, ..
        } = self.instance;
        let all =
            problem.for_all_measures([&of_rewards, &[]], [f64::NAN; 2], |formula, earlier| {
                formula.with_derivative(&|input| match input {
                    Input::Measure(measure) => earlier[measure],
                    Input::Parameter(place) => [values[place], of_parameters[place]],
                })
            });
        all.into_iter().map(|[_, slope]| slope).collect()
    }
}

fn has_same_states(ours: &RewardModel, theirs: &RewardModel) -> bool {
    let states = ours.generator.states();
    let variables = ours.states.variables().len();
    if theirs.generator.states() != states || theirs.states.variables().len() != variables {
        return false;
    } else if variables == 0 {
        // Without variables, only the same transitions show that the numbers mean the same.
        let targets = |state| [ours, theirs].map(|model| model.generator.row(state).0);
        return (0..states)
            .map(targets)
            .all(|[ours, theirs]| ours == theirs);
    }
    let mut our_values = vec![0; variables];
    let mut their_values = vec![0; variables];
    Arc::ptr_eq(&ours.states, &theirs.states)
        || (0..states).all(|state| {
            ours.states.values(state, &mut our_values);
            theirs.states.values(state, &mut their_values);
            our_values == their_values
        })
}
