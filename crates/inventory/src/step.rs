//! One step of the uniformised chain, without a matrix.
//!
//! In the paper's order each neighbour of a state lies at a fixed distance. So the lanes take
//! consecutive states and carry their own (i, k, m), and the speed does not depend on the shape.

use crate::measures::Moments;
use crate::simd::{gather, lanes, load};
use crate::transitions::Rates;
use crate::{Measure, Scenario, SimdLevel};
use pulp::{Simd, WithSimd};
use std::borrow::Cow;
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_transient::Step;

/// Smaller probabilities become zero, as subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-250;

/// No term is negative, and none passes through more than 20 roundings.
const STEP_ERROR: f64 = 10.0 * f64::EPSILON;

/// A scenario's [`Step`]. Its rewards are the measures of [`Measure::TRANSIENT`].
#[derive(Clone, Debug)]
pub struct ScenarioStep {
    scenario: Scenario,
    rates: Rates,
    rate: f64,
    simd: SimdLevel,
}

impl ScenarioStep {
    /// Allocates nothing.
    pub fn new(scenario: &Scenario) -> Self {
        let rates = Rates::of(scenario);
        Self { scenario: *scenario, rates, rate: 1.02 * rates.max_exit_rate(), simd: SimdLevel::best() }
    }

    /// Uses these instructions in place of the widest.
    #[must_use]
    pub fn simd(self, simd: SimdLevel) -> Self {
        Self { simd, ..self }
    }

    /// Returns the moments of `x` that every state adds to.
    fn advance(&self, x: &[f64], y: &mut [f64]) -> Moments {
        let mut total = Moments::default();
        let parts = vector::map_chunks(y, |range, y| self.simd.run(Chunk { step: self, x, first: range.start, y }));
        parts.iter().for_each(|part| total.add(part, 1.0));
        total
    }

    fn finish(&self, mut moments: Moments, x: &[f64], means: &mut [f64]) {
        moments.stockout = vector::sum(&x[..=self.rates.max_customers]);
        moments.orders = self.orders_placed(x);
        means
            .iter_mut()
            .zip(Measure::TRANSIENT)
            .for_each(|(mean, &measure)| *mean = moments.mean(&self.scenario, measure).unwrap_or(0.0));
    }

    /// The flow into the reorder corner, and the deliveries that land inside it.
    fn orders_placed(&self, x: &[f64]) -> f64 {
        let ([_, levels_2, depth], [one, two]) = (self.scenario.shape(), &self.rates.commodities);
        let cells = |i: usize, k: usize, count: usize| &x[(i * levels_2 + k) * depth..][..count * depth];
        let mut orders = 0.0;
        for (own, other, is_first) in [(one, two, true), (two, one, false)] {
            let stock = own.reorder_level + 1;
            for other_stock in 0..=other.reorder_level {
                let line = if is_first { cells(stock, other_stock, 1) } else { cells(other_stock, stock, 1) };
                let busy = vector::sum(&line[1..]);
                orders += stock as f64 * own.perish_rate * (line[0] + busy) + own.served_at(other_stock) * busy;
            }
        }
        let [rows, columns] =
            [one, two].map(|commodity| (commodity.reorder_level + 1).saturating_sub(commodity.order_size()));
        orders + self.rates.replenish * (0..rows).map(|i| vector::sum(cells(i, 0, columns))).sum::<f64>()
    }
}

impl Operator for ScenarioStep {
    fn dimension(&self) -> usize {
        self.scenario.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.advance(x, y);
    }
}

impl Step for ScenarioStep {
    fn rate(&self) -> f64 {
        self.rate
    }

    fn rewards(&self) -> usize {
        Measure::TRANSIENT.len()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        self.finish(Moments::of(&self.rates, x), x, means);
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.finish(self.advance(x, y), x, means);
        STEP_ERROR
    }
}

/// `length` values from `first` on. Those outside `x` get the weight 0, so any finite value will do.
fn window(x: &[f64], first: isize, length: usize) -> Cow<'_, [f64]> {
    let (start, end) = (first.clamp(0, x.len() as isize), (first + length as isize).clamp(0, x.len() as isize));
    match &x[start as usize..end as usize] {
        inside if inside.len() == length => Cow::Borrowed(inside),
        [] if length <= x.len() => Cow::Borrowed(&x[..length]),
        inside => {
            let mut padded = vec![0.0; length];
            padded[(start - first).clamp(0, length as isize) as usize..][..inside.len()].copy_from_slice(inside);
            Cow::Owned(padded)
        }
    }
}

struct Chunk<'a> {
    step: &'a ScenarioStep,
    x: &'a [f64],
    first: usize,
    y: &'a mut [f64],
}

