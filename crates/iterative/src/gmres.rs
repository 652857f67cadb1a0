//! Restarted GMRES (Saad and Schultz, 1986) on (I − A)d = T(x) − x.
//!
//! The basis is built from A, which spans the same space as I − A without the cancellation.
//! Rounding has set a floor when the recurrence's residual falls and the true one does not follow.

use crate::arnoldi::Basis;
use crate::least_squares::LeastSquares;
use crate::run::{Patience, Run, SIGNAL};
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
pub fn gmres(operator: &mut impl Operator, goal: Goal, x: &mut [f64], settings: &Settings) -> Outcome {
    let mut run = Run::new(operator, goal, x, settings);
    let mut basis = Basis::new(x.len());
    let mut patience = Patience::new();
    run.tidy(x);
    if run.iterations_left() < 3 {
        let residual = run.check(x, basis.restart());
        let status = if residual <= run.target() { Status::Converged } else { Status::IterationLimit };
        return run.finish(status, residual, x);
    }
    let mut residual = run.residual(x, basis.restart());
    loop {
        let mut end = if residual.is_finite() {
            minimize(&mut run, &mut basis, x, residual)
        } else {
            End::Stop(Status::Breakdown)
        };
        let waited = patience.waited(run.iterations, residual);
        if end == End::Restart && waited > RESTARTS_TO_STALL * (settings.restart as u64 + 1) {
            end = End::Stop(Status::Stalled);
        }
        if end == End::Restart {
            residual = run.residual(x, basis.restart());
            continue;
        }
        run.tidy(x);
        let before = std::mem::replace(&mut residual, run.check(x, basis.restart()));
        let status = match end {
            _ if residual <= run.target() => run.verdict(residual),
            End::Stop(status) => status,
            _ if residual > 0.5 * before => run.verdict(residual),
            _ if run.iterations_left() < 2 => Status::IterationLimit,
            _ => continue,
        };
        return run.finish(status, residual, x);
    }
}

/// Why a Krylov space was given up.
#[derive(Clone, Copy, PartialEq)]
enum End {
    /// It holds the answer, or all that it can give.
    Solved,
    Restart,
    Stop(Status),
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
        column.iter_mut().for_each(|entry| *entry = -*entry);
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
        if run.iterations_left() <= if is_full { 2 } else { 1 } {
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
        weights.iter_mut().zip(problem.residual_coordinates()).for_each(|(weight, extra)| *weight += extra);
    }
    basis.add_to(x, &weights);
    end
}
