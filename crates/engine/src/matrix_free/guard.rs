//! A proof that a chain has no wells, from backward sweeps alone.
//!
//! Let every state of the rim enter one root within n steps of K with a chance of at least p. The mean number of
//! steps to the root is then at most n/p, and any distribution y has ‖y − y*‖₁ ≤ 2(n/p)‖yK − y‖₁. A second well, or a
//! second closed class, leaves p tiny. If a step takes a mean time of at most t from any state, the distribution over
//! all the states has at most 2t/t̄ times that error, where t̄ is the mean time of a step.

use crate::Options;
use crate::thresholds::{EASY_MAGNIFICATION, MOST_GUARD_SWEEPS, MOST_MAGNIFICATION};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::vector;
use twinstock_report::{Error, NonConvergence, Progress, Report};

/// How far a residual on the rim may understate the error.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    /// n/p.
    steps_to_root: f64,
    /// t.
    longest_step: f64,
}

impl Guard {
    /// `h` is working space. `mean_step` is roughly t̄, and only guides the effort.
    pub fn find(
        options: &Options,
        kernels: &dyn Kernels,
        (root, mean_step): (usize, f64),
        h: &mut [f64],
        report: &mut Report,
    ) -> Result<Self, Error> {
        let mut chances = vector::zeroed(kernels.rim());
        let mut next = vector::zeroed(kernels.rim());
        vector::update(h, |_| 1.0);
        kernels.backward(&chances, Given::Earnings, h, &mut next);
        // A state that never comes to the rim again has an infinite time.
        if !vector::sum(h).is_finite() {
            return Err(report.failure(NonConvergence::WeakLinks));
        }
        let mut best = Self {
            steps_to_root: f64::INFINITY,
            longest_step: vector::extremes(&next)[1],
        };
        for steps in 1..=MOST_GUARD_SWEEPS {
            options.tell(Progress::Checking)?;
            chances[root] = 1.0;
            kernels.backward(&chances, Given::Nothing, h, &mut next);
            std::mem::swap(&mut chances, &mut next);
            let steps_to_root = f64::from(steps) / vector::extremes(&chances)[0];
            let fall = steps_to_root / best.steps_to_root;
            best.steps_to_root = best.steps_to_root.min(steps_to_root);
            let now = best.magnification(mean_step);
            // Sweeps go on while they pay, since they spare the solver iterations.
            let is_enough = now <= EASY_MAGNIFICATION || (now <= MOST_MAGNIFICATION && fall > 0.7);
            let hoped_for = now * fall.powi((MOST_GUARD_SWEEPS - steps) as i32);
            if is_enough || hoped_for > MOST_MAGNIFICATION {
                break;
            }
        }
        match best.magnification(mean_step) <= MOST_MAGNIFICATION {
            true => Ok(best),
            false => Err(report.failure(NonConvergence::WeakLinks)),
        }
    }

    /// The L1 error over all the states is at most this times the residual on the rim.
    pub fn magnification(self, mean_step: f64) -> f64 {
        4.0 * self.steps_to_root * self.unevenness(mean_step)
    }

    /// t/t̄.
    pub fn unevenness(self, mean_step: f64) -> f64 {
        self.longest_step / mean_step
    }
}
