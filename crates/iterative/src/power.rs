//! The power method, x ← T(x) (Stewart, 1994, chapter 3).
//!
//! With residuals that fall by ρ a step, the error is about residual / (1 − ρ). A periodic
//! iteration has |ρ| = 1, so a slow one is damped: x ← x + ω(T(x) − x) with ω < 1.

use crate::iteration::{ABOVE_ROUNDING, Iteration, relative};
use crate::stagnation::Stagnation;
use crate::{Goal, Operator, Outcome, Settings, Status};
use twinstock_generator::vector;

const DAMPING: f64 = 0.9;
const SLOW_RATE: f64 = 0.95;
const STEPS_TO_JUDGE: usize = 8;

/// Iterates `operator` from `x`, and leaves the last iterate in `x`. Needs one more vector.
///
/// # Panics
/// If `x` does not have the operator's dimension.
pub fn power(
    operator: &mut impl Operator,
    goal: Goal,
    x: &mut [f64],
    settings: &Settings,
) -> Outcome {
    let mut iteration = Iteration::new(operator, goal, x, settings);
    let mut image = vector::zeroed(x.len());
    let mut history = History::default();
    let mut stagnation = Stagnation::new();
    let mut weight = 1.0;
    iteration.normalize(x);
    loop {
        iteration.step(x, &mut image);
        iteration.iterations += 1;
        let (growth, size) = iteration.growth_and_size(x, &image);
        let norm = vector::sum_of(&image, x, |image, x| (image - growth * x).abs());
        let residual = relative(norm, size);
        if let Some(rate) = history.rate_after(residual) {
            iteration.amplification = (weight / (1.0 - rate).max(1e-15)).max(1.0);
            if rate > SLOW_RATE && history.0.len() > STEPS_TO_JUDGE {
                weight = DAMPING;
            }
        }
        let waited = stagnation.iterations_without_gain(iteration.iterations, residual);
        let at_floor =
            residual < ABOVE_ROUNDING && waited as f64 > 10.0 + iteration.amplification.min(1000.0);
        // One residual alone says nothing of the rate.
        let rate_is_known = iteration.iterations > 2 || residual < ABOVE_ROUNDING;
        let status = if (residual <= iteration.target() && rate_is_known) || at_floor {
            iteration.verdict(residual)
        } else if waited > 5000.max(iteration.iterations / 2) || !residual.is_finite() {
            Status::Stalled
        } else if iteration.iterations_left() == 0 {
            Status::IterationLimit
        } else if iteration.is_cancelled(residual) {
            Status::Cancelled
        } else {
            let kept = 1.0 - weight;
            let taken = weight / growth;
            vector::combine(x, &image, |x, image| kept * x + taken * image);
            continue;
        };
        iteration.normalize(x);
        return iteration.finish(status, residual, x);
    }
}

/// The residuals so far that stood clear of rounding noise.
#[derive(Default)]
struct History(Vec<f64>);

impl History {
    /// The mean factor a step over the last stretch.
    fn rate_after(&mut self, residual: f64) -> Option<f64> {
        if residual <= ABOVE_ROUNDING {
            return None;
        }
        self.0.push(residual);
        let last = self.0.len() - 1;
        let steps = (last / 8).max(4).min(last);
        (steps > 0).then(|| (residual / self.0[last - steps]).powf(1.0 / steps as f64))
    }
}
