//! The steps of a uniformised chain, with the errors that they add.

use crate::accuracy::ErrorModel;
use crate::krylov::{Bounds, Leaper};
use crate::lag::Lag;
use crate::settling::Stepped;
use crate::window::{Errors, Visit};
use crate::{ROUNDOFF, Request, Step};
use twinstock_generator::vector;

/// The steps carry 2²⁵⁰ times the distribution, so that what they drop lies below every double.
const SCALE_EXPONENT: i32 = 250;

/// Beyond this rate, scaled flows could overflow.
pub(crate) const FASTEST_SCALED_RATE: f64 = 1e200;

/// The share of a small value that leaps may change, where rounding is less.
const LEAP_SHARE: f64 = 1e-8;

/// A probability needs no digits of its own if that of so many states together is below the first of these, and is a
/// share of every mean that is below the second. The third is the least that leaps can be held to.
const FLOORS: [f64; 3] = [1e-30, 1e-6, 1e-300];

/// Sums that stay accurate over 10⁹ terms (Kahan, 1965).
struct Totals {
    sums: Vec<f64>,
    lost: Vec<f64>,
}

impl Totals {
    fn add(&mut self, terms: &[f64]) {
        for ((sum, lost), term) in self.sums.iter_mut().zip(&mut self.lost).zip(terms) {
            let next = *sum + (term + *lost);
            *lost = (term + *lost) - (next - *sum);
            *sum = next;
        }
    }
}

/// The steps of a chain, one after the other.
pub(crate) struct Walk<'a, S: ?Sized> {
    pub chain: &'a mut S,
    model: &'a ErrorModel,
    scale: f64,
    /// The distribution that `means` belong to, and the one after it.
    current: Vec<f64>,
    pub next: Vec<f64>,
    /// Both are zero before this index.
    first: usize,
    pub means: Vec<f64>,
    totals: Totals,
    pub errors: Errors,
    pub steps: u64,
    pub leaper: Leaper,
    lag: Lag,
    /// The mass that leaps may have misplaced among entries below their floor.
    below_floor: f64,
    /// The most that a leap has magnified the rounding of a measurement by.
    growth: f64,
    /// The L1 rounding of a measurement, and of the last plain step.
    rounding: [f64; 2],
    /// The means of the steps that have been leapt but not visited, the last step first, and their number.
    ahead: Vec<f64>,
    steps_ahead: u64,
    /// The sum of each reward over the states. It shows the sign.
    sums: Vec<f64>,
}

impl<'a, S: Step + ?Sized> Walk<'a, S> {
    pub fn new(
        chain: &'a mut S,
        model: &'a ErrorModel,
        mut start: Vec<f64>,
        leaper: Leaper,
    ) -> Self {
        let is_scaled = model.relative.is_finite() && chain.rate() < FASTEST_SCALED_RATE;
        let scale = if is_scaled {
            2f64.powi(SCALE_EXPONENT)
        } else {
            1.0
        };
        // Writing to the zeros would only cost page faults.
        start
            .iter_mut()
            .filter(|share| **share != 0.0)
            .for_each(|share| *share *= scale);
        let zeros = vec![0.0; chain.rewards()];
        let summing = (start.len().min(vector::CHUNK) / 8 + start.len() / vector::CHUNK + 12)
            as f64
            * ROUNDOFF;
        Self {
            chain,
            model,
            scale,
            current: vector::zeroed(start.len()),
            first: start.iter().position(|&share| share != 0.0).unwrap_or(0),
            next: start,
            means: zeros.clone(),
            totals: Totals {
                sums: zeros.clone(),
                lost: zeros,
            },
            errors: Errors {
                l1: summing,
                relative: summing,
                lost: 0.0,
                proven: true,
                has_settled: false,
            },
            steps: 0,
            leaper,
            lag: Lag::default(),
            below_floor: 0.0,
            growth: 1.0,
            rounding: [summing, 0.0],
            ahead: Vec::new(),
            steps_ahead: 0,
            sums: Vec::new(),
        }
    }

    /// Whether `next` lies beyond the step that follows.
    pub fn is_ahead(&self) -> bool {
        self.steps_ahead > 0
    }

