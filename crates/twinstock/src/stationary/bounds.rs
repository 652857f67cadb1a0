//! Proven intervals for every measure, and which values they vouch for.

use super::Stationary;
use crate::{Error, Invalid};
use twinstock_model::Input;

/// A mean is an answer only if its interval is this narrow, relative to it.
const VOUCHING_WIDTH: f64 = 1e-6;

/// A mean that is nearly zero because rewards cancel needs this width, relative to their mean size.
const CANCELLED_WIDTH: f64 = 1e-12;

impl Stationary<'_> {
    /// Proves an interval for every measure, rounding included.
    ///
    /// A value that its interval cannot vouch for is taken away, and the status says so.
    pub fn certify(&mut self) -> Result<(), Error> {
        if self.measures.is_empty() {
            let cause = "a proof bounds the rewards, and there are none; add one with the option `reward` or the option `mean`";
            return Err(Invalid::message(cause).into());
        }
        let (of_rewards, of_answers, means) = self.timed(|this| {
            let bounds = this.long_run.bounds()?;
            let means = this.vouched_means(&bounds);
            Ok((bounds, this.long_run.answer_bounds()?, means))
        })?;
        self.doubtful.clear();
        let problem = &self.instance.problem;
        let values = &self.instance.values;
        let intervals = problem.for_all_measures(
            [&of_rewards, &of_answers],
            [f64::NEG_INFINITY, f64::INFINITY],
            |formula, earlier| {
                formula.interval(&|input| match input {
                    Input::Parameter(place) => [values[place]; 2],
                    Input::Measure(place) => earlier[place],
                })
            },
        );
        let found = problem
            .derive(values, [&means, &self.answers])
            .into_iter()
            .zip(intervals);
        for (measure, (value, [low, high])) in self.measures.iter_mut().zip(found) {
            measure.value = Some(value).filter(|value| value.is_finite());
            // With the value inside, the width bounds its error too.
            measure.bounds = Some([low.min(value), high.max(value)]);
        }
        Ok(())
    }

    /// The mean of each reward, brought into its interval, or NaN if that is wide.
    fn vouched_means(&self, bounds: &[[f64; 2]]) -> Vec<f64> {
        let means = self.long_run.means();
        let Some(sizes) = self.long_run.sizes_to_vouch_by() else {
            return means;
        };
        let relative = VOUCHING_WIDTH.max(10.0 * self.instance.solver.long_run_tolerance());
        let vouched = |((mean, size), &[low, high]): ((f64, f64), &[f64; 2])| {
            let mean = mean.clamp(low, high);
            let allowed = (relative * mean.abs()).max(CANCELLED_WIDTH * size);
            if high - low <= allowed {
                mean
            } else {
                f64::NAN
            }
        };
        means
            .into_iter()
            .zip(sizes)
            .zip(bounds)
            .map(vouched)
            .collect()
    }
}
