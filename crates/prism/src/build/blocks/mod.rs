//! From a [`Program`] to its block form, without listing its states or transitions.
//!
//! The variables are split into outer and inner ones. Each [event](events) is evaluated once for each block, as far as it
//! depends on the outer ones, and its [effect](effects) on the inner ones is looked up. A [search] finds the blocks and their
//! states, and a second pass writes the [table]. The split is the one that does best in a short trial of all that.

mod effects;
mod events;
mod search;
mod shapes;
mod split;
mod states;
mod table;

use super::packing::Layout;
use super::rows::deadlock_warning;
use crate::budget::Budget;
use crate::compile::Program;
use crate::diagnostic::Fault;
use effects::{Effects, Stop};
use rayon::prelude::*;
use search::{Index, Search};
use split::Split;
use states::BlockStates;
use std::sync::Arc;
use table::Watch;
use twinstock_blocks::{Blocks, Numbering, Term};
use twinstock_generator::kernels::Kernels;
use twinstock_generator::{Chain, vector};
use twinstock_model::StateSpace;

/// Each event is worked out over the whole graph of expressions, so a larger one gets the matrix.
const MOST_NODES: usize = 20_000;

/// A trial ends after so many visits to blocks, or so many evaluations in states.
const TRIAL_VISITS: usize = 300;
const TRIAL_EVALUATIONS: usize = 60_000;

/// The splits that are built in full before the matrix gets the model.
const FULL_ATTEMPTS: usize = 3;

/// Patterns repeat too little if they need more evaluations than this, and one for every second state.
const FREE_EVALUATIONS: usize = 2_000_000;

/// Blocks pay if a sweep takes at most these nanoseconds for each state.
const PAYING_COST: f64 = 16.0;

/// With more blocks than this, a search stops as soon as a vector over its states would not fit.
const COUNTED_BLOCKS: usize = 20_000_000;

/// The visits to blocks between two looks at the memory.
const WORK_A_CHECK: usize = 1 << 13;

/// The most blocks that can be numbered.
const MOST_BLOCKS: usize = 1 << 31;

/// When a model is to be held in blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockUse {
    /// If it is large, and its patterns repeat.
    WhereItPays,
    /// The same for a model that is known to be large.
    WhereItRepeats,
    /// Unless it has no such form.
    WherePossible,
}

/// A Markov reward model in block form.
#[non_exhaustive]
pub struct BlockModel {
    /// Its generator and rewards.
    pub blocks: Blocks,
    /// The variables of its states.
    pub states: Arc<dyn StateSpace>,
    /// Its initial state.
    pub start: usize,
    /// The largest rate at which a state is left.
    pub max_exit_rate: f64,
    /// For each reward, whether the text lets transitions earn some of it.
    pub is_earned_by_transitions: Vec<bool>,
    /// Things to tell the user about the model.
    pub warnings: Vec<String>,
    program: Arc<Program>,
    numbering: Arc<BlockStates>,
    deadlocks: Vec<[u32; 2]>,
}

impl BlockModel {
    /// The states in which the model allows no move, in rising order.
    pub fn deadlocks(&self) -> Vec<usize> {
        let number =
            |&[block, index]: &[u32; 2]| self.numbering.number(block as usize, index as usize);
        let mut states: Vec<usize> = self.deadlocks.iter().map(number).collect();
        states.sort_unstable();
        states
    }

    /// A reward's value in every state, with what its transitions earn or without.
    ///
    /// Terms of both signs may cancel in a state, and their sum is then only rounding. So such a reward is evaluated
    /// from its text.
    pub fn reward(&self, index: usize, with_transitions: bool) -> Vec<f64> {
        let kernels: &dyn Kernels = &self.blocks;
        let is_chosen = |term: &Term| {
            usize::from(term.reward) == index && (with_transitions || !term.is_of_transitions)
        };
        let mut values = kernels.restore(&self.blocks.values_of(is_chosen));
        if !kernels.may_cancel(index) {
            return values;
        }
        vector::map_chunks(&mut values, |states, values| {
            let variables = |state| {
                let mut variables = vec![0; self.program.variables.len()];
                self.states.values(state, &mut variables);
                variables
            };
            // The search has found no fault in any state.
            if let Ok([own, earned]) = super::earnings_of(
                &self.program,
                Some(index),
                states.map(variables),
                &Budget::unlimited(),
            ) {
                values.copy_from_slice(&own);
                values
                    .iter_mut()
                    .zip(earned)
                    .filter(|_| with_transitions)
                    .for_each(|(sum, earned)| *sum += earned);
            }
        });
        values
    }

    fn new(program: &Arc<Program>, blocks: Blocks, numbering: Arc<BlockStates>) -> Self {
        let (max_exit_rate, deadlocks) = blocks.max_exit_rate_and_deadlocks();
        let values = |state: &[u32; 2]| {
            let mut values = vec![0; program.variables.len()];
            numbering.values_at(state.map(|index| index as usize), &mut values);
            values
        };
        let warning = deadlocks.iter().map(values).min().map(|first| {
            let layout = Layout::new(&program.variables);
            let mut key = vec![0; layout.words()];
            layout.pack(&first, &mut key);
            deadlock_warning(deadlocks.len(), &layout.describe(&key))
        });
        Self {
            blocks,
            states: numbering.clone(),
            start: numbering.rank(&program.initial),
            max_exit_rate,
            is_earned_by_transitions: program
                .rewards
                .iter()
                .map(|reward| reward.has_transitions())
                .collect(),
            warnings: warning.into_iter().collect(),
            program: program.clone(),
            numbering,
            deadlocks,
        }
    }
}

