//! Restarted GMRES (Saad and Schultz, 1986) on (I − A)d = T(x) − x.
//!
//! The basis is built from A, which spans the same space as I − A without the cancellation.

use crate::arnoldi::Basis;
use crate::krylov::{End, Krylov};
use crate::least_squares::LeastSquares;
use crate::run::{Run, SIGNAL};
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
    let mut run = Run::new(operator, goal, x, settings);
    run.restarted(
        &mut Basis::new(x.len()),
        x,
        RESTARTS_TO_STALL * (settings.restart as u64 + 1),
    )
}

impl Krylov for Basis {
    fn residual(&mut self) -> &mut [f64] {
        self.restart()
    }

    fn improve<O: Operator>(&mut self, run: &mut Run<O>, x: &mut [f64], start: f64) -> End {
        minimize(run, self, x, start)
    }
}

/// Grows a space from the residual in `basis`, of relative size `start`, and corrects `x`.
fn minimize<O: Operator>(run: &mut Run<O>, basis: &mut Basis, x: &mut [f64], start: f64) -> End {
    let length = basis.begin();
    if length == 0.0 {
        return End::Solved;
    }
    let mut problem = LeastSquares::new(length);
    // The recurrence follows the Euclidean norm, and the tolerance is on the relative L1 norm.
    let per_l1 = start / (length * basis.norm1(&[1.0]));
    let mut per_length = start / length;
    let noise = SIGNAL / per_length;
    let end = loop {
        let mut column = basis.extend(|last, new| run.apply_near(x, last, new));
        for entry in &mut column {
            *entry = -*entry;
        }
        column[problem.steps()] += 1.0;
        if !problem.push(column) {
            break End::Solved;
        }
        // Going well below the start is what tells a floor from a near miss.
        let is_done = |run: &Run<O>, residual: f64| residual <= run.target().min(0.1 * start);
        if is_done(run, problem.residual() * per_length) {
            run.amplification = run.amplification.max(problem.amplification(noise));
            let residual = basis.norm1(&problem.residual_coordinates()) * per_l1;
            if is_done(run, residual) {
                break End::Solved;
            }
            per_length = residual / problem.residual();
        }
        if run.is_cancelled(problem.residual() * per_length) {
            break End::Stop(Status::Cancelled);
        }
        let is_full = problem.steps() >= run.settings.restart;
        let reserve = if is_full { 2 } else { 1 };
        if run.iterations_left() <= reserve {
            break End::Stop(Status::IterationLimit);
        }
        if is_full {
            break End::Restart;
        }
    };
    run.amplification = run.amplification.max(problem.amplification(noise));
    let mut weights = problem.solution_since(0);
    if end == End::Solved {
        // T(x) = x + residual is one more plain step, for free.
        weights.push(0.0);
        for (weight, extra) in weights.iter_mut().zip(problem.residual_coordinates()) {
            *weight += extra;
        }
    }
    basis.add_to(x, &weights);
    end
}
