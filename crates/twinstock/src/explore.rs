use crate::{Chain, Error, Generator};
use std::collections::HashMap;
use std::hash::Hash;
use twinstock_generator::MAX_STATES;

/// A chain whose states were found by [`explore`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explored<S> {
    /// The states in the order of their numbers. The start is first.
    pub states: Vec<S>,
    /// The chain on those numbers.
    pub generator: Generator,
}

struct Numbered<'a, S, F> {
    states: &'a [S],
    numbers: &'a HashMap<S, usize>,
    transitions: F,
}

impl<S: Eq + Hash + Sync, F: Fn(&S, &mut dyn FnMut(S, f64)) + Sync> Chain for Numbered<'_, S, F> {
    fn states(&self) -> usize {
        self.states.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        (self.transitions)(&self.states[from], &mut |to, rate| {
            if rate != 0.0 {
                // A state that was not there before is left for the assembler to report.
                emit(
                    self.numbers.get(&to).copied().unwrap_or(self.states.len()),
                    rate,
                );
            }
        });
    }
}

/// Builds a chain on states of any type, from all that `start` leads to.
///
/// `transitions(from, emit)` calls `emit(to, rate)` as [`Chain::transitions`] does. A chain that
/// outgrows [`available_memory`](crate::available_memory), such as an endless one, is an error.
pub fn explore<S: Clone + Eq + Hash + Sync>(
    start: S,
    transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
) -> Result<Explored<S>, Error> {
    let (mut states, mut numbers) = (vec![start.clone()], HashMap::from([(start, 0)]));
    let (solver, mut next, mut links) = (crate::Solver::new(), 0, 0);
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
        // Both containers may be half empty, and the map is copied as it grows.
        solver.check_memory(states.len() as u64 * (6 * size_of::<S>() as u64 + 64) + 12 * links)?;
        if states.len() > MAX_STATES {
            return Err(twinstock_generator::Error::TooManyStates {
                states: states.len(),
            }
            .into());
        }
    }
    let generator = Generator::assemble(&Numbered {
        states: &states,
        numbers: &numbers,
        transitions,
    })?;
    Ok(Explored { states, generator })
}
