//! The methods against each other.

use crate::solver::vectors;
use crate::{
    ChainSolution, Error, Invalid, Method, Model, Progress, Report, Solution, Solver, Start, Status,
};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use twinstock_generator::vector;

/// The methods from the best-founded down, which is the order that they run in.
const BY_TRUST: [Method; 8] = [
    Method::Direct,
    Method::Cycle,
    Method::Auto,
    Method::Multilevel,
    Method::Gmres,
    Method::Bicgstab,
    Method::GaussSeidel,
    Method::Power,
];

/// Which methods to race, and on what.
#[derive(Clone, Debug)]
#[must_use]
pub struct Race<'a> {
    model: Model<'a>,
    start: Option<Start<'a>>,
    methods: Vec<Method>,
    time_limit: Duration,
}

impl<'a> Race<'a> {
    /// Every method that applies, with a minute for each.
    pub fn new(model: impl Into<Model<'a>>) -> Self {
        let model = model.into();
        let applies = |method: &Method| {
            method.finds_long_run()
                && (*method != Method::Cycle || matches!(model, Model::Scenario(_)))
        };
        Self {
            model,
            start: None,
            methods: Method::ALL.iter().copied().filter(applies).collect(),
            time_limit: Duration::from_secs(60),
        }
    }

    /// Only these methods.
    pub fn methods(self, methods: &[Method]) -> Self {
        Self {
            methods: methods.to_vec(),
            ..self
        }
    }

    /// The time for each method, its assembly included.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// The start of a chain with several closed classes.
    pub fn start(self, state: usize) -> Self {
        self.start_from(Start::State(state))
    }

    /// The same, which may also be a distribution.
    pub fn start_from(self, start: Start<'a>) -> Self {
        Self {
            start: Some(start),
            ..self
        }
    }
}

/// How one method did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The method.
    pub method: Method,
    /// How it ended.
    pub status: Status,
    /// Its figures. For a method that does not fit, only the memory that it needs.
    pub report: Report,
    /// The L1 distance from its answer to that of [`Comparison::reference`].
    pub distance: Option<f64>,
    /// Seconds from the start, and the solver's own residual then.
    pub trace: Vec<[f64; 2]>,
    /// Why it has no answer.
    pub message: Option<String>,
}

/// The result of a [`Race`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// One run for each method, in the order asked for.
    pub runs: Vec<Run>,
    /// The best-founded method that converged.
    pub reference: Option<Method>,
}

#[allow(clippy::large_enum_variant, reason = "there are only ever two")]
enum Answer {
    Scenario(Solution),
    Chain(ChainSolution),
}

impl Answer {
    fn report(&self) -> &Report {
        match self {
            Self::Scenario(solution) => solution.report(),
            Self::Chain(solution) => solution.report(),
        }
    }

    fn distance(&self, other: &Self) -> Option<f64> {
        match (self, other) {
            (Self::Scenario(ours), Self::Scenario(theirs)) => ours.distance(theirs).ok(),
            (Self::Chain(ours), Self::Chain(theirs)) => {
                Some(vector::distance(ours.distribution(), theirs.distribution()))
            }
            _ => None,
        }
    }
}

#[derive(Default)]
struct Log {
    trace: Vec<[f64; 2]>,
    iterations: u64,
    is_late: bool,
}

impl Solver {
    /// Runs the methods one after the other. The solver's own method is not used.
    pub fn compare(&self, race: &Race) -> Result<Comparison, Error> {
        for &method in &race.methods {
            self.clone().method(method).check_long_run()?;
            if method == Method::Cycle && matches!(race.model, Model::Chain(_)) {
                return Err(Invalid::CycleOnChain.into());
            }
        }
        let (mut runs, mut reference) = (Vec::new(), None::<(Method, Answer)>);
        let methods: Vec<Method> = BY_TRUST
            .into_iter()
            .filter(|method| race.methods.contains(method))
            .collect();
        for &method in &methods {
            self.tell(Progress::Counting {
                done: runs.len() as u64,
                total: methods.len() as u64,
            })?;
            let is_stored = reference
                .as_ref()
                .is_some_and(|reference| reference.1.report().method != Method::Cycle);
            let solver = self
                .beside(vectors(is_stored.into(), race.model.states()))
                .method(method);
            let (mut run, answer) = self.run(|| solver.time(race))?;
            match (answer, &reference) {
                (Some(answer), Some((_, reference))) => {
                    run.distance = self.run(|| Ok(answer.distance(reference)))?
                }
                (Some(answer), None) => {
                    (run.distance, reference) = (Some(0.0), Some((method, answer)))
                }
                (None, _) => {}
            }
            runs.push(run);
        }
        runs.sort_by_key(|run| race.methods.iter().position(|&method| method == run.method));
        Ok(Comparison {
            runs,
            reference: reference.map(|reference| reference.0),
        })
    }

    fn time(&self, race: &Race) -> Result<(Run, Option<Answer>), Error> {
        let (began, shared, outer, time_limit) = (
            Instant::now(),
            Arc::new(Mutex::new(Log::default())),
            self.clone(),
            race.time_limit,
        );
        let log = shared.clone();
        let solver = self.clone().monitor(move |progress| {
            let (mut log, elapsed) = (
                log.lock().unwrap_or_else(PoisonError::into_inner),
                began.elapsed(),
            );
            if let Progress::Iterating {
                iterations,
                residual,
            } = progress
            {
                log.iterations = iterations;
                // Points a hundredth apart in time are enough to draw, and stay few.
                if residual.is_finite()
                    && log
                        .trace
                        .last()
                        .is_none_or(|last| elapsed.as_secs_f64() > 1.01 * last[0])
                {
                    log.trace.push([elapsed.as_secs_f64(), residual]);
                }
            }
            log.is_late = elapsed > time_limit;
            if log.is_late || outer.tell(progress).is_err() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let result = match race.model {
            Model::Scenario(scenario) => solver.solve(scenario).map(Answer::Scenario),
            Model::Chain(generator) => solver
                .solve_chain_from(generator, race.start)
                .map(Answer::Chain),
        };
        let log = std::mem::take(&mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
        let (mut report, mut message) = (
            Report::new(self.method),
            result.as_ref().err().map(Error::to_string),
        );
        let status = match result {
            Ok(answer) => {
                let (status, report) = (Status::Converged, answer.report().clone());
                return Ok((
                    Run {
                        method: self.method,
                        status,
                        report,
                        distance: None,
                        trace: log.trace,
                        message,
                    },
                    Some(answer),
                ));
            }
            Err(Error::NotConverged {
                report: figures, ..
            }) => {
                report = *figures;
                Status::NotConverged
            }
            Err(Error::TooLarge { needed, .. }) => {
                report.memory_bytes = needed;
                Status::TooLarge
            }
            Err(Error::Cancelled) if log.is_late => {
                (report.iterations, report.solve_seconds) =
                    (log.iterations, began.elapsed().as_secs_f64());
                message = Some(format!(
                    "it was stopped at the time limit of {} s",
                    time_limit.as_secs_f64()
                ));
                Status::TimedOut
            }
            Err(error) => error
                .status()
                .filter(|&status| status != Status::Invalid)
                .ok_or(error)?,
        };
        Ok((
            Run {
                method: self.method,
                status,
                report,
                distance: None,
                trace: log.trace,
                message,
            },
            None,
        ))
    }
}
