//! The states of a sweep, a level of stock 1 at a time, without holding them all.
//!
//! Against the sweep's own direction, one pass first saves the frontier before every block of
//! strips, and each block is then swept again from its checkpoint.

use super::kernel::LIFT;
use super::layout::{Direction, Layout};
use super::observer::{Cursor, Observer};
use super::plan::{Extent, Pass, Reach, frontier_len};
use super::source::Source;
use super::sweep::Sweep;
use crate::simd::lanes;
use pulp::Simd;
use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use twinstock_generator::vector;

/// The order in which the levels of stock 1 come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LevelOrder {
    /// From 0 up: the paper's order.
    Rising,
    /// From S1 down, which needs no checkpoints.
    Falling,
}

/// A stream of the distribution, one level of stock 1 at a time.
pub struct Levels<'a> {
    sweep: Sweep,
    rim: &'a [f64],
    source: Source<'a>,
    scale: f64,
    is_reversed: bool,
    strips_per_block: usize,
    checkpoints: Vec<Vec<u64>>,
    /// The levels that are computed and still wanted, in the stream's order, from `first_held` on.
    held: VecDeque<Vec<f64>>,
    first_held: usize,
    spare: Vec<Vec<f64>>,
    /// The cells that are wanted, unless all are. The others hold any finite values.
    pub(super) wanted: Option<Reach>,
    delivered: usize,
}

/// Zeros before and after each held level, so that whole vectors can be read at its ends.
pub(super) const PADDING: usize = 16;

fn is_reversed(layout: &Layout, order: LevelOrder) -> bool {
    (layout.direction == Direction::Forward) == (order == LevelOrder::Rising)
}

/// With about √rows rows to a block, the block and the checkpoints are equally large.
fn strips_per_block(layout: &Layout, order: LevelOrder, threads: usize) -> usize {
    let rows = if is_reversed(layout, order) {
        layout.rows.len().isqrt()
    } else {
        0
    };
    rows.div_ceil(layout.strip_height())
        .max(layout.workers(threads).min(4))
}

impl<'a> Levels<'a> {
    pub(super) fn block_bytes(layout: &Layout, order: LevelOrder, threads: usize) -> u64 {
        let rows = (strips_per_block(layout, order, threads) * layout.strip_height())
            .min(layout.rows.len());
        8 * (rows * (layout.columns.len() * layout.depth + 2 * PADDING)) as u64
    }

    pub(super) fn bytes_needed(layout: &Layout, order: LevelOrder, threads: usize) -> u64 {
        let strips = strips_per_block(layout, order, threads);
        let checkpoints = if is_reversed(layout, order) {
            (layout.strips().len() - 1) / strips
        } else {
            0
        };
        Sweep::bytes_needed(layout, threads)
            + 8 * (checkpoints * frontier_len(layout)) as u64
            + Self::block_bytes(layout, order, threads)
    }

    /// The levels are the sweep's rows. Its values are multiplied by `scale`.
    pub(super) fn new(
        sweep: Sweep,
        rim: &'a [f64],
        source: Source<'a>,
        scale: f64,
        order: LevelOrder,
    ) -> Self {
        let layout = &sweep.plan.layout;
        let strips_per_block = strips_per_block(layout, order, rayon::current_num_threads());
        let is_reversed = is_reversed(layout, order);
        let last_block = (layout.strips().len() - 1) / strips_per_block;

        let mut levels = Self {
            sweep,
            rim,
            source,
            scale,
            is_reversed,
            strips_per_block,
            checkpoints: Vec::new(),
            held: VecDeque::new(),
            first_held: 0,
            spare: Vec::new(),
            wanted: None,
            delivered: 0,
        };
        if is_reversed {
            levels.save_checkpoints(last_block);
        }
        levels
    }

    /// Sweeps this many blocks, and keeps the frontier after each.
    fn save_checkpoints(&mut self, blocks: usize) {
        for block in 0..blocks {
            self.sweep.run(&self.pass(block), None, |_| (), |()| {});
            let frontier = self.sweep.plan.frontier.iter();
            let checkpoint = frontier.map(|value| value.load(Relaxed)).collect();
            self.checkpoints.push(checkpoint);
        }
    }

