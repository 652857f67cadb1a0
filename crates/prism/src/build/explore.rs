//! The reachable states, by breadth-first search.

use super::columns::block_length;
use super::moves::Expander;
use super::packing::{Key, Layout};
use super::{Failure, growth, model_bytes};
use crate::compile::Program;
use crate::diagnostic::Fault;
use foldhash::HashSet;
use rayon::prelude::*;
use twinstock_generator::{Error, MAX_STATES};
use twinstock_model::{Limits, ModelError};

/// The states that are expanded between two updates of the set of known states.
const WAVE: usize = 1 << 13;

/// A wave is cut short at about this many transitions, since their targets are held until it ends.
const WAVE_TRANSITIONS: u64 = 1 << 18;

/// A shorter wave is not worth sharing among threads.
const SHARED_WAVE: usize = 512;

/// One thread's part in a wave.
struct Scout<'a, const W: usize> {
    expander: Expander<'a, W>,
    /// The targets that were not known when the wave began, some of them several times.
    fresh: Vec<Key<W>>,
    transitions: u64,
}

impl<const W: usize> Scout<'_, W> {
    fn visit(
        &mut self,
        keys: &[Key<W>],
        block: usize,
        known: &HashSet<Key<W>>,
    ) -> Result<(), Fault> {
        for keys in keys.chunks(block) {
            self.expander.expand(keys)?;
            for found in self.expander.moves.iter().filter(|found| !found.is_loop()) {
                self.transitions += 1;
                let target = found.target(keys);
                if !known.contains(&target) {
                    self.fresh.push(target);
                }
            }
        }
        Ok(())
    }
}

/// The states in rising order, and at least the number of transitions between them.
pub(super) fn reachable<const W: usize>(
    program: &Program,
    layout: &Layout,
    limits: &dyn Limits,
) -> Result<(Vec<Key<W>>, u64), Failure> {
    let new_scout = || Scout {
        expander: Expander::new(program, layout, program.transition_roots()),
        fresh: Vec::new(),
        transitions: 0,
    };
    let mut scouts = vec![new_scout()];
    let mut start = [0; W];
    layout.pack(&program.initial, &mut start);
    let mut queue = vec![start];
    let mut known = HashSet::from_iter([start]);
    let block = block_length(program);
    let mut done = 0;
    let mut checked = 0;
    let mut transitions = 0;
    let mut length = block;
    while done < queue.len() {
        let wave = &queue[done..queue.len().min(done + length)];
        let sharers = if wave.len() < SHARED_WAVE {
            1
        } else {
            rayon::current_num_threads()
        };
        scouts.resize_with(scouts.len().max(sharers), new_scout);
        // Whole blocks go to each thread, so the first fault is the same however many there are.
        let share = wave.len().div_ceil(sharers).next_multiple_of(block);
        if sharers == 1 {
            scouts[0].visit(wave, block, &known)?;
        } else {
            let shares = scouts.par_iter_mut().zip(wave.par_chunks(share));
            let results: Vec<_> = shares
                .map(|(scout, keys)| scout.visit(keys, block, &known))
                .collect();
            results.into_iter().collect::<Result<(), _>>()?;
        }
        let expanded = wave.len();
        done += expanded;
        for scout in &mut scouts[..sharers] {
            queue.extend(scout.fresh.drain(..).filter(|&key| known.insert(key)));
        }
        let before = transitions;
        transitions = scouts.iter().map(|scout| scout.transitions).sum();
        let in_wave = transitions - before;
        length = wave_length(expanded, in_wave).next_multiple_of(block);
        if queue.len() >= checked + WAVE || in_wave >= WAVE_TRANSITIONS / 2 {
            checked = queue.len();
            check::<W>(program, queue.len(), transitions, limits)
                .map_err(|refusal| limits.explain(refusal, growth::describe(layout, &queue)))?;
        }
    }
    drop(known);
    queue.par_sort_unstable();
    queue.shrink_to_fit();
    Ok((queue, transitions))
}

/// The most states in the next wave, from the states and the transitions of the last.
fn wave_length(states: usize, transitions: u64) -> usize {
    let fitting = WAVE_TRANSITIONS * states as u64 / transitions.max(1);
    fitting.clamp(1, WAVE.min(16 * states) as u64) as usize
}

/// Refuses a model as soon as the part found so far could not be finished.
fn check<const W: usize>(
    program: &Program,
    states: usize,
    transitions: u64,
    limits: &dyn Limits,
) -> Result<(), ModelError> {
    if states > MAX_STATES {
        return Err(Error::TooManyStates { states }.into());
    }
    let states = states as u64;
    // The queue may be half empty. So may the set, which is also copied as it grows.
    let searching = states * (44 * W as u64 + 4);
    limits.check_memory(searching.max(model_bytes::<W>(program, states, transitions)))?;
    limits.report(states)
}
