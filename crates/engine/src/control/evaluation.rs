//! Poisson's equation for one rule, whose chain has a single closed class and may have transient states.

use super::choices::Choices;
use crate::Options;
use crate::stationary::elimination::direct_allowance;
use crate::stationary::narrow_levels;
use crate::thresholds::PROPERTY_DIRECT_WORK;
use twinstock_direct::Resolvent;
use twinstock_generator::{Generator, vector};
use twinstock_iterative::{Operator, Status, poisson};
use twinstock_report::{Error, Method, Report};

const RESTART: usize = 30;
const MOST_ITERATIONS: u64 = 300;

/// The equation is anchored in a state with at least this share of the largest probability, or else h would cancel.
const LIKELY: f64 = 1e-3;

/// A factorisation, with the stationary distribution.
pub(super) struct Factored<'a> {
    factors: Resolvent<'a>,
    distribution: Vec<f64>,
}

impl<'a> Factored<'a> {
    /// `root` is a recurrent state, and becomes a likely one. `None` if the chain is too wide.
    pub fn new(
        options: &Options,
        choices: &Choices,
        generator: &'a Generator,
        (root, is_last_resort): (&mut usize, bool),
    ) -> Result<Option<Self>, Error> {
        let work = if is_last_resort {
            PROPERTY_DIRECT_WORK
        } else {
            direct_allowance(generator)
        };
        let Some(levels) = narrow_levels(options, generator, work) else {
            return Ok(None);
        };
        for _ in 0..20 {
            let (factors, source) = match choices.discount {
                0.0 => (
                    Resolvent::at_state(
                        generator,
                        &levels,
                        *root,
                        generator.max_exit_rate().max(1e-100),
                        options.share_monitor(),
                    ),
                    *root,
                ),
                rate => (
                    Resolvent::new(generator, &levels, rate, options.share_monitor()),
                    choices.start,
                ),
            };
            let factors = match factors {
                Err(twinstock_direct::Error::Cancelled) => return Err(Error::Cancelled),
                Err(_) => break,
                Ok(factors) => factors,
            };
            let mut distribution = vector::zeroed(generator.states());
            distribution[source] = 1.0;
            factors.solve_left(&mut distribution);
            // Far from the root it may overflow, which still shows the way.
            let likeliest = distribution
                .iter()
                .position(|share| !share.is_finite())
                .unwrap_or_else(|| vector::position_of_largest(&distribution));
            if choices.discount == 0.0
                && distribution[source] < LIKELY * distribution[likeliest].min(f64::MAX)
            {
                *root = likeliest;
            } else if vector::normalize(&mut distribution) {
                return Ok(Some(Self {
                    factors,
                    distribution,
                }));
            }
        }
        Ok(None)
    }

    /// The h of this cost.
    pub fn solve(&self, mut cost: Vec<f64>, report: &mut Report) -> Vec<f64> {
        report.method = Method::Direct;
        let mean = vector::dot(&self.distribution, &cost);
        vector::update(&mut cost, |value| value - mean);
        self.factors.solve_right(&mut cost);
        cost
    }
}

/// A Gauss-Seidel sweep against the main flow.
pub(super) struct Sweep<'a> {
    pub choices: &'a Choices<'a>,
    pub generator: &'a Generator,
    pub order: &'a [u32],
}

impl Sweep<'_> {
    fn run(&self, h: &mut [f64], cost: impl Fn(usize) -> f64) {
        let Choices {
            start, discount, ..
        } = *self.choices;
        for state in self.order.iter().rev().map(|&state| state as usize) {
            let exit_rate = self.generator.exit_rates()[state];
            // A state that is never left stays for a unit of time.
            let (returning, source) = if exit_rate + discount > 0.0 {
                (discount, start)
            } else {
                (1.0, state)
            };
            let own = cost(state) + returning * h[source];
            // With its own entry at zero, the row's diagonal drops out.
            h[state] = 0.0;
            let (targets, rates) = self.generator.row(state);
            h[state] = targets
                .iter()
                .zip(rates)
                .fold(own, |sum, (&to, rate)| sum + rate * h[to as usize])
                / (exit_rate + returning);
        }
    }

    /// The h of this cost by GMRES, to about this relative error.
    pub fn solve(
        &mut self,
        options: &Options,
        cost: &[f64],
        tolerance: f64,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        let [mut earned, mut times, mut h] = [0; 3].map(|_| vector::zeroed(cost.len()));
        rayon::join(
            || self.run(&mut earned, |state| cost[state]),
            || self.run(&mut times, |_| 1.0),
        );
        let settings = options
            .settings()
            .restart(RESTART)
            .tolerance(tolerance)
            .max_iterations(MOST_ITERATIONS);
        report.method = Method::Gmres;
        match poisson(self, &earned, &times, &mut h, &settings).1.status {
            Status::Cancelled => Err(Error::Cancelled),
            _ => Ok(h),
        }
    }
}

impl Operator for Sweep<'_> {
    fn dimension(&self) -> usize {
        self.order.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.run(y, |_| 0.0);
    }
}
