//! The Poisson-weighted sums for one time.
//!
//! Weights start far out in the left tail, follow their recurrence, and are divided by their total
//! at the end, so none is stored. The series goes on until its tail is small against each value.

use crate::accuracy::{FLOOR, PRECISE, RewardRange, TRUNCATION, is_precise};
use crate::lag::Lag;
use crate::poisson::{first_count, tail_exponent};
use crate::request::Distributions;
use crate::{Point, ROUNDOFF, Request};
use std::f64::consts::LN_2;
use twinstock_generator::vector;

/// The largest weight is about 2 to this power, which leaves room for weights 320 decades smaller.
const PEAK_EXPONENT: i32 = 100;

const STEPS_BETWEEN_SEARCHES: u64 = 16;

/// What is known of the error in the steps so far.
#[derive(Clone, Debug)]
pub(crate) struct Errors {
    /// In the L1 norm.
    pub l1: f64,
    /// In each probability, relative to it.
    pub relative: f64,
    /// The mass that `relative` does not account for.
    pub lost: f64,
    pub proven: bool,
    /// Whether a limit stands in for the steps.
    pub has_settled: bool,
}

/// The chain after some number of steps.
pub(crate) struct Visit<'a> {
    pub step: u64,
    /// The distribution, times `scale`.
    pub distribution: &'a [f64],
    pub scale: f64,
    pub means: &'a [f64],
    /// The sum of the means over the steps so far, this one included.
    pub totals: &'a [f64],
    pub errors: &'a Errors,
    /// What leaps have added to those errors, apart from the L1 norm's.
    pub lag: &'a Lag,
    pub below_floor: f64,
}

pub(crate) struct Window<'a> {
    pub point: Point,
    /// The first step that counts.
    pub first: u64,
    /// The first step that counts for the distribution.
    pub first_kept: u64,
    distributions: Distributions,
    ranges: &'a [RewardRange],
    /// The mean number of steps, Λt.
    expected: f64,
    /// The weight that each tail may lose within the tolerance.
    allowed_tail: f64,
    /// A bound on the share of the weight that is yet to come.
    tail: f64,
    weight: f64,
    total: f64,
    pub is_distribution_open: bool,
    /// For each reward, the weighted sum of the errors from leaps.
    blur: Vec<f64>,
    /// Whether some value lacks digits because of leaps.
    pub is_blurred: bool,
}

impl<'a> Window<'a> {
    pub fn new(time: f64, rate: f64, ranges: &'a [RewardRange], request: &Request) -> Self {
        let expected = rate * time;
        let allowed_tail = request.tolerance.min(1e-3) / 400.0;
        let first = first_count(expected);
        let first_kept = match request.distributions {
            Distributions::Relative => first,
            _ => expected.sqrt() * (expected.sqrt() - (-2.0 * allowed_tail.ln()).sqrt()),
        };
        let zeros = vec![0.0; ranges.len()];
        Self {
            point: Point {
                time,
                means: zeros.clone(),
                accumulated: zeros.clone(),
                ..Point::default()
            },
            first: if expected.is_finite() {
                first as u64
            } else {
                u64::MAX
            },
            first_kept: first_kept as u64,
            distributions: request.distributions,
            ranges,
            expected,
            allowed_tail,
            tail: 1.0,
            weight: 2f64.powi(PEAK_EXPONENT - (tail_exponent(expected, first) / LN_2) as i32),
            total: 0.0,
            is_distribution_open: request.distributions != Distributions::None,
            blur: zeros,
            is_blurred: false,
        }
    }

    /// About the last step that the tolerance needs.
    pub fn last(&self) -> f64 {
        self.expected + (-2.0 * self.allowed_tail.ln() * self.expected).sqrt()
    }

    /// Whether its distribution's small entries need real steps, and would be complete by this one.
    pub fn needs_steps_before(&self, step: u64) -> bool {
        self.distributions == Distributions::Relative
            && self.is_distribution_open
            && self.last() < step as f64
    }

    /// Whether the steps so far meet the tolerance, though small values may need more.
    pub fn meets_tolerance(&self) -> bool {
        self.tail <= self.allowed_tail
    }

    /// Takes the next step's share. True once the point is complete.
    pub fn add(&mut self, visit: &Visit) -> bool {
        let point = &mut self.point;
        let weight = self.weight;
        let count = (visit.step + 1) as f64;
        point
            .means
            .iter_mut()
            .zip(visit.means)
            .for_each(|(sum, mean)| *sum += weight * mean);
        for (blur, peak) in self.blur.iter_mut().zip(&visit.lag.peaks) {
            *blur += weight * visit.lag.share * peak;
        }
        // Given k steps in a time t, each of the k + 1 states holds for t / (k + 1) on average.
        let held = weight / count;
        point
            .accumulated
            .iter_mut()
            .zip(visit.totals)
            .for_each(|(sum, total)| *sum += held * total);
        let counts = self.is_distribution_open && visit.step >= self.first_kept;
        if let Some(distribution) = point.distribution.as_mut().filter(|_| counts) {
            vector::combine(distribution, visit.distribution, |sum, value| {
                sum + weight * value
            });
        }
        let ratio = self.expected / count;
        self.total += weight;
        self.weight *= ratio;
        if ratio >= 1.0 {
            return false;
        }
        // The later weights fall faster than a geometric series with this ratio.
        self.tail = self.weight / self.total / (1.0 - ratio);
        if !self.meets_tolerance() {
            return false;
        }
        if self.is_distribution_open && self.is_distribution_complete(visit) {
            self.close_distribution(visit);
            self.point.has_small_probabilities = self.distributions == Distributions::Relative
                && !visit.errors.has_settled
                && visit.errors.relative <= PRECISE;
        }
        let is_complete =
            !self.is_distribution_open && !(0..self.ranges.len()).any(|at| self.wants_more(at));
        if is_complete {
            self.finish(visit);
        }
        is_complete
    }

