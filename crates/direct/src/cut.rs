//! The cheap path: a set of states that every cycle passes through.
//!
//! The other states can be put in an order in which the chain only moves forward. Going through
//! them backward gives, for a panel of cut states at a time, the chance of returning to the cut at
//! each. That is the chain censored on the cut, which takes one dense factorisation.

use crate::back_substitution::{BackSubstitution, ROW_SCALE_BITS};
use crate::extended_float::{ExtendedFloat, power_of_two};
use crate::gth::{allocate, factor};
use crate::progress::WorkCounter;
use crate::{Cost, Error};
use rayon::prelude::*;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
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
    /// A slot; the first ones stand for the cut states, and a result for them is a row of the
    /// block.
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

/// The members in an order where only moves into the cut go backward, and how often each is
/// entered. High states go first where there is a choice, which keeps the chain's own locality.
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

/// The cut states that lie in the closed class, and for every state its index among them.
fn number_cut(
    generator: &Generator,
    cut: &[usize],
    members: &[u32],
) -> Result<(Vec<u32>, Vec<u32>), Error> {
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
    Ok((states, slot_of))
}

impl<'a> Cut<'a> {
    /// `members` is the closed class. Cut states outside it are left out.
    pub fn new(generator: &'a Generator, cut: &[usize], members: &[u32]) -> Result<Self, Error> {
        let (mut states, mut slot_of) = number_cut(generator, cut, members)?;
        let size = states.len();
        let (order, mut readers) = forward_order(generator, members, &slot_of)?;
        states.extend(
            order
                .iter()
                .filter(|&&state| slot_of[state as usize] == NONE),
        );

        let terms = generator.as_csr().nnz() - generator.states();
        let mut term_slots = Vec::with_capacity(terms);
        let mut term_chances = Vec::with_capacity(terms);
        let mut steps = Vec::with_capacity(order.len());
        let mut free = Vec::new();
        let mut slots = size;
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
        let size = self.size as f64;
        let panels = self.size.div_ceil(PANEL);
        let scratch = rayon::current_num_threads().min(panels)
            * size_of::<Panel>()
            * (self.slots + self.size);
        let sparse = 12 * self.term_slots.len() + 48 * self.generator.states() + scratch;
        Cost {
            bytes: (8.0 * size * size + sparse as f64) as u64,
            multiply_adds: size.powi(3) / 3.0 + panels as f64 * self.panel_work() as f64,
        }
    }

    /// Leaves in `columns` the chances of returning at the cut states from `first` on, times
    /// −2^ROW_SCALE_BITS.
    #[inline(always)]
    fn run_panel(&self, first: usize, slots: &mut [Panel], columns: &mut [Panel]) {
        slots[..self.size].fill([0.0; PANEL]);
        for target in first..self.size.min(first + PANEL) {
            slots[target][target - first] = -power_of_two(ROW_SCALE_BITS);
        }
        let mut terms = self.term_slots.iter().zip(&self.term_chances);
        for step in &self.steps {
            let mut sum = [0.0; PANEL];
            for (&slot, &chance) in terms.by_ref().take(step.terms as usize) {
                for (sum, value) in sum.iter_mut().zip(&slots[slot as usize]) {
                    *sum += chance * value;
                }
            }
            let target = step.target as usize;
            let destination = if target < self.size {
                &mut columns[target]
            } else {
                &mut slots[target]
            };
            *destination = sum;
        }
    }

    fn censored_block(&self, counter: &WorkCounter) -> Result<Vec<f64>, Error> {
        let size = self.size;
        let panels = size.div_ceil(PANEL);
        let next_panel = AtomicUsize::new(0);
        let block = Mutex::new(allocate((size as f64).powi(2))?);
        let threads = rayon::current_num_threads().min(panels);
        (0..threads).into_par_iter().try_for_each(|_| {
            let mut slots = vec![[0.0; PANEL]; self.slots];
            let mut columns = vec![[0.0; PANEL]; size];
            loop {
                let panel = next_panel.fetch_add(1, Relaxed);
                if panel >= panels {
                    return Ok(());
                }
                let first = panel * PANEL;
                pulp::Arch::new().dispatch(
                    #[inline(always)]
                    || self.run_panel(first, &mut slots, &mut columns),
                );
                self.store_columns(first, &columns, &block);
                counter.advance(self.panel_work())?;
            }
        })?;
        Ok(block.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Copies a panel into the block, from the column `first` on.
    fn store_columns(&self, first: usize, columns: &[Panel], block: &Mutex<Vec<f64>>) {
        let width = PANEL.min(self.size - first);
        let mut block = block.lock().unwrap_or_else(PoisonError::into_inner);
        for (row, panel) in block.chunks_mut(self.size).zip(columns) {
            row[first..][..width].copy_from_slice(&panel[..width]);
        }
    }

    pub fn solve(&self, counter: &WorkCounter) -> Result<Vec<f64>, Error> {
        let size = self.size;
        let generator = self.generator;
        let mut block = self.censored_block(counter)?;
        factor(
            &mut block,
            &mut vec![0.0; size],
            power_of_two(ROW_SCALE_BITS - 1074),
            counter,
        )?;
        let mut weights = vec![ExtendedFloat::ZERO; size];
        let mut back = BackSubstitution::new();
        back.solve(&block, &mut weights, 0, true)?;

        self.visits_to_times(&mut weights);
        back.finish(&weights, &self.states, size, generator.states())
    }

    /// Carries the visits to the cut through the other states, and turns all visits to times.
    fn visits_to_times(&self, weights: &mut Vec<ExtendedFloat>) {
        let Self {
            size, generator, ..
        } = *self;
        let mut visits = vec![ExtendedFloat::ZERO; generator.states()];
        weights.resize(self.states.len(), ExtendedFloat::ZERO);
        for (position, from) in self.states.iter().map(|&state| state as usize).enumerate() {
            let exit_rate = generator.exit_rates()[from];
            let count = if position < size {
                weights[position]
            } else {
                visits[from]
            };
            let time = if exit_rate > 0.0 {
                count.divided_by(ExtendedFloat::new(exit_rate))
            } else {
                count
            };
            generator.transitions(from, |to, rate| visits[to].add_product(time, rate));
            weights[position] = time;
        }
    }
}
