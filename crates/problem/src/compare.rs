//! The methods against each other.

use crate::{Fields, Head, Instance, Record, write_rows};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use twinstock_engine::{LongRun, Options, Origin, Solvable, vectors};
use twinstock_report::{Error, Invalid, Method, Progress, Report, Status};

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

/// Points this far apart in time, as a ratio, are enough to draw, and stay few.
const TRACE_SPACING: f64 = 1.01;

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

/// The result of [`Instance::compare`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// One run for each method, in the order asked for.
    pub runs: Vec<Run>,
    /// The best-founded method that converged.
    pub reference: Option<Method>,
    head: Head,
}

/// What every method is given.
#[derive(Clone, Copy)]
pub struct Contest<'a> {
    /// The generator.
    pub backend: &'a dyn Solvable,
    /// It matters only if there are several closed classes.
    pub start: Option<Origin<'a>>,
    /// The time for each method.
    pub time_limit: Duration,
}

/// What a method reported while it ran.
#[derive(Default)]
struct Log {
    trace: Vec<[f64; 2]>,
    iterations: u64,
    is_late: bool,
}

impl Log {
    fn hear(&mut self, progress: Progress, seconds: f64) {
        if let Progress::Iterating {
            iterations,
            residual,
            ..
        } = progress
        {
            self.iterations = iterations;
            let is_due = self
                .trace
                .last()
                .is_none_or(|last| seconds > TRACE_SPACING * last[0]);
            if residual.is_finite() && is_due {
                self.trace.push([seconds, residual]);
            }
        }
    }
}

/// Every method that finds a stationary distribution on this backend.
pub fn applicable(backend: &dyn Solvable) -> Vec<Method> {
    let applies = |method: &Method| method.finds_long_run() && backend.supports(*method);
    Method::ALL.iter().copied().filter(applies).collect()
}

impl Instance {
    /// Runs these methods one after the other, or all that apply if none is given.
    /// Each gets the time limit, its assembly included. The solver's own method is not used.
    pub fn compare(&self, methods: &[Method], time_limit: Duration) -> Result<Comparison, Error> {
        let all = applicable(&*self.backend);
        let methods = if methods.is_empty() { &all } else { methods };
        let contest = Contest {
            backend: &*self.backend,
            start: self.origin(),
            time_limit,
        };
        run_contest(&self.options, contest, methods, self.head())
    }
}

/// Runs these methods one after the other.
pub fn run_contest(
    options: &Options,
    contest: Contest,
    methods: &[Method],
    head: Head,
) -> Result<Comparison, Error> {
    for &method in methods {
        options.clone().method(method).check_long_run()?;
        if !contest.backend.supports(method) {
            return Err(Invalid::CycleOnChain.into());
        }
    }
    let in_turn: Vec<Method> = BY_TRUST
        .into_iter()
        .filter(|method| methods.contains(method))
        .collect();
    let total = in_turn.len() as u64;
    let mut runs = Vec::new();
    let mut reference: Option<(Method, Box<dyn LongRun>)> = None;
    for (done, method) in (0..).zip(in_turn) {
        options.tell(Progress::counting(done, total))?;
        let stored = reference.as_ref().and_then(|(_, answer)| answer.stored());
        let held = vectors(1, stored.map_or(0, <[f64]>::len));
        let options = options.beside(held).method(method);
        let (mut run, answer) = options.run(|| time(&options, contest))?;
        match (answer, &reference) {
            (Some(answer), Some((_, reference))) => {
                run.distance = options.run(|| Ok(answer.distance(&**reference).ok()))?;
            }
            (Some(answer), None) => {
                run.distance = Some(0.0);
                reference = Some((method, answer));
            }
            (None, _) => {}
        }
        runs.push(run);
    }
    runs.sort_by_key(|run| methods.iter().position(|&method| method == run.method));
    let reference = reference.map(|(method, _)| method);
    Ok(Comparison {
        runs,
        reference,
        head,
    })
}

/// This solver, writing to a log and stopping at the time limit.
fn logging(
    options: &Options,
    log: Arc<Mutex<Log>>,
    began: Instant,
    time_limit: Duration,
) -> Options {
    let outer = options.clone();
    options.clone().monitor(move |progress| {
        let mut log = log.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = began.elapsed();
        log.hear(progress, elapsed.as_secs_f64());
        log.is_late = elapsed > time_limit;
        if log.is_late || outer.tell(progress).is_err() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
}

fn time<'a>(
    options: &Options,
    contest: Contest<'a>,
) -> Result<(Run, Option<Box<dyn LongRun + 'a>>), Error> {
    let began = Instant::now();
    let shared = Arc::new(Mutex::new(Log::default()));
    let options = logging(options, shared.clone(), began, contest.time_limit);
    let result = contest.backend.stationary(&options, contest.start, &None);
    let log = std::mem::take(&mut *shared.lock().unwrap_or_else(PoisonError::into_inner));
    let mut run = Run {
        method: options.method,
        status: Status::Converged,
        report: Report::new(options.method),
        distance: None,
        trace: log.trace,
        message: result.as_ref().err().map(Error::to_string),
    };
    match result {
        Ok(answer) => {
            run.report = answer.report().clone();
            return Ok((run, Some(answer)));
        }
        Err(Error::NotConverged { report, .. }) => {
            run.status = Status::NotConverged;
            run.report = *report;
        }
        Err(Error::TooLarge { needed, .. }) => {
            run.status = Status::TooLarge;
            run.report.memory_bytes = needed;
        }
        Err(Error::Cancelled) if log.is_late => {
            let limit = contest.time_limit.as_secs_f64();
            run.status = Status::TimedOut;
            run.report.iterations = log.iterations;
            run.report.solve_seconds = began.elapsed().as_secs_f64();
            run.message = Some(format!("it was stopped at the time limit of {limit} s"));
        }
        Err(error) => {
            let status = error.status().filter(|&status| status != Status::Invalid);
            run.status = status.ok_or(error)?;
        }
    }
    Ok((run, None))
}

impl Run {
    /// Whether it got as far as to have times.
    pub fn has_run(&self) -> bool {
        matches!(
            self.status,
            Status::Converged | Status::NotConverged | Status::TimedOut
        )
    }

    fn fields(&self) -> Fields {
        let report = self.has_run().then_some(&self.report);
        Fields::default()
            .with("method", self.method.name())
            .with("status", self.status.name())
            .with("solve_seconds", report.map(|report| report.solve_seconds))
            .with(
                "assembly_seconds",
                report.map(|report| report.assembly_seconds),
            )
            .with("iterations", report.map(|report| report.iterations))
            .with(
                "memory_bytes",
                Some(self.report.memory_bytes).filter(|&bytes| bytes > 0),
            )
            .with("residual", self.report.residual)
            .with("distance", self.distance)
            .with("message", self.message.clone())
    }
}

impl Record for Comparison {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let failed = self.runs.first().filter(|_| self.reference.is_none());
        let status = failed.map_or(Status::Converged, |run| run.status);
        let fields = self
            .head
            .for_json(status, [])
            .with("reference", self.reference.map(Method::name));
        fields.write_json(out, Some(("runs", &mut self.runs.iter().map(Run::fields))))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_rows(out, self.runs.iter().map(Run::fields))
    }
}
