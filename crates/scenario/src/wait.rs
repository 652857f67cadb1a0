//! A customer's time in the system: by steps without a matrix, or as a passage if it is very stiff or has several servers or reneging.

use super::adjoint::{OnLines, on_lines};
use crate::thresholds::WAIT_STEPS;
use twinstock_engine::absorption::{
    Duration, DurationQuestion, FirstPassage, Spread, duration, entered_by,
};
use twinstock_engine::stationary::Mean;
use twinstock_engine::{LongRun, Options, Origin};
use twinstock_generator::{Chain, MAX_STATES};
use twinstock_inventory::{Key, Measure, Variant, WaitingTime};
use twinstock_iterative::Status;
use twinstock_problem::{Customers, StayQuestion, Waits};
use twinstock_report::{Error, Method, NonConvergence, Report};
use twinstock_transient::killed::{Estimate, Rows};

/// Each step keeps a number, so this many take 0.8 GB.
const DEFAULT_STEPS: u64 = 100_000_000;

/// About what the steps drop, and what their series leave out, by the mean wait.
const STEPPING_ERROR: f64 = 1e-13;

/// The relative error of a moment that sweeps have found, and the most sweeps for each.
const MOMENT_ERROR: f64 = 1e-11;
const MOMENT_SWEEPS: u64 = 300;

/// The customers of a scenario.
struct Queue<'a>(&'a Variant);

pub(super) fn customers(variant: &Variant) -> Box<dyn Customers + '_> {
    Box::new(Queue(variant))
}

