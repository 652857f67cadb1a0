//! Deliveries that fill both stocks.
//!
//! They all land in one cell, so the rim is one line. Going forward it is the flow into that cell,
//! and the reorder corner sums to its image. In the adjoint it is that cell's values, and it feeds
//! the corner. Either way, a strip keeps it in the block after its own lines.

use super::column::Column;
use super::kernel::LIFT;
use super::layout::Direction;
use super::observer::Cursor;
use super::plan::Plan;
use crate::simd::lanes;
use pulp::Simd;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// A strip's part in the deliveries.
pub(super) struct Refill<'a> {
    plan: &'a Plan,
    /// Those in which some lane is in the corner.
    steps: Range<usize>,
}

impl<'a> Refill<'a> {
    /// `None` unless orders fill the stocks, and the strip crosses the corner.
    pub fn of(plan: &'a Plan, first_row: usize) -> Option<Self> {
        let layout = &plan.layout;
        let [rows, columns] = [&layout.rows, &layout.columns].map(|axis| axis.corner());
        let crosses = first_row < rows.end && rows.start < first_row + layout.strip_height();
        let steps = columns.start..columns.end + layout.lanes - 1;
        (layout.orders_up_to && crosses).then_some(Self { plan, steps })
    }

    #[inline(always)]
    pub fn covers(&self, step: usize) -> bool {
        self.steps.contains(&step)
    }

    #[inline(always)]
    pub fn feeds(&self) -> bool {
        self.plan.layout.direction == Direction::Adjoint
    }

    /// In the adjoint, puts the rim into every line of `block`.
    #[inline(always)]
    pub fn begin<S: Simd>(&self, simd: S, rim: &[f64], block: &mut [S::f64s]) {
        for line in block
            .chunks_mut(self.plan.layout.stride())
            .filter(|_| self.feeds())
        {
            for (slot, value) in line.iter_mut().zip(rim) {
                *slot = simd.splat_f64s(value * LIFT);
            }
        }
    }

    /// Going forward, adds the lines in the corner to the first of `block`.
    #[inline(always)]
    pub fn gather<S: Simd>(&self, cells: &Column<S>, lines: &[S::f64s], block: &mut [S::f64s]) {
        let simd = cells.simd;
        let layout = &self.plan.layout;
        let lines = lines.chunks(layout.stride()).filter(|_| !self.feeds());
        for (line, row) in lines.zip(cells.rows) {
            let is_on_order = simd.mul_f64s(row.on_order, cells.column.on_order);
            for (sum, &value) in block.iter_mut().zip(&line[..layout.depth]) {
                *sum = simd.mul_add_e_f64s(is_on_order, value, *sum);
            }
        }
    }

    /// Going forward, adds the sums in a finished strip's `block` to the next rim.
    #[inline(always)]
    pub fn finish<V: bytemuck::Pod>(&self, block: &[V], next_rim: &mut [f64]) {
        for (flow, sums) in next_rim.iter_mut().zip(block) {
            *flow += self.plan.shared.replenish * lanes(sums).iter().sum::<f64>() / LIFT;
        }
    }
}

/// In the adjoint, copies the cell of full stocks to the next rim, if this step has finished it.
#[inline(always)]
pub(super) fn copy_full_stocks<V: bytemuck::Pod>(
    cursor: Cursor,
    lines: &[V],
    next_rim: &Mutex<&mut [f64]>,
) {
    if let Some((lane, line)) = cursor.last_cell() {
        let mut next_rim = next_rim.lock().unwrap_or_else(PoisonError::into_inner);
        for (slot, vector) in next_rim
            .iter_mut()
            .zip(&lines[line * cursor.layout.stride()..])
        {
            *slot = lanes(vector)[lane] / LIFT;
        }
    }
}
