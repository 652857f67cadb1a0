//! The methods against each other.

use crate::{Fields, Head, Instance, Record, write_rows};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};
use twinstock_engine::{LongRun, Options, Origin, Solvable, vectors};
use twinstock_report::{Error, Invalid, Method, Progress, Report, Status, Storage};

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
    /// How it was to hold the generator. [`Storage::Auto`] unless the model is in blocks.
    pub storage: Storage,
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
    /// Each gets the time limit, its assembly included. The options' own method is not used.
    pub fn compare(&self, methods: &[Method], time_limit: Duration) -> Result<Comparison, Error> {
        if self.open.is_some() {
            return self.listed()?.compare(methods, time_limit);
        }
        let mut all = applicable(&*self.backend);
        all.retain(|method| self.options.may_assemble() || method.can_do_without_matrix());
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
    // A model in blocks is raced in both forms, unless the user has chosen.
    let storages = |method: Method| match contest.backend.kernels() {
        None => vec![Storage::Auto],
        Some(_) if !options.may_assemble() => vec![Storage::Blocks],
        Some(_) if method.can_do_without_matrix() => vec![Storage::Matrix, Storage::Blocks],
        Some(_) => vec![Storage::Matrix],
    };
    let wanted = BY_TRUST
        .into_iter()
        .filter(|method| methods.contains(method));
    let in_turn: Vec<(Method, Storage)> = wanted
        .flat_map(|method| {
            storages(method)
                .into_iter()
                .map(move |storage| (method, storage))
        })
        .collect();
    let total = in_turn.len() as u64;
    let mut runs = Vec::new();
    let mut reference: Option<(Method, Box<dyn LongRun>)> = None;
    for (done, (method, storage)) in (0..).zip(in_turn) {
        options.tell(Progress::counting(done, total))?;
        let has_vector = |(_, answer): &(_, Box<dyn LongRun>)| {
            answer.stored().is_some() || storage != Storage::Auto
        };
        let held = vectors(
            reference.iter().filter(|found| has_vector(found)).count(),
            contest.backend.states(),
        );
        let mut options = options.beside(held).method(method);
        options.storage = storage;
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

/// These options, writing to a log and stopping at the time limit.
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
        storage: options.storage,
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
    /// The method, with the storage where both were raced.
    pub fn label(&self) -> String {
        match self.storage {
            Storage::Auto => self.method.to_string(),
            storage => format!("{} ({})", self.method, storage.name()),
        }
    }

    /// Whether it got as far as to have times.
    pub fn has_run(&self) -> bool {
        matches!(
            self.status,
            Status::Converged | Status::NotConverged | Status::TimedOut
        )
    }

    fn fields(&self, message: Option<String>) -> Fields {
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
            .with("message", message)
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
        let storage = |run: &Run| {
            if run.storage == Storage::Auto {
                run.report.storage
            } else {
                run.storage
            }
        };
        let mut runs = self.runs.iter().map(|run| {
            run.fields(run.message.clone())
                .with("storage", storage(run).name())
        });
        fields.write_json(out, Some(("runs", &mut runs)))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        // The columns are fixed, so the message tells the two forms apart.
        let row = |run: &Run| match (run.storage, &run.message) {
            (Storage::Blocks, Some(message)) => run.fields(Some(format!("in blocks: {message}"))),
            (Storage::Blocks, None) => run.fields(Some("in blocks".to_owned())),
            (_, message) => run.fields(message.clone()),
        };
        write_rows(out, self.runs.iter().map(row))
    }
}
