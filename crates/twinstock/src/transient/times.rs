//! The choice between stepping all the way, stopping at the long run, and squaring.

use super::parts::Parts;
use super::{Course, Transient};
use crate::chain::narrow_levels;
use crate::model::Origin;
use crate::scenario::Route;
use crate::solver::vectors;
use crate::{Error, Generator, Invalid, Measure, Method, Model, Point, Report, Shortfall, Solver};
use twinstock_generator::Transposed;
use twinstock_inventory::ScenarioStep;
use twinstock_transient::{
    self as transient, Limit, MatrixStep, Request, Step, square, squaring_cost, uniformize,
};

const DEFAULT_TOLERANCE: f64 = 1e-10;
const DEFAULT_STEPS: u64 = 1_000_000_000;

/// A bound above this, and above the tolerance, is no answer.
const USELESS_BOUND: f64 = 1e-3;

/// Dense matrices of more states take too long to square.
const MOST_SQUARED_STATES: usize = 10_000;

/// A step takes about as long, for each entry of the matrix and in any case, as this many dense multiply-adds.
const ENTRY_COST: f64 = 10.0;
const STEP_COST: f64 = 2000.0;

/// The multiply-adds that proving the long run's error may take.
const PROOF_WORK: f64 = 1e10;

/// The multiply-adds that squaring may take to make small values precise, after stepping has met the tolerance.
const REFINING_WORK: f64 = 1e11;

struct SquaringWork {
    multiply_adds: f64,
    /// The steps that take as long.
    in_steps: u64,
}

/// One request on its way.
struct Journey<'a> {
    solver: &'a Solver,
    question: &'a Transient<'a>,
    origin: Origin<'a>,
    request: Request<'a>,
    tolerance: f64,
    held: u64,
}

impl Solver {
    /// The model at each time, with a bound on the error. The times may come in any order.
    ///
    /// A long-run [`Method`] only says how to find the distribution at which late times may stop early.
    pub fn transient(&self, question: &Transient, times: &[f64]) -> Result<Course, Error> {
        let (origin, tolerance) = (
            question.check(self)?,
            self.tolerance.unwrap_or(DEFAULT_TOLERANCE),
        );
        let mut request = Request::new(times).tolerance(tolerance);
        if question.refines_distributions {
            request = request.with_small_probabilities();
        } else if question.keeps_distributions {
            request = request.with_distributions();
        }
        request = self
            .share_monitor()
            .map_or(request, |monitor| request.monitor(monitor));
        let mut held =
            vectors(2, question.model.states()).saturating_add(question.answer_bytes(times.len()));
        if let Model::Chain(generator) = question.model {
            held = held.saturating_add(
                2 * question.matrix_bytes()
                    + vectors(2 + 2 * question.rewards.len(), generator.states()),
            );
        }
        let journey = Journey {
            solver: self,
            question,
            origin,
            request,
            tolerance,
            held,
        };
        let (points, report) =
            self.run(|| Report::of(Method::Uniformization, |report| journey.make(report)))?;
        Ok(Course { points, report })
    }
}