/// Numbers the blocks by their words, and writes their table.
fn finish(
    program: &Program,
    effects: &mut Effects,
    Search {
        mut blocks,
        mut index,
        ..
    }: Search,
    watch: Watch,
    budget: &Budget,
) -> Result<(Blocks, Arc<BlockStates>), Stop> {
    blocks.par_sort_unstable_by_key(|block| block.word);
    (0..)
        .zip(&blocks)
        .for_each(|(number, block)| index.set(block.word, number));
    let table = table::table(effects, &blocks, &index, watch, budget)?;
    drop(index);
    let shapes = std::mem::take(&mut effects.shapes.all);
    let states = Arc::new(BlockStates::new(
        &program.variables,
        effects.split,
        blocks,
        shapes,
    ));
    Ok((Blocks::new(table, None, states.clone()), states))
}

/// A measure of the time that a solve would take, from the blocks near the start.
fn trial(program: &Program, split: &Split, budget: &Budget) -> Result<f64, Stop> {
    let events = events::events(program, split).ok_or(Stop::Unsuitable)?;
    let budget = budget.stage();
    let mut effects = Effects::new(program, split, &events, &budget)?;
    let mut search = Search::new(&mut effects, Index::new(0), &program.initial);
    search.run(&mut effects, |search, effects| {
        Ok(search.visits < TRIAL_VISITS && effects.evaluated < TRIAL_EVALUATIONS)
    })?;
    search.blocks.retain(|block| !block.is_waiting);
    search.index = Index::new(0);
    if search.blocks.is_empty() {
        return Err(Stop::Unsuitable);
    }
    let (blocks, _) = finish(program, &mut effects, search, &|_, _| Ok(()), &budget)?;
    let states = blocks.states() as f64;
    // Large blocks leave few to a level, for the lanes and the threads.
    let of_size = (blocks.mean_size() / 256.0).log2().max(0.0);
    let of_sweep = blocks.sweep_cost() + of_size + 2.0 * effects.evaluated as f64 / states;
    Ok(of_sweep * (1.0 + 8.0 * blocks.rim() as f64 / states))
}

fn in_full(
    program: &Arc<Program>,
    split: &Split,
    when: BlockUse,
    budget: &Budget,
) -> Result<BlockModel, Stop> {
    let events = events::events(program, split).ok_or(Stop::Unsuitable)?;
    let budget = budget.stage();
    let mut effects = Effects::new(program, split, &events, &budget)?;
    let mut search = Search::new(&mut effects, Index::new(split.outer_bits), &program.initial);
    let check = |effects: &Effects, states: usize, bytes: usize, reached: &dyn Fn() -> String| {
        if effects.evaluated > FREE_EVALUATIONS + states / 2 && when != BlockUse::WherePossible {
            return Err(Stop::Unsuitable);
        }
        budget
            .plan((bytes + effects.bytes()) as u64)
            .map_err(|fault| budget.explain(fault, reached))?;
        Ok(budget.limits.report(states as u64).map_err(Fault::from)?)
    };
    let mut checked = 0;
    search.run(&mut effects, |search, effects| {
        let (blocks, states) = (search.blocks.len(), search.states);
        let is_thin = blocks > 1 << 16 && states < 4 * blocks && when != BlockUse::WherePossible;
        if is_thin || blocks > MOST_BLOCKS || (states > u32::MAX as usize && !split.is_by_block()) {
            return Err(Stop::Unsuitable);
        }
        let work = search.visits + effects.evaluated / 16;
        if work >= checked + WORK_A_CHECK {
            checked = work;
            let vector = if blocks > COUNTED_BLOCKS {
                8 * states
            } else {
                0
            };
            check(effects, states, 80 * blocks + vector, &|| {
                search.describe(program, split)
            })?;
        }
        Ok(true)
    })?;
    let (blocks, states) = (search.blocks.len(), search.states);
    let reached = || format!("the search had reached all its {states} states");
    check(&effects, states, 8 * states, &reached)?;
    // The edges are copied twice as they are put in order, and the rewards take about as much.
    let watch = |effects: &Effects, bytes: usize| {
        check(effects, states, 120 * blocks + 3 * bytes, &reached)
    };
    let (blocks, numbering) = finish(program, &mut effects, search, &watch, &budget)?;
    if when != BlockUse::WherePossible && blocks.sweep_cost() > PAYING_COST {
        return Err(Stop::Unsuitable);
    }
    Ok(BlockModel::new(program, blocks, numbering))
}

/// `None` if the model should get the matrix.
pub(crate) fn build(
    program: &Arc<Program>,
    when: BlockUse,
    budget: &Budget,
) -> Result<Option<BlockModel>, Fault> {
    if program.graph.nodes().len() > MOST_NODES {
        return Ok(None);
    }
    // A suspect state that is not at fault has numbers that only the matrix can take.
    let judged = |split: &Split, stop| match stop {
        Stop::Unsuitable => Ok(()),
        Stop::Refused(fault) => Err(fault),
        Stop::Suspect(outer, inner) => {
            let values = |&inner: &u64| {
                let mut values = vec![0; program.variables.len()];
                split.unpack([outer, inner], &mut values);
                values
            };
            super::earnings_of(program, None, inner.iter().map(values), budget).map(drop)
        }
    };
    let splits = Split::candidates(program);
    let trials: Vec<_> = splits
        .par_iter()
        .map(|split| trial(program, split, budget))
        .collect();
    let mut ranked = Vec::new();
    for (split, trial) in splits.iter().zip(trials) {
        match trial {
            Ok(score) => ranked.push((score, split)),
            Err(stop) => judged(split, stop)?,
        }
    }
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (_, split) in ranked.into_iter().take(FULL_ATTEMPTS) {
        match in_full(program, split, when, budget) {
            Ok(model) => return Ok(Some(model)),
            Err(stop) => judged(split, stop)?,
        }
    }
    Ok(None)
}
