//! Intervals, rounded outward, from the chain's means to the cost.

use crate::{Key, Measure, Measures, Scenario};
use std::ops::Index;

/// The least and the greatest value of something that is not negative.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval(pub [f64; 2]);

impl Interval {
    pub fn outward(low: f64, high: f64) -> Self {
        Self([low.next_down().max(0.0), high.next_up()])
    }

    pub fn times(self, factor: f64) -> Self {
        if factor == 0.0 {
            Self([0.0; 2])
        } else {
            Self::outward(self.0[0] * factor, self.0[1] * factor)
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self::outward(self.0[0] + other.0[0], self.0[1] + other.0[1])
    }

    pub fn over(self, other: Self) -> Self {
        Self::outward(self.0[0] / other.0[1], self.0[1] / other.0[0])
    }

    pub fn complement(self) -> Self {
        Self::outward(1.0 - self.0[1], 1.0 - self.0[0])
    }
}

/// Intervals for the means from which every measure follows.
pub(crate) struct Means {
    pub stocks: [Interval; 2],
    pub customers: Interval,
    pub on_order: Interval,
    pub stockout: Interval,
    pub full: Interval,
    pub not_full: Interval,
}

/// For each long-run measure, the least and the greatest value that it can have. Index it by
/// [`Measure`].
///
/// The mean wait and the cost have no finite upper bound if the admission rate is not shown to be
/// positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds([Interval; Measure::EVERY.len()]);

impl Bounds {
    pub(crate) fn new(scenario: &Scenario, means: &Means) -> Self {
        let mut bounds = [Interval([0.0; 2]); Measure::EVERY.len()];
        for &measure in Measure::ALL {
            let known = |measure: Measure| bounds[measure as usize];
            bounds[measure as usize] = match measure {
                Measure::MeanStock1 => means.stocks[0],
                Measure::MeanStock2 => means.stocks[1],
                Measure::ReorderRate => means.on_order.times(scenario[Key::ReplenishRate]),
                Measure::BalkingRate => means.full.times(scenario[Key::ArrivalRate]),
                Measure::WasteRate1 => means.stocks[0].times(scenario[Key::PerishRate1]),
                Measure::WasteRate2 => means.stocks[1].times(scenario[Key::PerishRate2]),
                Measure::MeanCustomers => means.customers,
                Measure::AdmissionRate => means.not_full.times(scenario[Key::ArrivalRate]),
                Measure::MeanWait => means.customers.over(known(Measure::AdmissionRate)),
                Measure::StockoutProbability => means.stockout,
                Measure::AbandonmentRate => Interval([0.0; 2]),
                Measure::TotalCost => {
                    let parts = Measure::PRICED
                        .iter()
                        .map(|&(price, amount)| known(amount).times(scenario[price]));
                    parts.fold(Interval([0.0; 2]), Interval::plus)
                }
            };
        }
        Self(bounds)
    }

    /// Widened where needed to hold a solver's values too. The width then also bounds their error.
    #[must_use]
    pub fn including(mut self, measures: &Measures) -> Self {
        for (Interval([low, high]), (_, value)) in self.0.iter_mut().zip(measures.iter()) {
            *low = low.min(value);
            *high = high.max(value);
        }
        self
    }

    /// Each measure with its interval.
    pub fn iter(&self) -> impl Iterator<Item = (Measure, [f64; 2])> + use<> {
        Measure::ALL
            .iter()
            .copied()
            .zip(self.0.map(|interval| interval.0))
    }
}

impl Index<Measure> for Bounds {
    type Output = [f64; 2];

    fn index(&self, measure: Measure) -> &[f64; 2] {
        &self.0[measure as usize].0
    }
}
