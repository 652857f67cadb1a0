//! A customer's time in the system: by steps without a matrix, or as a passage if it is very stiff.

use super::adjoint::{OnLines, on_lines};
use crate::thresholds::WAIT_STEPS;
use twinstock_engine::absorption::{FirstPassage, entered_by};
use twinstock_engine::stationary::Mean;
use twinstock_engine::{LongRun, Options, Origin};
use twinstock_generator::Chain;
use twinstock_inventory::{Key, Measure, Variant, WaitingTime};
use twinstock_iterative::Status;
use twinstock_problem::{Customers, WaitQuestion, Waits};
use twinstock_report::{Error, Method, NonConvergence, Report};
use twinstock_transient::killed::Estimate;

/// Each step keeps a number, so this many take 0.8 GB.
const DEFAULT_STEPS: u64 = 100_000_000;

/// About what the steps drop, and what their series leave out, by the mean wait.
const STEPPING_ERROR: f64 = 1e-13;

/// A passage looks for a quantile among so many times at once, and so many times over.
const TIMES_A_ROUND: usize = 32;
const ROUNDS: usize = 5;

/// The customers of a scenario.
struct Queue<'a>(&'a Variant);

/// Refuses a variant whose waits are not known.
pub(super) fn customers(variant: &Variant) -> Result<Box<dyn Customers + '_>, Error> {
    variant.check_wait()?;
    Ok(Box::new(Queue(variant)))
}

impl Customers for Queue<'_> {
    fn wait(
        &self,
        options: &Options,
        long_run: &dyn LongRun,
        question: WaitQuestion,
        report: &mut Report,
    ) -> Result<Waits, Error> {
        on_lines(self.0, options, long_run, |solved| {
            solved.wait(question, report)
        })
    }

    fn service_level(&self, options: &Options, long_run: &dyn LongRun) -> Result<Vec<f64>, Error> {
        let question = WaitQuestion {
            times: &[self.0[Key::TargetWait]],
            levels: &[],
            means: &long_run.means(),
            is_for_small_values: false,
        };
        let waits = self.wait(options, long_run, question, &mut long_run.report().clone())?;
        Ok(vec![waits.probabilities[0].value])
    }

    fn service_level_bounds(
        &self,
        options: &Options,
        long_run: &dyn LongRun,
    ) -> Result<Vec<[f64; 2]>, Error> {
        on_lines(self.0, options, long_run, |solved| {
            let bounds = solved
                .lines
                .certify_service_level(self.0[Key::TargetWait], &solved.adjoint_settings(5)?);
            Ok(vec![bounds.ok_or(Error::Cancelled)?])
        })
    }
}

impl OnLines<'_> {
    pub fn wait(&self, question: WaitQuestion, report: &mut Report) -> Result<Waits, Error> {
        let mut waits = self.wait_from_distribution(question, report)?;
        let variant = self.lines.variant();
        let admitted = mean_of(question.means, Measure::AdmissionRate) / variant[Key::ArrivalRate];
        for (found, time) in waits.probabilities.iter_mut().zip(question.times) {
            // No state that an arrival finds gives a better chance than this.
            let best = (time * variant.max_exit_rate()).min(1.0);
            let accuracy = self.long_run.accuracy();
            found.error = found.error.min(best)
                + accuracy
                    .mean(found.value, found.value, best / admitted)
                    .error;
        }
        Ok(waits)
    }

    /// The errors are those of the steps alone.
    fn wait_from_distribution(
        &self,
        question: WaitQuestion,
        report: &mut Report,
    ) -> Result<Waits, Error> {
        let options = self.options;
        let states = self.lines.states();
        let stored = self.long_run.stored().map_or(0, size_of_val) as u64;
        let held = self.lines.wait_bytes_needed() + stored;
        options.reserve(held, report)?;
        let mut found = self.long_run.distribution(states)?.into_owned();
        self.lines.as_found_on_admission(&mut found);
        // By Little's law.
        let mean = mean_of(question.means, Measure::MeanCustomers)
            / mean_of(question.means, Measure::AdmissionRate);
        let own_limit = WAIT_STEPS
            .iter()
            .find(|limit| states <= limit.0)
            .filter(|_| options.max_iterations.is_none());
        let is_krylov = options.method == Method::Krylov;
        let start =
            (own_limit.is_some() || is_krylov).then(|| Origin::Distribution(&found).entries());
        if let Some(start) = start
            .as_ref()
            .filter(|_| question.is_for_small_values || is_krylov)
        {
            return self.as_passage(start, question, mean, report);
        }
        let most = options
            .max_iterations
            .unwrap_or(own_limit.map_or(DEFAULT_STEPS, |limit| limit.1));
        let is_roomy = options.fits(held + 16 * most.min(DEFAULT_STEPS));
        let most = if is_roomy {
            most
        } else {
            most.min(options.room().saturating_sub(held) / 16)
        };
        let mut time = WaitingTime::new(self.lines, found, most, options.share_monitor());
        let stepped = by_steps(&mut time, question, mean);
        report.iterations += time.steps();
        match (stepped, start) {
            (Ok(waits), _) => Ok(waits),
            (Err(Status::Cancelled), _) => Err(Error::Cancelled),
            (Err(_), Some(start)) => self.as_passage(&start, question, mean, report),
            (Err(_), None) => Err(report.failure(NonConvergence::IterationLimit)),
        }
    }

    fn as_passage(
        &self,
        start: &[(usize, f64)],
        question: WaitQuestion,
        mean: f64,
        report: &mut Report,
    ) -> Result<Waits, Error> {
        let rows = self.lines.without_arrivals();
        let fastest = self.lines.variant().max_exit_rate();
        let has_left: Vec<bool> = (0..rows.states())
            .map(|state| state + 1 == rows.states())
            .collect();
        let is_alive: Vec<bool> = has_left.iter().map(|has_left| !has_left).collect();
        let passage = FirstPassage {
            start,
            is_alive: &is_alive,
            is_target: &has_left,
        };
        let mut probabilities = |times: &[f64]| {
            let mut found =
                entered_by(self.options, (&rows, fastest), None, passage, times, report)?;
            found
                .iter_mut()
                .for_each(|estimate| estimate.value = estimate.value.min(1.0));
            Ok(found)
        };
        Ok(Waits {
            mean,
            probabilities: probabilities(question.times)?,
            quantiles: quantiles(probabilities, question.levels, [fastest.recip(), mean])?,
        })
    }
}

