//! The cheap path: a set of states that every cycle passes through.
//!
//! The other states can be put in an order in which the chain only moves forward. Going through
//! them backward gives, for a panel of cut states at a time, the chance of returning to the cut at
//! each. That is the chain censored on the cut, which takes one dense factorisation.

use crate::back_substitution::{BackSubstitution, TOP};
use crate::dense::{allocate, factor};
use crate::watch::Watch;
use crate::wide::{Wide, power_of_two};
use crate::{Cost, Error};
use rayon::prelude::*;
use std::collections::BinaryHeap;
use std::sync::{Mutex, PoisonError};
use twinstock_generator::{Chain, Generator};

const PANEL: usize = 32;
type Panel = [f64; PANEL];
const NONE: u32 = u32::MAX;

/// Sparse multiply-adds take about this many times as long as those of a dense product.
const SPARSE_PENALTY: usize = 3;

/// One state's panel, as the weighted sum of the next `terms` terms.
#[derive(Debug)]
struct Step {
    terms: u32,
    /// A slot; the first ones stand for the cut states, and a result for them is a row of the block.
    target: u32,
}

#[derive(Debug)]
pub(crate) struct Cut<'a> {
    generator: &'a Generator,
    /// The cut, then the other recurrent states in forward order.
    states: Vec<u32>,
    size: usize,
    steps: Vec<Step>,
    term_slots: Vec<u32>,
    term_chances: Vec<f64>,
    /// Slots are reused once their last reader is done, so that panels stay in the cache.
    slots: usize,
}

/// The members in an order where only moves into the cut go backward, and how often each is entered.
/// High states go first where there is a choice, which keeps the chain's own locality.
fn forward_order(
    generator: &Generator,
    members: &[u32],
    slot_of: &[u32],
) -> Result<(Vec<u32>, Vec<u32>), Error> {
    let mut entries = vec![0u32; generator.states()];
    for &from in members {
        generator.transitions(from as usize, |to, _| {
            entries[to] += u32::from(slot_of[to] == NONE)
        });
    }
    let mut waiting = entries.clone();
    let mut ready: BinaryHeap<u32> = members
        .iter()
        .copied()
        .filter(|&state| entries[state as usize] == 0)
        .collect();
    let mut order = Vec::with_capacity(members.len());
    while let Some(from) = ready.pop() {
        order.push(from);
        generator.transitions(from as usize, |to, _| {
            if slot_of[to] == NONE {
                waiting[to] -= 1;
                ready.extend((waiting[to] == 0).then_some(to as u32));
            }
        });
    }
    match waiting.iter().position(|&count| count > 0) {
        Some(state) => Err(Error::NotACut { state }),
        None => Ok((order, entries)),
    }
}

impl<'a> Cut<'a> {
    /// `members` is the closed class. Cut states outside it are left out.
    pub fn new(generator: &'a Generator, cut: &[usize], members: &[u32]) -> Result<Self, Error> {
        let mut slot_of = vec![NONE; generator.states()];
        let mut states = Vec::with_capacity(members.len());
        for &state in cut {
            let slot = slot_of.get_mut(state).ok_or(Error::CutOutOfRange {
                state,
                states: generator.states(),
            })?;
            if *slot == NONE && members.binary_search(&(state as u32)).is_ok() {
                *slot = states.len() as u32;
                states.push(state as u32);
            }
        }
        if let (&[absorbing], []) = (members, &states[..]) {
            slot_of[absorbing as usize] = 0;
            states.push(absorbing);
        }
        let size = states.len();
        let (order, mut readers) = forward_order(generator, members, &slot_of)?;
        states.extend(
            order
                .iter()
                .filter(|&&state| slot_of[state as usize] == NONE),
        );

        let terms = generator.as_csr().nnz() - generator.states();
        let (mut term_slots, mut term_chances) =
            (Vec::with_capacity(terms), Vec::with_capacity(terms));
        let (mut steps, mut free, mut slots) = (Vec::with_capacity(order.len()), Vec::new(), size);
        for from in order.into_iter().rev().map(|state| state as usize) {
            let first = term_slots.len();
            generator.transitions(from, |to, rate| {
                term_slots.push(slot_of[to]);
                term_chances.push(rate / generator.exit_rates()[from]);
                if slot_of[to] as usize >= size {
                    readers[to] -= 1;
                    free.extend((readers[to] == 0).then_some(slot_of[to]));
                }
            });
            if slot_of[from] == NONE {
                slot_of[from] = free.pop().unwrap_or(slots as u32);
                slots = slots.max(slot_of[from] as usize + 1);
            }
            steps.push(Step {
                terms: (term_slots.len() - first) as u32,
                target: slot_of[from],
            });
        }
        Ok(Self {
            generator,
            states,
            size,
            steps,
            term_slots,
            term_chances,
            slots,
        })
    }

