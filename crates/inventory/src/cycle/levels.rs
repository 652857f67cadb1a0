//! The states of a sweep, a level of stock 1 at a time, without holding them all.
//!
//! Against the sweep's own direction, one pass first saves the frontier before every block of
//! strips, and each block is then swept again from its checkpoint.

use super::layout::{Direction, Layout};
use super::strip::{Observer, Place};
use super::sweep::{Extent, LIFT, Pass, Source, Sweep, frontier_len};
use crate::simd::lanes;
use pulp::Simd;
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
    /// The rows of the grid that `values` holds.
    held: Range<usize>,
    values: Vec<f64>,
    delivered: usize,
}

fn is_reversed(layout: &Layout, order: LevelOrder) -> bool {
    (layout.direction == Direction::Forward) == (order == LevelOrder::Rising)
}

/// With about √rows rows to a block, the block and the checkpoints are equally large.
fn strips_per_block(layout: &Layout, order: LevelOrder, threads: usize) -> usize {
    let rows = if is_reversed(layout, order) { layout.rows.len().isqrt() } else { 0 };
    rows.div_ceil(layout.strip_height()).max(layout.workers(threads).min(4))
}

fn block_len(layout: &Layout, strips: usize) -> usize {
    (strips * layout.strip_height()).min(layout.rows.len()) * layout.columns.len() * layout.depth
}

impl<'a> Levels<'a> {
    pub(super) fn bytes_needed(layout: &Layout, order: LevelOrder, threads: usize) -> u64 {
        let strips = strips_per_block(layout, order, threads);
        let checkpoints = if is_reversed(layout, order) { (layout.strips().len() - 1) / strips } else { 0 };
        Sweep::bytes_needed(layout, threads)
            + 8 * (checkpoints * frontier_len(layout) + block_len(layout, strips)) as u64
    }

    /// `sweep` must have stock 1 along its rows. Its values are multiplied by `scale`.
    pub(super) fn new(sweep: Sweep, rim: &'a [f64], source: Source<'a>, scale: f64, order: LevelOrder) -> Self {
        let layout = &sweep.plan.layout;
        let strips_per_block = strips_per_block(layout, order, rayon::current_num_threads());
        let (is_reversed, values) = (is_reversed(layout, order), vector::zeroed(block_len(layout, strips_per_block)));
        let last_block = (layout.strips().len() - 1) / strips_per_block;
        let checkpoints = Vec::new();
        let mut levels = Self {
            sweep,
            rim,
            source,
            scale,
            is_reversed,
            strips_per_block,
            checkpoints,
            held: 0..0,
            values,
            delivered: 0,
        };
        for block in (0..last_block).filter(|_| is_reversed) {
            levels.sweep.run(&levels.pass(block), None, |_| (), |()| {});
            levels.checkpoints.push(levels.sweep.plan.frontier.iter().map(|value| value.load(Relaxed)).collect());
        }
        levels
    }

    fn pass(&self, block: usize) -> Pass<'a> {
        let first = block * self.strips_per_block;
        let strips = first..self.sweep.plan.layout.strips().end.min(first + self.strips_per_block);
        Pass { rim: self.rim, source: self.source, extent: Extent::Whole, strips }
    }

    /// The next level of stock 1, and its (S2+1)(N+1) values in the paper's order.
    pub fn next_level(&mut self) -> Option<(usize, &[f64])> {
        let layout = self.sweep.plan.layout.clone();
        let left = layout.rows.len().checked_sub(self.delivered + 1)?;
        let row = if self.is_reversed { left } else { self.delivered };
        let (height, level_len) = (layout.strip_height(), layout.columns.len() * layout.depth);
        if !self.held.contains(&row) {
            let pass = self.pass(row / height / self.strips_per_block);
            self.held = pass.strips.start * height..pass.strips.end * height;
            if let Some(checkpoint) = self.checkpoints.pop() {
                self.sweep.plan.frontier.iter().zip(checkpoint).for_each(|(slot, value)| slot.store(value, Relaxed));
            }
            let (mut targets, scale) = (self.values.chunks_mut(height * level_len), self.scale / LIFT);
            self.sweep.run(&pass, None, |_| Collector { target: targets.next().unwrap_or_default(), scale }, |_| {});
        }
        self.delivered += 1;
        Some((layout.rows.flip(row), &self.values[(row - self.held.start) * level_len..][..level_len]))
    }
}

/// Writes a strip's rows in the paper's layout.
struct Collector<'a> {
    target: &'a mut [f64],
    scale: f64,
}

impl Observer for Collector<'_> {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, _: S, place: Place, lines: &[S::f64s]) {
        let layout = place.layout;
        for lane in (0..S::F64_LANES).filter(|_| place.layer == 0) {
            let Some(column) = place.column(lane) else { continue };
            for (line, row) in lines.chunks_exact(layout.stride()).zip(place.row(lane, 0)..layout.rows.len()) {
                let cell = (row - place.first_row) * layout.columns.len() + layout.columns.flip(column);
                let target = self.target[cell * layout.depth..][..layout.depth].iter_mut();
                let copy = |(slot, vector): (&mut f64, &S::f64s)| *slot = lanes(vector)[lane] * self.scale;
                match layout.direction {
                    Direction::Forward => target.zip(line).for_each(copy),
                    Direction::Mirror => target.rev().zip(line).for_each(copy),
                }
            }
        }
    }
}
