//! Where an unlimited variable must be cut, for the means that a user has added.

use crate::Backend;
use std::sync::Arc;
use twinstock_check::StateFunction;
use twinstock_engine::LARGEST_REWARD;
use twinstock_model::StateSpace;

/// The decades by which the probability falls up to the cut, at least.
pub(crate) const TAIL_DECADES: f64 = 18.0;
const SAMPLES_A_CUT: usize = 8;

/// At so many times the cut, no reward makes up for that.
const CUTS_TO_NOTHING: f64 = 30.0;

/// The relative difference up to which two answers agree, beyond their own errors.
pub(crate) const AGREEMENT: f64 = 1e-8;

/// The greatest value that is kept of a variable.
pub(crate) fn room(space: &dyn StateSpace, variable: usize) -> usize {
    *space.variables()[variable].range.end() as usize
}

/// How much later the cut must come, so that it is far beyond all that these functions speak of.
pub(crate) fn further_for_means(
    backend: &dyn Backend,
    space: &dyn StateSpace,
    functions: &[Arc<StateFunction>],
) -> usize {
    let Some(variable) = backend.cut_variable() else {
        return 0;
    };
    let room = room(space, variable) as f64;
    let changes = functions
        .iter()
        .map(|function| function.along(space, variable).last_change());
    (changes.fold(0.0, f64::max).min(CUTS_TO_NOTHING * room) - 0.5 * room) as usize
}

/// The last level at which one of these functions may still add to its mean, by the bound on the tail.
pub(crate) fn growth_reach(
    backend: &dyn Backend,
    space: &dyn StateSpace,
    functions: &[Arc<StateFunction>],
) -> usize {
    let Some(variable) = backend.cut_variable() else {
        return 0;
    };
    let room = room(space, variable) as f64;
    let reach = |function: &Arc<StateFunction>| {
        let along = function.along(space, variable);
        let levels = (0..=SAMPLES_A_CUT * CUTS_TO_NOTHING as usize)
            .map(|at| (room * at as f64 / SAMPLES_A_CUT as f64).ceil());
        let sizes = levels
            .map(|level| (level, along.largest_at(level)))
            .take_while(|sample| sample.1 <= LARGEST_REWARD);
        // In decades, since the tail underflows.
        let terms: Vec<(f64, f64)> = sizes
            .map(|(level, size)| (level, size.log10() - TAIL_DECADES * level / room))
            .collect();
        let most = terms
            .iter()
            .fold(f64::NEG_INFINITY, |most, term| term.1.max(most));
        terms
            .iter()
            .rfind(|term| term.1 > most + AGREEMENT.log10())
            .map_or(0, |term| term.0 as usize)
    };
    functions.iter().map(reach).max().unwrap_or(0)
}
