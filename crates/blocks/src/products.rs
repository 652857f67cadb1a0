//! Work in which no block waits for another.

use crate::blocks::Blocks;
use crate::dispatch::vectorized;
use crate::lanes::flushed;
use crate::simd::add_multiple;
use pulp::Simd;
use rayon::prelude::*;
use std::ops::Range;

/// Fewer states than this are not shared among threads.
const LEAST_SHARED: usize = 6000;

/// Calls `work` on runs of these blocks and their share of `target`, on all threads. `firsts` says where each block
/// begins. Where the runs end does not depend on the threads, and is a multiple of `grain` from the first block.
pub(crate) fn share_out(
    firsts: &[usize],
    blocks: Range<usize>,
    grain: usize,
    target: &mut [f64],
    work: &(impl Fn(Range<usize>, &mut [f64]) + Sync),
) {
    let middle = blocks.start + (blocks.len() / 2).next_multiple_of(grain);
    if target.len() < LEAST_SHARED || middle == blocks.start || middle >= blocks.end {
        return work(blocks, target);
    }
    let (left, right) = target.split_at_mut(firsts[middle] - firsts[blocks.start]);
    rayon::join(
        || share_out(firsts, blocks.start..middle, grain, left, work),
        || share_out(firsts, middle..blocks.end, grain, right, work),
    );
}

/// The largest exit rate, and the states with no transition at all.
type Exits = (f64, Vec<[u32; 2]>);

impl Blocks {
    /// Writes the exit rate of each state of a block. `sums` is working space.
    #[inline(always)]
    fn exit_rates<S: Simd>(
        &self,
        simd: S,
        block: usize,
        sums: &mut Vec<(u32, f64)>,
        rates: &mut [f64],
    ) {
        sums.clear();
        for edge in self.out.of(block) {
            let exit = self.pattern(edge).exit;
            match sums.iter_mut().find(|sum| sum.0 == exit) {
                Some(sum) => sum.1 += edge.factor,
                None => sums.push((exit, edge.factor)),
            }
        }
        rates.fill(0.0);
        for &(exit, factor) in &*sums {
            add_multiple(simd, factor, &self.exits[exit as usize], rates);
        }
    }

    /// Writes x + xΘ/`rate` to `y`.
    pub(crate) fn uniformized(&self, rate: f64, x: &[f64], y: &mut [f64]) {
        let interval = rate.recip();
        share_out(&self.firsts, 0..self.count(), 1, y, &|blocks, y| {
            vectorized!(self.step_blocks(blocks: Range<usize>, interval: f64, x: &'a [f64], y: &'a mut [f64]) -> ());
        });
    }

    #[inline(always)]
    fn step_blocks<S: Simd>(
        &self,
        simd: S,
        blocks: Range<usize>,
        interval: f64,
        x: &[f64],
        mut rest: &mut [f64],
    ) {
        let mut sums = Vec::new();
        for block in blocks {
            let own = &x[self.span(block)];
            let y = rest.split_off_mut(..own.len()).unwrap_or_default();
            self.exit_rates(simd, block, &mut sums, y);
            for (y, x) in y.iter_mut().zip(own) {
                *y = x * (1.0 - *y * interval);
            }
            for edge in self.edges_out(block).0 {
                self.pattern(edge)
                    .add_flow(simd, edge.factor * interval, own, y);
            }
            for edge in self.into.of(block) {
                let source = &x[self.span(edge.block as usize)];
                self.pattern(edge)
                    .add_flow(simd, edge.factor * interval, source, y);
            }
            for y in y {
                *y = flushed(*y);
            }
        }
    }

    /// The flow from `x` along the backward transitions.
    pub(crate) fn flow_back(&self, x: &[f64], returning: &mut [f64]) {
        share_out(
            &self.rim_firsts,
            0..self.rim_blocks.len(),
            1,
            returning,
            &|indices, sums| {
                vectorized!(self.flow_back_into(indices: Range<usize>, x: &'a [f64], sums: &'a mut [f64]) -> ());
            },
        );
    }

    #[inline(always)]
    fn flow_back_into<S: Simd>(
        &self,
        simd: S,
        indices: Range<usize>,
        x: &[f64],
        mut rest: &mut [f64],
    ) {
        for rim in &self.rim_blocks[indices] {
            let block = rim.block as usize;
            let sums = rest
                .split_off_mut(..self.span(block).len())
                .unwrap_or_default();
            sums.fill(0.0);
            for edge in self.into.of(block) {
                if edge.block >= rim.level_start {
                    self.pattern(edge).add_flow(
                        simd,
                        edge.factor,
                        &x[self.span(edge.block as usize)],
                        sums,
                    );
                }
            }
        }
    }

    pub(crate) fn copy_rim(&self, h: &[f64], at_rim: &mut [f64]) {
        share_out(
            &self.rim_firsts,
            0..self.rim_blocks.len(),
            1,
            at_rim,
            &|indices, mut rest| {
                for rim in &self.rim_blocks[indices] {
                    let values = &h[self.span(rim.block as usize)];
                    rest.split_off_mut(..values.len())
                        .unwrap_or_default()
                        .copy_from_slice(values);
                }
            },
        );
    }

    /// The largest exit rate, and the states with no transition at all, each as its block in the table and its index.
    pub fn max_exit_rate_and_deadlocks(&self) -> (f64, Vec<[u32; 2]>) {
        const BLOCKS: usize = 1024;
        let of_task = |first: usize| {
            let blocks = first..self.count().min(first + BLOCKS);
            vectorized!(self.exits_of(blocks: Range<usize>) -> Exits)
        };
        let (rates, deadlocks): (Vec<f64>, Vec<_>) = (0..self.count())
            .into_par_iter()
            .step_by(BLOCKS)
            .map(of_task)
            .unzip();
        (rates.into_iter().fold(0.0, f64::max), deadlocks.concat())
    }

    #[inline(always)]
    fn exits_of<S: Simd>(&self, simd: S, blocks: Range<usize>) -> Exits {
        let (mut largest, mut deadlocks) = (0, Vec::new());
        let (mut sums, mut rates) = (Vec::new(), Vec::new());
        for block in blocks {
            rates.resize(self.span(block).len(), 0.0);
            self.exit_rates(simd, block, &mut sums, &mut rates);
            // The bits of numbers that are not negative rise with them, and compare in vectors.
            let mut least = i64::MAX;
            for bits in rates.iter().map(|rate| rate.to_bits() as i64) {
                (least, largest) = (bits.min(least), bits.max(largest));
            }
            if least == 0 {
                let is_stuck =
                    |&index: &usize| rates[index] == 0.0 && self.loop_rate(block, index) == 0.0;
                deadlocks.extend(
                    (0..rates.len())
                        .filter(is_stuck)
                        .map(|index| [self.in_table[block], index as u32]),
                );
            }
        }
        (f64::from_bits(largest as u64), deadlocks)
    }
}
