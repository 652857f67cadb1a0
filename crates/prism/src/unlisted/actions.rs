//! The transitions of some actions apart from the others, which a generator no longer shows.

use super::Unlisted;
use crate::build::stepper::with_stepper;
use twinstock_generator::vector;
use twinstock_model::{ModelError, StateSpace};

impl Unlisted<'_> {
    /// The names of the model's actions.
    pub fn action_names(&self) -> &[String] {
        &self.program.action_names
    }

    /// For each of so many states, the rate of its transitions that `counts` accepts by their source and target, self-loops too.
    /// Only those whose action is chosen are looked at. One that leaves the states is left out.
    pub fn rates_of(
        &self,
        is_chosen: impl Fn(Option<&str>) -> bool,
        (space, states): (&dyn StateSpace, usize),
        counts: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<Vec<f64>, ModelError> {
        let mut program = (*self.program).clone();
        let mut names = [None]
            .into_iter()
            .chain(self.action_names().iter().map(|name| Some(&name[..])));
        program
            .actions
            .retain(|_| names.next().is_some_and(&is_chosen));
        let mut rates = vector::zeroed(states);
        let results = vector::map_chunks(&mut rates, |range, rates| {
            let values = |state| {
                let mut values = vec![0; program.variables.len()];
                space.values(state, &mut values);
                values
            };
            let mut add = |index: usize, to: &[i64], rate: f64| {
                if space
                    .find(to)
                    .is_some_and(|to| counts(range.start + index, to))
                {
                    rates[index] += rate;
                }
            };
            with_stepper(&program, &self.budget.stage(), |stepper| {
                stepper.step(&Vec::from_iter(range.clone().map(values)), &mut add)
            })
        });
        results
            .into_iter()
            .collect::<Result<(), _>>()
            .map_err(|fault| self.invalid(fault))?;
        Ok(rates)
    }
}
