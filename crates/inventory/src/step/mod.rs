//! One step of the uniformised chain, without a matrix.
//!
//! In the paper's order each neighbour of a state lies at a fixed distance, so the lanes take
//! consecutive states.

mod by_line;
mod by_state;
mod chunk;

use crate::moments::Moments;
use crate::transitions::{Phase, Rates};
use crate::{Measure, Scenario, SimdLevel, State};
use chunk::{Chunk, NEGLIGIBLE};
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_transient::{ErrorModel, RewardRange, Step};

/// From this much room on, it pays to work out the rates once for each line.
const LONG_LINE: usize = 24;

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
        let rates = *scenario.rates();
        Self {
            scenario: *scenario,
            rates,
            rate: 1.02 * rates.max_exit_rate(),
            simd: SimdLevel::best(),
        }
    }

    /// Uses these instructions in place of the widest.
    #[must_use]
    pub fn simd(self, simd: SimdLevel) -> Self {
        Self { simd, ..self }
    }

    /// Returns the moments of `x` that every state adds to. The states before `first` are and stay zero.
    fn advance(&self, first: usize, x: &[f64], y: &mut [f64]) -> Moments {
        let depth = self.rates.max_customers + 1;
        let mut total = Moments::default();
        let skipped = if self.rates.has_lost_sales { depth } else { 0 };
        if self.rates.has_lost_sales {
            total = self.advance_without_stock(x, &mut y[..skipped]);
        }
        // Whole chunks are passed over, so the sums keep their bits.
        let skipped = skipped + first.saturating_sub(skipped) / vector::CHUNK * vector::CHUNK;
        let others = &mut y[skipped..];
        let parts = vector::map_chunks(others, |range, y| {
            let chunk = Chunk {
                scenario: &self.scenario,
                rates: &self.rates,
                rate: self.rate,
                x,
                first: skipped + range.start,
                y,
            };
            if self.rates.max_customers >= LONG_LINE {
                self.simd.run(by_line::Kernel(chunk))
            } else {
                self.simd.run(by_state::Kernel(chunk))
            }
        });
        for part in &parts {
            total.add(part, 1.0);
        }
        if self.rates.orders_up_to {
            let top = y.len() - depth;
            self.deliver_to_top(x, &mut y[top..]);
        }
        total
    }

    /// Steps the states with both stocks empty, where the kernels would admit customers.
    fn advance_without_stock(&self, x: &[f64], y: &mut [f64]) -> Moments {
        let rates = &self.rates;
        let depth = y.len();
        let staying = 1.0 - rates.replenish / self.rate;
        vector::combine(y, &x[..depth], |_, share| staying * share);
        for state in [State::new(0, 1, 0), State::new(1, 0, 0)] {
            let Some(first) = self.scenario.index_of(state) else {
                continue;
            };
            for (customers, share) in x[first..][..depth].iter().enumerate() {
                rates.moves(state.phase(), customers, |_, to, after, rate| {
                    if to.stocks == [0, 0] {
                        y[after] += rate / self.rate * share;
                    }
                });
            }
        }
        vector::update(
            y,
            |share| if share.abs() > NEGLIGIBLE { share } else { 0.0 },
        );
        Moments::of_line(rates, Phase::at([0, 0]), &x[..depth])
    }

    /// Adds the deliveries that fill both stocks. The sums are compensated (Kahan, 1965), so that
    /// their rounding does not grow with the reorder corner.
    fn deliver_to_top(&self, x: &[f64], top: &mut [f64]) {
        let [_, levels_2, depth] = self.scenario.shape();
        let [one, two] = &self.rates.commodities;
        let mut sums = vec![0.0; depth];
        let mut lost = vec![0.0; depth];
        for level in x.chunks(levels_2 * depth).take(one.reorder_level + 1) {
            for line in level.chunks(depth).take(two.reorder_level + 1) {
                for ((sum, lost), share) in sums.iter_mut().zip(&mut lost).zip(line) {
                    let term = share + *lost;
                    let next = *sum + term;
                    *lost = term - (next - *sum);
                    *sum = next;
                }
            }
        }
        let chance = self.rates.replenish / self.rate;
        vector::combine(top, &sums, |share, sum| share + chance * sum);
    }

    fn finish(&self, mut moments: Moments, x: &[f64], means: &mut [f64]) {
        moments.stockout = vector::sum(&x[..=self.rates.max_customers]);
        moments.orders = self.orders_placed(x);
        for (mean, &measure) in means.iter_mut().zip(Measure::REWARDS) {
            *mean = moments.mean(&self.rates, measure);
        }
    }

    /// The flow into the reorder corner, and the deliveries that land inside it.
    fn orders_placed(&self, x: &[f64]) -> f64 {
        let [_, levels_2, depth] = self.scenario.shape();
        let [one, two] = &self.rates.commodities;
        let cells =
            |i: usize, k: usize, count: usize| &x[(i * levels_2 + k) * depth..][..count * depth];
        let mut orders = 0.0;
        let sides = [(one, two, true), (two, one, false)];
        for (own, other, is_first) in sides.into_iter().filter(|side| side.0.capacity > 0) {
            let stock = own.reorder_level + 1;
            for other_stock in 0..=other.reorder_level {
                let line = if is_first {
                    cells(stock, other_stock, 1)
                } else {
                    cells(other_stock, stock, 1)
                };
                let busy = vector::sum(&line[1..]);
                orders += stock as f64 * own.perish_rate * (line[0] + busy)
                    + own.served_at(other_stock) * busy;
            }
        }
        if self.rates.orders_up_to {
            return orders;
        }
        let [rows, columns] = [one, two]
            .map(|commodity| (commodity.reorder_level + 1).saturating_sub(commodity.order_size()));
        let landing_inside: f64 = (0..rows).map(|i| vector::sum(cells(i, 0, columns))).sum();
        orders + self.rates.replenish * landing_inside
    }
}

