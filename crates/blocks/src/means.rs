//! The rewards' sums over the states.

use crate::Term;
use crate::blocks::Blocks;
use crate::pattern::add_multiple;
use crate::rewards::Rewards;
use crate::simd::vectorized;
use rayon::prelude::*;
use twinstock_generator::{Chain, vector};

/// The states whose sums are added up by one task.
const TASK: usize = 1 << 14;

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
        let Rewards {
            slots,
            terms,
            values,
            ..
        } = &self.rewards;
        let of_task = |task: usize| {
            let mut sums = vec![0.0; slots.last().map_or(0, |last| last + 1)];
            vectorized(
                #[inline(always)]
                || {
                    for block in task * length..self.count().min((task + 1) * length) {
                        let x = &x[self.span(self.from_table[block] as usize)];
                        let mut last = (u32::MAX, 0.0);
                        for term in terms.of(block) {
                            if term.values != last.0 {
                                last = (term.values, dot(x, &values[term.values as usize]));
                            }
                            sums[term.slot()] += term.factor * last.1;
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
        for (&slot, sum) in slots.iter().zip(sums) {
            *sum = tasks.iter().map(|sums| sums[slot]).sum();
        }
    }

    /// The sum of the chosen terms in each state, in the kernels' order.
    pub fn values_of(&self, is_chosen: impl Fn(&Term) -> bool) -> Vec<f64> {
        let mut sums = vector::zeroed(self.states());
        for (old, &block) in self.from_table.iter().enumerate() {
            for term in self
                .rewards
                .terms
                .of(old)
                .iter()
                .filter(|term| is_chosen(term))
            {
                let values = &self.rewards.values[term.values as usize];
                add_multiple(term.factor, values, &mut sums[self.span(block as usize)]);
            }
        }
        sums
    }
}
