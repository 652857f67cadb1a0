use crate::{Error, Generator, Solver};
use std::hash::Hash;

/// A chain whose states were found by [`Solver::explore`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explored<S> {
    /// The states in the order of their numbers. The start is first.
    pub states: Vec<S>,
    /// The chain on those numbers.
    pub generator: Generator,
}

impl Solver {
    /// Builds a chain on states of any type, from all that `start` leads to.
    ///
    /// `transitions(from, emit)` calls `emit(to, rate)` as
    /// [`Chain::transitions`](crate::Chain::transitions) does. A chain that outgrows the memory
    /// limit, such as an endless one, is an error.
    pub fn explore<S: Clone + Eq + Hash + Send + Sync>(
        &self,
        start: S,
        transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
    ) -> Result<Explored<S>, Error> {
        let transitions = &transitions;
        self.run(|| self.explore_here(start, transitions))
    }

    /// On the calling thread's pool.
    pub(crate) fn explore_here<S: Clone + Eq + Hash + Sync>(
        &self,
        start: S,
        transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
    ) -> Result<Explored<S>, Error> {
        let (states, generator) = twinstock_model::explore(start, self, transitions)?;
        Ok(Explored { states, generator })
    }
}
