//! From a [`Program`] to its generator and rewards.
//!
//! A state is packed into a few words, so that their order is the variables' lexicographic one.
//! A first pass finds the reachable states, and they are sorted. A second writes each one's row.
//! Both take blocks of states on all threads, and neither result depends on the threads.

mod columns;
mod explore;
mod growth;
mod moves;
mod packing;
mod rows;

use crate::budget::Budget;
use crate::compile::Program;
use crate::diagnostic::{Fault, Span};
use packing::{Layout, PackedStates};
use std::sync::Arc;
use twinstock_model::{ModelError, RewardModel};

/// The most words of 64 bits in a packed state.
const MAX_WORDS: usize = 32;

/// The reachable states. They serve again for other rates, as long as the same transitions exist.
pub(crate) struct Structure {
    states: Arc<PackedStates>,
    initial: Vec<i64>,
    /// At least the number of transitions between different states.
    transitions: u64,
    /// A hash of which state leads to which, once the rows have been written.
    pattern: Option<u64>,
}

type Builder = fn(
    &Program,
    Layout,
    Option<&Arc<Structure>>,
    &Budget,
) -> Result<(RewardModel, Arc<Structure>), Fault>;

/// `earlier` is tried first. The result is the same with or without it.
pub(crate) fn build(
    program: &Program,
    earlier: Option<&Arc<Structure>>,
    budget: &Budget,
) -> Result<(RewardModel, Arc<Structure>), Fault> {
    let layout = Layout::new(&program.variables);
    let builder: Builder = match layout.words() {
        1 => build_in::<1>,
        2 => build_in::<2>,
        3..=4 => build_in::<4>,
        5..=MAX_WORDS => build_in::<MAX_WORDS>,
        _ => {
            let cause = format!(
                "the variables need more than the limit of {} bits a state",
                64 * MAX_WORDS
            );
            return Err(Span::default().fault(cause));
        }
    };
    builder(program, layout, earlier, budget)
}

fn build_in<const W: usize>(
    program: &Program,
    layout: Layout,
    earlier: Option<&Arc<Structure>>,
    budget: &Budget,
) -> Result<(RewardModel, Arc<Structure>), Fault> {
    let fits = |earlier: &&Arc<Structure>| {
        earlier.states.layout == layout && earlier.initial == program.initial
    };
    if let Some(earlier) = earlier.filter(fits) {
        // A fault may lie in a state that is no longer reached, so only a fresh search can tell.
        match rows::write::<W>(program, earlier, &budget.stage()) {
            Ok(Some((model, pattern))) if earlier.pattern == Some(pattern) => {
                return Ok((model, earlier.clone()));
            }
            Err(fault) if matches!(fault.refusal.as_deref(), Some(ModelError::Cancelled)) => {
                return Err(fault);
            }
            _ => {}
        }
    }
    let (keys, transitions) = explore::reachable::<W>(program, &layout, &budget.stage())?;
    let mut structure = Structure {
        states: Arc::new(PackedStates::new(layout, keys)),
        initial: program.initial.clone(),
        transitions,
        pattern: None,
    };
    let count = structure.states.keys::<W>().len();
    let written = rows::write::<W>(program, &structure, &budget.stage()).map_err(|fault| {
        budget.explain(fault, || {
            format!("the search had reached all its {count} states")
        })
    })?;
    let (model, pattern) =
        written.ok_or_else(|| ModelError::invalid("the two passes over the states disagree"))?;
    structure.pattern = Some(pattern);
    Ok((model, Arc::new(structure)))
}

/// The bytes of the finished model.
fn model_bytes<const W: usize>(program: &Program, states: u64, transitions: u64) -> u64 {
    let is_split =
        |reward: &&crate::compile::Reward| reward.terms.iter().any(|term| term.action.is_some());
    let vectors = program.rewards.len() + program.rewards.iter().filter(is_split).count();
    twinstock_generator::Transposed::bytes_needed(states, transitions)
        + 8 * states * (W + vectors) as u64
}