    /// The share of the weight that is yet to come, on steps where this reward may count.
    fn tail_of(&self, range: &RewardRange) -> f64 {
        let first_step = range.first_step as f64;
        if first_step > self.expected {
            self.tail
                .min((-tail_exponent(self.expected, first_step)).exp())
        } else {
            self.tail
        }
    }

    fn wants_more(&self, reward: usize) -> bool {
        let range = &self.ranges[reward];
        let least = self.point.means[reward]
            .abs()
            .min(self.point.accumulated[reward].abs())
            / self.total;
        range.wants_less(self.tail_of(range) * range.largest, least, TRUNCATION)
    }

    fn is_distribution_complete(&self, visit: &Visit) -> bool {
        match &self.point.distribution {
            Some(sums) if self.distributions == Distributions::Relative && self.tail > FLOOR => {
                let least = || {
                    sums.iter()
                        .fold(f64::INFINITY, |least, &sum| sum.min(least))
                };
                visit.step.is_multiple_of(STEPS_BETWEEN_SEARCHES)
                    && self.tail <= TRUNCATION * least() / self.total / visit.scale
            }
            _ => true,
        }
    }

    fn close_distribution(&mut self, visit: &Visit) {
        let divisor = self.total * visit.scale;
        if let Some(distribution) = &mut self.point.distribution {
            vector::update(distribution, |sum| sum / divisor);
        }
        self.is_distribution_open = false;
    }

    /// Completes the point from the steps so far, which meet the tolerance.
    pub fn finish(&mut self, visit: &Visit) {
        if self.is_distribution_open {
            self.close_distribution(visit);
        }
        let errors = visit.errors;
        // Errors in the early weights are common to all that count, and cancel in the division.
        let weighting =
            (6 * visit.step.saturating_sub(self.first_kept.max(self.first)) + 8) as f64 * ROUNDOFF;
        let l1 = 4.0 * self.allowed_tail + weighting + errors.l1;
        let relative =
            errors.relative + (6 * (visit.step - self.first) + 8) as f64 * ROUNDOFF + self.tail;
        for (at, range) in self.ranges.iter().enumerate() {
            let lost = errors.lost + self.tail_of(range);
            let mean = self.point.means[at] / self.total;
            let average = self.point.accumulated[at] / self.total;
            let bounds = [mean, average].map(|value| range.bound(value, l1, relative, lost));
            self.record(
                at,
                [mean, average],
                bounds,
                (visit, l1, self.blur[at] / self.total),
            );
        }
        self.point.error_bound = l1;
        self.point.proven = errors.proven;
    }

    /// Completes a point whose first step is yet to come, when every step from `visit` on is alike.
    pub fn settle(&mut self, visit: &Visit) {
        let errors = visit.errors;
        let count = (visit.step + 1) as f64;
        let l1 = 2.0 * self.allowed_tail + errors.l1;
        for (at, range) in self.ranges.iter().enumerate() {
            let mean = visit.means[at];
            let average = mean + (visit.totals[at] - count * mean) / self.expected;
            let bounds =
                [mean, average].map(|value| range.bound(value, l1, errors.relative, errors.lost));
            let blur = visit
                .lag
                .peaks
                .get(at)
                .map_or(0.0, |peak| visit.lag.share * peak);
            self.record(at, [mean, average], bounds, (visit, l1, blur));
        }
        if let Some(distribution) = &mut self.point.distribution {
            vector::combine(distribution, visit.distribution, |_, value| {
                value / visit.scale
            });
        }
        self.point.error_bound = l1;
        self.point.proven = errors.proven;
    }

    /// Takes a reward's mean and its average over the time, with their bounds before leaps. `blur` is what those add to the mean's.
    fn record(
        &mut self,
        reward: usize,
        [mut mean, mut average]: [f64; 2],
        mut bounds: [f64; 2],
        (visit, l1, blur): (&Visit, f64, f64),
    ) {
        if visit.lag.share > 0.0 {
            let largest = self.ranges[reward].largest;
            [mean, average] = [mean, average].map(|value| value.max(-largest).min(largest));
            for ((bound, value), blur) in bounds
                .iter_mut()
                .zip([mean, average])
                .zip([blur, visit.lag.share * average.abs()])
            {
                let widened = (*bound + 1.02 * (blur + visit.below_floor * largest))
                    .min(l1 * largest)
                    .max(*bound);
                self.is_blurred |= widened > 2.0 * *bound && !is_precise(value, widened)
                    || is_precise(value, *bound) != is_precise(value, widened);
                *bound = widened;
            }
        }
        let point = &mut self.point;
        point.means[reward] = mean;
        point.accumulated[reward] = average * point.time;
        let is_exact = point.time == 0.0 && mean == 0.0 && !self.ranges[reward].has_both_signs;
        point
            .mean_bounds
            .push(if is_exact { 0.0 } else { bounds[0] });
        point.accumulated_bounds.push(bounds[1] * point.time);
    }
}
