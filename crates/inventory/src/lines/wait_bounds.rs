//! Proven bounds on the share of admitted customers who leave within a time.
//!
//! Each state has its chance that a customer who finds it leaves in time. That is a reward like
//! any other, and its mean over the probability of admission is the share.

use super::Lines;
use super::adjoint::AdjointSolver;
use super::wait::DEPTH;
use crate::bounds::Interval;
use twinstock_generator::{Chain, vector};
use twinstock_iterative::Settings;
use twinstock_transient::killed::{likely_steps, weights};

/// What one step and its weight may add to the error of a chance.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Beyond this many states times steps, nothing is proven.
const MOST_WORK: f64 = 1e11;

impl Lines {
    /// For each state, the chance of leaving within so many steps on average.
    fn chances_within(&self, mean: f64) -> Vec<f64> {
        let chain = self.stay();
        let interval = self.wait_rate().recip();
        let (first, weights) = (likely_steps(mean, DEPTH)[0] as usize, weights(mean, DEPTH));
        let mut now = vector::zeroed(chain.states());
        now[self.states()] = 1.0;
        let mut next = now.clone();
        let mut chances = vector::zeroed(self.states());
        for step in 0..first + weights.len() {
            if let Some(weight) = step.checked_sub(first).map(|at| weights[at]) {
                vector::combine(&mut chances, &now[..self.states()], |sum, chance| {
                    sum + weight * chance
                });
            }
            vector::map_chunks(&mut next, |states, next| {
                for (state, slot) in states.zip(next) {
                    let mut drift = 0.0;
                    chain.transitions(state, |to, rate| drift += rate * (now[to] - now[state]));
                    *slot = now[state] + interval * drift;
                }
            });
            std::mem::swap(&mut now, &mut next);
        }
        chances
    }

    /// `None` if cancelled. With several servers or reneging, nothing is proven.
    pub fn certify_service_level(&self, time: f64, settings: &Settings) -> Option<[f64; 2]> {
        let mean = time * self.wait_rate();
        let [_, last_step] = likely_steps(mean, DEPTH);
        if last_step * self.states() as f64 > MOST_WORK || self.variant.check_wait().is_err() {
            return Some([0.0, 1.0]);
        }
        let rates = self.rates();
        let is_admitted = self.by_state(|phase, customers| {
            f64::from(
                rates.admits(phase.stocks)
                    && (rates.is_unlimited || customers < rates.max_customers),
            )
        });
        let mut is_timely = self.chances_within(mean);
        vector::combine(&mut is_timely, &is_admitted, |chance, admitted| {
            chance.max(0.0) * admitted
        });
        let mut adjoint = AdjointSolver::new(self, settings);
        let timely = adjoint.bound(is_timely, settings)?;
        let Interval([low, high]) = timely.over(adjoint.bound(is_admitted, settings)?);
        let error = ROUNDING * last_step;
        Some([(low - error).max(0.0), (high + error).min(1.0)])
    }
}
