//! The steps of a uniformised chain, with the errors that they add.

use crate::accuracy::ErrorModel;
use crate::settling::Stepped;
use crate::window::{Errors, Visit};
use crate::{ROUNDOFF, Step};
use twinstock_generator::vector;

/// The steps carry 2²⁵⁰ times the distribution, so that what they drop lies below every double.
const SCALE_EXPONENT: i32 = 250;

/// Beyond this rate, scaled flows could overflow.
const FASTEST_SCALED_RATE: f64 = 1e200;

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
    pub means: Vec<f64>,
    totals: Totals,
    pub errors: Errors,
    pub steps: u64,
}

impl<'a, S: Step + ?Sized> Walk<'a, S> {
    pub fn new(chain: &'a mut S, model: &'a ErrorModel, mut start: Vec<f64>) -> Self {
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
        }
    }

    pub fn advance(&mut self) {
        std::mem::swap(&mut self.current, &mut self.next);
        let rounding = self
            .chain
            .step(&self.current, &mut self.next, &mut self.means);
        self.means.iter_mut().for_each(|mean| *mean /= self.scale);
        self.errors.l1 += rounding / self.scale;
        self.errors.relative += self.model.relative;
        self.errors.lost += self.model.dropped * self.current.len() as f64 / self.scale;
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
        }
    }
}
