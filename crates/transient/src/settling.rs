//! When uniformisation may stop stepping, and take the long run for every later step.
//!
//! A step never increases the L1 distance to a stationary π. That suffices for values near the size
//! of their reward. For smaller ones, write x = π(1 + δ) + e with each |δ| at most some share: a
//! step keeps that share, and does not increase the norm of e.

use crate::accuracy::{PRECISE, RewardRange, TRUNCATION};
use crate::window::Errors;
use crate::{Limit, Request, Step};
use twinstock_generator::vector;

/// Once the tolerance is met, small values get this many times the steps so far to settle in.
const FURTHER_STEPS: u64 = 3;

/// They get at least this many steps, and this many states times steps.
const FEWEST_FURTHER_STEPS: u64 = 200;
const FURTHER_WORK: u64 = 2_000_000;

/// The steps that small values may take, after so many have met the tolerance.
pub(crate) fn further_steps(steps: u64, states: usize) -> u64 {
    (FURTHER_STEPS * steps)
        .max(FURTHER_WORK / states as u64)
        .max(FEWEST_FURTHER_STEPS)
}

/// Where the stepping stands.
pub(crate) struct Stepped<'a> {
    pub steps: u64,
    /// The distribution, times `scale`.
    pub distribution: &'a [f64],
    pub scale: f64,
    pub totals: &'a [f64],
    pub errors: &'a Errors,
}

/// What stands for every later step.
pub(crate) struct Settled {
    pub means: Vec<f64>,
    pub errors: Errors,
}

pub(crate) struct Settling<'a> {
    pub limit: &'a Limit,
    ranges: &'a [RewardRange],
    long_run_means: Vec<f64>,
    tolerance: f64,
    /// The mean number of steps to the last time.
    expected: f64,
    max_steps: u64,
    /// The step at which small values are given up on. It is set when the tolerance is met.
    last_chance: Option<u64>,
}

impl<'a> Settling<'a> {
    pub fn new(
        limit: &'a Limit,
        chain: &(impl Step + ?Sized),
        ranges: &'a [RewardRange],
        request: &Request,
    ) -> Self {
        let mut long_run_means = vec![0.0; ranges.len()];
        chain.measure(&limit.distribution, &mut long_run_means);
        Self {
            limit,
            ranges,
            long_run_means,
            tolerance: request.tolerance,
            expected: chain.rate() * request.last_time(),
            max_steps: request.max_steps,
            last_chance: None,
        }
    }

    pub fn test(&mut self, chain: &(impl Step + ?Sized), now: &Stepped) -> Option<Settled> {
        let limit = self.limit;
        let unscale = now.scale.recip();
        let distance = vector::sum_of(now.distribution, &limit.distribution, |x, pi| {
            (x * unscale - pi).abs()
        });
        if distance > (self.tolerance / 8.0).max(limit.error + now.errors.l1) {
            return None;
        }
        let further = further_steps(now.steps, now.distribution.len());
        let last_chance = *self
            .last_chance
            .get_or_insert((now.steps + further).min(self.max_steps));
        let l1 = now.errors.l1 + 1.01 * distance + 2.0 * limit.error;
        let mut errors = Errors {
            l1,
            relative: f64::INFINITY,
            lost: 0.0,
            proven: limit.proven,
            has_settled: true,
        };
        let is_reachable = self.expected < last_chance as f64;
        if !self.wants_more(now, &errors, is_reachable) {
            return Some(Settled {
                means: self.long_run_means.clone(),
                errors,
            });
        }

        let outside = |x: f64, pi: f64| ((x * unscale - pi).abs() - TRUNCATION * pi).max(0.0);
        errors.lost =
            now.errors.lost + vector::sum_of(now.distribution, &limit.distribution, outside);
        // That two calculations agree on the small entries of π is evidence, and no proof.
        errors.relative = now.errors.relative + 2.0 * TRUNCATION;
        errors.proven = false;
        if now.steps < last_chance && self.wants_more(now, &errors, is_reachable) {
            return None;
        }
        // The steps have their small entries right, which a solver for π need not. Its zeros are exact.
        let mut means = vec![0.0; self.ranges.len()];
        chain.measure(now.distribution, &mut means);
        for (mean, &long_run) in means.iter_mut().zip(&self.long_run_means) {
            *mean = if long_run == 0.0 {
                0.0
            } else {
                *mean * unscale
            };
        }
        Some(Settled { means, errors })
    }

    /// Whether more steps could make some value at the last time precise.
    fn wants_more(&self, now: &Stepped, errors: &Errors, is_last_time_reachable: bool) -> bool {
        self.ranges.iter().enumerate().any(|(at, range)| {
            let lacks = |value: f64| {
                range.wants_less(
                    range.bound(value, errors.l1, errors.relative, errors.lost),
                    value,
                    PRECISE,
                )
            };
            let mean = self.long_run_means[at];
            // A mean that dies away is only found by stepping all the way.
            let is_mean_wanted = mean != 0.0 || is_last_time_reachable;
            (is_mean_wanted && lacks(mean))
                || lacks(mean.abs().max(now.totals[at].abs() / self.expected))
        })
    }
}
