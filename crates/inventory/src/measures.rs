//! The values of the performance measures.

use crate::moments::Moments;
use crate::{Key, Measure, Scenario, Variant};
use std::ops::Index;

/// The long-run measures and the cost. Index it by [`Measure`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measures([f64; Measure::EVERY.len()]);

impl Measures {
    /// The measures of a stationary distribution, given in the paper's order.
    ///
    /// `None` if they are not all finite, as when the distribution never lets a customer in.
    ///
    /// # Panics
    /// If the distribution does not have one entry for each state.
    pub fn of(scenario: &Scenario, distribution: &[f64]) -> Option<Self> {
        assert_eq!(distribution.len(), scenario.states());
        Self::from_moments(
            scenario.variant(),
            &Moments::of(scenario.rates(), distribution),
        )
    }

    /// `sums` may have any total mass.
    pub(crate) fn from_moments(variant: &Variant, sums: &Moments) -> Option<Self> {
        let mut moments = Moments::default();
        moments.add(sums, sums.mass().recip());
        let mut values = Self([0.0; Measure::EVERY.len()]);
        for &measure in Measure::REWARDS {
            values.0[measure as usize] = moments.mean(&variant.rates, measure);
        }
        values.0[Measure::MeanWait as usize] =
            values[Measure::MeanCustomers] / values[Measure::AdmissionRate];
        let paid = |&(price, amount): &(Key, Measure)| variant[price] * values[amount];
        values.0[Measure::TotalCost as usize] = Measure::PAID.iter().map(paid).sum();
        let is_finite = values.0.iter().all(|value| value.is_finite());
        is_finite.then_some(values)
    }

    /// From a value for each of [`Measure::ALL`]. `None` for another number of values.
    pub fn from_slice(values: &[f64]) -> Option<Self> {
        let mut all = [0.0; Measure::EVERY.len()];
        (values.len() == Measure::ALL.len()).then(|| {
            all[..values.len()].copy_from_slice(values);
            Self(all)
        })
    }

    /// Each measure with its value.
    pub fn iter(&self) -> impl Iterator<Item = (Measure, f64)> + use<> {
        Measure::ALL.iter().copied().zip(self.0)
    }
}

impl Index<Measure> for Measures {
    type Output = f64;

    fn index(&self, measure: Measure) -> &f64 {
        &self.0[measure as usize]
    }
}
