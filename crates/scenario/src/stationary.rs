//! The stationary distribution of a scenario: the choice of method.

use super::elimination::{EliminationPlan, scenario_by_elimination};
use super::matrix_bytes;
use crate::thresholds::{
    CYCLE_RESTART, CYCLE_SWEEP_COST, EXTREME_STIFFNESS, LEAST_CYCLE_SWEEPS, MOST_CYCLE_SWEEPS,
};
use twinstock_engine::stationary::{check_distance, iterate, long_run, plan_iteration};
use twinstock_engine::thresholds::CHEAP_ELIMINATION;
use twinstock_engine::{Options, vectors};
use twinstock_generator::{Generator, Transposed, vector};
use twinstock_inventory::{
    Cycle, CycleSolution, FlowOrder, LevelOrder, Measures, Scenario, polish,
};
use twinstock_iterative::{GaussSeidel, Operator, Outcome, Settings};
use twinstock_report::{Error, Method, NonConvergence, Report};

/// A stationary distribution, as its method leaves it.
#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "the larger is the common one")]
pub(crate) enum Representation {
    Cycle(CycleSolution),
    Stored {
        distribution: Vec<f64>,
        measures: Measures,
    },
}

impl Representation {
    /// The L1 distance to a distribution in the paper's order.
    fn distance_to(&self, other: &[f64]) -> f64 {
        let mut levels = match self {
            Self::Stored { distribution, .. } => return vector::distance(distribution, other),
            Self::Cycle(solution) => solution.levels(LevelOrder::Falling),
        };
        let mut total = 0.0;
        while let Some((stock, level)) = levels.next_level() {
            total += vector::distance(level, &other[stock * level.len()..]);
        }
        total
    }
}

pub(super) fn queue_of(scenario: &Scenario, distribution: &[f64]) -> Vec<f64> {
    let mut queue = vec![0.0; scenario.shape()[2]];
    for line in distribution.chunks(queue.len()) {
        for (sum, p) in queue.iter_mut().zip(line) {
            *sum += p;
        }
    }
    queue
}

pub(super) fn scenario_by_method(
    options: &Options,
    scenario: &Scenario,
    earlier: &[CycleSolution],
    report: &mut Report,
) -> Result<Representation, Error> {
    let distribution = match options.method {
        Method::Auto => return scenario_by_auto(options, scenario, earlier, report),
        Method::Cycle => {
            let solution = by_cycle(options, scenario, earlier, report)?;
            return Ok(Representation::Cycle(solution));
        }
        Method::Direct => scenario_by_elimination(options, scenario, report)?,
        Method::Multilevel => as_chain(options, scenario, report)?,
        _ => by_matrix(options, scenario, report)?,
    };
    stored(scenario, distribution, report)
}

/// What `auto` does: the cycle, with the direct solver before or after it where that helps.
fn scenario_by_auto(
    options: &Options,
    scenario: &Scenario,
    earlier: &[CycleSolution],
    report: &mut Report,
) -> Result<Representation, Error> {
    if let Some(representation) = if_stiff_and_small(options, scenario, report)? {
        return Ok(representation);
    }
    let can_eliminate = || options.fits(EliminationPlan::best(scenario, options).bytes);
    match by_cycle(options, scenario, earlier, report) {
        // A solve that is short of memory only for now must not change its method.
        Err(error @ Error::TooLarge { needed, .. }) if options.fits(needed) => Err(error),
        Err(Error::NotConverged { .. } | Error::TooLarge { .. })
            if !options.is_spent(report) && can_eliminate() =>
        {
            let distribution = scenario_by_elimination(options, scenario, report)?;
            stored(scenario, distribution, report)
        }
        result => result.map(Representation::Cycle),
    }
}

/// Only the direct solver is right entry by entry whatever the rates, so it goes first where it
/// is cheap.
fn if_stiff_and_small(
    options: &Options,
    scenario: &Scenario,
    report: &mut Report,
) -> Result<Option<Representation>, Error> {
    let is_cheap =
        |plan: EliminationPlan| plan.multiply_adds <= CHEAP_ELIMINATION && options.fits(plan.bytes);
    if scenario.stiffness() < EXTREME_STIFFNESS || !is_cheap(EliminationPlan::fastest(scenario)) {
        return Ok(None);
    }
    match scenario_by_elimination(options, scenario, report)
        .and_then(|distribution| stored(scenario, distribution, report))
    {
        Err(Error::NotConverged { .. }) => Ok(None),
        result => result.map(Some),
    }
}

/// The restart length, which must not depend on the threads, and the bytes that it takes.
pub(crate) fn cycle_plan(options: &Options, cycle: &Cycle, longest: usize) -> (usize, u64) {
    let restart = options.restart(longest, |restart| cycle.bytes_needed(restart, 1));
    let bytes = cycle.bytes_needed(restart, rayon::current_num_threads());
    (restart, bytes)
}