fn mean_of(means: &[Mean], wanted: Measure) -> f64 {
    let mut all = Measure::TRANSIENT.iter().zip(means);
    all.find(|pair| *pair.0 == wanted)
        .map_or(f64::NAN, |pair| pair.1.value)
}

fn by_steps(time: &mut WaitingTime, question: WaitQuestion, mean: f64) -> Result<Waits, Status> {
    let probabilities = question.times.iter().map(|&at| {
        let value = time.probability(at)?;
        Ok(Estimate {
            value,
            error: STEPPING_ERROR * (at / mean).min(1.0),
        })
    });
    let probabilities = probabilities.collect::<Result<_, Status>>()?;
    let quantiles = question.levels.iter().map(|&level| time.quantile(level));
    Ok(Waits {
        mean,
        probabilities,
        quantiles: quantiles.collect::<Result<_, _>>()?,
    })
}

/// Narrows a bracket for each level on a logarithmic scale, and interpolates in the last.
fn quantiles(
    mut probabilities: impl FnMut(&[f64]) -> Result<Vec<Estimate>, Error>,
    levels: &[f64],
    [shortest, mean]: [f64; 2],
) -> Result<Vec<f64>, Error> {
    // Nobody leaves faster than the fastest rate, and Markov's inequality gives the other end.
    let widest = |&level: &f64| {
        [
            [0.5 * level * shortest, 0.0],
            [2.0 * mean / (1.0 - level), 1.0],
        ]
    };
    let mut brackets: Vec<[[f64; 2]; 2]> = levels.iter().map(widest).collect();
    for _ in 0..ROUNDS {
        let inside = |&[[low, _], [high, _]]: &[[f64; 2]; 2]| {
            (1..=TIMES_A_ROUND)
                .map(move |at| low * (high / low).powf(at as f64 / (TIMES_A_ROUND + 1) as f64))
        };
        let times: Vec<f64> = brackets.iter().flat_map(inside).collect();
        for (
            at,
            (
                &time,
                Estimate {
                    value: probability, ..
                },
            ),
        ) in times.iter().zip(probabilities(&times)?).enumerate()
        {
            let [low, high] = &mut brackets[at / TIMES_A_ROUND];
            if time < high[0] {
                let end = if probability < levels[at / TIMES_A_ROUND] {
                    low
                } else {
                    high
                };
                *end = [time, probability];
            }
        }
    }
    let between = |(level, [low, high]): (&f64, [[f64; 2]; 2])| {
        low[0] + (high[0] - low[0]) * (level - low[1]) / (high[1] - low[1])
    };
    Ok(levels.iter().zip(brackets).map(between).collect())
}