impl Customers for Queue<'_> {
    fn wait(
        &self,
        options: &Options,
        long_run: &dyn LongRun,
        question: StayQuestion,
        report: &mut Report,
    ) -> Result<Waits, Error> {
        on_lines(self.0, options, long_run, |solved| {
            solved.wait(question, report)
        })
    }

    fn service_level(&self, options: &Options, long_run: &dyn LongRun) -> Result<Vec<f64>, Error> {
        if !self.0.has(Key::TargetWait) {
            return Ok(vec![f64::NAN]);
        }
        let question = StayQuestion {
            times: &[self.0[Key::TargetWait]],
            levels: &[],
            moments: 0,
            means: &long_run.means(),
            is_for_small_values: false,
        };
        let waits = self.wait(options, long_run, question, &mut long_run.report().clone())?;
        Ok(vec![waits.served.unwrap_or(waits.probabilities)[0].value])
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
    pub fn wait(&self, question: StayQuestion, report: &mut Report) -> Result<Waits, Error> {
        let mut waits = self.wait_from_distribution(question, report)?;
        let variant = self.lines.variant();
        let admitted = mean_of(question.means, Measure::AdmissionRate) / variant[Key::ArrivalRate];
        let served = waits.served.iter_mut().flatten().zip(question.times);
        for (found, time) in waits
            .probabilities
            .iter_mut()
            .zip(question.times)
            .chain(served)
        {
            // No state that an arrival finds gives a better chance than this.
            let best = (time * variant.max_exit_rate()).min(1.0);
            let accuracy = self.long_run.accuracy();
            found.error = found.error.min(best)
                + accuracy
                    .mean(found.value, found.value, best / admitted)
                    .error;
        }
        waits
            .served
            .get_or_insert_with(|| waits.probabilities.clone());
        Ok(waits)
    }

    /// The errors are those of the steps alone.
    fn wait_from_distribution(
        &self,
        question: StayQuestion,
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
        let needs_passage =
            options.method == Method::Krylov || self.lines.variant().check_wait().is_err();
        let start =
            (own_limit.is_some() || needs_passage).then(|| Origin::Distribution(&found).entries());
        if let Some(start) = start
            .as_ref()
            .filter(|_| question.is_for_small_values || needs_passage)
        {
            return self.as_passage(start, question, mean, report);
        }
        let moments = self.lines.wait_moments(
            &found,
            question.moments,
            if start.is_some() {
                MOMENT_SWEEPS
            } else {
                100 * MOMENT_SWEEPS
            },
        );
        let moments = match (moments, &start) {
            (None, Some(start)) => return self.as_passage(start, question, mean, report),
            (moments, _) => moments.unwrap_or_default(),
        };
        let moments = Vec::from_iter(moments.into_iter().map(|value| Estimate {
            value,
            error: MOMENT_ERROR * value,
        }));
        let spread = (!moments.is_empty()).then(|| Spread::of_moments(moments));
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
            (Ok(waits), _) => Ok(Waits { spread, ..waits }),
            (Err(Status::Cancelled), _) => Err(Error::Cancelled),
            (Err(_), Some(start)) => self.as_passage(&start, question, mean, report),
            (Err(_), None) => Err(report.failure(NonConvergence::IterationLimit)),
        }
    }

    fn as_passage(
        &self,
        start: &[(usize, f64)],
        question: StayQuestion,
        mean: f64,
        report: &mut Report,
    ) -> Result<Waits, Error> {
        let (options, variant, stay) = (self.options, self.lines.variant(), self.lines.stay());
        let states = stay.states();
        if states > MAX_STATES {
            return Err(twinstock_generator::Error::TooManyStates { states }.into());
        }
        options.check_memory(8 * states as u64 + size_of_val(start) as u64)?;
        let start = Vec::from_iter(
            start
                .iter()
                .map(|&(found, share)| (stay.on_admission(found), share)),
        );
        let [mut has_left, mut is_served, mut is_alive] =
            [false, false, true].map(|usual| vec![usual; states]);
        has_left[stay.served()..].fill(true);
        is_alive[stay.served()..].fill(false);
        is_served[stay.served()] = true;
        let passage = FirstPassage {
            start: &start,
            is_alive: &is_alive,
            is_target: &has_left,
        };
        let sets = [&has_left[..], &is_served];
        let sets = if variant[Key::RenegingRate] > 0.0 {
            &sets[..]
        } else {
            &sets[..1]
        };
        let asked = DurationQuestion {
            sets,
            times: question.times,
            levels: question.levels,
            moments: question.moments,
            chances: [0.0, 1.0],
            mean: Some(mean),
            known: &[],
        };
        let chain = (&stay as &dyn Rows, variant.max_exit_rate());
        let found = if question.moments == 0 && question.levels.is_empty() {
            let by_time = sets.iter().map(|&is_target| {
                entered_by(
                    options,
                    chain,
                    None,
                    FirstPassage {
                        is_target,
                        ..passage
                    },
                    question.times,
                    report,
                )
            });
            Duration {
                by_time: by_time.collect::<Result<_, _>>()?,
                spread: None,
                quantiles: Vec::new(),
            }
        } else {
            duration(options, chain, None, passage, asked, report)?
        };
        let mut by_time = found.by_time.into_iter();
        Ok(Waits {
            mean,
            probabilities: by_time.next().unwrap_or_default(),
            served: by_time.next(),
            quantiles: found.quantiles,
            spread: found.spread,
        })
    }
}

fn mean_of(means: &[Mean], wanted: Measure) -> f64 {
    let mut all = Measure::TRANSIENT.iter().zip(means);
    all.find(|pair| *pair.0 == wanted)
        .map_or(f64::NAN, |pair| pair.1.value)
}

fn by_steps(time: &mut WaitingTime, question: StayQuestion, mean: f64) -> Result<Waits, Status> {
    let probabilities = question.times.iter().map(|&at| {
        let value = time.probability(at)?;
        Ok(Estimate {
            value,
            error: STEPPING_ERROR * (at / mean).min(1.0),
        })
    });
    let probabilities = probabilities.collect::<Result<_, Status>>()?;
    let quantiles = question
        .levels
        .iter()
        .map(|&level| time.quantile(level).map(Estimate::exact));
    Ok(Waits {
        mean,
        probabilities,
        served: None,
        spread: None,
        quantiles: quantiles.collect::<Result<_, _>>()?,
    })
}