impl Operator for ScenarioStep {
    fn dimension(&self) -> usize {
        self.scenario.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.advance(0, x, y);
    }
}

impl Step for ScenarioStep {
    fn rate(&self) -> f64 {
        self.rate
    }

    fn rewards(&self) -> usize {
        self.scenario.variant().rewards().len()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        self.finish(Moments::of(&self.rates, x), x, means);
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.step_from(&mut 0, x, y, means)
    }

    fn step_from(&mut self, first: &mut usize, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        // No transition leads further back than by one item of the first commodity, and one customer.
        let [_, levels_2, depth] = self.scenario.shape();
        *first = first.saturating_sub(levels_2 * depth + 1);
        let moments = self.advance(*first, x, y);
        self.finish(moments, x, means);
        STEP_ERROR * moments.mass()
    }

    fn takes_signs(&self) -> bool {
        true
    }

    fn error_model(&self, start: &[f64]) -> Option<ErrorModel> {
        let [one, two] = &self.rates.commodities;
        let room = self.rates.max_customers;
        let largest = Moments {
            stocks: [one.capacity as f64, two.capacity as f64],
            customers: room as f64,
            orders: self.rate,
            stockout: 1.0,
            full: 1.0,
            not_full: 1.0,
            waiting: 0.0,
            lost: f64::from(self.rates.has_lost_sales),
        };
        // A step takes away one item at most, and lets in one customer.
        let [mut items, mut surplus, mut indices] = [usize::MAX; 3];
        for index in (0..start.len()).filter(|&index| start[index] != 0.0) {
            let state = self.scenario.state_at(index);
            items = items.min(state.stock_1 + state.stock_2);
            let above = state.stock_1.saturating_sub(one.reorder_level)
                + state.stock_2.saturating_sub(two.reorder_level);
            surplus = surplus.min(above);
            indices = indices.min(room - state.customers);
        }
        let range = |&measure: &Measure| {
            let first_step = match measure {
                Measure::StockoutProbability => items,
                Measure::ReorderRate => surplus.saturating_sub(1),
                Measure::BalkingRate if self.rates.has_lost_sales => indices.min(items),
                Measure::BalkingRate => indices,
                _ => 0,
            };
            RewardRange::positive(largest.mean(&self.rates, measure), first_step as u64)
        };
        // The chance of staying is a difference, of which at least a fiftieth is left.
        Some(ErrorModel::new(
            51.0 * STEP_ERROR,
            NEGLIGIBLE,
            self.scenario
                .variant()
                .rewards()
                .iter()
                .map(range)
                .collect(),
        ))
    }
}
