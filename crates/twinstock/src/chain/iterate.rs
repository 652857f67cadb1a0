//! One iterative method, chosen by hand, on an assembled matrix.

use super::weak_links::{Verdict, examine};
use crate::solver::vectors;
use crate::{Error, Method, Report, Shortfall, Solver};
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{
    GaussSeidel, Goal, Outcome, Uniformized, bicgstab, gauss_seidel, gmres, gmres_vectors, power,
};

const GMRES_RESTART: usize = 50;

/// What is done to tell a small error from a small residual.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scrutiny {
    None,
    WeakLinks,
}

/// The bytes beside the matrix, the search for weak links included.
fn iteration_bytes(method: Method, restart: usize, states: usize) -> u64 {
    vectors(if method == Method::Gmres { gmres_vectors(restart.min(GMRES_RESTART)) + 2 } else { 10 }, states)
}

impl Solver {
    /// Checks the memory, and returns the restart length that fits.
    pub(crate) fn plan_iteration(&self, held: u64, states: usize, report: &mut Report) -> Result<usize, Error> {
        let bytes = |restart| held.saturating_add(iteration_bytes(self.method, restart, states));
        let restart = self.restart(GMRES_RESTART, bytes);
        self.reserve(bytes(restart), report).map(|()| restart)
    }
}

/// Takes `x` to the long run by the solver's own method.
pub(crate) fn iterate(
    solver: &Solver,
    matrix: &Transposed,
    x: &mut [f64],
    restart: usize,
    scrutiny: Scrutiny,
    report: &mut Report,
) -> Result<Outcome, Error> {
    let settings = solver.settings().restart(restart);
    report.method = solver.method;
    let outcome = match solver.method {
        Method::Power => power(&mut Uniformized::new(matrix), Goal::Distribution, x, &settings),
        Method::Gmres => gmres(&mut GaussSeidel::new(matrix), Goal::Distribution, x, &settings),
        Method::Bicgstab => bicgstab(&mut GaussSeidel::new(matrix), Goal::Distribution, x, &settings),
        _ => gauss_seidel(matrix, x, &settings),
    };
    let result = report.record(outcome);
    report.residual = report.residual.map(|_| matrix.residual(x));
    result?;
    if scrutiny == Scrutiny::None {
        return Ok(outcome);
    }
    let allowed = 1e-9 + 100.0 * solver.long_run_tolerance();
    let is_sound = match examine(matrix, &mut GaussSeidel::new(matrix), x, allowed) {
        Verdict::Sound => true,
        Verdict::Unbalanced => false,
        Verdict::Weak(blocks) => {
            let mut aggregated = x.to_vec();
            match solver.aggregate(matrix, &blocks, &mut aggregated, &mut report.clone()) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                result => result.is_ok() && vector::distance(x, &aggregated) <= allowed,
            }
        }
    };
    if is_sound { Ok(outcome) } else { Err(report.failure(Shortfall::WeakLinks)) }
}
