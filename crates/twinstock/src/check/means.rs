//! Long-run means of an irreducible chain, each to a relative accuracy however small it is.

use crate::chain::narrow_levels;
use crate::thresholds::{PROPERTY_ACCURACY, PROPERTY_DIRECT_WORK};
use crate::{ChainSolution, Error, Generator, Method, Report, Solver};
use std::borrow::Cow;
use twinstock_generator::vector;
use twinstock_transient::killed::Estimate;

/// The relative error of each probability after elimination, and after `multilevel`.
const DIRECT_ERROR: f64 = 1e-12;
const MULTILEVEL_ERROR: f64 = 1e-6;

/// No solver is taken to have less error in L1.
const LEAST_L1_ERROR: f64 = 1e-13;

/// What underflow may hide.
pub(super) const UNDERFLOW: f64 = 1e-300;

pub(super) struct Solved<'a> {
    generator: Cow<'a, Generator>,
    solution: ChainSolution,
}

fn solve(
    solver: &Solver,
    generator: &Generator,
    report: &mut Report,
) -> Result<ChainSolution, Error> {
    let solution = solver.stationary_of(generator, None)?;
    let own = solution.report();
    report.method = own.method;
    report.iterations += own.iterations;
    report.memory_bytes = report.memory_bytes.max(own.memory_bytes);
    Ok(solution)
}

impl<'a> Solved<'a> {
    pub fn new(
        solver: &Solver,
        generator: Cow<'a, Generator>,
        report: &mut Report,
    ) -> Result<Self, Error> {
        let solution = solve(solver, &generator, report)?;
        Ok(Self {
            generator,
            solution,
        })
    }

    /// The reward is not negative. Where the distribution's error could show, a proof finds the mean.
    /// Failing that, the chain is solved again by a method that gets small probabilities right.
    pub fn mean(
        &mut self,
        solver: &Solver,
        reward: &[f64],
        report: &mut Report,
    ) -> Result<Estimate, Error> {
        if reward.iter().all(|&value| value == reward[0]) {
            return Ok(Estimate::exact(reward[0]));
        }
        let value = vector::dot(self.solution.distribution(), reward);
        let largest = reward.iter().copied().fold(0.0, f64::max);
        let method = self.solution.report().method;
        let error = match method {
            Method::Direct => DIRECT_ERROR * value + UNDERFLOW * largest,
            _ => self.solution.report().error_estimate.max(LEAST_L1_ERROR) * largest,
        };
        if method == Method::Direct || error <= PROPERTY_ACCURACY * value {
            return Ok(Estimate { value, error });
        }
        let [low, high] = match solver.bounds_on(&self.generator, None, &self.solution, &[reward]) {
            Err(Error::TooLarge { .. }) => [0.0, largest],
            bounds => bounds?[0],
        };
        if high - low <= PROPERTY_ACCURACY * high {
            return Ok(Estimate {
                value: value.clamp(low, high),
                error: (high - low).max(f64::EPSILON * high),
            });
        }
        let can_eliminate = narrow_levels(solver, &self.generator, PROPERTY_DIRECT_WORK).is_some();
        if can_eliminate || method != Method::Multilevel {
            let method = if can_eliminate {
                Method::Direct
            } else {
                Method::Multilevel
            };
            self.solution = solve(&solver.clone().method(method), &self.generator, report)?;
        }
        let value = vector::dot(self.solution.distribution(), reward).clamp(low, high);
        let relative = if can_eliminate {
            DIRECT_ERROR
        } else {
            MULTILEVEL_ERROR
        };
        Ok(Estimate {
            value,
            error: (relative * value + UNDERFLOW * largest).min(high - low),
        })
    }
}
