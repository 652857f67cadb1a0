//! Proven intervals for every measure, and which values they vouch for.

use crate::{Instance, MeasureValue, Stationary};
use twinstock_engine::stationary::Mean;
use twinstock_model::Input;
use twinstock_model::option::{MEAN, REWARD};
use twinstock_report::{Error, Invalid};

/// A mean is an answer only if its interval is this narrow, relative to it.
const VOUCHING_WIDTH: f64 = 1e-6;

/// A mean that is nearly zero because rewards cancel needs this width, relative to their mean size.
const CANCELLED_WIDTH: f64 = 1e-12;

/// A proof that leaves a wider interval than this, relative to the measure, deserves a warning.
const WIDE_INTERVAL: f64 = 1e-4;

pub(super) fn is_wide(measure: &MeasureValue) -> bool {
    let proven = measure.bounds.zip(measure.value);
    proven.is_some_and(|([low, high], value)| high - low > WIDE_INTERVAL * value.abs() + 1e-9)
}

impl Stationary<'_> {
    /// Proves an interval for every measure, rounding included.
    ///
    /// A value that its interval cannot vouch for is taken away, and the status says so.
    pub fn certify(&mut self) -> Result<(), Error> {
        if self.measures.is_empty() {
            let cause = format!(
                "a proof bounds the rewards, and there are none; add one with {REWARD} or {MEAN}"
            );
            return Err(Invalid::message(cause).into());
        }
        let (of_rewards, of_answers, means) = self.timed(|this| {
            let Instance {
                options,
                backend,
                problem,
                ..
            } = this.instance;
            let (mut bounds, of_cut) = match this
                .asked
                .open
                .as_ref()
                .filter(|_| this.report.truncation.is_some())
            {
                Some(open) => this.asked.bounds_with_cut(open)?,
                None => (
                    this.instance.rewarded().bounds(options, &*this.long_run)?,
                    Vec::new(),
                ),
            };
            let of_answers = match problem.has_own_answers() {
                true => backend
                    .customers()?
                    .service_level_bounds(options, &*this.long_run)?,
                false => Vec::new(),
            };
            let means = this.vouched_means(&bounds);
            for ([low, high], error) in bounds.iter_mut().zip(of_cut).filter(|pair| pair.1 > 0.0) {
                (*low, *high) = ((*low - error).next_down(), (*high + error).next_up());
            }
            Ok((bounds, of_answers, means))
        })?;
        let problem = &self.instance.problem;
        let values = &self.instance.values;
        let intervals = problem.for_all_measures(
            [&of_rewards, &of_answers],
            [f64::NEG_INFINITY, f64::INFINITY],
            |formula, earlier| {
                formula.interval(&|input| match input {
                    Input::Parameter(index) => [values[index]; 2],
                    Input::Measure(index) => earlier[index],
                })
            },
        );
        let earlier = self.measured.numbers();
        let answers = problem
            .schema
            .measures
            .iter()
            .zip(&earlier)
            .filter(|entry| entry.0.is_answer);
        let answers: Vec<f64> = answers.map(|entry| *entry.1).collect();
        let found = problem
            .derive(values, [&means, &answers])
            .into_iter()
            .zip(intervals);
        for (measure, (value, [low, high])) in self.measures.iter_mut().zip(found) {
            // A value that was withheld or rounded to 0 stays so.
            let vouched = Some(value).filter(|value| !value.is_nan());
            measure.value = measure.value.zip(vouched).map(|(old, new)| {
                if old == 0.0 {
                    0f64.max(low).min(high)
                } else {
                    new
                }
            });
            // With the value inside, the width bounds its error too.
            measure.bounds = Some([low.min(value), high.max(value)]);
        }
        Ok(())
    }

    /// The mean of each reward, brought into its interval, or NaN if that is wide.
    fn vouched_means(&self, bounds: &[[f64; 2]]) -> Vec<f64> {
        let means = self.found.means.iter();
        if !self.long_run.leans_on_proof() {
            return means.map(|mean| mean.value).collect();
        }
        let relative = VOUCHING_WIDTH.max(10.0 * self.instance.options.long_run_tolerance());
        let vouched = |(&Mean { value, size, .. }, &[low, high]): (&Mean, &[f64; 2])| {
            let mean = value.clamp(low, high);
            let allowed = (relative * mean.abs()).max(CANCELLED_WIDTH * size);
            if high - low <= allowed {
                mean
            } else {
                f64::NAN
            }
        };
        means.zip(bounds).map(vouched).collect()
    }
}
