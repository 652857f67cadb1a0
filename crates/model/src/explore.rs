//! A chain on states of any type, by breadth-first search.

use crate::{Limits, ModelError};
use std::collections::HashMap;
use std::hash::Hash;
use twinstock_generator::{Chain, Error, Generator, MAX_STATES};

const STATES_BETWEEN_REPORTS: usize = 1 << 12;

struct Numbered<'a, S, F> {
    states: &'a [S],
    numbers: &'a HashMap<S, usize>,
    transitions: F,
}

impl<S, F> Chain for Numbered<'_, S, F>
where
    S: Eq + Hash + Sync,
    F: Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
{
    fn states(&self) -> usize {
        self.states.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        (self.transitions)(&self.states[from], &mut |to, rate| {
            if rate != 0.0 {
                // A state that was not there before is left for the assembler to report.
                let number = self.numbers.get(&to).copied();
                emit(number.unwrap_or(self.states.len()), rate);
            }
        });
    }
}

/// The states that `start` leads to, with `start` first, and the generator on their numbers.
///
/// `transitions(from, emit)` calls `emit(to, rate)` as [`Chain::transitions`] does.
pub fn explore<S: Clone + Eq + Hash + Sync>(
    start: S,
    limits: &dyn Limits,
    transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
) -> Result<(Vec<S>, Generator), ModelError> {
    // Both containers may be half empty, and the map is copied as it grows.
    let bytes_a_state = 6 * size_of::<S>() as u64 + 64;
    let mut states = vec![start.clone()];
    let mut numbers = HashMap::from([(start, 0)]);
    let mut links = 0;
    let mut next = 0;
    while let Some(from) = states.get(next).cloned() {
        transitions(&from, &mut |to, rate| {
            if rate != 0.0 {
                links += 1;
                numbers.entry(to).or_insert_with_key(|to| {
                    states.push(to.clone());
                    states.len() - 1
                });
            }
        });
        next += 1;
        let explain = |refusal| {
            limits.explain(
                refusal,
                format!("the search had reached {} states", states.len()),
            )
        };
        limits
            .check_memory(states.len() as u64 * bytes_a_state + 12 * links)
            .map_err(explain)?;
        if next.is_multiple_of(STATES_BETWEEN_REPORTS) {
            limits.report(states.len() as u64)?;
        }
        if states.len() > MAX_STATES {
            let states = states.len();
            return Err(Error::TooManyStates { states }.into());
        }
    }
    let generator = Generator::assemble(&Numbered {
        states: &states,
        numbers: &numbers,
        transitions,
    })?;
    Ok((states, generator))
}
