//! One iterative method, chosen by hand, on an assembled matrix, and the check on its answer.
//!
//! A small residual may hide a wrong balance between wells. So an answer counts only if a bound on
//! hitting times proves that its error is small, or else if it agrees with that of `auto`.

use super::ordered::Ordered;
use super::{generator_bytes, long_run};
use crate::thresholds::MOST_JUMPS;
use crate::{Options, vectors};
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{
    GaussSeidel, Goal, HittingTime, Outcome, Uniformized, bicgstab, gauss_seidel, gmres,
    gmres_vectors, power,
};
use twinstock_report::{Error, Method, NonConvergence, Progress, Report};

const GMRES_RESTART: usize = 50;

/// The bytes beside the matrix, the bound on hitting times included.
fn iteration_bytes(method: Method, restart: usize, states: usize) -> u64 {
    let count = match method {
        Method::Gmres => gmres_vectors(restart.min(GMRES_RESTART)) + 2,
        _ => 11,
    };
    vectors(count, states)
}

/// A start with no pattern. A uniform one may be so near the answer that a slow mode goes unseen.
pub(crate) fn pseudorandom_start(states: usize) -> Vec<f64> {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut x: Vec<f64> = vector::zeroed(states);
    vector::map_chunks(&mut x, |states, part| {
        for (state, value) in states.zip(part) {
            let bits = (state as u64 + 1).wrapping_mul(MULTIPLIER);
            let bits = (bits ^ bits >> 32).wrapping_mul(MULTIPLIER);
            *value = 0.25 + (bits >> 32) as f64 / f64::from(u32::MAX);
        }
    });
    x
}

/// A proven bound on the L1 error of `x`.
pub fn error_bound(hitting_time: HittingTime, matrix: &Transposed, x: &[f64]) -> f64 {
    hitting_time.error_bound(matrix.residual(x) * matrix.max_exit_rate())
}

/// The bound that an answer must meet. The true error is typically a thousand times smaller.
pub(crate) fn allowed_bound(options: &Options) -> f64 {
    (100.0 * options.long_run_tolerance()).max(1e-7)
}

/// Checks the memory, and returns the restart length that fits.
pub fn plan_iteration(
    options: &Options,
    held: u64,
    states: usize,
    report: &mut Report,
) -> Result<usize, Error> {
    let bytes = |restart| held.saturating_add(iteration_bytes(options.method, restart, states));
    let restart = options.restart(GMRES_RESTART, bytes);
    options.reserve(bytes(restart), report).map(|()| restart)
}

/// Takes `x` to a small residual by `options.method`.
pub fn iterate(
    options: &Options,
    matrix: &Transposed,
    x: &mut [f64],
    restart: usize,
    report: &mut Report,
) -> Result<Outcome, Error> {
    let settings = options.settings().restart(restart);
    report.method = options.method;
    let goal = Goal::Distribution;
    let outcome = match options.method {
        Method::Power => power(&mut Uniformized::new(matrix), goal, x, &settings),
        Method::Gmres => gmres(&mut GaussSeidel::new(matrix), goal, x, &settings),
        Method::Bicgstab => bicgstab(&mut GaussSeidel::new(matrix), goal, x, &settings),
        _ => gauss_seidel(matrix, x, &settings),
    };
    let result = report.record(outcome);
    report.residual = report.residual.map(|_| matrix.residual(x));
    result.map(|()| outcome)
}

/// Judges an answer by its L1 distance from a second opinion.
pub fn check_distance(
    options: &Options,
    distance: Result<f64, Error>,
    report: &Report,
) -> Result<(), Error> {
    match distance {
        Ok(distance) if distance <= 1e-9 + 100.0 * options.long_run_tolerance() => Ok(()),
        Ok(_) | Err(Error::NotConverged { .. }) => Err(report.failure(NonConvergence::WeakLinks)),
        Err(error) => Err(error),
    }
}

/// The stationary distribution by `options.method`, or `None` if the chain is reducible.
pub(super) fn by_given_method(
    options: &Options,
    chain: &Ordered,
    report: &mut Report,
) -> Result<Option<Vec<f64>>, Error> {
    let generator = chain.generator;
    let held = chain.bytes() + generator_bytes(generator);
    let restart = plan_iteration(options, held, generator.states(), report)?;
    let matrix = chain.transposed(report)?;
    if !matrix.is_irreducible() {
        return Ok(None);
    }
    let mut x = pseudorandom_start(generator.states());
    _ = iterate(options, &matrix, &mut x, restart, report)?;
    options.tell(Progress::Checking)?;
    let bound =
        HittingTime::bound(&matrix, &x, MOST_JUMPS).map(|time| error_bound(time, &matrix, &x));
    let distribution = chain.restore(&x);
    if !bound.is_some_and(|bound| bound <= allowed_bound(options)) {
        drop((matrix, x));
        let checker = options
            .beside(vectors(2, generator.states()))
            .for_checking();
        let other = long_run(&checker, generator, None, &mut Report::new(Method::Auto));
        let distance = other.map(|other| vector::distance(&distribution, &other));
        check_distance(options, distance, report)?;
    }
    Ok(Some(distribution))
}
