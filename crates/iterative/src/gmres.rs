//! Restarted GMRES (Saad and Schultz, 1986) on (I − A)d = T(x) − x.
//!
//! The basis is built from A, which spans the same space as I − A without the cancellation.

use crate::arnoldi::Basis;
use crate::iteration::{ABOVE_ROUNDING, Iteration};
use crate::krylov::{Krylov, KrylovExit};
use crate::least_squares::LeastSquares;
use crate::{Goal, Operator, Outcome, Settings, Status};

const RESTARTS_TO_STALL: u64 = 10;

/// The most vectors that [`gmres`] allocates for a given restart length.
pub fn gmres_vectors(restart: usize) -> usize {
    restart + 1
}

/// Improves `x` by restarted GMRES. Basis vectors are allocated as they are needed.
///
/// # Panics
/// If `x` does not have the operator's dimension.
pub fn gmres(
    operator: &mut impl Operator,
    goal: Goal,
    x: &mut [f64],
    settings: &Settings,
) -> Outcome {
    let mut iteration = Iteration::new(operator, goal, x, settings);
    iteration.restarted(
        &mut Basis::new(x.len()),
        x,
        RESTARTS_TO_STALL * (settings.restart as u64 + 1),
    )
}

impl Krylov for Basis {
    fn residual(&mut self) -> &mut [f64] {
        self.restart()
    }

    /// Grows a space from the residual, of relative size `start`, and corrects `x`.
    fn improve<O: Operator>(
        &mut self,
        iteration: &mut Iteration<O>,
        x: &mut [f64],
        start: f64,
    ) -> KrylovExit {
        let length = self.begin();
        if length == 0.0 {
            return KrylovExit::Solved;
        }
        let mut problem = LeastSquares::new(length);
        // The recurrence follows the Euclidean norm, and the tolerance is on the relative L1 norm.
        let per_l1 = start / (length * self.norm1(&[1.0]));
        let mut per_length = start / length;
        let noise = ABOVE_ROUNDING / per_length;
        let end = loop {
            let mut column = self.extend(|last, new| iteration.apply_deflated(x, last, new));
            for entry in &mut column {
                *entry = -*entry;
            }
            column[problem.steps()] += 1.0;
            if !problem.push(column) {
                break KrylovExit::Solved;
            }
            // Going well below the start is what tells a floor from a near miss.
            let is_done = |iteration: &Iteration<O>, residual: f64| {
                residual <= iteration.target().min(0.1 * start)
            };
            if is_done(iteration, problem.residual() * per_length) {
                iteration.amplification = iteration.amplification.max(problem.amplification(noise));
                let residual = self.norm1(&problem.residual_coordinates()) * per_l1;
                if is_done(iteration, residual) {
                    break KrylovExit::Solved;
                }
                per_length = residual / problem.residual();
            }
            if iteration.is_cancelled(problem.residual() * per_length) {
                break KrylovExit::Stop(Status::Cancelled);
            }
            let is_full = problem.steps() >= iteration.settings.restart;
            let reserve = if is_full { 2 } else { 1 };
            if iteration.iterations_left() <= reserve {
                break KrylovExit::Stop(Status::IterationLimit);
            }
            if is_full {
                break KrylovExit::Restart;
            }
        };
        iteration.amplification = iteration.amplification.max(problem.amplification(noise));
        let mut weights = problem.solution_since(0);
        if end == KrylovExit::Solved {
            // T(x) = x + residual is one more plain step, for free.
            weights.push(0.0);
            for (weight, extra) in weights.iter_mut().zip(problem.residual_coordinates()) {
                *weight += extra;
            }
        }
        self.add_to(x, &weights);
        end
    }
}
