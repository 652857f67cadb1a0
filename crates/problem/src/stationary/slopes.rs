//! Derivatives of the long-run measures of any family, with their errors.
//!
//! With h from Poisson's equation for a reward r, its mean moves as π·(r + Θh) does when only r and
//! Θ move. Those are smooth and cheap to rebuild, so a difference quotient of them is accurate
//! where one of two whole solves would not be.

use super::measures::LEAST_MISPLACED;
use crate::instance::build;
use crate::thresholds::SMALL_MEAN;
use crate::{Instance, Stationary};
use std::sync::Arc;
use twinstock_engine::differences::{Change, Changes, Slope, derivatives};
use twinstock_engine::stationary::{Mean, RelativeValues};
use twinstock_engine::{Solvable, vectors};
use twinstock_model::{Input, RewardModel, Values};
use twinstock_report::{Error, Status};

/// The relative error that two solves are taken to have in their difference. A larger one shows when
/// a second step fails to confirm the first.
const SOLVE_NOISE: f64 = 1e-12;

/// The relative error of the means in the chain rule.
const CHAIN_RULE_ERROR: f64 = 1e-11;

/// A model a small step away.
struct Neighbour {
    values: Values,
    model: RewardModel,
}

/// The model that is differentiated.
struct Here {
    model: RewardModel,
    relative_values: RelativeValues,
    means: Vec<Mean>,
    /// The rewards whose means are far below their largest values. Poisson's equation is solved to an
    /// absolute error, so only whole solves tell how those change.
    small: Vec<usize>,
}

