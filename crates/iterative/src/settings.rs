//! The settings that all methods share.

use crate::{Outcome, Status};

/// Where a solver stands.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Applications of the operator so far.
    pub iterations: u64,
    /// The solver's running estimate of ‖T(x) − x‖₁ / ‖x‖₁.
    pub residual: f64,
}

/// Hears of each iteration, and cancels the solve by returning `Break`.
pub type Monitor<'a> = twinstock_generator::Monitor<'a, Progress>;

/// The options that all methods share.
#[derive(Clone, Copy)]
#[must_use]
pub struct Settings<'a> {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: u64,
    pub(crate) restart: usize,
    pub(crate) monitor: Option<Monitor<'a>>,
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self {
            tolerance: 1e-12,
            max_iterations: 100_000,
            restart: 30,
            monitor: None,
        }
    }
}

impl<'a> Settings<'a> {
    /// The relative L1 error to aim at; 1e-12 by default. Zero asks for the rounding floor.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: tolerance.max(0.0),
            ..self
        }
    }

    /// The most applications of the operator; 100,000 by default, and at least one.
    pub fn max_iterations(self, max_iterations: u64) -> Self {
        Self {
            max_iterations: max_iterations.max(1),
            ..self
        }
    }

    /// The most steps that GMRES takes before it restarts; 30 by default, and at least one.
    pub fn restart(self, restart: usize) -> Self {
        Self {
            restart: restart.max(1),
            ..self
        }
    }

    /// Sets the progress and cancel hook.
    pub fn monitor(self, monitor: Monitor<'a>) -> Self {
        Self {
            monitor: Some(monitor),
            ..self
        }
    }

    /// The tolerance.
    pub fn aim(&self) -> f64 {
        self.tolerance
    }

    /// Reports to the monitor, and returns whether that ends the solve.
    pub(crate) fn is_cancelled(&self, iterations: u64, residual: f64) -> bool {
        let progress = Progress {
            iterations,
            residual,
        };
        self.monitor
            .is_some_and(|monitor| monitor(progress).is_break())
    }

    /// For a caller's own loop: tells the monitor of `outcome`, and says if the loop must stop
    /// there.
    pub fn stop(&self, outcome: &Outcome) -> Option<Status> {
        if self.is_cancelled(outcome.iterations, outcome.residual) {
            Some(Status::Cancelled)
        } else if outcome.iterations >= self.max_iterations {
            Some(Status::IterationLimit)
        } else {
            None
        }
    }
}
