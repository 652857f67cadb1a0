//! The geometry of a sweep: axes, layers, rims and strips.
//!
//! A *position* counts along an axis from the end where the sweep starts. Layer j holds the
//! positions from j·Q on; its rows and columns count from there.

use crate::transitions::{Commodity, Rates, real};
use pulp::Simd;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    /// With the flow of probability: stocks down, queue up.
    Forward,
    /// Against it, for the adjoint.
    Adjoint,
}

/// Which commodity runs along the rows, which lanes and threads share out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rows {
    Stock1,
    LongerAxis,
}

/// The factors of a cell's coefficients that depend on one axis only. Flags are 0 or 1.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Factors<T> {
    /// The perishing rate that links it to the position before.
    pub perish_link: T,
    /// Whether a service links it to the position before.
    pub service_link: T,
    /// The rate at which the *other* commodity is served.
    pub other_service: T,
    /// The rate of leaving by perishing. It is 1 off the grid, to keep exit rates positive.
    pub loss: T,
    /// The arrival rate, unless sales are lost and this stock is empty. A cell has the larger of
    /// its two.
    pub arrival: T,
    pub stock: T,
    pub stocked: T,
    pub on_order: T,
    /// Whether the next layer feeds it, or in the adjoint of an order up to capacity, the rim.
    pub fed: T,
}

impl<T> Factors<T> {
    /// Builds each field from the way to pick it.
    #[inline(always)]
    pub fn from_fields(mut build: impl FnMut(fn(&Factors<f64>) -> f64) -> T) -> Self {
        Self {
            perish_link: build(|factors| factors.perish_link),
            service_link: build(|factors| factors.service_link),
            other_service: build(|factors| factors.other_service),
            loss: build(|factors| factors.loss),
            arrival: build(|factors| factors.arrival),
            stock: build(|factors| factors.stock),
            stocked: build(|factors| factors.stocked),
            on_order: build(|factors| factors.on_order),
            fed: build(|factors| factors.fed),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    own: Commodity,
    other: Commodity,
    direction: Direction,
    /// With some of this stock, and with none.
    arrival: [f64; 2],
    orders_up_to: bool,
}

impl Axis {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.own.capacity + 1
    }

    /// The distance from one layer to the next. It is 0 for a commodity without capacity.
    #[inline(always)]
    pub fn shift(&self) -> usize {
        if self.orders_up_to {
            self.len()
        } else {
            self.own.order_size()
        }
    }

    /// The positions of the reorder corner.
    #[inline(always)]
    pub fn corner(&self) -> Range<usize> {
        match self.direction {
            Direction::Forward => self.own.order_size()..self.len(),
            Direction::Adjoint => 0..self.own.reorder_level + 1,
        }
    }

    #[inline(always)]
    pub fn len_in(&self, layer: usize) -> usize {
        self.len() - layer * self.shift()
    }

    /// The stock at a position, and the position of a stock.
    #[inline(always)]
    pub fn flip(&self, at: usize) -> usize {
        match self.direction {
            Direction::Forward => self.own.capacity - at,
            Direction::Adjoint => at,
        }
    }

    #[inline(always)]
    pub fn factors(&self, position: usize) -> Factors<f64> {
        self.factors_in_lanes(pulp::Scalar, position as f64)
    }

    /// The factors at each of these positions.
    #[inline(always)]
    pub fn factors_in_lanes<S: Simd>(&self, simd: S, position: S::f64s) -> Factors<S::f64s> {
        let own = &self.own;
        let [zero, one] = [simd.splat_f64s(0.0), simd.splat_f64s(1.0)];
        let capacity = simd.splat_f64s(real(own.capacity));
        let on_grid = at_most(simd, position, capacity);
        let (stock, higher) = match self.direction {
            Direction::Forward => {
                let stock = simd.max_f64s(simd.sub_f64s(capacity, position), zero);
                (stock, simd.add_f64s(stock, one))
            }
            Direction::Adjoint => (simd.mul_f64s(on_grid, position), position),
        };
        let service_link = simd.mul_f64s(on_grid, at_most(simd, one, position));
        let perish_rate = simd.splat_f64s(own.perish_rate);
        let is_stocked = simd.less_than_f64s(zero, stock);
        let served = simd.select_f64s(
            is_stocked,
            simd.splat_f64s(self.other.served_at(1)),
            simd.splat_f64s(self.other.served_at(0)),
        );
        let arrival = simd.select_f64s(
            is_stocked,
            simd.splat_f64s(self.arrival[0]),
            simd.splat_f64s(self.arrival[1]),
        );
        let reorder_level = simd.splat_f64s(real(own.reorder_level));
        Factors {
            perish_link: simd.mul_f64s(simd.mul_f64s(service_link, higher), perish_rate),
            service_link,
            other_service: simd.mul_f64s(on_grid, served),
            loss: simd.add_f64s(
                simd.mul_f64s(stock, perish_rate),
                simd.sub_f64s(one, on_grid),
            ),
            arrival: simd.mul_f64s(on_grid, arrival),
            stock,
            stocked: simd.select_f64s(is_stocked, one, zero),
            on_order: simd.mul_f64s(on_grid, at_most(simd, stock, reorder_level)),
            fed: at_most(simd, position, reorder_level),
        }
    }
}

/// 1 in the lanes where `value` is at most `bound`, and 0 in the others.
#[inline(always)]
fn at_most<S: Simd>(simd: S, value: S::f64s, bound: S::f64s) -> S::f64s {
    simd.select_f64s(
        simd.less_than_f64s(bound, value),
        simd.splat_f64s(0.0),
        simd.splat_f64s(1.0),
    )
}

/// The states in one column of a strip. The second-level cache keeps up with the kernel, and tall
/// strips hand less from one thread to the next.
const STRIP_DOUBLES: usize = 13_000;

const STORED_STRIP_DOUBLES: usize = 1 << 20;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub rows: Axis,
    pub columns: Axis,
    /// The commodity along the rows: 0 or 1.
    pub row_commodity: usize,
    pub direction: Direction,
    /// States in a cell's *line*: N + 1.
    pub depth: usize,
    pub layers: usize,
    /// If so there is one layer, and the rim is one line: that of full stocks.
    pub orders_up_to: bool,
    pub lanes: usize,
    /// The consecutive rows that one lane takes in a strip. Always even.
    pub rows_per_lane: usize,
}

