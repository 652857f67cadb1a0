//! A chain in which every state leads to every other: the order in which `auto` tries its methods.

use super::weak_links::{Verdict, examine};
use super::{Scrutiny, iterate};
use crate::solver::vectors;
use crate::{Error, Generator, Method, Report, Shortfall, Solver};
use std::cell::OnceCell;
use twinstock_direct::{Partition, Plan};
use twinstock_generator::{Subchain, Transposed};
use twinstock_iterative::{
    Budget, GaussSeidel, Goal, Ilu, Status, bicgstab, gmres, gmres_vectors, power, wavefront_order,
};

/// Smaller chains gain nothing from threads in a sweep.
const WAVEFRONT_STATES: usize = 1 << 15;

/// An iteration takes about as long, for each entry of the matrix, as this many dense multiply-adds.
const ENTRY_COST: f64 = 30.0;

/// Iterations that the direct solver may cost and still go first, and the work that it may always take.
const HEAD_START: f64 = 70.0;
const FREE_MULTIPLY_ADDS: f64 = 2e8;

const RESTART: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// Plain sweeps give the rough shape, without which Krylov methods wander.
    WarmUp,
    Bicgstab,
    BicgstabIlu,
    GmresIlu,
    GaussSeidel,
}

pub(crate) fn generator_bytes(generator: &Generator) -> u64 {
    Transposed::bytes_needed(generator.states() as u64, (generator.as_csr().nnz() - generator.states()) as u64)
}

/// About the least work of elimination by breadth-first levels of these sizes.
fn least_work(shells: &[u32]) -> f64 {
    shells.iter().map(|&size| f64::from(size).powi(3) / 3.0).sum()
}

/// Breadth-first levels, if they are narrow enough to factor within this many multiply-adds and the memory.
pub(crate) fn narrow_levels(solver: &Solver, generator: &Generator, multiply_adds: f64) -> Option<Partition> {
    let partition =
        (least_work(&generator.shells(0)) <= multiply_adds).then(|| Partition::breadth_first(generator, 0))?;
    let cost = twinstock_direct::Resolvent::cost(generator, &partition).ok()?;
    (cost.multiply_adds <= multiply_adds && solver.fits(cost.bytes.saturating_add(2 * generator_bytes(generator))))
        .then_some(partition)
}

/// The direct solver as a way out, planned only once it may be worth it.
struct Elimination<'a> {
    solver: &'a Solver,
    generator: &'a Generator,
    least_work: f64,
    plan: OnceCell<Result<Plan<'a>, twinstock_direct::Error>>,
}

impl<'a> Elimination<'a> {
    fn plan(&self) -> &Result<Plan<'a>, twinstock_direct::Error> {
        self.plan.get_or_init(|| Plan::by_levels(self.generator, &Partition::breadth_first(self.generator, 0)))
    }

    fn iteration_cost(&self) -> f64 {
        ENTRY_COST * self.generator.as_csr().nnz() as f64
    }

    /// Whether it fits, and costs no more than a few iterations beyond those already spent.
    fn is_due(&self, iterations: f64) -> bool {
        let allowed = self.iteration_cost() * (iterations + HEAD_START) + FREE_MULTIPLY_ADDS;
        let is_cheap = |plan: &Plan| {
            plan.cost().multiply_adds <= allowed
                && self.solver.fits(plan.cost().bytes.saturating_add(generator_bytes(self.generator)))
        };
        self.least_work <= allowed && self.plan().as_ref().is_ok_and(is_cheap)
    }

    /// The iterations after which it is worth asking again.
    fn patience(&self, spent: u64) -> u64 {
        let least = (self.least_work / self.iteration_cost()) as u64;
        if self.plan.get().is_some() && !self.is_due(f64::INFINITY) { u64::MAX } else { least.max(spent).max(500) }
    }

    fn solve(&self, report: &mut Report) -> Result<Vec<f64>, Error> {
        let plan = self.plan().as_ref().map_err(|error| self.solver.direct_failure(error.clone(), report))?;
        let distribution = self.solver.eliminate(plan, generator_bytes(self.generator), report)?;
        report.residual = Some(self.generator.residual(&distribution));
        Ok(distribution)
    }
}

