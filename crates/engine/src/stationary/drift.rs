//! r + Θh in extended precision, with a bound on all rounding.
//!
//! Between wells h is huge, and in plain doubles the rounding of Θh alone would exceed r.

use twinstock_generator::{Chain, vector};

/// A number within `slack` of `high` + `low`.
#[derive(Clone, Copy, Default)]
struct Enclosure {
    high: f64,
    low: f64,
    slack: f64,
}

/// The rounded sum and its exact error (Knuth).
#[inline(always)]
pub(super) fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// A sum in three parts of falling size, of which only the last is rounded.
struct Sum {
    parts: [f64; 3],
    /// A bound on what has been lost. ε is twice the error of one operation, which leaves room for
    /// the rounding of the bound itself.
    error: f64,
}

impl Sum {
    #[inline(always)]
    fn add_product(&mut self, a: f64, b: f64) {
        let product = a * b;
        let (high, carry) = two_sum(self.parts[0], product);
        self.parts[0] = high;
        self.add_small(carry);
        // This is the product's exact error, unless that underflows.
        self.add_small(a.mul_add(b, -product));
    }

    #[inline(always)]
    fn add_small(&mut self, term: f64) {
        let (middle, carry) = two_sum(self.parts[1], term);
        self.parts[1] = middle;
        self.parts[2] += carry;
        self.error += f64::EPSILON * (self.parts[2].abs() + self.error) + f64::MIN_POSITIVE;
    }

    fn finish(self) -> Enclosure {
        let (high, rest) = two_sum(self.parts[0], self.parts[1]);
        let low = rest + self.parts[2];
        Enclosure {
            high,
            low,
            slack: (self.error + f64::EPSILON * low.abs()).next_up(),
        }
    }
}

/// A reward to which drifts Θh have been added, which leaves its long-run mean as it was.
pub(super) struct DriftedReward(Vec<Enclosure>);

impl DriftedReward {
    pub fn new(reward: &[f64]) -> Self {
        let exact = |&high: &f64| Enclosure {
            high,
            low: 0.0,
            slack: 0.0,
        };
        Self(reward.iter().map(exact).collect())
    }

    /// The reward less its mean under `distribution`.
    pub fn centred(&self, distribution: &[f64]) -> Vec<f64> {
        // A common part is taken off first, so that the mean keeps the digits of what is left.
        let common = self.0[vector::position_of_largest(distribution)].high;
        let mut values: Vec<f64> = self
            .0
            .iter()
            .map(|value| (value.high - common) + value.low)
            .collect();
        let mean = vector::dot(distribution, &values);
        vector::update(&mut values, |value| value - mean);
        values
    }

    /// Adds Θh.
    pub fn add_drift(&mut self, chain: &impl Chain, h: &[f64]) {
        vector::map_chunks(&mut self.0, |states, values| {
            for (from, value) in states.zip(values) {
                let mut sum = Sum {
                    parts: [value.high, value.low, 0.0],
                    error: value.slack,
                };
                chain.transitions(from, |to, rate| {
                    let (rise, rise_error) = two_sum(h[to], -h[from]);
                    sum.add_product(rate, rise);
                    if rise_error != 0.0 {
                        sum.add_product(rate, rise_error);
                    }
                });
                *value = sum.finish();
            }
        });
    }

    /// An interval that holds every entry, unless some has overflowed.
    pub fn range(&self) -> Option<[f64; 2]> {
        let mut range = [f64::INFINITY, f64::NEG_INFINITY];
        for &Enclosure { high, low, slack } in &self.0 {
            let least = (high + (low - slack).next_down()).next_down();
            let most = (high + (low + slack).next_up()).next_up();
            if !(least.is_finite() && most.is_finite()) {
                return None;
            }
            range = [range[0].min(least), range[1].max(most)];
        }
        Some(range)
    }
}