impl Layout {
    pub fn new(rates: &Rates, direction: Direction, rows: Rows, lanes: usize) -> Self {
        let [one, two] = rates.commodities;
        let row_commodity = usize::from(rows == Rows::LongerAxis && two.capacity > one.capacity);
        let axis = |own: usize| Axis {
            own: rates.commodities[own],
            other: rates.commodities[1 - own],
            direction,
            arrival: [
                rates.arrival,
                if rates.has_lost_sales {
                    0.0
                } else {
                    rates.arrival
                },
            ],
            orders_up_to: rates.orders_up_to,
        };
        let rows = axis(row_commodity);
        let columns = axis(1 - row_commodity);
        let inner_layers = |axis: &Axis| axis.own.capacity.checked_div(axis.shift());
        let layers = 1 + [&rows, &columns]
            .into_iter()
            .filter_map(inner_layers)
            .min()
            .unwrap_or(0);
        let depth = rates.max_customers + 1;

        let mut height = (STRIP_DOUBLES / depth).clamp(32, 256);
        if layers > 2 {
            // A strip that is much taller than a band would mostly compute other bands' cells.
            height = height.min(rows.shift().max(2 * lanes));
        }
        let mut strips = rows.len().div_ceil(height);
        if is_worth_threads(rows.len() * columns.len() * depth) {
            strips = strips.next_multiple_of(2);
        }
        let rows_per_lane = rows.len().div_ceil(strips * lanes).next_multiple_of(2);
        Self {
            rows,
            columns,
            row_commodity,
            direction,
            depth,
            layers,
            orders_up_to: rates.orders_up_to,
            lanes,
            rows_per_lane,
        }
    }