    pub(super) fn strips_per_block(&self) -> usize {
        self.strips_per_block
    }

    fn pass(&self, block: usize) -> Pass<'a> {
        let first = block * self.strips_per_block;
        let end = self.sweep.plan.layout.strips().end;
        let strips = first..end.min(first + self.strips_per_block);
        Pass {
            rim: self.rim,
            source: self.source,
            extent: Extent::Whole,
            negligible: 0.0,
            strips,
        }
    }

    /// The sweep's row that comes at this index in the stream.
    fn row(&self, index: usize) -> usize {
        if self.is_reversed {
            self.sweep.plan.layout.rows.len() - 1 - index
        } else {
            index
        }
    }

    fn compute_block(&mut self) {
        let layout = self.sweep.plan.layout.clone();
        let height = layout.strip_height();
        let length = layout.columns.len() * layout.depth + 2 * PADDING;
        let next_row = self.row(self.first_held + self.held.len());
        let pass = self.pass(next_row / height / self.strips_per_block);
        if let Some(checkpoint) = self.checkpoints.pop() {
            for (slot, value) in self.sweep.plan.frontier.iter().zip(checkpoint) {
                slot.store(value, Relaxed);
            }
        }
        let rows = pass.strips.start * height..layout.rows.len().min(pass.strips.end * height);
        let mut block: Vec<_> = rows
            .map(|_| self.spare.pop().unwrap_or_else(|| vector::zeroed(length)))
            .collect();
        let mut targets = block.chunks_mut(height);
        let scale = self.scale / LIFT;
        let wanted = self.wanted.as_ref();
        let collector = |_| Collector {
            wanted,
            rows: targets.next().unwrap_or_default(),
            scale,
        };
        self.sweep.run(&pass, None, collector, |_| {});
        if self.is_reversed {
            block.reverse();
        }
        self.held.extend(block);
    }

    /// The padded levels at these indices in the stream. Earlier ones are gone afterwards.
    pub(super) fn window(&mut self, indices: Range<usize>) -> &[Vec<f64>] {
        self.spare
            .extend(self.held.drain(..indices.start - self.first_held));
        self.first_held = indices.start;
        while self.held.len() < indices.len() {
            self.compute_block();
        }
        &self.held.make_contiguous()[..indices.len()]
    }

    /// The next level of stock 1, and its (S2+1)(N+1) values in the paper's order.
    pub fn next_level(&mut self) -> Option<(usize, &[f64])> {
        let rows = self.sweep.plan.layout.rows;
        let index = self.delivered;
        let stock = (index < rows.len()).then(|| rows.flip(self.row(index)))?;
        self.delivered += 1;
        let level = &self.window(index..index + 1)[0];
        Some((stock, &level[PADDING..level.len() - PADDING]))
    }
}

/// Writes a strip's rows in the paper's layout.
struct Collector<'a> {
    rows: &'a mut [Vec<f64>],
    wanted: Option<&'a Reach>,
    scale: f64,
}

impl Observer for Collector<'_> {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, _: S, cursor: Cursor, lines: &[S::f64s]) {
        let layout = cursor.layout;
        for lane in (0..S::F64_LANES).filter(|_| cursor.layer == 0) {
            let Some(column) = cursor.column(lane) else {
                continue;
            };
            for (line, row) in lines
                .chunks_exact(layout.stride())
                .zip(cursor.row(lane, 0)..layout.rows.len())
            {
                let [own, other] = [layout.rows.flip(row), layout.columns.flip(column)];
                if self
                    .wanted
                    .is_some_and(|wanted| !wanted.contains([own, other]))
                {
                    continue;
                }
                let first = PADDING + other * layout.depth;
                let target = self.rows[row - cursor.first_row][first..][..layout.depth].iter_mut();
                let copy =
                    |(slot, vector): (&mut f64, &S::f64s)| *slot = lanes(vector)[lane] * self.scale;
                match layout.direction {
                    Direction::Forward => target.zip(line).for_each(copy),
                    Direction::Adjoint => {
                        target.zip(line[..layout.depth].iter().rev()).for_each(copy)
                    }
                }
            }
        }
    }
}
