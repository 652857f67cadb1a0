//! A strip's part of one layer, and the lines that pass from lane to lane and on to the next strip.

use crate::cycle::layout::{Factors, Layout};
use crate::cycle::observer::Cursor;
use crate::cycle::plan::{Extent, Pass, Plan};
use crate::simd::{gather, lanes, lanes_mut};
use pulp::Simd;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// What a strip needs to know of a layer that it crosses.
pub(super) struct Layer<'a, V> {
    /// The columns to compute.
    pub width: usize,
    pub rows: Vec<Factors<V>>,
    pub frontier: &'a [AtomicU64],
}

impl<'a, V: bytemuck::Pod> Layer<'a, V> {
    /// Those that the strip from `first_row` crosses, from the outermost.
    #[inline(always)]
    pub fn all<S: Simd<f64s = V>>(
        simd: S,
        plan: &'a Plan,
        pass: &Pass,
        first_row: usize,
    ) -> Vec<Self> {
        let layout = &plan.layout;
        let mut layers = Vec::new();
        for layer in (0..layout.layers).take_while(|&layer| first_row < layout.rows.len_in(layer)) {
            let cursor = Cursor {
                layout,
                layer,
                first_row,
                step: 0,
            };
            layers.push(Self::new(simd, plan, pass, cursor));
        }
        layers
    }

    #[inline(always)]
    fn new<S: Simd<f64s = V>>(simd: S, plan: &'a Plan, pass: &Pass, cursor: Cursor) -> Self {
        let layout = &plan.layout;
        let columns = layout.columns.len_in(cursor.layer);
        let is_narrow = pass.extent == Extent::Bands && cursor.first_row >= layout.rows.shift();
        let mut rows = Vec::with_capacity(layout.rows_per_lane);
        let mut positions = gather(|lane| (cursor.origin()[0] + cursor.row(lane, 0)) as f64);
        // A copy is known not to change as `rows` is written.
        let axis = layout.rows;
        for _ in 0..layout.rows_per_lane {
            rows.push(axis.factors_in_lanes(simd, positions));
            positions = simd.add_f64s(positions, simd.splat_f64s(1.0));
        }
        if cursor.layer == 0 && cursor.first_row == 0 {
            // The line above the first cell is what enters that cell from outside.
            lanes_mut(&mut rows[0].perish_link)[0] = 1.0;
        }
        let first = Layout::total_len(&layout.columns, cursor.layer) * layout.depth;
        Self {
            width: if is_narrow {
                columns.min(layout.columns.shift())
            } else {
                columns
            },
            rows,
            frontier: &plan.frontier[first..][..columns * layout.depth],
        }
    }
}

/// Builds the line above the first: each lane takes the last line of the lane before it, and the
/// first lane takes the frontier.
#[inline(always)]
pub(super) fn hand_over<V: bytemuck::Pod>(
    cursor: Cursor,
    layer: &Layer<V>,
    last: &[V],
    above: &mut [V],
) {
    let depth = above.len();
    let width = size_of::<V>() / 8;
    // Past the last column any finite line will do.
    let incoming = &layer.frontier[cursor.step.min(layer.width - 1) * depth..][..depth];
    for ((above, last), incoming) in above.iter_mut().zip(last).zip(incoming) {
        let mut shifted = *last;
        lanes_mut(&mut shifted)[1..].copy_from_slice(&lanes(last)[..width - 1]);
        lanes_mut(&mut shifted)[0] = f64::from_bits(incoming.load(Relaxed));
        *above = shifted;
    }
}

/// The last lane's line, which no lane takes, joins the frontier.
#[inline(always)]
pub(super) fn store_last_lane<V: bytemuck::Pod>(step: usize, layer: &Layer<V>, last: &[V]) {
    let width = size_of::<V>() / 8;
    if let Some(column) = step.checked_sub(width - 1) {
        for (outgoing, last) in layer.frontier[column * last.len()..].iter().zip(last) {
            outgoing.store(lanes(last)[width - 1].to_bits(), Relaxed);
        }
    }
}

/// Passes on zeros in place of [`store_last_lane`], as a step that is skipped must.
#[inline(always)]
pub(super) fn clear_outgoing<V>(step: usize, layer: &Layer<V>, depth: usize) {
    if let Some(column) = step.checked_sub(size_of::<V>() / 8 - 1) {
        let outgoing = &layer.frontier[column * depth..][..depth];
        outgoing.iter().for_each(|slot| slot.store(0, Relaxed));
    }
}
