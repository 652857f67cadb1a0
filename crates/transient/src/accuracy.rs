//! What keeps a small value accurate, and when it is accurate enough.
//!
//! No term of a step is negative. So rounding changes each probability by a small share of itself,
//! however small it is, until it underflows.

use crate::Point;

/// A value is precise if its error is at most this share of it.
pub(crate) const PRECISE: f64 = 1e-6;

/// The share of a value that a truncated series may lose.
pub(crate) const TRUNCATION: f64 = 1e-7;

/// An error this small is precise for every value down to 1e-300.
pub(crate) const FLOOR: f64 = 1e-307;

/// What underflow may take from a sum of doubles.
pub(crate) const UNDERFLOW: f64 = 1e-315;

/// How a [`Step`](crate::Step) errs in each probability.
///
/// A step that has one must be linear: it takes any multiple of a distribution, and its means and
/// its bound on rounding grow in proportion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ErrorModel {
    /// The most relative error that one step, or one measurement, adds to any entry.
    pub relative: f64,
    /// The most that one step drops from any entry because it is too small.
    pub dropped: f64,
    /// One range for each reward.
    pub rewards: Vec<RewardRange>,
}

impl ErrorModel {
    /// From its fields, in order.
    pub fn new(relative: f64, dropped: f64, rewards: Vec<RewardRange>) -> Self {
        Self {
            relative,
            dropped,
            rewards,
        }
    }
}

/// The values that a reward can take.
#[derive(Clone, Copy, Debug)]
pub struct RewardRange {
    pub(crate) largest: f64,
    /// With both signs, terms cancel and only an absolute bound holds.
    pub(crate) has_both_signs: bool,
    pub(crate) first_step: u64,
}

impl RewardRange {
    /// A reward from 0 to `largest`, whose mean is 0 before the step `first_step`.
    pub fn positive(largest: f64, first_step: u64) -> Self {
        Self {
            largest,
            has_both_signs: false,
            first_step,
        }
    }

    pub(crate) fn of(reward: &[f64]) -> Self {
        let least = reward.iter().fold(0.0, |least, &value| value.min(least));
        let most = reward.iter().fold(0.0, |most, &value| value.max(most));
        Self {
            largest: most.max(-least),
            has_both_signs: least < 0.0 && most > 0.0,
            first_step: 0,
        }
    }

    pub(crate) const UNKNOWN: Self = Self {
        largest: f64::MAX,
        has_both_signs: true,
        first_step: 0,
    };

    /// Whether more work could make a value with this error precise to this share.
    pub(crate) fn wants_less(&self, error: f64, value: f64, share: f64) -> bool {
        !self.has_both_signs && error > (share * value.abs()).max(FLOOR)
    }

    /// The error of a mean, given the L1 error of the distribution, and given that each probability
    /// is within `relative` of itself but for the mass `lost`.
    pub(crate) fn bound(&self, value: f64, l1: f64, relative: f64, lost: f64) -> f64 {
        let absolute = l1 * self.largest;
        if self.has_both_signs || relative > 0.01 {
            return absolute;
        }
        absolute.min(1.02 * (relative * value.abs() + lost * self.largest) + UNDERFLOW)
    }
}

impl Point {
    /// Whether every mean and accumulated value is right to a relative 1e-6, or is below 1e-300.
    pub fn is_precise(&self) -> bool {
        let means = self.means.iter().zip(&self.mean_bounds);
        let accumulated = self.accumulated.iter().zip(&self.accumulated_bounds);
        means
            .chain(accumulated)
            .all(|(&value, &bound)| is_precise(value, bound))
    }

    /// Takes each value of another answer for the same time, where its bound is smaller.
    pub fn improve(&mut self, mut other: Self) {
        if other.has_small_probabilities
            && !self.has_small_probabilities
            && other.distribution.is_some()
        {
            self.distribution = other.distribution.take();
            self.error_bound = other.error_bound;
            self.has_small_probabilities = true;
            self.proven &= other.proven;
        }
        let ours = [
            (&mut self.means, &mut self.mean_bounds),
            (&mut self.accumulated, &mut self.accumulated_bounds),
        ];
        let theirs = [
            (&other.means, &other.mean_bounds),
            (&other.accumulated, &other.accumulated_bounds),
        ];
        for ((values, bounds), (other_values, other_bounds)) in ours.into_iter().zip(theirs) {
            for at in 0..values.len() {
                if !is_precise(values[at], bounds[at]) && other_bounds[at] < bounds[at] {
                    values[at] = other_values[at];
                    bounds[at] = other_bounds[at];
                    self.proven &= other.proven;
                }
            }
        }
    }
}

pub(crate) fn is_precise(value: f64, bound: f64) -> bool {
    bound <= PRECISE * value.abs() || value.abs() + bound < 1e-300
}
