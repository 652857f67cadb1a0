//! The Poisson-weighted sums for one time.
//!
//! Weights start at 1 where the Chernoff bound puts the left tail, follow their recurrence, and are
//! divided by their total at the end. So none underflows, and none is stored.

use crate::{Point, ROUNDOFF};
use twinstock_generator::vector;

/// The chain after some number of steps.
pub(crate) struct Visit<'a> {
    pub step: u64,
    pub distribution: &'a [f64],
    pub means: &'a [f64],
    /// The sum of the means over the steps so far, this one included.
    pub totals: &'a [f64],
    pub error: f64,
    pub proven: bool,
}

pub(crate) struct Window {
    pub point: Point,
    /// The first step that counts.
    pub first: u64,
    /// The mean number of steps, Λt.
    expected: f64,
    /// The weight that each tail may lose.
    tail: f64,
    weight: f64,
    total: f64,
}

impl Window {
    pub fn new(time: f64, rate: f64, rewards: usize, tolerance: f64) -> Self {
        let (expected, tail) = (rate * time, tolerance.min(1e-3) / 400.0);
        let first = (expected.sqrt() * (expected.sqrt() - (-2.0 * tail.ln()).sqrt())) as u64;
        let point = Point { time, means: vec![0.0; rewards], accumulated: vec![0.0; rewards], ..Point::default() };
        Self { point, first, expected, tail, weight: 1.0, total: 0.0 }
    }

    /// About the last step that counts.
    pub fn last(&self) -> f64 {
        self.expected + (-2.0 * self.tail.ln() * self.expected).sqrt()
    }

    /// Takes the next step's share. True once the point is complete.
    pub fn add(&mut self, visit: &Visit) -> bool {
        let (point, weight, count) = (&mut self.point, self.weight, (visit.step + 1) as f64);
        point.means.iter_mut().zip(visit.means).for_each(|(sum, mean)| *sum += weight * mean);
        // Given k steps in a time t, each of the k + 1 states holds for t / (k + 1) on average.
        point.accumulated.iter_mut().zip(visit.totals).for_each(|(sum, total)| *sum += weight * (total / count));
        if let Some(distribution) = &mut point.distribution {
            vector::combine(distribution, visit.distribution, |sum, value| sum + weight * value);
        }
        let ratio = self.expected / count;
        self.total += weight;
        self.weight *= ratio;
        // The later weights fall faster than a geometric series with this ratio.
        if ratio >= 1.0 || self.weight > (1.0 - ratio) * self.tail * self.total {
            return false;
        }
        let total = self.total;
        point.means.iter_mut().for_each(|sum| *sum /= total);
        point.accumulated.iter_mut().for_each(|sum| *sum = *sum / total * point.time);
        if let Some(distribution) = &mut point.distribution {
            vector::update(distribution, |sum| sum / total);
        }
        let weighting = (6 * (visit.step - self.first) + 8) as f64 * ROUNDOFF;
        (point.error_bound, point.proven) = (4.0 * self.tail + weighting + visit.error, visit.proven);
        true
    }

    /// Completes a point whose first step is yet to come, when every step from `visit` on is alike.
    pub fn settle(&mut self, visit: &Visit) {
        let (point, count) = (&mut self.point, (visit.step + 1) as f64);
        point.means.copy_from_slice(visit.means);
        for ((sum, mean), total) in point.accumulated.iter_mut().zip(visit.means).zip(visit.totals) {
            *sum = point.time * (mean + (total - count * mean) / self.expected);
        }
        if let Some(distribution) = &mut point.distribution {
            distribution.copy_from_slice(visit.distribution);
        }
        (point.error_bound, point.proven) = (2.0 * self.tail + visit.error, visit.proven);
    }
}
