//! Properties, from their innermost operators outward.
//!
//! An operator inside another, or in a filter, is solved for every state. One at the top is needed
//! only at the start, and its pass in time waits until all such are known.

use super::analysis::ALMOST;
use super::quantities::{Planned, Quantities, Signed, Task};
use super::vocabulary::{Labelled, Vocabulary, fill};
use crate::backend::Earning;
use crate::solver::vectors;
use crate::thresholds::PROPERTY_ACCURACY;
use crate::{Error, Invalid};
use std::collections::HashMap;
use std::sync::Arc;
use twinstock_formats::number::shortest;
use twinstock_model::StateSpace;
use twinstock_prism::query::{
    Accrual, Column, Compiled, Filter, Operand, Path, Quantity, Query, Relation, StateFormula,
};
use twinstock_transient::killed::{Estimate, When};

/// A value with more than this relative error gets a warning.
const DOUBTFUL: f64 = 2e-7;

/// Why a property has no value. Several may have the same cause.
pub(super) type Failure = Arc<Error>;

/// What an operand at the top of a property is, or will be, at the start.
enum AtStart {
    Known(f64),
    Planned(Planned, Quantity, Option<(Relation, f64)>),
}

/// A property that waits only for the passes in time.
pub(super) struct Pending<'c> {
    compiled: &'c Compiled,
    formula: StateFormula,
    operands: Vec<(Operand, AtStart)>,
    warnings: Vec<String>,
}

/// A property's value, and what to tell the user of it.
pub(super) struct Finding {
    pub value: f64,
    pub is_truth: bool,
    pub warnings: Vec<String>,
}

/// The values of an operand in every state, and the warnings that go with them.
type Stored = Arc<(Vec<f64>, Vec<String>)>;

pub(super) struct Checker<'a> {
    pub quantities: Quantities<'a>,
    pub vocabulary: &'a Vocabulary<'a>,
    pub labelled: Labelled<'a>,
    pub space: &'a dyn StateSpace,
    pub rewards: &'a [Earning<'a>],
    /// For the constants whose properties are being planned.
    pub columns: HashMap<Operand, Stored>,
    /// For the property that is being planned.
    pub warnings: Vec<String>,
}

/// Whether the error leaves the side of the bound open. The graph decides for 0 and 1.
fn is_too_close(estimate: Estimate, quantity: Quantity, bound: f64) -> bool {
    let is_decided = bound == 0.0 || (bound == 1.0 && !matches!(quantity, Quantity::Reward(..)));
    !is_decided && estimate.error > 0.0 && (estimate.value - bound).abs() <= estimate.error
}

pub(super) fn has_few_digits(estimate: Estimate) -> bool {
    estimate.error > DOUBTFUL * estimate.value.abs()
}

/// A bound is decided on the value as it is kept, and a number is shown without that stand-in.
fn outcome(value: f64, bound: Option<(Relation, f64)>) -> f64 {
    match bound {
        Some(_) if value.is_nan() => value,
        Some((relation, bound)) => f64::from(relation.holds(value, bound)),
        None if value == ALMOST[0] => 0.0,
        None => value,
    }
}

impl<'a> Checker<'a> {
    fn states(&self) -> usize {
        self.quantities.chain.states()
    }

    fn column(&mut self, compiled: &Compiled, operand: Operand) -> Result<Stored, Error> {
        if !self.columns.contains_key(&operand) {
            self.quantities
                .chain
                .solver
                .check_memory(vectors(self.columns.len() + 8, self.states()))?;
            let outer = std::mem::take(&mut self.warnings);
            let values = match operand {
                Operand::Label(place) => self.vocabulary.label(place, self.labelled),
                Operand::Query(place) => self.everywhere(compiled, compiled.queries[place]),
            };
            let warnings = std::mem::replace(&mut self.warnings, outer);
            self.columns.insert(operand, Arc::new((values?, warnings)));
        }
        let stored = self.columns[&operand].clone();
        self.warnings.extend(stored.1.iter().cloned());
        Ok(stored)
    }

    fn values(&mut self, compiled: &Compiled, formula: StateFormula) -> Result<Vec<f64>, Error> {
        let operands = compiled.operands_of(formula).into_iter();
        let columns: HashMap<Operand, Stored> = operands
            .map(|operand| Ok((operand, self.column(compiled, operand)?)))
            .collect::<Result<_, Error>>()?;
        let mut values = vec![0.0; self.states()];
        fill(
            (compiled, formula),
            self.space,
            &|operand| Column::ByState(&columns[&operand].0),
            &mut values,
            |value| value,
        );
        Ok(values)
    }

