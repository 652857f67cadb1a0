//! How long an admitted customer stays in the system.

use crate::chain::Mean;
use crate::record::{Fields, Head, Record, write_rows};
use crate::{Error, Instance, Invalid, Report, Status};
use std::io::{self, Write};
use std::time::Instant;
use twinstock_transient::Request;

/// Nearer to 1, the error of the probabilities would be most of what is left.
const HIGHEST_LEVEL: f64 = 1.0 - 1e-9;

#[derive(Clone, Copy)]
pub(crate) struct WaitQuestion<'a> {
    pub times: &'a [f64],
    pub levels: &'a [f64],
    /// The long-run means of the model's rewards.
    pub means: &'a [Mean],
}

/// The answer to a [`WaitQuestion`], in its order.
pub(crate) struct Waits {
    pub mean: f64,
    pub probabilities: Vec<f64>,
    pub quantiles: Vec<f64>,
}

/// The probability that something has happened by a time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedProbability {
    /// The time.
    pub time: f64,
    /// The probability.
    pub probability: f64,
}

impl TimedProbability {
    pub(crate) fn all(times: &[f64], probabilities: Vec<f64>) -> Vec<Self> {
        let point = |(&time, probability)| Self { time, probability };
        times.iter().zip(probabilities).map(point).collect()
    }

    pub(crate) fn fields(&self) -> Fields {
        Fields::default()
            .with("time", self.time)
            .with("probability", self.probability)
    }
}

/// The time within which a share of the admitted customers leave.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantile {
    /// The share.
    pub level: f64,
    /// The time.
    pub time: f64,
}

/// The distribution of an admitted customer's time in the system, service included.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Wait {
    /// The mean, by Little's law.
    pub mean: f64,
    /// The probability of having left by each time, in the order asked for.
    pub points: Vec<TimedProbability>,
    /// The quantiles, in the order asked for.
    pub quantiles: Vec<Quantile>,
    /// How it was found. The iterations count the long run's and the steps in time.
    pub report: Report,
    head: Head,
}

impl Wait {
    /// The levels that the program gives unless it is asked for others.
    pub const USUAL_LEVELS: [f64; 4] = [0.5, 0.9, 0.95, 0.99];
}

impl Instance {
    /// How long an admitted customer stays in the long run, at these times and for these levels.
    ///
    /// It is for a scenario with one server, in which nobody gives up.
    ///
    /// ```
    /// use twinstock::{Problem, Scenario, Solver};
    ///
    /// let instance = Solver::new().instantiate(&Problem::from(&Scenario::paper()))?;
    /// let wait = instance.wait(&[0.5], &[0.9])?;
    /// assert!((wait.points[0].probability - 0.7177).abs() < 1e-4);
    /// # Ok::<(), twinstock::Error>(())
    /// ```
    pub fn wait(&self, times: &[f64], levels: &[f64]) -> Result<Wait, Error> {
        self.backend.check_wait()?;
        Request::new(times).check().map_err(Invalid::Times)?;
        if let Some(level) = levels
            .iter()
            .find(|&&level| !(level > 0.0 && level <= HIGHEST_LEVEL))
        {
            let cause = format!(
                "a quantile's level is {level}, but must be above 0 and at most {HIGHEST_LEVEL}, such as 0.95"
            );
            return Err(Invalid::message(cause).into());
        }
        let (waits, report) = self.solver.run(|| {
            let mut long_run = self.backend.stationary(&self.solver, None)?;
            let began = Instant::now();
            let means = long_run.refined_means(self.solver.mean_accuracy())?;
            let mut report = long_run.report().clone();
            let waits = long_run.wait(
                WaitQuestion {
                    times,
                    levels,
                    means: &means,
                },
                &mut report,
            )?;
            report.assembly_seconds += self.building_seconds;
            report.solve_seconds += began.elapsed().as_secs_f64();
            Ok((waits, report))
        })?;
        let quantile = |(&level, time)| Quantile { level, time };
        Ok(Wait {
            mean: waits.mean,
            points: TimedProbability::all(times, waits.probabilities),
            quantiles: levels.iter().zip(waits.quantiles).map(quantile).collect(),
            report,
            head: self.head(),
        })
    }
}

impl Record for Wait {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let quantile = |found: &Quantile| {
            Fields::default()
                .with("level", found.level)
                .with("time", found.time)
        };
        let fields = (self.head.for_json(Status::Converged, []))
            .with("mean", self.mean)
            .with(
                "quantiles",
                self.quantiles.iter().map(quantile).collect::<Vec<_>>(),
            )
            .with("solver", Fields::of_solver(&self.report));
        let mut points = self.points.iter().map(TimedProbability::fields);
        fields.write_json(out, Some(("points", &mut points)))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let row = |kind: &str, time: f64, probability: Option<f64>| {
            Fields::default()
                .with("kind", kind)
                .with("time", time)
                .with("probability", probability)
        };
        let points = self
            .points
            .iter()
            .map(|point| row("point", point.time, Some(point.probability)));
        let quantiles = self
            .quantiles
            .iter()
            .map(|found| row("quantile", found.time, Some(found.level)));
        write_rows(
            out,
            points
                .chain(quantiles)
                .chain([row("mean", self.mean, None)]),
        )
    }
}