    fn panel_work(&self) -> usize {
        SPARSE_PENALTY * PANEL * self.term_slots.len()
    }

    pub fn cost(&self) -> Cost {
        let (size, panels) = (self.size as f64, self.size.div_ceil(PANEL));
        let scratch = rayon::current_num_threads().min(panels)
            * size_of::<Panel>()
            * (self.slots + self.size);
        let sparse = 12 * self.term_slots.len() + 48 * self.generator.states() + scratch;
        Cost {
            bytes: (8.0 * size * size + sparse as f64) as u64,
            multiply_adds: size.powi(3) / 3.0 + panels as f64 * self.panel_work() as f64,
        }
    }

    /// Leaves in `columns` the chances of returning at the cut states from `first` on, times −2^TOP.
    #[inline(always)]
    fn run_panel(&self, first: usize, slots: &mut [Panel], columns: &mut [Panel]) {
        slots[..self.size].fill([0.0; PANEL]);
        (first..self.size.min(first + PANEL))
            .for_each(|target| slots[target][target - first] = -power_of_two(TOP));
        let mut terms = self.term_slots.iter().zip(&self.term_chances);
        for step in &self.steps {
            let mut sum = [0.0; PANEL];
            for (&slot, &chance) in terms.by_ref().take(step.terms as usize) {
                sum.iter_mut()
                    .zip(&slots[slot as usize])
                    .for_each(|(sum, value)| *sum += chance * value);
            }
            let target = step.target as usize;
            *(if target < self.size {
                &mut columns[target]
            } else {
                &mut slots[target]
            }) = sum;
        }
    }

    fn censored_block(&self, watch: &Watch) -> Result<Vec<f64>, Error> {
        let size = self.size;
        let shared = Mutex::new((0..size.div_ceil(PANEL), allocate((size as f64).powi(2))?));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        (0..rayon::current_num_threads().min(size.div_ceil(PANEL)))
            .into_par_iter()
            .try_for_each(|_| {
                let (mut slots, mut columns) =
                    (vec![[0.0; PANEL]; self.slots], vec![[0.0; PANEL]; size]);
                loop {
                    let Some(first) = lock().0.next().map(|panel| panel * PANEL) else {
                        return Ok(());
                    };
                    pulp::Arch::new().dispatch(
                        #[inline(always)]
                        || self.run_panel(first, &mut slots, &mut columns),
                    );
                    let width = PANEL.min(size - first);
                    lock()
                        .1
                        .chunks_mut(size)
                        .zip(&columns)
                        .for_each(|(row, panel)| {
                            row[first..][..width].copy_from_slice(&panel[..width])
                        });
                    watch.advance(self.panel_work())?;
                }
            })?;
        Ok(shared
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .1)
    }

    pub fn solve(&self, watch: &Watch) -> Result<Vec<f64>, Error> {
        let (size, generator) = (self.size, self.generator);
        let mut block = self.censored_block(watch)?;
        factor(
            &mut block,
            &mut vec![0.0; size],
            power_of_two(TOP - 1074),
            watch,
        )?;
        let (mut weights, mut back) = (vec![Wide::ZERO; size], BackSubstitution::new());
        back.solve(&block, &mut weights, 0, true)?;

        // So far the weights are visits. Carry them through the other states, and turn them to time.
        let mut visits = vec![Wide::ZERO; generator.states()];
        weights.resize(self.states.len(), Wide::ZERO);
        for (position, from) in self.states.iter().map(|&state| state as usize).enumerate() {
            let exit_rate = generator.exit_rates()[from];
            let count = if position < size {
                weights[position]
            } else {
                visits[from]
            };
            let time = if exit_rate > 0.0 {
                count.over(Wide::new(exit_rate))
            } else {
                count
            };
            generator.transitions(from, |to, rate| visits[to].add_product(time, rate));
            weights[position] = time;
        }
        back.finish(&weights, &self.states, size, generator.states())
    }
}
