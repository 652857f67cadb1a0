//! What a wait and a passage both tell of a time: its chances, its quantiles and its spread.

use crate::Fields;
use twinstock_check::finding::{Enclosure, is_precise, required};
use twinstock_engine::absorption::Spread;
use twinstock_formats::number::shortest;
use twinstock_model::option::MOMENTS;
use twinstock_report::{Error, Invalid, Report};
use twinstock_transient::killed::Estimate;

/// Nearer to 1, the error of the probabilities would be most of what is left.
const HIGHEST_LEVEL: f64 = 1.0 - 1e-9;

const MOST_MOMENTS: usize = 100;

/// The probability that something has happened by a time.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimedProbability {
    /// The time.
    pub time: f64,
    /// The probability.
    pub probability: f64,
    /// In a scenario's wait, the probability of having been served by then, which leaves out those who gave up.
    pub served: Option<f64>,
}

impl TimedProbability {
    pub(crate) fn all(times: &[f64], probabilities: Vec<f64>) -> Vec<Self> {
        let point = |(&time, probability)| Self {
            time,
            probability,
            served: None,
        };
        times.iter().zip(probabilities).map(point).collect()
    }

    pub(crate) fn fields(&self) -> Fields {
        Fields::default()
            .with("time", self.time)
            .with("probability", self.probability)
    }
}

/// The time within which a share of the customers leave, or of the passages end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantile {
    /// The share.
    pub level: f64,
    /// The time.
    pub time: f64,
}

impl Quantile {
    pub(crate) fn all_fields(quantiles: &[Self]) -> Vec<Fields> {
        let fields = |found: &Self| {
            Fields::default()
                .with("level", found.level)
                .with("time", found.time)
        };
        quantiles.iter().map(fields).collect()
    }
}

/// Refuses levels that are no shares, and too many moments.
pub(crate) fn check_spread(levels: &[f64], moments: usize) -> Result<(), Invalid> {
    match levels
        .iter()
        .find(|&&level| !(level > 0.0 && level <= HIGHEST_LEVEL))
    {
        Some(level) => Err(Invalid::message(format!(
            "a quantile's level is {level}, but must be above 0 and at most {HIGHEST_LEVEL}, such as 0.95"
        ))),
        None if moments > MOST_MOMENTS => Err(Invalid::message(format!(
            "{MOMENTS} is {moments}, and the limit is {MOST_MOMENTS}"
        ))),
        None => Ok(()),
    }
}

/// Turns estimates into values, and notes which of them lack digits.
pub(crate) struct Judge<'a> {
    pub warnings: &'a mut Vec<String>,
    pub report: &'a Report,
}

impl Judge<'_> {
    pub fn value(
        &mut self,
        found: Estimate,
        subject: impl FnOnce() -> String,
    ) -> Result<f64, Error> {
        required(found, subject, self.warnings, self.report)
    }

    pub fn quantiles(
        &mut self,
        levels: &[f64],
        found: &[Estimate],
    ) -> Result<Vec<Quantile>, Error> {
        let quantile = |(&level, &found): (&f64, &Estimate)| {
            // The error of a time is the chance's own over the density, and so somewhat larger.
            let is_close = is_precise(Enclosure::around(found.value, found.error), 1e-6);
            let time = if is_close {
                found.value
            } else {
                self.value(found, || format!("the quantile for {}", shortest(level)))?
            };
            Ok(Quantile { level, time })
        };
        levels.iter().zip(found).map(quantile).collect()
    }

    /// The first so many.
    pub fn moments(&mut self, spread: Option<&Spread>, count: usize) -> Result<Vec<f64>, Error> {
        let all = spread
            .iter()
            .flat_map(|spread| &spread.moments)
            .take(count)
            .zip(1..);
        all.map(|(&found, power)| self.value(found, || format!("moment {power}")))
            .collect()
    }

    /// `None`, with a warning, if it is not known.
    pub fn standard_deviation(&mut self, spread: Option<&Spread>) -> Option<f64> {
        let Some(Spread { variance, moments }) = spread else {
            self.warnings.push(format!("the standard deviation is left out, as it was not quick to find; ask for {MOMENTS} to insist"));
            return None;
        };
        // A number of steps may not vary at all.
        if variance.value <= 1e-2 * variance.error && variance.error <= 1e-11 * moments[1].value {
            return Some(0.0);
        }
        let value = variance.value.sqrt();
        let found = Estimate {
            value,
            error: (variance.value + variance.error).sqrt() - value,
        };
        let value = self
            .value(found, || "the standard deviation".to_owned())
            .ok();
        self.warnings.extend(
            value
                .is_none()
                .then(|| "no digit of the standard deviation is known".to_owned()),
        );
        value
    }
}
