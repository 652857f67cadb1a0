//! Rewards, as sums of terms on each block.

use crate::blocks::{Blocks, PartTerm};
use crate::pattern::add_multiple;
use crate::simd::vectorized;
use crate::{Lists, Table};
use rayon::prelude::*;
use twinstock_generator::kernels::RewardPart;
use twinstock_generator::{Chain, vector};

/// The states whose sums are added up by one task.
const TASK: usize = 1 << 14;

/// Sorts the terms into parts of one sign, and the blocks into this order.
pub(crate) fn by_parts(table: &Table, in_table: &[u32]) -> (Vec<RewardPart>, Lists<PartTerm>) {
    let ends: Vec<[f64; 2]> = table
        .values
        .iter()
        .map(|values| vector::extremes(values))
        .collect();
    let mut parts: Vec<RewardPart> = Vec::new();
    // For each reward: of states or of transitions, and then positive or negative.
    let mut indices: Vec<[[Option<u32>; 2]; 2]> = Vec::new();
    let mut terms = Lists::with_room(in_table.len(), table.terms.total());
    let mut of_block = Vec::new();
    let mut ranges: Vec<[f64; 2]> = Vec::new();
    for (count, &block) in in_table.iter().enumerate() {
        for term in table.terms.of(block as usize) {
            let (reward, is_of_transitions) = (usize::from(term.reward), term.is_of_transitions);
            if indices.len() <= reward {
                indices.resize(reward + 1, Default::default());
            }
            let index = &mut indices[reward][usize::from(is_of_transitions)]
                [usize::from(term.factor < 0.0)];
            let part = *index.get_or_insert_with(|| {
                // It was 0 in all the blocks before.
                let range = if count == 0 {
                    [f64::INFINITY, f64::NEG_INFINITY]
                } else {
                    [0.0; 2]
                };
                parts.push(RewardPart {
                    reward,
                    is_of_transitions,
                    range,
                });
                ranges.push([0.0; 2]);
                parts.len() as u32 - 1
            });
            let [first, second] = ends[term.values as usize].map(|end| term.factor * end);
            let range = &mut ranges[part as usize];
            *range = [range[0] + first.min(second), range[1] + first.max(second)];
            of_block.push(PartTerm {
                part,
                values: term.values,
                factor: term.factor,
            });
        }
        for (part, range) in parts.iter_mut().zip(&mut ranges) {
            let [least, most] = std::mem::take(range);
            part.range = [part.range[0].min(least), part.range[1].max(most)];
        }
        of_block.sort_by_key(|term| term.values);
        of_block.drain(..).for_each(|term| terms.push(term));
        terms.end();
    }
    (parts, terms)
}

/// In eight running sums, so that vector instructions of any width give the same bits.
#[inline(always)]
fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((xs, x_rest), (ys, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (x, y) in xs.iter().zip(ys) {
        sums = std::array::from_fn(|lane| sums[lane] + x[lane] * y[lane]);
    }
    let rest = x_rest
        .iter()
        .zip(y_rest)
        .fold(0.0, |sum, (x, y)| sum + x * y);
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}

impl Blocks {
    pub(crate) fn sum_parts(&self, x: &[f64], sums: &mut [f64]) {
        let length = (TASK as f64 / self.mean_size()).ceil() as usize;
        let of_task = |task: usize| {
            let mut sums = vec![0.0; self.parts.len()];
            vectorized(
                #[inline(always)]
                || {
                    for block in task * length..self.count().min((task + 1) * length) {
                        let x = &x[self.span(block)];
                        let mut last = (u32::MAX, 0.0);
                        for term in self.terms.of(block) {
                            if term.values != last.0 {
                                last = (term.values, dot(x, &self.values[term.values as usize]));
                            }
                            sums[term.part as usize] += term.factor * last.1;
                        }
                    }
                },
            );
            sums
        };
        let tasks: Vec<Vec<f64>> = (0..self.count().div_ceil(length))
            .into_par_iter()
            .map(of_task)
            .collect();
        for (part, sum) in sums.iter_mut().enumerate() {
            *sum = tasks.iter().map(|sums| sums[part]).sum();
        }
    }

    /// The sum of the chosen parts in each state, in the kernels' order.
    pub fn values_of(&self, is_chosen: impl Fn(&RewardPart) -> bool) -> Vec<f64> {
        let mut values = vector::zeroed(self.states());
        for block in 0..self.count() {
            let terms = self.terms.of(block).iter();
            for term in terms.filter(|term| is_chosen(&self.parts[term.part as usize])) {
                add_multiple(
                    term.factor,
                    &self.values[term.values as usize],
                    &mut values[self.span(block)],
                );
            }
        }
        values
    }
}