pub(crate) fn suggest_cycle(options: &Options, scenario: &Scenario, error: Error) -> Error {
    match error {
        Error::TooLarge { needed, limit, .. }
            if !matches!(options.method, Method::Auto | Method::Cycle) =>
        {
            let fits = options.fits(cycle_plan(options, &Cycle::new(scenario), CYCLE_RESTART).1);
            Error::too_large(needed, limit).unless_by(fits.then_some(Method::Cycle))
        }
        error => error,
    }
}

/// Under `auto` the cycle gives up at the price of the direct solver's `plan`, which wastes at
/// most half the time.
pub(crate) fn cycle_settings<'a>(
    options: &'a Options,
    scenario: &Scenario,
    restart: usize,
    plan: fn(&Scenario) -> EliminationPlan,
) -> Settings<'a> {
    let settings = options.settings().restart(restart);
    if options.method != Method::Auto || options.max_iterations.is_some() {
        return settings;
    }
    let plan = plan(scenario);
    let sweeps = (plan.multiply_adds / (CYCLE_SWEEP_COST * scenario.states() as f64))
        .max(LEAST_CYCLE_SWEEPS);
    if sweeps < MOST_CYCLE_SWEEPS && options.fits(plan.bytes) {
        settings.max_iterations(sweeps as u64)
    } else {
        settings
    }
}

pub(crate) fn by_cycle(
    options: &Options,
    scenario: &Scenario,
    earlier: &[CycleSolution],
    report: &mut Report,
) -> Result<CycleSolution, Error> {
    let cycle = Cycle::new(scenario);
    let (restart, bytes) = cycle_plan(options, &cycle, CYCLE_RESTART);
    report.method = Method::Cycle;
    options.reserve(bytes, report)?;
    let settings = cycle_settings(options, scenario, restart, EliminationPlan::fastest);
    let solution = cycle
        .solve_near(earlier, &settings)
        .map_err(|outcome| report.record_failure(outcome))?;
    report.record(solution.outcome())?;
    report.states_swept = Some(solution.states_swept());
    Ok(solution)
}

fn as_chain(
    options: &Options,
    scenario: &Scenario,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    options.reserve(2 * matrix_bytes(scenario), report)?;
    let generator = report.assembling(|| Generator::assemble(scenario))?;
    long_run(options, &generator, None, report)
}

fn by_matrix(
    options: &Options,
    scenario: &Scenario,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let states = scenario.states();
    let order = FlowOrder::new(scenario);
    let restart = plan_iteration(options, matrix_bytes(scenario), states, report)?;
    let matrix = report.assembling(|| Transposed::assemble(&order))?;
    // Empty stocks come last. They are recurrent, so transient states stay at exactly 0.
    let mut x = vector::zeroed(states);
    x[states - scenario.shape()[2]..].fill(1.0);
    let outcome = iterate(options, &matrix, &mut x, restart, report)?;
    order.reorder(&mut x);
    check_against_auto(options, scenario, &x, report)?;
    polish_by_matrix(options, scenario, &matrix, &mut x, outcome, report)?;
    Ok(x)
}

/// A small residual may hide a large error, so `x` must agree with a second method.
fn check_against_auto(
    options: &Options,
    scenario: &Scenario,
    x: &[f64],
    report: &Report,
) -> Result<(), Error> {
    let held = matrix_bytes(scenario) + vectors(1, scenario.states());
    let checker = options.beside(held).for_checking();
    let other = scenario_by_auto(&checker, scenario, &[], &mut Report::new(Method::Auto));
    let distance = other.map(|other| other.distance_to(x));
    check_distance(options, distance, report)
}

/// Runs [`polish`] with Gauss-Seidel sweeps. `x` is in the paper's order, and `matrix` in
/// [`FlowOrder`]. `outcome` is that of the solve, which `report` has already counted.
fn polish_by_matrix(
    options: &Options,
    scenario: &Scenario,
    matrix: &Transposed,
    x: &mut Vec<f64>,
    outcome: Outcome,
    report: &mut Report,
) -> Result<(), Error> {
    let order = FlowOrder::new(scenario);
    let measures = Measures::of(scenario, x);
    let mut workspace = None;
    let sweep = || {
        let allocate = || (GaussSeidel::new(matrix), vector::zeroed(scenario.states()));
        let (gauss_seidel, image) = workspace.get_or_insert_with(allocate);
        order.reorder(x);
        gauss_seidel.apply(x, image);
        std::mem::swap(x, image);
        vector::normalize(x);
        report.residual = Some(matrix.residual(x));
        order.reorder(x);
        (Measures::of(scenario, x), queue_of(scenario, x))
    };
    let polished = polish(scenario, measures, outcome, &options.settings(), sweep);
    let residual = report.residual;
    report.iterations -= outcome.iterations;
    report.record(polished)?;
    report.residual = residual;
    Ok(())
}

pub(super) fn stored(
    scenario: &Scenario,
    distribution: Vec<f64>,
    report: &Report,
) -> Result<Representation, Error> {
    let measures = Measures::of(scenario, &distribution)
        .ok_or_else(|| report.failure(NonConvergence::OutOfRange))?;
    Ok(Representation::Stored {
        distribution,
        measures,
    })
}