    /// The floor of a leap from here, unless some mean is too small for any.
    fn floor(&self) -> Option<f64> {
        let ranges = self
            .means
            .iter()
            .zip(&self.model.rewards)
            .filter(|entry| entry.1.largest > 0.0 && !entry.1.has_both_signs);
        let least = ranges
            .map(|(mean, range)| FLOORS[1] * mean.abs() / range.largest)
            .fold(FLOORS[0], f64::min);
        let floor = least / self.next.len() as f64;
        (floor >= FLOORS[2]).then_some(self.scale * floor)
    }

    /// Takes at most so many steps at once, if that is due. All the steps are about `needed`.
    pub fn leap(&mut self, most_steps: u64, needed: f64, request: &Request) {
        let (states, width) = (self.next.len(), self.means.len());
        let Some(floor) = self.floor() else { return };
        if self.steps == 0
            || !self
                .leaper
                .is_due(self.steps, most_steps, states, request.fits)
        {
            return;
        }
        self.first = 0;
        if self.sums.len() < width {
            self.sums = vec![0.0; width];
            self.current.fill(1.0);
            self.chain.measure(&self.current, &mut self.sums);
        }
        let relative = self.model.relative;
        let allowed = [
            (LEAP_SHARE / needed).max(2.0 * relative),
            self.scale
                * (0.25 * request.tolerance / needed + 2.0 * self.rounding[1] + 8.0 * ROUNDOFF),
        ];
        let bounds = Bounds {
            most_steps,
            floor,
            allowed,
            rounding: 0.1 * relative,
        };
        let product = |x: &[f64], y: &mut [f64], means: &mut [f64]| self.chain.step(x, y, means);
        let Some(leap) = self.leaper.leap(
            (self.steps, &mut self.next),
            (width, bounds),
            product,
            |_| true,
        ) else {
            return;
        };
        let measuring = (leap.growth - self.growth).max(0.0);
        self.growth += measuring;
        self.lag.add_leap(
            leap.steps,
            leap.errors[0]
                + relative
                    * if self.lag.share == 0.0 {
                        self.growth
                    } else {
                        measuring
                    },
        );
        self.errors.l1 += leap.errors[1] / self.scale + measuring * self.rounding[0];
        self.below_floor +=
            (leap.errors[0] + relative * leap.growth) * bounds.floor * states as f64 / self.scale;
        self.ahead = leap
            .means
            .rchunks(width.max(1))
            .flatten()
            .copied()
            .collect();
        self.steps_ahead = leap.steps;
    }

    /// Goes on by one step. After a leap it has only the means.
    pub fn advance(&mut self) {
        if self.is_ahead() {
            let leapt = self.ahead.drain(self.ahead.len() - self.means.len()..);
            for (((mean, found), range), sum) in self
                .means
                .iter_mut()
                .zip(leapt)
                .zip(&self.model.rewards)
                .zip(&self.sums)
            {
                *mean = if range.has_both_signs || found * sum.signum() > 0.0 {
                    found
                } else {
                    0.0
                };
            }
            self.steps_ahead -= 1;
        } else {
            std::mem::swap(&mut self.current, &mut self.next);
            self.rounding[1] = self.chain.step_from(
                &mut self.first,
                &self.current,
                &mut self.next,
                &mut self.means,
            ) / self.scale;
            self.errors.l1 += self.rounding[1];
            self.errors.relative += self.model.relative;
        }
        self.means.iter_mut().for_each(|mean| *mean /= self.scale);
        self.errors.lost += self.model.dropped * self.current.len() as f64 / self.scale;
        self.lag.note(self.steps, &self.means);
        self.steps += 1;
    }

    /// Adds the current means to their totals.
    pub fn count(&mut self) {
        self.totals.add(&self.means);
    }

    pub fn stepped(&self) -> Stepped<'_> {
        Stepped {
            steps: self.steps,
            distribution: &self.next,
            scale: self.scale,
            totals: &self.totals.sums,
            errors: &self.errors,
        }
    }

    /// Makes `distribution` the current one for good.
    pub fn stay_at(&mut self, distribution: &[f64]) {
        let scale = self.scale;
        vector::combine(&mut self.current, distribution, |_, share| share * scale);
    }

    pub fn visit(&self, step: u64) -> Visit<'_> {
        Visit {
            step,
            distribution: &self.current,
            scale: self.scale,
            means: &self.means,
            totals: &self.totals.sums,
            errors: &self.errors,
            lag: &self.lag,
            below_floor: self.below_floor,
        }
    }
}