    /// Whether so few lanes would hold a cell that counts that scalar code is faster.
    pub fn wastes_lanes(&self) -> bool {
        let [rows, columns] = [&self.rows, &self.columns].map(|axis| {
            if self.layers > 2 {
                axis.shift().min(axis.len())
            } else {
                axis.len()
            }
        });
        let across = columns as f64 / (columns + self.lanes - 1) as f64;
        let down = rows as f64 / rows.next_multiple_of(self.strip_height()) as f64;
        // Idle lanes cost more once their lines leave the cache.
        self.lanes as f64 * across * down < if self.depth < STRIP_DOUBLES { 1.0 } else { 2.5 }
    }

    /// With strips low enough for a few to be stored whole.
    pub fn streamed(self) -> Self {
        let height = (STORED_STRIP_DOUBLES / (self.columns.len() * self.depth)).max(32);
        Self {
            rows_per_lane: self
                .rows_per_lane
                .min(height.div_ceil(self.lanes).next_multiple_of(2)),
            ..self
        }
    }

    pub fn states(&self) -> usize {
        self.rows.len() * self.columns.len() * self.depth
    }

    #[inline(always)]
    pub fn strip_height(&self) -> usize {
        self.lanes * self.rows_per_lane
    }

    pub fn strips(&self) -> Range<usize> {
        0..self.rows.len().div_ceil(self.strip_height())
    }

    /// The distance between lines in a buffer: odd, so that they fall into different cache sets.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.depth | 1
    }

    /// Σ `axis.len_in(layer)` over the layers before `end`.
    #[inline(always)]
    pub fn total_len(axis: &Axis, end: usize) -> usize {
        end * axis.len() - end * end.saturating_sub(1) / 2 * axis.shift()
    }

    /// The rim lines of the layers before `end`. The outermost layer has none.
    #[inline(always)]
    pub fn rim_lines_before(&self, end: usize) -> usize {
        let inner = |axis: &Axis| Self::total_len(axis, end) - axis.len();
        inner(&self.columns) + usize::from(self.has_side_rims()) * inner(&self.rows)
    }

    /// With one commodity there is one column, and nothing beside it.
    #[inline(always)]
    pub fn has_side_rims(&self) -> bool {
        self.columns.len() > 1
    }

    /// The rim lines before a layer's first column.
    pub fn side_rim_lines(&self, layer: usize) -> usize {
        usize::from(self.has_side_rims()) * self.rows.len_in(layer)
    }

    pub fn rim_lines(&self) -> usize {
        self.rim_lines_before(self.layers) + usize::from(self.orders_up_to)
    }

    pub fn rim_len(&self) -> usize {
        self.rim_lines() * self.depth
    }

    /// Where a layer's rim starts: the lines above its first row, and those before its first
    /// column. The order goes by commodity, so sweeps with different rows share their vectors.
    #[inline(always)]
    pub fn rim_of(&self, layer: usize) -> Rim {
        let first = self.rim_lines_before(layer);
        match self.row_commodity {
            0 => Rim {
                above: first,
                beside: first + self.columns.len_in(layer),
            },
            _ => Rim {
                above: first + self.rows.len_in(layer),
                beside: first,
            },
        }
    }

    /// The stocks of the cell at these positions, by commodity.
    #[inline(always)]
    pub fn stocks(&self, row: usize, column: usize) -> [usize; 2] {
        self.by_commodity([self.rows.flip(row), self.columns.flip(column)])
    }

    /// Turns a pair by row and column into one by commodity, or back.
    #[inline(always)]
    pub fn by_commodity<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.row_commodity == 0 {
            [first, second]
        } else {
            [second, first]
        }
    }

    /// The threads that a sweep can keep busy.
    pub fn workers(&self, threads: usize) -> usize {
        if is_worth_threads(self.states()) {
            threads.min(self.strips().len())
        } else {
            1
        }
    }
}

fn is_worth_threads(states: usize) -> bool {
    states >= 100_000
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Rim {
    pub above: usize,
    pub beside: usize,
}
