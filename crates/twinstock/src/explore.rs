use std::hash::Hash;
use twinstock_engine::Options;
use twinstock_generator::Generator;
use twinstock_report::Error;

/// A chain whose states were found by [`Solver::explore`](crate::Solver::explore).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explored<S> {
    /// The states in the order of their numbers. The start is first.
    pub states: Vec<S>,
    /// The chain on those numbers.
    pub generator: Generator,
}

pub(crate) fn explore<S: Clone + Eq + Hash + Send + Sync>(
    options: &Options,
    start: S,
    transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
) -> Result<Explored<S>, Error> {
    let transitions = &transitions;
    options.run(|| explore_here(options, start, transitions))
}

/// On the calling thread's pool.
pub(crate) fn explore_here<S: Clone + Eq + Hash + Sync>(
    options: &Options,
    start: S,
    transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
) -> Result<Explored<S>, Error> {
    let (states, generator) = twinstock_model::explore(start, options, transitions)?;
    Ok(Explored { states, generator })
}