impl Solver {
    /// The long run, or `None` if the chain turns out to need its classes analysed.
    pub(super) fn if_irreducible(&self, generator: &Generator, report: &mut Report) -> Result<Option<Vec<f64>>, Error> {
        let (states, held) = (generator.states(), generator_bytes(generator));
        self.reserve(held + vectors(4, states), report)?;
        let is_reordered = states >= WAVEFRONT_STATES && !matches!(self.method, Method::Power | Method::Direct);
        // Both are serial, so they go side by side.
        let (shells, order) = if is_reordered {
            rayon::join(|| generator.shells(0), || Some(wavefront_order(generator)))
        } else {
            (generator.shells(0), None)
        };
        if shells.iter().sum::<u32>() as usize != states {
            return Ok(None);
        }
        let direct = Elimination { solver: self, generator, least_work: least_work(&shells), plan: OnceCell::new() };
        if self.method == Method::Direct || states == 1 || (self.method == Method::Auto && direct.is_due(0.0)) {
            match direct.solve(report) {
                Err(Error::NotUnique { .. }) => return Ok(None),
                Err(Error::TooLarge { needed, limit, .. }) => {
                    return Err(Error::TooLarge {
                        needed,
                        limit,
                        fitting: self.fits(2 * held + vectors(11, states)).then_some(Method::Auto),
                    });
                }
                result => return result.map(Some),
            }
        }
        let restart = self.plan_iteration(2 * held + vectors(1, states), states, report)?;
        let order = order.unwrap_or_else(|| (0..states as u32).collect());
        let reordered = Subchain::new(generator, &order);
        let matrix = report.assembling(|| Transposed::of_subchain(&reordered))?;
        // State 0 is first in either order.
        if !matrix.all_lead_to(0) {
            return Ok(None);
        }
        let mut x = vec![1.0; states];
        if self.method != Method::Auto {
            _ = iterate(self, &matrix, &mut x, restart, Scrutiny::WeakLinks, report)?;
            return Ok(Some(reordered.expand(&x)));
        }
        let result = self.in_stages(&matrix, &mut x, &direct, report);
        report.residual = report.residual.map(|_| matrix.residual(&x));
        match result {
            Ok(()) => Ok(Some(reordered.expand(&x))),
            Err(Error::NotConverged { .. }) if !self.is_spent(report) && direct.is_due(f64::INFINITY) => {
                drop((matrix, x));
                direct.solve(report).map(Some)
            }
            Err(error) => Err(error),
        }
    }

    /// Gives up when the direct solver has become the cheaper way.
    fn in_stages(
        &self,
        matrix: &Transposed,
        x: &mut [f64],
        direct: &Elimination,
        report: &mut Report,
    ) -> Result<(), Error> {
        let (mut budget, mut sweep) = (Budget::new(&self.settings().restart(RESTART)), GaussSeidel::new(matrix));
        let with_ilu = report.memory_bytes + vectors(1, matrix.as_csr().nnz()) + vectors(2, x.len());
        let (mut best, mut best_residual) = (Vec::new(), f64::INFINITY);
        let (mut failure, mut spent) = (report.failure(Shortfall::Stalled), 0);
        for stage in [Stage::WarmUp, Stage::Bicgstab, Stage::BicgstabIlu, Stage::GmresIlu, Stage::GaussSeidel] {
            let bytes = match stage {
                Stage::BicgstabIlu => with_ilu,
                Stage::GmresIlu => with_ilu + vectors(gmres_vectors(RESTART) - 7, x.len()),
                _ => 0,
            };
            if self.reserve_if_it_fits(bytes, report).is_none() {
                continue;
            }
            let limit = if stage == Stage::WarmUp { 1000 } else { direct.patience(spent) };
            let mut outcome = budget.run(limit, |settings| match stage {
                Stage::WarmUp => {
                    power(&mut sweep, Goal::Distribution, x, &settings.tolerance(self.long_run_tolerance().max(1e-3)))
                }
                Stage::Bicgstab => bicgstab(&mut sweep, Goal::Distribution, x, settings),
                Stage::BicgstabIlu => bicgstab(&mut Ilu::new(matrix), Goal::Distribution, x, settings),
                Stage::GmresIlu => gmres(&mut Ilu::new(matrix), Goal::Distribution, x, settings),
                Stage::GaussSeidel => power(&mut sweep, Goal::Distribution, x, settings),
            });
            (spent, outcome.iterations) = (outcome.iterations, outcome.iterations - spent);
            report.method = match stage {
                Stage::WarmUp | Stage::GaussSeidel => Method::GaussSeidel,
                Stage::Bicgstab | Stage::BicgstabIlu => Method::Bicgstab,
                Stage::GmresIlu => Method::Gmres,
            };
            if stage == Stage::WarmUp
                && outcome.status == Status::Converged
                && outcome.error_estimate > self.long_run_tolerance()
            {
                outcome.status = Status::IterationLimit;
            }
            let result = report.record(outcome);
            if outcome.status == Status::Cancelled {
                return result;
            }
            // A Krylov method that fails may leave a worse vector than it was given.
            let residual = if outcome.status == Status::Breakdown { f64::INFINITY } else { matrix.residual(x) };
            if result.is_err() && residual >= best_residual {
                x.copy_from_slice(&best);
            } else if result.is_err() {
                x.clone_into(&mut best);
                best_residual = residual;
            }
            if result.is_ok() || stage != Stage::WarmUp {
                failure = match (examine(matrix, &mut sweep, x, 1e-9 + 100.0 * self.long_run_tolerance()), result) {
                    (Verdict::Weak(blocks), result) if result.is_ok() || residual < 1e-6 => {
                        return self.aggregate(matrix, &blocks, x, report);
                    }
                    (Verdict::Sound, Ok(())) => return Ok(()),
                    (_, Ok(())) => report.failure(Shortfall::WeakLinks),
                    (_, Err(error)) => error,
                };
            } else if let Err(error) = result {
                failure = error;
            }
            if self.is_spent(report) || direct.is_due(spent as f64) {
                break;
            }
        }
        Err(failure)
    }

    fn reserve_if_it_fits(&self, bytes: u64, report: &mut Report) -> Option<()> {
        self.fits(bytes).then(|| report.memory_bytes = report.memory_bytes.max(bytes))
    }
}