impl Stationary<'_> {
    /// For each of these parameters, the derivative of every measure.
    pub(super) fn slopes(&self, indices: &[usize]) -> Result<Vec<Vec<Slope>>, Error> {
        if self.needs_whole_solves() {
            return self.slopes_by_solves(indices);
        }
        let here = self.here()?;
        let rewards = here.means.len();
        let functions = rewards + self.instance.problem.parameters().all().len();
        let of_parameter = |&index: &usize| {
            let changes_to = |other| self.changes_to(&here, index, other);
            let mut slopes = derivatives(self.instance.values[index], functions, changes_to)?;
            for reward in (0..rewards).filter(|reward| !here.small.contains(reward)) {
                slopes[reward].error += here.relative_values.errors[reward] * slopes[reward].gross;
            }
            Ok(self.by_chain_rule(&here.means, &slopes))
        };
        indices.iter().map(of_parameter).collect()
    }

    fn here(&self) -> Result<Here, Error> {
        let instance = self.instance;
        let model = match &instance.model {
            Some(model) => model.clone(),
            None => build(&instance.options, &instance.problem, &instance.values)?,
        };
        let distribution = self.long_run.distribution(instance.states())?;
        let method = self.long_run.report().method;
        let means = self.found.means.iter().zip(
            [
                self.long_run.means(),
                instance.rewarded().added_means(&*self.long_run)?,
            ]
            .concat(),
        );
        let means: Vec<Mean> = means
            .map(|(first, sharpened)| first.or(sharpened))
            .collect();
        let is_small = |&reward: &usize| {
            let least = means[reward].size / SMALL_MEAN;
            model.rewards[reward]
                .total
                .iter()
                .any(|value| value.abs() > least)
        };
        Ok(Here {
            relative_values: RelativeValues::find(
                &instance.options,
                &model,
                &distribution,
                method,
            )?,
            small: (0..means.len()).filter(is_small).collect(),
            means,
            model,
        })
    }

    /// Those of the rewards' means, and then those of the parameters, since one may be defined from another.
    fn changes_to(&self, here: &Here, index: usize, other: f64) -> Result<Changes, Error> {
        let values = &self.instance.values;
        let Some(neighbour) = self.neighbour(&here.model, index, other)? else {
            return Ok(None);
        };
        let mut changes = here.relative_values.changes(&here.model, &neighbour.model);
        let has_changed =
            |&reward: &usize| here.model.rewards[reward] != neighbour.model.rewards[reward];
        let is_same_chain = || here.model.generator.as_csr() == neighbour.model.generator.as_csr();
        if !here.small.is_empty() && (here.small.iter().any(has_changed) || !is_same_chain()) {
            let theirs = self.means_at(&neighbour)?;
            for &reward in &here.small {
                changes[reward] =
                    between_solves(here.means[reward], theirs[reward], other / values[index]);
            }
        }
        changes.extend(self.parameter_changes(index, &neighbour.values));
        Ok(Some(changes))
    }

    /// From the instance's values to these, for a step in the parameter at this index.
    fn parameter_changes(&self, stepped: usize, theirs: &Values) -> Vec<Change> {
        let change = |index: usize| {
            let mut change = Change::default();
            change.add(
                1.0,
                [&self.instance.values, theirs].map(|values| values.get(index).unwrap_or(0.0)),
            );
            // The parameter itself is not rounded.
            Change {
                rounding: if index == stepped {
                    0.0
                } else {
                    change.rounding
                },
                ..change
            }
        };
        (0..self.instance.problem.parameters().all().len())
            .map(change)
            .collect()
    }

    /// Whether the model is in blocks, and Poisson's equation on its matrix is ruled out or would not fit.
    pub(super) fn needs_whole_solves(&self) -> bool {
        let Instance {
            backend, options, ..
        } = self.instance;
        let beside = vectors(12 + 6 * self.found.means.len(), backend.states());
        backend.kernels().is_some()
            && !options
                .beside(beside)
                .can_assemble(2 * backend.matrix_bytes())
    }

    /// By differences of whole solves, which give fewer digits.
    fn slopes_by_solves(&self, indices: &[usize]) -> Result<Vec<Vec<Slope>>, Error> {
        let Instance {
            problem,
            values,
            options,
            ..
        } = self.instance;
        let options = options
            .beside(vectors(2, self.instance.states()))
            .for_checking();
        let means = &self.found.means;
        let changes_to = |index: usize, other: f64| {
            let neighbour =
                match Instance::new(&options, problem, &problem.values_with(&[(index, other)])) {
                    Err(error) if error.status() == Some(Status::Invalid) => return Ok(None),
                    neighbour => neighbour?,
                };
            if neighbour.states() != self.instance.states()
                || !self.instance.has_room_for(&neighbour.values)?
            {
                return Ok(None);
            }
            let solved = neighbour.long_run_from(self.instance.origin(), &None);
            let Some((_, theirs)) = options.if_possible(solved)? else {
                return Ok(None);
            };
            let change = |(&ours, theirs): (&Mean, Mean)| {
                let change = between_solves(ours, theirs.value, other / values[index]);
                Change {
                    rounding: change.rounding.max(ours.error + theirs.error),
                    ..change
                }
            };
            let of_means = means.iter().zip(theirs).map(change);
            Ok(Some(
                of_means
                    .chain(self.parameter_changes(index, &neighbour.values))
                    .collect(),
            ))
        };
        let functions = means.len() + problem.parameters().all().len();
        let of_parameter = |&index: &usize| {
            let slopes = derivatives(values[index], functions, |other| changes_to(index, other))?;
            Ok(self.by_chain_rule(means, &slopes))
        };
        indices.iter().map(of_parameter).collect()
    }

    /// `None` if the value is not allowed, or gives other states.
    fn neighbour(
        &self,
        here: &RewardModel,
        index: usize,
        value: f64,
    ) -> Result<Option<Neighbour>, Error> {
        let problem = &self.instance.problem;
        let options = self
            .instance
            .options
            .beside(3 * self.instance.backend.matrix_bytes());
        let built = problem
            .complete(&problem.values_with(&[(index, value)]))
            .and_then(|values| {
                if !self.instance.has_room_for(&values)? {
                    return Ok(None);
                }
                let model = build(&options, problem, &values)?;
                Ok(Some(Neighbour { values, model }))
            });
        match built {
            Ok(neighbour) => {
                Ok(neighbour.filter(|neighbour| has_same_states(here, &neighbour.model)))
            }
            Err(error) if error.status() == Some(Status::Invalid) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// The means of a neighbour's rewards, or NaN where they are in doubt.
    fn means_at(&self, neighbour: &Neighbour) -> Result<Vec<f64>, Error> {
        let instance = self.instance;
        let options = instance
            .options
            .beside(3 * instance.backend.matrix_bytes())
            .for_checking();
        let accuracy = options.mean_accuracy();
        let means = if instance.problem.kernel.is_some() {
            let other = Instance::new(&options, &instance.problem, &neighbour.values)?;
            let mut long_run = other.backend.stationary(&options, None, &None)?;
            long_run.sharpen(LEAST_MISPLACED)?;
            [long_run.means(), other.rewarded().added_means(&*long_run)?].concat()
        } else {
            neighbour
                .model
                .stationary(&options, instance.origin(), &None)?
                .refined_means(accuracy)?
        };
        let known = |mean: &Mean| {
            let is_known = mean.is_within(10.0 * accuracy) || mean.size + mean.error < 1e-200;
            if is_known { mean.value } else { f64::NAN }
        };
        Ok(means.iter().map(known).collect())
    }

    /// The derivative of every measure, from those of the rewards' means and then of the parameters.
    fn by_chain_rule(&self, means: &[Mean], slopes: &[Slope]) -> Vec<Slope> {
        let Instance {
            problem, values, ..
        } = self.instance;
        let mut all = vec![Slope::default(); problem.schema.measures.len()];
        for (input, slope) in slopes
            .iter()
            .enumerate()
            .filter(|entry| entry.1.value != 0.0 || entry.1.error != 0.0)
        {
            let unit = |other: usize| f64::from(other == input);
            let of_rewards: Vec<[f64; 2]> = means
                .iter()
                .enumerate()
                .map(|(at, mean)| [mean.value, unit(at)])
                .collect();
            let partials =
                problem.for_all_measures([&of_rewards, &[]], [f64::NAN; 2], |formula, earlier| {
                    formula.with_derivative(&|input| match input {
                        Input::Measure(measure) => earlier[measure],
                        Input::Parameter(index) => [values[index], unit(means.len() + index)],
                    })
                });
            for (sum, [_, partial]) in all.iter_mut().zip(partials).filter(|pair| pair.1[1] != 0.0)
            {
                sum.value += partial * slope.value;
                sum.error += partial.abs() * (slope.error + CHAIN_RULE_ERROR * slope.value.abs());
                sum.gross += partial.abs() * slope.gross;
            }
        }
        for (sum, measure) in all.iter_mut().zip(&problem.schema.measures) {
            if measure.is_answer {
                *sum = Slope::NONE;
            }
        }
        all
    }
}

/// The change in a mean from one solve to another, whose parameter is so many times as large.
fn between_solves(ours: Mean, theirs: f64, ratio: f64) -> Change {
    let value = theirs - ours.value;
    let relative_step = (ratio - 1.0).abs().min(1.0);
    Change {
        value,
        gross: value.abs().max(relative_step * ours.size),
        rounding: SOLVE_NOISE * ours.size,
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