impl Journey<'_> {
    fn make(&self, report: &mut Report) -> Result<Vec<Point>, Error> {
        self.request.check().map_err(Invalid::Times)?;
        self.solver.reserve(self.held, report)?;
        let course = match self.question.model {
            Model::Scenario(_) if self.solver.method == Method::Squaring => {
                self.by_squaring(&[], report)?
            }
            Model::Scenario(scenario) => {
                self.by_steps(&mut ScenarioStep::new(scenario), &[], report)?
            }
            Model::Chain(generator) => self.on_chain(generator, report)?,
        };
        report.iterations += course.steps;
        if !course
            .points
            .iter()
            .all(|point| point.error_bound <= USELESS_BOUND.max(self.tolerance))
        {
            return Err(report.failure(Shortfall::Rounding));
        }
        let is_finite = |point: &Point| {
            point
                .means
                .iter()
                .chain(&point.accumulated)
                .all(|value| value.is_finite())
        };
        if course.points.iter().all(is_finite) {
            Ok(course.points)
        } else {
            Err(report.failure(Shortfall::OutOfRange))
        }
    }

    fn on_chain(
        &self,
        generator: &Generator,
        report: &mut Report,
    ) -> Result<transient::Course, Error> {
        let parts = Parts::new(generator, self.origin, &self.question.rewards);
        let rewards = parts.vectors();
        let mut course = if self.solver.method == Method::Squaring {
            self.by_squaring(&rewards, report)?
        } else {
            let matrix = report.assembling(|| Transposed::assemble(generator))?;
            self.by_steps(&mut MatrixStep::new(&matrix, &rewards), &rewards, report)?
        };
        course.points.iter_mut().for_each(|point| parts.join(point));
        Ok(course)
    }

    /// `rewards` are those of a chain's step.
    fn by_steps(
        &self,
        step: &mut impl Step,
        rewards: &[&[f64]],
        report: &mut Report,
    ) -> Result<transient::Course, Error> {
        let (states, steps) = (step.dimension(), step.rate() * self.request.last_time());
        let is_long = steps > 1e5 || (steps > 2000.0 && steps * states as f64 > 2e8);
        let limit = if is_long {
            self.long_run(report)?
        } else {
            None
        };
        let most = self.solver.max_iterations.unwrap_or(DEFAULT_STEPS);
        // Stepping for as long as squaring would take wastes at most half the time.
        let patience = if is_long {
            self.squaring_work(report)?.map(|work| work.in_steps)
        } else {
            None
        };
        let patience = patience.filter(|&patience| (patience as f64) < steps.min(most as f64));
        let request = limit
            .as_ref()
            .map_or(self.request, |limit| self.request.limit(limit));
        let mut course = match uniformize(
            step,
            self.origin.to_vec(states),
            &request.max_steps(patience.unwrap_or(most)),
        ) {
            Err(transient::Error::StepLimit { taken, .. }) if patience.is_some() => {
                report.iterations += taken;
                return self.by_squaring(rewards, report);
            }
            result => result.map_err(|error| failure(error, report))?,
        };
        let is_precise = course.points.iter().all(Point::is_precise);
        if !is_precise
            && self
                .squaring_work(report)?
                .is_some_and(|work| work.multiply_adds <= REFINING_WORK)
        {
            let squared = self.by_squaring(rewards, report)?;
            course.steps += squared.steps;
            course
                .points
                .iter_mut()
                .zip(squared.points)
                .for_each(|(point, other)| point.improve(other));
        }
        Ok(course)
    }

    /// `None` if the chain is not to be squared.
    fn squaring_work(&self, report: &mut Report) -> Result<Option<SquaringWork>, Error> {
        if self.solver.method == Method::Uniformization
            || self.question.model.states() > MOST_SQUARED_STATES
        {
            return Ok(None);
        }
        let generator = self.question.generator(report)?;
        let (bytes, multiply_adds) = squaring_cost(&generator, &self.request);
        let step_cost = STEP_COST + ENTRY_COST * generator.as_csr().nnz() as f64;
        let work = SquaringWork {
            multiply_adds,
            in_steps: (multiply_adds / step_cost) as u64,
        };
        Ok(self
            .solver
            .fits(self.beside_matrices(bytes))
            .then_some(work))
    }

    fn beside_matrices(&self, bytes: u64) -> u64 {
        self.held
            .saturating_add(2 * self.question.matrix_bytes())
            .saturating_add(bytes)
    }

    fn by_squaring(
        &self,
        rewards: &[&[f64]],
        report: &mut Report,
    ) -> Result<transient::Course, Error> {
        let states = self.question.model.states();
        self.solver
            .check_memory(self.beside_matrices(vectors(2 * states, states)))?;
        let generator = self.question.generator(report)?;
        self.solver.reserve(
            self.beside_matrices(squaring_cost(&generator, &self.request).0),
            report,
        )?;
        let matrix = report.assembling(|| Transposed::assemble(&*generator))?;
        let measures: Vec<Vec<f64>> = match self.question.model {
            Model::Scenario(scenario) => Measure::TRANSIENT
                .iter()
                .map(|&measure| scenario.reward(measure))
                .collect(),
            Model::Chain(_) => Vec::new(),
        };
        let rewards: Vec<&[f64]> = measures
            .iter()
            .map(Vec::as_slice)
            .chain(rewards.iter().copied())
            .collect();
        report.method = Method::Squaring;
        square(
            &generator,
            &matrix,
            &rewards,
            self.origin.to_vec(states),
            &self.request,
        )
        .map_err(|error| failure(error, report))
    }

    /// The long run, if it can be had, with its error proven where that is cheap.
    fn long_run(&self, report: &mut Report) -> Result<Option<Limit>, Error> {
        let mut solver = self
            .solver
            .beside(self.held)
            .tolerance((self.tolerance / 1000.0).min(1e-12));
        solver.max_iterations = None;
        if !solver.method.finds_long_run() {
            solver.method = Method::Auto;
        }
        let found = match self.question.model {
            Model::Scenario(scenario) => solver
                .solve(scenario)
                .and_then(|solution| Ok((solution.distribution()?, solution.report().clone()))),
            Model::Chain(generator) => Report::of(solver.method, |report| {
                solver.long_run(generator, Some(self.origin), report)
            }),
        };
        let (distribution, found) = match found {
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(_) => return Ok(None),
            Ok(found) => found,
        };
        report.memory_bytes = report
            .memory_bytes
            .max(self.held + found.memory_bytes.max(vectors(1, distribution.len())));
        let limit = Limit::estimated(
            distribution,
            found.error_estimate.clamp(1e-14, self.tolerance),
        );
        let levels = match self.question.model {
            Model::Scenario(scenario) => {
                let route = Route::by_levels(scenario);
                (route.multiply_adds <= PROOF_WORK && solver.fits(route.bytes.saturating_mul(3)))
                    .then(|| route.partition(scenario))
            }
            Model::Chain(generator) => narrow_levels(&solver, generator, PROOF_WORK),
        };
        Ok(Some(match levels {
            Some(levels) => limit.prove(
                &*self.question.generator(report)?,
                &levels,
                self.tolerance / 4.0,
            ),
            None => limit,
        }))
    }
}

fn failure(error: transient::Error, report: &mut Report) -> Error {
    match error {
        transient::Error::Cancelled => Error::Cancelled,
        transient::Error::StepLimit { taken, .. } => {
            report.iterations += taken;
            report.failure(Shortfall::IterationLimit)
        }
        error => Invalid::Times(error).into(),
    }
}
