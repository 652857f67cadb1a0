//! The stationary distribution as the fixed point y = yK on the rim, by a Krylov method.
//!
//! One more forward sweep from y gives the time in each state, and π is in proportion to that. This is the
//! Gauss-Seidel splitting (Stewart, 1994, chapter 3), with the iterates kept only where they matter.

use super::guard::Guard;
use crate::stationary::{allowed_bound, pseudorandom_start};
use crate::thresholds::{
    LAST_RESORT_GUARD_SWEEPS, MOST_GUARD_SWEEPS, MOST_SWEEPS, RIM_WARM_UP_SWEEPS,
};
use crate::{Options, Transitions, vectors};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::vector;
use twinstock_iterative::{
    Budget, Goal, Operator, Outcome, Settings, Status, bicgstab, gmres, power,
};
use twinstock_report::{Error, Method, NonConvergence, Report, Storage};

/// GMRES needs fewer sweeps than BiCGStab, but is worth its vectors only with a restart in this range.
const RESTARTS: std::ops::RangeInclusive<usize> = 8..=40;

/// An entry that a sweep changes by less than this share of itself stands still.
const STILL: f64 = 1e-11;

/// The relative error of a probability that stands still under plain sweeps.
pub(super) const SETTLED_ERROR: f64 = 1e-8;

/// Forward sweeps as the matrix K.
pub(super) struct Sweeps<'a> {
    pub kernels: &'a dyn Kernels,
    /// The one closed class that is solved, unless all the states are.
    pub class: Option<Vec<bool>>,
    /// The time in each state, from the last sweep.
    pub x: Vec<f64>,
}

impl Operator for Sweeps<'_> {
    fn dimension(&self) -> usize {
        self.kernels.rim()
    }

    fn apply(&mut self, entering: &[f64], returning: &mut [f64]) {
        if self.class.is_some() {
            self.x.fill(0.0);
        }
        let given = self.class.as_deref().map_or(Given::Nothing, Given::While);
        self.kernels
            .forward(entering, given, &mut self.x, returning);
    }
}

/// A method, with the vectors over the rim that it keeps.
#[derive(Clone, Copy)]
struct Plan {
    method: Method,
    restart: usize,
}

impl Plan {
    /// Under `auto`, the Krylov vectors together are no longer than the one over all the states, if that can be.
    fn new(options: &Options, states: usize, rim: usize) -> Self {
        let bytes = |restart| vectors(1, states) + vectors(restart + 3, rim);
        let affordable = (states / rim).saturating_sub(3);
        let method = match options.method {
            Method::Auto if affordable >= *RESTARTS.start() => Method::Gmres,
            Method::Auto => Method::Bicgstab,
            method => method,
        };
        let longest = if options.method == Method::Auto {
            affordable
        } else {
            usize::MAX
        };
        Self {
            method,
            restart: options.restart(longest.min(*RESTARTS.end()), bytes),
        }
    }

    fn vectors(self) -> usize {
        match self.method {
            Method::Gmres => self.restart + 2,
            Method::Bicgstab => 8,
            _ => 4,
        }
    }

    /// The last sweep is that of the `rim` which it leaves.
    fn run(self, sweeps: &mut Sweeps, rim: &mut [f64], settings: &Settings) -> Outcome {
        match self.method {
            Method::Gmres => gmres(
                sweeps,
                Goal::Distribution,
                rim,
                &settings.restart(self.restart),
            ),
            Method::Bicgstab => bicgstab(sweeps, Goal::Distribution, rim, settings),
            _ => {
                let outcome = power(sweeps, Goal::Distribution, rim, settings);
                sweeps.apply(rim, &mut vector::zeroed(rim.len()));
                outcome
            }
        }
    }
}

