//! What the strips of a sweep share: the tables, and what one pass is to compute.

use super::kernel::{LIFT, SharedRates};
use super::layout::{Direction, Factors, Layout};
use super::observer::Cursor;
use super::source::Source;
use crate::simd::load;
use std::ops::Range;
use std::sync::atomic::AtomicU64;

/// How much of each layer is computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Bands,
    /// All of it, so that the outermost layer passes through every state in order.
    Whole,
}

pub(super) struct Pass<'a> {
    pub rim: &'a [f64],
    pub source: Source<'a>,
    pub extent: Extent,
    pub strips: Range<usize>,
    /// Lifted values below this may be dropped from the outermost layer, which must have no source.
    pub negligible: f64,
}

/// The parts of a sweep that its workers share.
pub(super) struct Plan {
    pub layout: Layout,
    pub shared: SharedRates,
    /// The rate that counts as 1 inside the sweep: a power of two just over every exit rate.
    pub unit_rate: f64,
    /// Column factors from the last position to the first, with a vector's padding at each end.
    pub columns: Factors<Vec<f64>>,
    /// What turns a rim line into the unknown, at m = 0 and beyond. Going forward that is the
    /// rate across the rim, which makes the sweep a stochastic matrix.
    pub rim_weights: Vec<[f64; 2]>,
    /// The last row of the strip above, for each layer. Written and read in the pipeline's order.
    pub frontier: Vec<AtomicU64>,
    /// The states that all passes have skipped.
    pub skipped: AtomicU64,
    /// For the adjoint: outside it, the outermost layer's values may be taken as 0.
    pub reach: Option<Reach>,
}

impl Plan {
    #[inline(always)]
    pub fn column_factors<V: bytemuck::Pod>(&self, cursor: Cursor) -> Factors<V> {
        let at =
            self.layout.columns.len() + self.layout.lanes - 1 - (cursor.origin()[1] + cursor.step);
        let table = &self.columns;
        Factors {
            perish_link: load(&table.perish_link[at..]),
            service_link: load(&table.service_link[at..]),
            other_service: load(&table.other_service[at..]),
            loss: load(&table.loss[at..]),
            arrival: load(&table.arrival[at..]),
            stock: load(&table.stock[at..]),
            stocked: load(&table.stocked[at..]),
            on_order: load(&table.on_order[at..]),
            fed: load(&table.fed[at..]),
        }
    }
}

pub(super) fn frontier_len(layout: &Layout) -> usize {
    Layout::total_len(&layout.columns, layout.layers) * layout.depth
}

pub(super) fn rim_weights(layout: &Layout) -> Vec<[f64; 2]> {
    let mut weights = vec![[LIFT.recip(); 2]; layout.rim_lines()];
    if layout.direction == Direction::Adjoint {
        return weights;
    }
    // A rate this small carries nothing that a double can show, and dividing by it could overflow.
    let lowered = |rate: f64| if rate < 1e-140 { 0.0 } else { rate / LIFT };
    for layer in 1..layout.layers {
        let rim = layout.rim_of(layer);
        let sides = [
            (rim.above, &layout.rows, &layout.columns),
            (rim.beside, &layout.columns, &layout.rows),
        ];
        for (first, across, along) in sides
            .into_iter()
            .take(1 + usize::from(layout.has_side_rims()))
        {
            let perish = across.factors(layer * across.shift()).perish_link;
            for (weight, position) in weights[first..]
                .iter_mut()
                .zip(layer * along.shift()..along.len())
            {
                *weight = [perish, perish + along.factors(position).other_service].map(lowered);
            }
        }
    }
    weights
}

/// For each stock along the rows, the other's stocks that a forward pass visits or steps down to.
#[derive(Clone)]
pub(super) struct Reach(pub Vec<Range<usize>>);

impl Reach {
    #[inline(always)]
    pub fn contains(&self, [own, other]: [usize; 2]) -> bool {
        self.0[own].contains(&other)
    }

    /// The steps in which an adjoint strip meets these cells.
    pub fn steps(&self, layout: &Layout, first_row: usize) -> Range<usize> {
        let rows = self.0[first_row..].iter().take(layout.strip_height());
        let stocks = rows.cloned().fold(0..0, hull);
        if stocks.is_empty() {
            stocks
        } else {
            stocks.start..stocks.end + layout.lanes - 1
        }
    }
}

/// The least range that holds both.
pub(super) fn hull(one: Range<usize>, other: Range<usize>) -> Range<usize> {
    match (one.is_empty(), other.is_empty()) {
        (true, _) => other,
        (_, true) => one,
        _ => one.start.min(other.start)..one.end.max(other.end),
    }
}
