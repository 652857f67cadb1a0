//! The outer loop of a Krylov method: restarts, and true residuals.
//!
//! Rounding has set a floor when the recurrence's residual falls and the true one does not follow.

use crate::run::Run;
use crate::stagnation::Patience;
use crate::{Operator, Outcome, Status};

/// Why a Krylov space was given up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum End {
    /// It holds the answer, or all that it can give.
    Solved,
    Restart,
    Stop(Status),
}

pub(crate) trait Krylov {
    /// Where the residual goes before each call of `improve`.
    fn residual(&mut self) -> &mut [f64];

    /// Corrects `x`, whose residual has the relative size `start`. Leaves one iteration unspent,
    /// and three if it asks for a restart.
    fn improve<O: Operator>(&mut self, run: &mut Run<O>, x: &mut [f64], start: f64) -> End;
}

impl<O: Operator> Run<'_, O> {
    /// Calls it a stall when restarts bring no progress for `patience` iterations.
    pub fn restarted(&mut self, method: &mut impl Krylov, x: &mut [f64], patience: u64) -> Outcome {
        self.tidy(x);
        if self.iterations_left() < 3 {
            let residual = self.check(x, method.residual());
            let status = if residual <= self.target() {
                Status::Converged
            } else {
                Status::IterationLimit
            };
            return self.finish(status, residual, x);
        }
        let mut progress = Patience::new();
        let mut residual = self.residual(x, method.residual());
        loop {
            let is_stuck = progress.waited(self.iterations, residual) > patience;
            let end = if is_stuck || !residual.is_finite() {
                End::Stop(Status::Stalled)
            } else {
                method.improve(self, x, residual)
            };
            if end == End::Restart {
                residual = self.residual(x, method.residual());
                continue;
            }
            self.tidy(x);
            let before = residual;
            residual = self.check(x, method.residual());
            let status = match end {
                _ if residual <= self.target() => self.verdict(residual),
                End::Stop(status) => status,
                _ if residual > 0.5 * before => self.verdict(residual),
                _ if self.iterations_left() < 2 => Status::IterationLimit,
                _ => continue,
            };
            return self.finish(status, residual, x);
        }
    }
}