impl<'a> Sweeps<'a> {
    /// Returns y too. The times are scaled to the stationary distribution.
    pub fn solve(
        options: &Options,
        chain: &(impl Transitions + ?Sized),
        (kernels, class): (&'a dyn Kernels, Option<Vec<bool>>),
        report: &mut Report,
    ) -> Result<(Self, Vec<f64>), Error> {
        let states = chain.states();
        report.storage = Storage::Blocks;
        if kernels.rim() == 0 {
            return Err(report.failure(NonConvergence::WeakLinks));
        }
        let plan = Plan::new(options, states, kernels.rim());
        report.method = plan.method;
        options.reserve(
            vectors(1, states) + vectors(plan.vectors(), kernels.rim()),
            report,
        )?;
        let mut sweeps = Self {
            kernels,
            class,
            x: vector::zeroed(states),
        };
        let mut rim = pseudorandom_start(kernels.rim());
        vector::normalize(&mut rim);
        let warm_up = RIM_WARM_UP_SWEEPS
            .min(options.max_iterations.unwrap_or(u64::MAX) / 2)
            .max(1);
        crate::stationary::warm_up(&mut sweeps, &mut rim, warm_up);
        let rough = (vector::position_of_largest(&rim), vector::sum(&sweeps.x));
        // Sweeps get more patience where the matrix cannot take over.
        let is_last_resort = !options.can_assemble(chain.matrix_bytes());
        let most = if is_last_resort {
            LAST_RESORT_GUARD_SWEEPS
        } else {
            MOST_GUARD_SWEEPS
        };
        let guard = Guard::find(
            options,
            (kernels, sweeps.class.as_deref()),
            rough,
            most,
            &mut sweeps.x,
        )?;
        let guard = guard.ok_or_else(|| report.failure(NonConvergence::WeakLinks))?;

        let mut budget = Budget::new(&options.settings());
        budget.spend(warm_up);
        let is_free =
            options.method == Method::Auto && options.max_iterations.is_none() && !is_last_resort;
        let most = if is_free { MOST_SWEEPS } else { u64::MAX };
        let excess_of = |outcome: Outcome, mean_step| {
            outcome.residual * guard.magnification(mean_step) / allowed_bound(options)
        };
        let tolerance = options.long_run_tolerance() / guard.unevenness(rough.1).max(1.0);
        let mut run = |sweeps: &mut Self, tolerance| {
            let outcome = budget.run(most, |settings| {
                plan.run(sweeps, &mut rim, &settings.tolerance(tolerance))
            });
            (outcome, vector::sum(&sweeps.x))
        };
        let (mut outcome, mut mean_step) = run(&mut sweeps, tolerance);
        let excess = excess_of(outcome, mean_step);
        if outcome.status == Status::Converged && excess > 1.0 {
            (outcome, mean_step) = run(&mut sweeps, 0.3 * outcome.error_estimate / excess);
        }
        report.record(outcome)?;
        // Only the states of the rim are out of balance, by the change in the flow into them.
        report.residual = Some(outcome.residual / mean_step / chain.max_exit_rate());
        report.error_estimate *= guard.unevenness(mean_step).max(1.0);
        if excess_of(outcome, mean_step) <= 1.0 && vector::normalize(&mut sweeps.x) {
            Ok((sweeps, rim))
        } else {
            Err(report.failure(NonConvergence::WeakLinks))
        }
    }

    /// Plain sweeps of a solved `rim`, until each entry stands still but for this share of the flow. False if so
    /// many sweeps are not enough.
    ///
    /// A Krylov method leaves noise in the rare entries. Plain sweeps subtract nothing, and wash it out.
    pub fn settle(
        &mut self,
        options: &Options,
        rim: &mut Vec<f64>,
        share: f64,
        most: u64,
    ) -> Result<bool, Error> {
        let mut image = vector::zeroed(rim.len());
        let moving = |old: f64, new: f64| {
            if (new - old).abs() > STILL * new {
                old.max(new)
            } else {
                0.0
            }
        };
        let mut has_settled = false;
        for _ in 0..most {
            options.tell(twinstock_report::Progress::Checking)?;
            self.apply(rim, &mut image);
            vector::normalize(&mut image);
            std::mem::swap(rim, &mut image);
            has_settled = vector::sum_of(&image, rim, moving) <= share;
            if has_settled {
                break;
            }
        }
        vector::normalize(&mut self.x);
        Ok(has_settled)
    }
}
