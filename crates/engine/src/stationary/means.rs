//! Long-run means with their errors, each to a relative accuracy however small it is.

use super::certify::bounds_on;
use super::{narrow_levels, stationary_of};
use crate::stationary::ChainSolution;
use crate::thresholds::{CHEAP_ELIMINATION, PROPERTY_DIRECT_WORK};
use crate::{Options, Origin};
use std::borrow::Cow;
use twinstock_generator::{Generator, vector};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::killed::Estimate;

/// What underflow may hide.
pub(crate) const UNDERFLOW: f64 = 1e-300;

/// No iterative solver is taken to have less error in L1.
const LEAST_L1_ERROR: f64 = 1e-13;

/// How far a distribution may be off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Accuracy {
    /// In the L1 norm.
    pub l1: f64,
    /// Each probability is within this share of itself, but for the mass `misplaced` in all.
    pub relative: f64,
    /// See `relative`.
    pub misplaced: f64,
}

impl Accuracy {
    /// That of a distribution which was found as the report says.
    pub fn of(report: &Report) -> Self {
        let l1 = report.error_estimate.max(LEAST_L1_ERROR);
        let [relative, misplaced] = match report.method {
            Method::Direct => [LEAST_L1_ERROR, UNDERFLOW],
            Method::Multilevel => [1e-6, 1e-270],
            _ => [LEAST_L1_ERROR, l1],
        };
        Self {
            l1,
            relative,
            misplaced,
        }
    }

    /// A mean, given the mean of its reward's absolute value and the largest such value.
    pub fn mean(self, value: f64, size: f64, largest: f64) -> Mean {
        let error = (self.l1 * largest).min(self.relative * size + self.misplaced * largest);
        Mean { value, size, error }
    }
}

/// The long-run mean of a reward.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mean {
    /// The mean.
    pub value: f64,
    /// The mean of the reward's absolute value. No work can make the error small against less.
    pub size: f64,
    /// It is 0 only if the value is exact.
    pub error: f64,
}

impl Mean {
    /// That of a reward with a number for every state.
    pub fn of(distribution: &[f64], accuracy: Accuracy, reward: &[f64]) -> Self {
        let [least, most] = vector::extremes(reward);
        if least == most {
            return Self {
                value: most,
                size: most.abs(),
                error: 0.0,
            };
        }
        let value = vector::dot(distribution, reward);
        let size = if least < 0.0 {
            mean_size(distribution, reward)
        } else {
            value
        };
        accuracy.mean(value, size, most.max(-least))
    }

    /// Whether its error is within this share of its size.
    pub fn is_within(self, share: f64) -> bool {
        self.error <= share * self.size
    }

    /// The more accurate of two for the same reward.
    pub fn or(self, other: Self) -> Self {
        if other.error < self.error {
            other
        } else {
            self
        }
    }

    /// The value and its error.
    pub fn estimate(self) -> Estimate {
        Estimate {
            value: self.value,
            error: self.error,
        }
    }

    fn within(self, [low, high]: [f64; 2]) -> Self {
        let value = self.value.clamp(low, high);
        let is_one_signed = self.size == self.value.abs();
        Self {
            value,
            size: if is_one_signed {
                value.abs()
            } else {
                self.size
            },
            error: self.error.min((high - low).max(f64::EPSILON * value.abs())),
        }
    }
}

/// The mean of a reward's absolute value.
pub(crate) fn mean_size(distribution: &[f64], reward: &[f64]) -> f64 {
    vector::sum_of(distribution, reward, |share, value| share * value.abs())
}

/// A chain with its stationary distribution, which is found again if its small probabilities matter.
pub(crate) struct SolvedChain<'a> {
    pub generator: Cow<'a, Generator>,
    pub start: Option<Origin<'a>>,
    pub solution: ChainSolution,
}

impl<'a> SolvedChain<'a> {
    pub fn new(
        options: &Options,
        generator: Cow<'a, Generator>,
        start: Option<Origin<'a>>,
    ) -> Result<Self, Error> {
        let solution = stationary_of(options, &generator, start)?;
        Ok(Self {
            generator,
            start,
            solution,
        })
    }

    pub fn accuracy(&self) -> Accuracy {
        Accuracy::of(self.solution.report())
    }

    /// From the distribution as it is.
    pub fn mean(&self, reward: &[f64]) -> Mean {
        Mean::of(self.solution.distribution(), self.accuracy(), reward)
    }

    /// For each reward, an interval that is proven to hold its mean.
    pub fn bounds(&self, options: &Options, rewards: &[&[f64]]) -> Result<Vec<[f64; 2]>, Error> {
        bounds_on(
            options,
            &self.generator,
            self.start,
            &self.solution,
            rewards,
        )
    }

    /// Solves again by a method that gets each probability right, to this share if it can.
    /// False if there is no better one.
    pub fn sharpen(&mut self, options: &Options, share: f64) -> Result<bool, Error> {
        let found_by = self.solution.report().method;
        let options = options
            .beside(8 * self.generator.states() as u64)
            .for_checking();
        // Only elimination gives more than six digits.
        let work = if share < 1e-6 {
            PROPERTY_DIRECT_WORK
        } else {
            CHEAP_ELIMINATION
        };
        let method = match found_by {
            Method::Direct => return Ok(false),
            _ if narrow_levels(&options, &self.generator, work).is_some() => Method::Direct,
            Method::Multilevel => return Ok(false),
            _ => Method::Multilevel,
        };
        let solution = stationary_of(&options.clone().method(method), &self.generator, self.start);
        let Some(solution) = options.if_possible(solution)? else {
            return Ok(false);
        };
        self.solution = solution;
        Ok(true)
    }

    /// The means, each to this share of its size if that can be done. Where the distribution's
    /// error could show, a proof finds the mean. Failing that, the chain is solved again.
    pub fn means(
        &mut self,
        options: &Options,
        rewards: &[&[f64]],
        share: f64,
    ) -> Result<Vec<Mean>, Error> {
        let mut means: Vec<Mean> = rewards.iter().map(|reward| self.mean(reward)).collect();
        let open: Vec<usize> = (0..means.len())
            .filter(|&at| !means[at].is_within(share))
            .collect();
        if open.is_empty() || self.solution.report().method == Method::Direct {
            return Ok(means);
        }
        let small: Vec<&[f64]> = open.iter().map(|&at| rewards[at]).collect();
        let everything = || vec![[f64::NEG_INFINITY, f64::INFINITY]; open.len()];
        let bounds = options
            .if_possible(self.bounds(options, &small))?
            .unwrap_or_else(everything);
        for (&at, &bounds) in open.iter().zip(&bounds) {
            means[at] = means[at].within(bounds);
        }
        if !means.iter().all(|mean| mean.is_within(share)) && self.sharpen(options, share)? {
            for (&at, &bounds) in open.iter().zip(&bounds) {
                means[at] = means[at].or(self.mean(rewards[at]).within(bounds));
            }
        }
        Ok(means)
    }
}
