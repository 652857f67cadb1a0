//! The outer loop of a Krylov method: restarts, and true residuals.
//!
//! Rounding has set a floor when the recurrence's residual falls and the true one does not follow.

use crate::iteration::Iteration;
use crate::stagnation::Stagnation;
use crate::{Operator, Outcome, Status};

/// Why a Krylov space was given up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum KrylovExit {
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
    fn improve<O: Operator>(
        &mut self,
        iteration: &mut Iteration<O>,
        x: &mut [f64],
        start: f64,
    ) -> KrylovExit;
}

impl<O: Operator> Iteration<'_, O> {
    /// Calls it a stall when restarts bring no progress for `stall_limit` iterations.
    pub fn restarted(
        &mut self,
        method: &mut impl Krylov,
        x: &mut [f64],
        stall_limit: u64,
    ) -> Outcome {
        self.normalize(x);
        if self.iterations_left() < 3 {
            let residual = self.check(x, method.residual());
            let status = if residual <= self.target() {
                Status::Converged
            } else {
                Status::IterationLimit
            };
            return self.finish(status, residual, x);
        }
        let mut stagnation = Stagnation::new();
        let mut residual = self.residual(x, method.residual());
        loop {
            let is_stuck =
                stagnation.iterations_without_gain(self.iterations, residual) > stall_limit;
            let end = if is_stuck || !residual.is_finite() {
                KrylovExit::Stop(Status::Stalled)
            } else {
                method.improve(self, x, residual)
            };
            if end == KrylovExit::Restart {
                residual = self.residual(x, method.residual());
                continue;
            }
            self.normalize(x);
            let before = residual;
            residual = self.check(x, method.residual());
            let status = match end {
                _ if residual <= self.target() => self.verdict(residual),
                KrylovExit::Stop(status) => status,
                _ if residual > 0.5 * before => self.verdict(residual),
                _ if self.iterations_left() < 2 => Status::IterationLimit,
                _ => continue,
            };
            return self.finish(status, residual, x);
        }
    }
}
