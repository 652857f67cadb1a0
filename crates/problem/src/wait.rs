//! How long an admitted customer stays in the system.

use crate::durations::{Quantile, TimedProbability, check_spread};
use crate::stationary::LEAST_MISPLACED;
use crate::{Fields, Head, Instance, Record, WaitQuestion, write_rows};
use std::io::{self, Write};
use std::time::Instant;
use twinstock_check::finding::{Enclosure, is_precise};
use twinstock_formats::number::shortest;
use twinstock_report::{Error, Invalid, Report, Status};
use twinstock_transient::Request;
use twinstock_transient::killed::Estimate;

/// A probability with more than this relative error gets further work, or else a warning.
const ACCURACY: f64 = 1e-6;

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
    /// What the user should know before relying on the values.
    pub warnings: Vec<String>,
    /// How it was found. The iterations count the long run's and the steps in time.
    pub report: Report,
    head: Head,
}

impl Wait {
    /// The levels that the program gives unless it is asked for others.
    pub const USUAL_LEVELS: [f64; 4] = [0.5, 0.9, 0.95, 0.99];
}

fn lacks_digits(found: Estimate) -> bool {
    !is_precise(Enclosure::around(found.value, found.error), ACCURACY) && found.error > 1e-200
}

impl Instance {
    /// How long an admitted customer stays in the long run, at these times and for these levels.
    pub fn wait(&self, times: &[f64], levels: &[f64]) -> Result<Wait, Error> {
        self.backend.customers()?;
        Request::new(times).check().map_err(Invalid::Times)?;
        check_spread(levels, 0)?;
        let (waits, report) = self.options.run(|| {
            let mut long_run =
                self.backend
                    .stationary(&self.options.for_long_run_within(), None, &None)?;
            let customers = self.backend.customers()?;
            let began = Instant::now();
            let means = long_run.refined_means(self.options.mean_accuracy())?;
            let mut report = long_run.report().clone();
            let question = WaitQuestion {
                times,
                levels,
                means: &means,
                is_for_small_values: false,
            };
            let mut waits = customers.wait(&self.options, &*long_run, question, &mut report)?;
            let open: Vec<usize> = (0..times.len())
                .filter(|&at| lacks_digits(waits.probabilities[at]))
                .collect();
            if !open.is_empty() {
                long_run.sharpen(LEAST_MISPLACED)?;
                let times: Vec<f64> = open.iter().map(|&at| times[at]).collect();
                let question = WaitQuestion {
                    times: &times,
                    levels: &[],
                    is_for_small_values: true,
                    ..question
                };
                let again = self.options.if_possible(customers.wait(
                    &self.options,
                    &*long_run,
                    question,
                    &mut report,
                ))?;
                for (at, found) in open
                    .into_iter()
                    .zip(again.map_or(Vec::new(), |waits| waits.probabilities))
                {
                    waits.probabilities[at] = found;
                }
            }
            report.assembly_seconds += self.building_seconds;
            report.truncation = self.truncation_of_queue(None);
            report.solve_seconds += began.elapsed().as_secs_f64();
            Ok((waits, report))
        })?;
        let quantile = |(&level, time)| Quantile { level, time };
        let mut doubts = times
            .iter()
            .zip(&waits.probabilities)
            .filter(|entry| lacks_digits(*entry.1));
        let warning = doubts.next().map(|(&time, found)| {
            let others = doubts.count();
            let more = if others > 0 {
                format!(" (and {others} more)")
            } else {
                String::new()
            };
            format!(
                "at time {}, the probability {:.1e} may be off by {:.1e}{more}",
                shortest(time),
                found.value,
                found.error
            )
        });
        let probabilities = waits.probabilities.iter().map(|found| found.value);
        Ok(Wait {
            warnings: warning.into_iter().collect(),
            mean: waits.mean,
            points: TimedProbability::all(times, probabilities.collect()),
            quantiles: levels.iter().zip(waits.quantiles).map(quantile).collect(),
            report,
            head: self.head(),
        })
    }
}

impl Record for Wait {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let fields = (self.head.for_json(Status::Converged, self.warnings.clone()))
            .with("mean", self.mean)
            .with("quantiles", Quantile::all_fields(&self.quantiles))
            .then(Fields::of_report(&self.report));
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