impl WithSimd for Chunk<'_> {
    type Output = Moments;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Moments {
        let Self { step: ScenarioStep { scenario, rates, rate, .. }, x, first, y } = self;
        let ([_, levels_2, depth], [one, two], width) = (scenario.shape(), &rates.commodities, S::F64_LANES);
        let (level, length) = (levels_2 * depth, y.len().next_multiple_of(width));
        let delivery = one.order_size() * level + two.order_size() * depth;
        let near = |offset: isize, extra: usize| window(x, first as isize + offset, length + extra);
        let (own, above, beside, ordered) =
            (near(-1, 1), near(level as isize, 1), near(depth as isize, 1), near(-(delivery as isize), 0));
        let (own, above, beside, ordered) =
            (&own[..=length], &above[..=length], &beside[..=length], &ordered[..length]);

        // A closure would be compiled without the vector instructions unless it were inlined.
        macro_rules! splat {
            ($($name:ident = $value:expr),* $(,)?) => { $(let $name = simd.splat_f64s($value as f64);)* };
        }
        splat!(
            zero = 0,
            unit = 1,
            negligible = NEGLIGIBLE,
            arrival = rates.arrival / rate,
            replenish = rates.replenish / rate
        );
        splat!(
            perish_1 = one.perish_rate / rate,
            shared_1 = one.served_at(1) / rate,
            alone_1 = one.served_at(0) / rate
        );
        splat!(
            perish_2 = two.perish_rate / rate,
            shared_2 = two.served_at(1) / rate,
            alone_2 = two.served_at(0) / rate
        );
        splat!(top_1 = one.capacity, top_2 = two.capacity, room = rates.max_customers, all_2 = levels_2, all_m = depth);
        splat!(
            low_1 = one.reorder_level,
            low_2 = two.reorder_level,
            size_1 = one.order_size(),
            size_2 = two.order_size()
        );
        let stride = scenario.state_at(width);
        splat!(stride_1 = stride.stock_1, stride_2 = stride.stock_2, stride_m = stride.customers);
        macro_rules! only {
            ($condition:expr, $value:expr) => {
                simd.select_f64s($condition, $value, zero)
            };
        }

        let mut i: S::f64s = gather(|lane| scenario.state_at(first + lane).stock_1 as f64);
        let mut k: S::f64s = gather(|lane| scenario.state_at(first + lane).stock_2 as f64);
        let mut m: S::f64s = gather(|lane| scenario.state_at(first + lane).customers as f64);
        let [mut stock_1, mut stock_2, mut customers, mut full, mut not_full] = [zero; 5];
        for (at, target) in (0..length).step_by(width).zip(y.chunks_mut(width)) {
            let (has_1, has_2) = (simd.greater_than_f64s(i, zero), simd.greater_than_f64s(k, zero));
            let (is_busy, has_room) = (simd.greater_than_f64s(m, zero), simd.less_than_f64s(m, room));
            let (serve_1, serve_2) =
                (simd.select_f64s(has_2, shared_1, alone_1), simd.select_f64s(has_1, shared_2, alone_2));
            let (loss_1, loss_2) = (simd.mul_f64s(i, perish_1), simd.mul_f64s(k, perish_2));
            let serving = only!(is_busy, simd.add_f64s(only!(has_1, serve_1), only!(has_2, serve_2)));
            let ordering =
                only!(simd.less_than_or_equal_f64s(i, low_1), only!(simd.less_than_or_equal_f64s(k, low_2), replenish));
            let leaving = simd.add_f64s(
                simd.add_f64s(loss_1, loss_2),
                simd.add_f64s(serving, simd.add_f64s(ordering, only!(has_room, arrival))),
            );

            let here: S::f64s = load(&own[at + 1..]);
            let from_1 = simd.mul_f64s(simd.add_f64s(loss_1, perish_1), load(&above[at..]));
            let from_1 = simd.mul_add_e_f64s(only!(has_room, serve_1), load(&above[at + 1..]), from_1);
            let from_2 = simd.mul_f64s(simd.add_f64s(loss_2, perish_2), load(&beside[at..]));
            let from_2 = simd.mul_add_e_f64s(only!(has_room, serve_2), load(&beside[at + 1..]), from_2);
            let delivered = only!(
                simd.greater_than_or_equal_f64s(i, size_1),
                only!(simd.greater_than_or_equal_f64s(k, size_2), replenish)
            );
            let next = simd
                .add_f64s(only!(simd.less_than_f64s(i, top_1), from_1), only!(simd.less_than_f64s(k, top_2), from_2));
            let next = simd.mul_add_e_f64s(delivered, load(&ordered[at..]), next);
            let next = simd.mul_add_e_f64s(only!(is_busy, arrival), load(&own[at..]), next);
            let next = simd.mul_add_e_f64s(simd.sub_f64s(unit, leaving), here, next);
            let next = only!(simd.greater_than_f64s(simd.abs_f64s(next), negligible), next);
            if target.len() == width {
                target.copy_from_slice(lanes(&next));
            } else {
                target.iter_mut().zip(lanes(&next)).for_each(|(slot, value)| *slot = *value);
            }

            stock_1 = simd.mul_add_e_f64s(i, here, stock_1);
            stock_2 = simd.mul_add_e_f64s(k, here, stock_2);
            customers = simd.mul_add_e_f64s(m, here, customers);
            not_full = simd.add_f64s(not_full, only!(has_room, here));
            full = simd.add_f64s(full, simd.select_f64s(has_room, zero, here));

            m = simd.add_f64s(m, stride_m);
            let carries = simd.greater_than_f64s(m, room);
            m = simd.sub_f64s(m, only!(carries, all_m));
            k = simd.add_f64s(k, simd.add_f64s(stride_2, only!(carries, unit)));
            let carries = simd.greater_than_f64s(k, top_2);
            k = simd.sub_f64s(k, only!(carries, all_2));
            i = simd.add_f64s(i, simd.add_f64s(stride_1, only!(carries, unit)));
        }
        let [stock_1, stock_2, customers, full, not_full] =
            [stock_1, stock_2, customers, full, not_full].map(|sums| lanes(&sums).iter().sum());
        Moments { stocks: [stock_1, stock_2], customers, full, not_full, ..Moments::default() }
    }
}