    fn set(&mut self, compiled: &Compiled, formula: StateFormula) -> Result<Vec<bool>, Error> {
        let values = self.values(compiled, formula)?;
        if values.iter().any(|value| value.is_nan()) {
            return Err(no_value());
        }
        Ok(values.iter().map(|&value| value != 0.0).collect())
    }

    fn target(&mut self, compiled: &Compiled, formula: StateFormula) -> Result<Vec<bool>, Error> {
        let set = self.set(compiled, formula)?;
        if !set.contains(&true) {
            self.warnings
                .push("the target is empty: no state of the model is in it".to_owned());
        }
        Ok(set)
    }

    fn task(&mut self, compiled: &Compiled, quantity: Quantity) -> Result<Task<'a>, Error> {
        let (place, accrual) = match quantity {
            Quantity::Probability(Path::Next(next), within) => {
                return Ok(Task::Next(self.target(compiled, next)?, within));
            }
            Quantity::Probability(Path::Until(stay, target), within) => {
                return Ok(Task::Until(
                    self.set(compiled, stay)?,
                    self.target(compiled, target)?,
                    within,
                ));
            }
            Quantity::Probability(Path::Always(stay), within) => {
                return Ok(Task::Always(self.set(compiled, stay)?, within));
            }
            Quantity::LongRun(set) => return Ok(Task::Share(self.target(compiled, set)?)),
            Quantity::Reward(place, accrual) => (place, accrual),
        };
        let earning = &self.rewards[self.vocabulary.reward_places[place]];
        Ok(match accrual {
            Accrual::At(time) => Task::Timed(earning, When::At(time)),
            Accrual::UpTo(time) => Task::Timed(earning, When::UpTo(time)),
            Accrual::Total => Task::Total(earning),
            Accrual::Until(target) => Task::Reaching(earning, self.target(compiled, target)?),
            Accrual::LongRun => Task::Average(earning),
        })
    }

    fn everywhere(&mut self, compiled: &Compiled, query: Query) -> Result<Vec<f64>, Error> {
        let (quantity, bound) = match query {
            Query::Filter(filter, value, states) => {
                return Ok(vec![
                    self.filter(compiled, filter, [value, states])?;
                    self.states()
                ]);
            }
            Query::Operator(quantity, bound) => (quantity, bound),
        };
        let task = self.task(compiled, quantity)?;
        let found: Signed = self.quantities.solve(task, &vec![true; self.states()])?;
        let all = || (0..self.states()).map(|state| found.at(state));
        let values = all()
            .map(|estimate| outcome(estimate.value, bound))
            .collect();
        let warning = match bound {
            Some((_, bound)) => Some(all().filter(|&estimate| is_too_close(estimate, quantity, bound)).count())
                .filter(|&count| count > 0)
                .map(|count| format!("in {count} of the states, a value is within its error of the bound {}, so the comparison may go either way", shortest(bound))),
            None => all().any(has_few_digits).then(|| "in some states, a value has fewer than seven known digits".to_owned()),
        };
        self.warnings.extend(warning);
        Ok(values)
    }

    fn filter(
        &mut self,
        compiled: &Compiled,
        filter: Filter,
        [value, states]: [StateFormula; 2],
    ) -> Result<f64, Error> {
        let is_chosen = self.set(compiled, states)?;
        let all = self.values(compiled, value)?.into_iter().zip(is_chosen);
        let values: Vec<f64> = all.filter(|entry| entry.1).map(|entry| entry.0).collect();
        let refuse = |cause: String| Err(Invalid::message(cause).into());
        let sum = twinstock_generator::vector::sum(&values);
        Ok(match filter {
            _ if values.iter().any(|value| value.is_nan()) => return Err(no_value()),
            Filter::State if values.len() != 1 => {
                return refuse(format!(
                    "the filter needs one state, and {} satisfy it",
                    values.len()
                ));
            }
            _ if values.is_empty() => {
                return refuse("the filter is empty: no state satisfies it".to_owned());
            }
            Filter::State | Filter::First => values[0],
            Filter::Min | Filter::ForAll => values.into_iter().fold(f64::INFINITY, f64::min),
            Filter::Max | Filter::Exists => values.into_iter().fold(f64::NEG_INFINITY, f64::max),
            Filter::Sum | Filter::Count => sum,
            Filter::Average => sum / values.len() as f64,
        })
    }

    /// Does all but the passes in time from the start.
    pub fn plan<'c>(
        &mut self,
        compiled: &'c Compiled,
        formula: StateFormula,
    ) -> Result<Pending<'c>, Error> {
        self.warnings.clear();
        let start = self.quantities.chain.start;
        let mut operands = Vec::new();
        for operand in compiled.operands_of(formula) {
            let query = match operand {
                Operand::Query(place) if !self.columns.contains_key(&operand) => {
                    Some(compiled.queries[place])
                }
                _ => None,
            };
            let at_start = match query {
                Some(Query::Operator(quantity, bound)) => {
                    let task = self.task(compiled, quantity)?;
                    AtStart::Planned(self.quantities.plan(task)?, quantity, bound)
                }
                _ => AtStart::Known(self.column(compiled, operand)?.0[start]),
            };
            operands.push((operand, at_start));
        }
        Ok(Pending {
            compiled,
            formula,
            operands,
            warnings: std::mem::take(&mut self.warnings),
        })
    }
}

