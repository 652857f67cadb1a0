//! The rewards' sums over the states.

use crate::Term;
use crate::blocks::Blocks;
use crate::dispatch::vectorized;
use crate::rewards::Rewards;
use crate::simd::{add_multiple, dot};
use pulp::{Scalar, Simd};
use rayon::prelude::*;
use std::ops::Range;
use twinstock_generator::{Chain, vector};

/// The states whose sums are added up by one task.
const TASK: usize = 1 << 14;

impl Blocks {
    pub(crate) fn sum_parts(&self, x: &[f64], sums: &mut [f64]) {
        let length = (TASK as f64 / self.mean_size()).ceil() as usize;
        let of_task = |first: usize| {
            let blocks = first..self.count().min(first + length);
            vectorized!(self.sum_slots(blocks: Range<usize>, x: &'a [f64]) -> Vec<f64>)
        };
        let tasks: Vec<Vec<f64>> = (0..self.count())
            .into_par_iter()
            .step_by(length)
            .map(of_task)
            .collect();
        for (&slot, sum) in self.rewards.slots.iter().zip(sums) {
            *sum = tasks.iter().map(|sums| sums[slot]).sum();
        }
    }

    #[inline(always)]
    fn sum_slots<S: Simd>(&self, simd: S, blocks: Range<usize>, x: &[f64]) -> Vec<f64> {
        let Rewards {
            slots,
            terms,
            values,
            ..
        } = &self.rewards;
        let mut sums = vec![0.0; slots.last().map_or(0, |last| last + 1)];
        for block in blocks {
            let x = &x[self.span(block)];
            let mut last = (u32::MAX, 0.0);
            for term in terms.of(self.in_table[block] as usize) {
                if term.values != last.0 {
                    last = (term.values, dot(simd, x, &values[term.values as usize]));
                }
                sums[term.slot()] += term.factor * last.1;
            }
        }
        sums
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
                add_multiple(
                    Scalar,
                    term.factor,
                    values,
                    &mut sums[self.span(block as usize)],
                );
            }
        }
        sums
    }
}
