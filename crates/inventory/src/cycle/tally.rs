//! Sums the measures while a forward sweep passes, so that the distribution is never stored.

use super::kernel::LIFT;
use super::layout::Layout;
use super::observer::{Cursor, Observer};
use super::source::Source;
use super::sweep::Sweep;
use crate::moments::Moments;
use crate::rim::Totals;
use crate::simd::{Aligned, gather, lanes, lanes_mut};
use crate::transitions::{Phase, Rates};
use pulp::Simd;
use twinstock_generator::vector;

/// The deliveries that count as orders, by the first layer that they come from.
#[derive(Clone, Copy)]
pub(super) enum Counted {
    /// In the long run, as many are placed as are delivered.
    AllDeliveries = 1,
    /// Those that land inside the reorder corner, and so place the next order.
    InsideDeliveries = 2,
}

/// As [`Sweep::map`], and sums the states.
pub(super) fn map_and_tally(
    sweep: &mut Sweep,
    rates: &Rates,
    rim: &[f64],
    source: Source,
    next_rim: &mut [f64],
    counted: Counted,
) -> Totals {
    let Layout { depth, lanes, .. } = sweep.plan.layout;
    let mut totals = Totals {
        moments: Moments::default(),
        queue: vec![0.0; depth],
    };
    let tally = |_| Tally {
        rates,
        counted,
        moments: Moments::default(),
        queue: Aligned::new(lanes * depth),
        without_stock: Vec::new(),
    };
    let mut without_stock = Vec::new();
    let add_strip = |mut tally: Tally| {
        without_stock.append(&mut tally.without_stock);
        totals.moments.add(&tally.moments, LIFT.recip());
        let by_lane = tally.queue.vectors::<pulp::Scalar>().chunks_exact(lanes);
        for (total, lanes) in totals.queue.iter_mut().zip(by_lane) {
            *total += lanes.iter().sum::<f64>() / LIFT;
        }
    };
    let pass = sweep.over_bands(rim, source);
    sweep.run(&pass, Some(&mut *next_rim), tally, add_strip);
    let Totals { moments, queue } = &mut totals;
    moments.customers = queue
        .iter()
        .enumerate()
        .map(|(customers, mass)| customers as f64 * mass)
        .sum();
    moments.not_full = queue[..depth - 1].iter().sum();
    moments.full = queue[depth - 1];
    if rates.has_lost_sales {
        let mut lost = Moments::of_line(rates, Phase::at([0, 0]), &without_stock);
        if sweep.plan.layout.layers <= counted as usize {
            lost.orders = 0.0;
        }
        moments.add(&lost, 1.0);
        vector::combine(queue, &without_stock, |sum, mass| sum + mass);
    }
    if rates.orders_up_to {
        moments.orders = sweep.plan.unit_rate * vector::sum(next_rim);
    }
    totals
}

struct Tally<'a> {
    rates: &'a Rates,
    counted: Counted,
    moments: Moments,
    queue: Aligned,
    /// With lost sales, the line of empty stocks. The other sums leave it out.
    without_stock: Vec<f64>,
}

/// Tells which cells of a step belong to the layer's band.
pub(super) struct Band<S: Simd> {
    simd: S,
    /// The rows of each lane's first line, and where its part of the band ends.
    rows: S::f64s,
    end: S::f64s,
}

impl<S: Simd> Band<S> {
    #[inline(always)]
    pub fn new(simd: S, cursor: Cursor) -> Self {
        let layout = cursor.layout;
        let rows = layout.rows.len_in(cursor.layer);
        let end = gather(|lane| match cursor.column(lane) {
            None => 0.0,
            Some(column) if column < layout.columns.shift() => rows as f64,
            Some(_) => rows.min(layout.rows.shift()) as f64,
        });
        Self {
            simd,
            rows: gather(|lane| cursor.row(lane, 0) as f64),
            end,
        }
    }

    #[inline(always)]
    fn rows(&self, line: usize) -> S::f64s {
        self.simd
            .add_f64s(self.rows, self.simd.splat_f64s(f64::from(line as i32)))
    }

    /// 1 in the lanes whose cell in this line counts, and 0 in the others.
    #[inline(always)]
    pub fn mask(&self, line: usize) -> S::f64s {
        let simd = self.simd;
        simd.select_f64s(
            simd.less_than_f64s(self.rows(line), self.end),
            simd.splat_f64s(1.0),
            simd.splat_f64s(0.0),
        )
    }
}

impl Observer for Tally<'_> {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, cursor: Cursor, lines: &[S::f64s]) {
        let layout = cursor.layout;
        let origin = cursor.origin();
        let zero = simd.splat_f64s(0.0);
        let mut band = Band::new(simd, cursor);
        if self.rates.has_lost_sales
            && let Some((lane, line)) = cursor.last_cell()
        {
            lanes_mut(&mut band.end)[lane] -= 1.0;
            let line = &lines[line * layout.stride()..][..layout.depth];
            self.without_stock = line
                .iter()
                .map(|vector| lanes(vector)[lane] / LIFT)
                .collect();
        }
        let queue = self.queue.vectors::<S>();
        let top = simd.splat_f64s(layout.rows.flip(origin[0]) as f64);
        let mut mass = zero;
        let mut stock = zero;
        let mut empty = zero;
        for (pair, lines) in lines.chunks_exact(2 * layout.stride()).enumerate() {
            let masks = [band.mask(2 * pair), band.mask(2 * pair + 1)];
            let mut sums = [zero; 2];
            for ((queue, &upper), &lower) in
                queue.iter_mut().zip(lines).zip(&lines[layout.stride()..])
            {
                *queue = simd.mul_add_e_f64s(
                    masks[0],
                    upper,
                    simd.mul_add_e_f64s(masks[1], lower, *queue),
                );
                sums = [simd.add_f64s(sums[0], upper), simd.add_f64s(sums[1], lower)];
            }
            for which in 0..2 {
                let cell = simd.mul_f64s(masks[which], sums[which]);
                let level = simd.sub_f64s(top, band.rows(2 * pair + which));
                mass = simd.add_f64s(mass, cell);
                stock = simd.mul_add_e_f64s(level, cell, stock);
                empty = simd.add_f64s(
                    empty,
                    simd.select_f64s(simd.equal_f64s(level, zero), cell, zero),
                );
            }
        }
        let moments = &mut self.moments;
        let by_row = layout.row_commodity;
        for lane in 0..S::F64_LANES {
            let Some(column) = cursor.column(lane) else {
                continue;
            };
            let level = layout.columns.flip(origin[1] + column);
            let mass = lanes(&mass)[lane];
            moments.stocks[by_row] += lanes(&stock)[lane];
            moments.stocks[1 - by_row] += level as f64 * mass;
            // The inner layers are the reorder corner.
            moments.orders += if cursor.layer >= self.counted as usize {
                self.rates.replenish * mass
            } else {
                0.0
            };
            moments.stockout += if level == 0 { lanes(&empty)[lane] } else { 0.0 };
        }
    }
}
