//! Proofs and derivatives by the backward sweep over lines, which serves every variant.

use twinstock_engine::{LongRun, Options};
use twinstock_generator::Chain;
use twinstock_inventory::{Key, Lines, Measure, Measures, Sensitivity, Variant};
use twinstock_iterative::Settings;
use twinstock_model::option::MEAN;
use twinstock_report::{Error, Invalid, Method, NonConvergence, Report};

/// Adjoint solves have no correction for slow queues, and make up for it by not restarting.
pub(super) const ADJOINT_RESTART: usize = 1000;

/// A difference below this share of its terms has fewer than four digits left.
const CANCELLED: f64 = 1e-7;

/// The restart length, and the bytes that it takes beside so many numbers a state.
pub(super) fn line_plan(
    options: &Options,
    lines: &Lines,
    longest: usize,
    numbers: u64,
) -> (usize, u64) {
    let bytes = |restart| Lines::bytes_needed(lines.variant(), restart, numbers);
    let restart = options.restart(longest, bytes);
    (restart, bytes(restart))
}

/// A stationary distribution, however it was found, with its variant's lines.
#[derive(Clone, Copy)]
pub(super) struct OnLines<'a> {
    pub lines: &'a Lines,
    pub long_run: &'a dyn LongRun,
    pub options: &'a Options,
}

pub(super) fn on_lines<T>(
    variant: &Variant,
    options: &Options,
    long_run: &dyn LongRun,
    work: impl FnOnce(OnLines) -> Result<T, Error>,
) -> Result<T, Error> {
    work(OnLines {
        lines: &Lines::within(variant, options)?,
        long_run,
        options,
    })
}

/// The derivative for each key, by its index, or NaN where rounding leaves it few digits.
pub(super) fn gradient_of(
    variant: &Variant,
    measures: &Measures,
    sensitivity: &Sensitivity,
) -> Vec<f64> {
    let mut gradient: Vec<f64> = (0..)
        .map_while(Key::at)
        .map(|key| sensitivity[key])
        .collect();
    // In light traffic, that for the arrival rate is a difference of two terms of this size.
    let cancelling =
        variant[Key::WaitingCost] * measures[Measure::MeanWait] / variant[Key::ArrivalRate];
    let by_arrivals = &mut gradient[Key::ArrivalRate as usize];
    if by_arrivals.abs() < CANCELLED * cancelling {
        *by_arrivals = f64::NAN;
    }
    // That for the lead time may come from the sum of those for the other rates.
    let scaled = |key: Key| (variant[key] * sensitivity[key]).abs();
    let others = [
        Key::ServiceRate1,
        Key::ServiceRate2,
        Key::PerishRate1,
        Key::PerishRate2,
        Key::ArrivalRate,
    ];
    if others
        .into_iter()
        .any(|key| scaled(Key::ReplenishRate) < CANCELLED * scaled(key))
    {
        gradient[Key::ReplenishRate as usize] = f64::NAN;
        gradient[Key::LeadTime as usize] = f64::NAN;
    }
    gradient
}

impl OnLines<'_> {
    /// For adjoint solves beside so many numbers a state.
    pub fn adjoint_settings(&self, numbers: u64) -> Result<Settings<'_>, Error> {
        let options = self.options;
        let (restart, bytes) = line_plan(options, self.lines, ADJOINT_RESTART, numbers);
        options.check_memory(bytes)?;
        let settings = options.settings().restart(restart);
        let most = options.max_iterations.unwrap_or(3 * ADJOINT_RESTART as u64);
        Ok(settings
            .max_iterations(most)
            .tolerance(options.tolerance.unwrap_or(1e-11)))
    }

    pub fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        self.lines
            .certify(&self.adjoint_settings(3)?)
            .ok_or(Error::Cancelled)
    }

    pub fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        if self.lines.variant().is_unlimited() {
            let cause = format!(
                "{MEAN} cannot be proven for an unlimited queue, since nothing bounds it there; limit `max_customers`"
            );
            return Err(Invalid::message(cause).into());
        }
        self.lines
            .certify_reward(reward, &self.adjoint_settings(4)?)
            .ok_or(Error::Cancelled)
    }

    pub fn cost_gradient(&self) -> Result<Option<Vec<f64>>, Error> {
        let settings = self.adjoint_settings(3)?;
        let distribution = self.long_run.distribution(self.lines.states())?;
        let mut report = Report::new(Method::Cycle);
        let measures = self.lines.measures(&distribution);
        let measures = measures.ok_or_else(|| report.failure(NonConvergence::OutOfRange))?;
        match self.lines.sensitivity(&distribution, &measures, &settings) {
            Ok(sensitivity) => Ok(Some(gradient_of(
                self.lines.variant(),
                &measures,
                &sensitivity,
            ))),
            Err(outcome) => match report.record_failure(outcome) {
                Error::Cancelled => Err(Error::Cancelled),
                _ => Err(report.failure(NonConvergence::Adjoint)),
            },
        }
    }
}
