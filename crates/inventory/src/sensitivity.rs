//! The derivatives of the total cost.

use crate::key::{KEYS, MEANS};
use crate::{Key, Measure, Measures, Variant};
use std::ops::Index;

/// A number for each key, the second demand share included.
pub(crate) type ByKey = [f64; KEYS.len()];

/// How the total cost answers to each rate, share and price. Index it by [`Key`] for the
/// derivative.
///
/// At the end of a key's range the derivative is one-sided. Counts have none, and give 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensitivity {
    derivatives: ByKey,
    elasticities: ByKey,
}

impl Sensitivity {
    /// From the derivatives for the rates and shares. `None` if some figure is not finite.
    pub(crate) fn new(
        variant: &Variant,
        measures: &Measures,
        mut derivatives: ByKey,
    ) -> Option<Self> {
        for &(price, amount) in Measure::PAID {
            derivatives[price as usize] = measures[amount];
        }
        for [mean, rate] in MEANS {
            derivatives[mean as usize] = 0.0 - variant[rate].powi(2) * derivatives[rate as usize];
        }
        let cost = measures[Measure::TotalCost];
        let elasticity = |index: usize| match derivatives[index] {
            slope if slope == 0.0 || cost <= 0.0 => 0.0,
            // Adding zero turns −0 into 0.
            slope => slope * (variant[KEYS[index]] / cost) + 0.0,
        };
        let elasticities: ByKey = std::array::from_fn(elasticity);
        let is_finite = derivatives
            .iter()
            .chain(&elasticities)
            .all(|value| value.is_finite());
        is_finite.then_some(Self {
            derivatives,
            elasticities,
        })
    }

    /// The percentage by which the cost rises when the key rises by one percent; 0 if the cost is
    /// 0.
    pub fn elasticity(&self, key: Key) -> f64 {
        self.elasticities[key as usize]
    }

    /// The rates, the share and the prices, from the largest elasticity in magnitude to the
    /// smallest.
    pub fn ranked(&self) -> Vec<Key> {
        let mut keys: Vec<Key> = Key::ALL
            .iter()
            .copied()
            .filter(|key| !key.is_count())
            .collect();
        let size = |key: Key| self.elasticity(key).abs();
        keys.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        keys
    }
}

impl Index<Key> for Sensitivity {
    type Output = f64;

    fn index(&self, key: Key) -> &f64 {
        &self.derivatives[key as usize]
    }
}
