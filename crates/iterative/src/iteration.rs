//! What the methods share: counting, residuals, and the verdict.

use crate::{Goal, Operator, Outcome, Settings, Status};
use twinstock_generator::vector;

/// The largest estimated error that passes for converged when rounding prevents a smaller one.
pub(crate) const ERROR_ALLOWED_AT_FLOOR: f64 = 1e-10;

/// Residuals under this are rounding noise for any operator.
pub(crate) const ROUNDING_LEVEL: f64 = 2.0 * f64::EPSILON;

/// Residuals over this say how the method converges, and not how it rounds.
pub(crate) const ABOVE_ROUNDING: f64 = 1e-13;

pub(crate) struct Iteration<'a, O> {
    operator: &'a mut O,
    pub goal: Goal,
    pub settings: &'a Settings<'a>,
    pub iterations: u64,
    /// How many times larger than the residual the error has been seen to be.
    pub amplification: f64,
}

impl<'a, O: Operator> Iteration<'a, O> {
    pub fn new(operator: &'a mut O, goal: Goal, x: &[f64], settings: &'a Settings<'a>) -> Self {
        assert_eq!(
            x.len(),
            operator.dimension(),
            "the vector must fit the operator"
        );
        Self {
            operator,
            goal,
            settings,
            iterations: 0,
            amplification: 1.0,
        }
    }

    /// Makes `x` a vector that could be returned.
    pub fn normalize(&self, x: &mut [f64]) {
        if self.goal == Goal::Distribution && !vector::normalize(x) {
            x.fill(0.0);
        }
    }

    /// Writes T(x) − x to `residual` and returns its relative size. `x` might be the answer.
    pub fn check(&mut self, x: &[f64], residual: &mut [f64]) -> f64 {
        self.operator.evaluate(x, residual);
        self.subtract(x, residual)
    }

    /// As [`check`](Self::check), for a vector that is only a step on the way.
    pub fn residual(&mut self, x: &[f64], residual: &mut [f64]) -> f64 {
        self.step(x, residual);
        self.subtract(x, residual)
    }

    /// Writes T(x) to `image`. The caller counts the iteration.
    pub fn step(&mut self, x: &[f64], image: &mut [f64]) {
        match self.goal {
            Goal::Distribution => self.operator.apply(x, image),
            Goal::Solution => self.operator.evaluate(x, image),
        }
    }

    fn subtract(&mut self, x: &[f64], image: &mut [f64]) -> f64 {
        self.iterations += 1;
        let (growth, size) = self.growth_and_size(x, image);
        vector::combine(image, x, |image, x| image - growth * x);
        relative(vector::norm1(image), size)
    }

    /// The factor by which T scales `x`, which is no part of the residual, and the size of both.
    pub fn growth_and_size(&self, x: &[f64], image: &[f64]) -> (f64, f64) {
        match self.goal {
            Goal::Distribution => {
                let total = vector::sum(image);
                (total, if total > 0.0 { total } else { f64::NAN })
            }
            Goal::Solution => (1.0, vector::norm1(x).max(vector::norm1(image))),
        }
    }

    /// The linear part on a correction to `x`. For a distribution the result is made to sum to
    /// zero by taking off a multiple of `x` (Wielandt's deflation), so I − A is not singular.
    pub fn apply_deflated(&mut self, x: &[f64], correction: &[f64], image: &mut [f64]) {
        self.operator.apply(correction, image);
        self.iterations += 1;
        if self.goal == Goal::Distribution {
            let total = vector::sum(image);
            vector::combine(image, x, |image, x| image - total * x);
        }
    }

    pub fn is_cancelled(&self, residual: f64) -> bool {
        self.settings.is_cancelled(self.iterations, residual)
    }

    pub fn iterations_left(&self) -> u64 {
        self.settings.max_iterations.saturating_sub(self.iterations)
    }

    /// The residual that would meet the tolerance.
    pub fn target(&self) -> f64 {
        (self.settings.tolerance / self.amplification).max(ROUNDING_LEVEL)
    }

    /// The verdict on a residual that meets the target, or that rounding keeps from falling.
    pub fn verdict(&self, residual: f64) -> Status {
        let allowed = self.settings.tolerance.max(ERROR_ALLOWED_AT_FLOOR);
        if residual * self.amplification <= allowed {
            Status::Converged
        } else {
            Status::Stalled
        }
    }

    pub fn finish(&self, status: Status, residual: f64, x: &mut [f64]) -> Outcome {
        let (status, residual) = if residual.is_finite() {
            (status, residual)
        } else {
            (Status::Breakdown, f64::INFINITY)
        };
        if status == Status::Breakdown {
            x.fill(0.0);
        }
        Outcome {
            status,
            iterations: self.iterations,
            residual,
            error_estimate: residual * self.amplification,
        }
    }
}

pub(crate) fn relative(norm: f64, size: f64) -> f64 {
    if size == 0.0 { norm } else { norm / size }
}
