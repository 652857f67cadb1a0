//! The step for long queues: inside a cell's line every state has the same rates.

use super::chunk::{Chunk, NEGLIGIBLE};
use crate::State;
use crate::moments::Moments;
use crate::simd::{gather, lanes};
use crate::transitions::Rates;
use pulp::{Simd, WithSimd};
use std::ops::Range;

pub(super) struct Kernel<'a>(pub Chunk<'a>);

/// The chances that a step brings a cell's state from each neighbour.
#[derive(Clone, Copy)]
struct Weights {
    arrival: f64,
    /// By commodity.
    perished: [f64; 2],
    served: [f64; 2],
    delivered: f64,
    /// The chances of leaving by anything but an arrival or a service, and by a service.
    leaving: f64,
    serving: f64,
}

impl Weights {
    #[inline(always)]
    fn of(rates: &Rates, interval: f64, stocks: [usize; 2]) -> Self {
        let only = |condition: bool, rate: f64| if condition { rate * interval } else { 0.0 };
        let count = |stock: usize| f64::from(stock as u32);
        let [one, two] = &rates.commodities;
        let has_above = [stocks[0] < one.capacity, stocks[1] < two.capacity];
        let served = [one.served_at(stocks[1]), two.served_at(stocks[0])];
        let perishing = count(stocks[0]) * one.perish_rate + count(stocks[1]) * two.perish_rate;
        Self {
            arrival: rates.arrival * interval,
            perished: [
                only(has_above[0], count(stocks[0] + 1) * one.perish_rate),
                only(has_above[1], count(stocks[1] + 1) * two.perish_rate),
            ],
            served: [only(has_above[0], served[0]), only(has_above[1], served[1])],
            delivered: only(
                !rates.orders_up_to
                    && stocks[0] >= one.order_size()
                    && stocks[1] >= two.order_size(),
                rates.replenish,
            ),
            leaving: perishing * interval + only(rates.is_on_order(stocks), rates.replenish),
            serving: only(stocks[0] > 0, served[0]) + only(stocks[1] > 0, served[1]),
        }
    }

    /// In the order of the sources in [`advance`].
    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S, is_busy: bool, has_room: bool) -> [S::f64s; 7] {
        let only = |condition: bool, chance: f64| if condition { chance } else { 0.0 };
        [
            simd.splat_f64s(only(is_busy, self.arrival)),
            simd.splat_f64s(
                1.0 - (self.leaving + only(is_busy, self.serving) + only(has_room, self.arrival)),
            ),
            simd.splat_f64s(self.perished[0]),
            simd.splat_f64s(only(has_room, self.served[0])),
            simd.splat_f64s(self.perished[1]),
            simd.splat_f64s(only(has_room, self.served[1])),
            simd.splat_f64s(self.delivered),
        ]
    }
}

/// Steps the states at `range`, a whole number of vectors, of which the first has `customers`.
/// Returns their mass, and their mass times their customers.
#[inline(always)]
fn advance<S: Simd>(
    simd: S,
    weights: [S::f64s; 7],
    sources: &[&[f64]; 4],
    y: &mut [f64],
    range: Range<usize>,
    customers: usize,
) -> [S::f64s; 2] {
    let zero = simd.splat_f64s(0.0);
    let negligible = simd.splat_f64s(NEGLIGIBLE);
    let width = simd.splat_f64s(S::F64_LANES as f64);
    let targets = S::as_mut_simd_f64s(&mut y[range.clone()]).0;
    let first = range.start;
    let source = |which: usize| {
        &S::as_simd_f64s(&sources[which / 2][first + which % 2..]).0[..targets.len()]
    };
    let sources = [
        source(0),
        source(1),
        source(2),
        source(3),
        source(4),
        source(5),
        source(6),
    ];
    let mut m = simd.add_f64s(
        gather(|lane| lane as f64),
        simd.splat_f64s(f64::from(customers as u32)),
    );
    let mut mass = zero;
    let mut queued = zero;
    for at in 0..targets.len() {
        let mut sum = simd.mul_f64s(weights[6], sources[6][at]);
        for which in 0..6 {
            sum = simd.mul_add_e_f64s(weights[which], sources[which][at], sum);
        }
        targets[at] = simd.select_f64s(
            simd.greater_than_f64s(simd.abs_f64s(sum), negligible),
            sum,
            zero,
        );
        mass = simd.add_f64s(mass, sources[1][at]);
        queued = simd.mul_add_e_f64s(m, sources[1][at], queued);
        m = simd.add_f64s(m, width);
    }
    [mass, queued]
}

impl WithSimd for Kernel<'_> {
    type Output = Moments;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Moments {
        let neighbours = self.0.neighbours(self.0.y.len());
        let scalar = pulp::Scalar;
        let Chunk {
            scenario,
            rates,
            rate,
            first,
            y,
            ..
        } = self.0;
        let sources = neighbours.each_ref().map(|values| &values[..]);
        let room = rates.max_customers;
        let top_2 = rates.commodities[1].capacity;
        let interval = rate.recip();
        let State {
            mut stock_1,
            mut stock_2,
            customers: mut least,
        } = scenario.state_at(first);
        let mut moments = Moments::default();
        let mut start = 0;
        while start < y.len() {
            // The line's first state, its whole vectors, the rest of its inside, and its last
            // state.
            let weights = Weights::of(rates, interval, [stock_1, stock_2]);
            let end = y.len().min(start + room + 1 - least);
            let busy = start + usize::from(least == 0);
            let full = end.min(start + room - least);
            let rest = full - (full - busy) % S::F64_LANES;
            let idle = if busy > start {
                advance(
                    scalar,
                    weights.splat(scalar, false, true),
                    &sources,
                    y,
                    start..start + 1,
                    0,
                )[0]
            } else {
                0.0
            };
            let vectors = advance(
                simd,
                weights.splat(simd, true, true),
                &sources,
                y,
                busy..rest,
                least + busy - start,
            );
            let singles = advance(
                scalar,
                weights.splat(scalar, true, true),
                &sources,
                y,
                rest..full,
                least + rest - start,
            );
            let full = if full < end {
                advance(
                    scalar,
                    weights.splat(scalar, true, false),
                    &sources,
                    y,
                    full..full + 1,
                    room,
                )[0]
            } else {
                0.0
            };
            let not_full = idle + singles[0] + lanes(&vectors[0]).iter().sum::<f64>();
            let customers =
                singles[1] + lanes(&vectors[1]).iter().sum::<f64>() + f64::from(room as u32) * full;
            let stocks = [
                f64::from(stock_1 as u32) * (not_full + full),
                f64::from(stock_2 as u32) * (not_full + full),
            ];
            moments.add(
                &Moments {
                    stocks,
                    customers,
                    full,
                    not_full,
                    ..Moments::default()
                },
                1.0,
            );
            start = end;
            least = 0;
            (stock_1, stock_2) = if stock_2 == top_2 {
                (stock_1 + 1, 0)
            } else {
                (stock_1, stock_2 + 1)
            };
        }
        moments
    }
}