fn no_value() -> Error {
    Invalid::message(
        "an expression has no value, as 0/0, inf − inf and an integer that overflows have none",
    )
    .into()
}

impl Pending<'_> {
    pub fn finish(
        mut self,
        passes: &[Result<Vec<Estimate>, Failure>],
        space: &dyn StateSpace,
        start: usize,
    ) -> Result<Finding, Failure> {
        let mut known = HashMap::new();
        let mut errors = Vec::new();
        for (operand, at_start) in &self.operands {
            let value = match at_start {
                AtStart::Planned(planned, quantity, bound) => {
                    planned
                        .passes()
                        .try_for_each(|pass| passes[pass].as_ref().map(drop))
                        .map_err(Arc::clone)?;
                    let estimate = planned.finish(|ticket| {
                        passes[ticket.pass]
                            .as_ref()
                            .map_or(Estimate::default(), |found| found[ticket.request])
                    });
                    self.warnings
                        .extend(warning(estimate, *quantity, bound.map(|bound| bound.1)));
                    errors.extend(bound.is_none().then_some((*operand, estimate.error)));
                    outcome(estimate.value, *bound)
                }
                AtStart::Known(value) => {
                    errors.extend(
                        (value.fract() != 0.0)
                            .then_some((*operand, PROPERTY_ACCURACY * value.abs())),
                    );
                    *value
                }
            };
            known.insert(*operand, value);
        }
        let with_change = |changed: Option<Operand>, change: f64| {
            let mut value = f64::NAN;
            let column = |operand| {
                Column::Constant(
                    known[&operand]
                        + if Some(operand) == changed {
                            change
                        } else {
                            0.0
                        },
                )
            };
            self.compiled.evaluate(
                self.formula,
                space,
                start..start + 1,
                &column,
                &mut |values| value = values[0],
            );
            value
        };
        let value = with_change(None, 0.0);
        if value.is_nan() {
            return Err(Arc::new(no_value()));
        }
        // A difference can lose the digits that its terms have.
        let effect = |&(operand, error): &(Operand, f64)| {
            [-error, error]
                .map(|change| (with_change(Some(operand), change) - value).abs())
                .into_iter()
                .fold(0.0, f64::max)
        };
        let error: f64 = errors.iter().map(effect).sum();
        if self.warnings.is_empty() && self.formula.is_truth && error > 0.0 {
            self.warnings.push(
                "a comparison is within the error of its values, so it may go either way"
                    .to_owned(),
            );
        } else if self.warnings.is_empty() && has_few_digits(Estimate { value, error }) {
            self.warnings.push(format!(
                "the value {} may be off by {error:.1e}",
                shortest(value)
            ));
        }
        self.warnings.dedup();
        Ok(Finding {
            value,
            is_truth: self.formula.is_truth,
            warnings: self.warnings,
        })
    }
}

fn warning(estimate: Estimate, quantity: Quantity, bound: Option<f64>) -> Option<String> {
    let Estimate { value, error } = estimate;
    let shown = shortest(outcome(value, None));
    match bound {
        Some(bound) => is_too_close(estimate, quantity, bound).then(|| {
            format!("the value {shown} is within its error of {error:.1e} of the bound {}, so the comparison may go either way", shortest(bound))
        }),
        None => has_few_digits(estimate).then(|| format!("the value {shown} may be off by {error:.1e}")),
    }
}
