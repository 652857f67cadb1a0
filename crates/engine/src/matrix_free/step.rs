//! A step of uniformisation by a generator's kernels.

use super::by_rows::one_signed_parts;
use crate::{Earning, Rewarded, vectors};
use twinstock_generator::kernels::{Kernels, NEGLIGIBLE, RewardPart};
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_transient::{ErrorModel, Point, RewardRange, Step};

const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// It measures the parts of the kernels' own rewards, and then some that are listed state by state.
pub(crate) struct KernelStep<'a> {
    kernels: &'a dyn Kernels,
    states: usize,
    rate: f64,
    /// A bound on the roundings that touch a probability in one step.
    roundings: f64,
    rewards: usize,
    /// Each with whether it counts at an instant, and whether it counts over time.
    parts: Vec<(RewardPart, [bool; 2])>,
    /// The values of the last parts, in the kernels' order.
    listed: Vec<Vec<f64>>,
}

/// The rewards that a step lists: those that were added, and those whose parts may cancel.
fn listed_rewards(model: Rewarded, kernels: &dyn Kernels) -> impl Iterator<Item = usize> {
    (0..model.reward_count())
        .filter(move |&index| index >= model.chain.reward_count() || kernels.may_cancel(index))
}

impl<'a> KernelStep<'a> {
    /// The most bytes that it takes, with the copies between the two orders.
    pub fn bytes_needed(model: Rewarded, kernels: &dyn Kernels) -> u64 {
        let listed = listed_rewards(model, kernels).count();
        vectors(1 + 4 * listed + 3 * listed.min(1), model.chain.states()) + kernels.position_bytes()
    }

    pub fn new(model: Rewarded, kernels: &'a dyn Kernels) -> Self {
        let counting = |&part: &RewardPart| {
            let counts = !kernels.may_cancel(part.reward);
            (part, [counts && !part.is_of_transitions, counts])
        };
        let mut parts: Vec<_> = kernels.parts().iter().map(counting).collect();
        let mut listed = Vec::new();
        for index in listed_rewards(model, kernels) {
            let Earning {
                at_instant,
                with_transitions,
            } = model.reward(index);
            let at_instant = (at_instant, [true, with_transitions.is_none()]);
            for (values, counts) in [at_instant]
                .into_iter()
                .chain(with_transitions.map(|total| (total, [false, true])))
            {
                for (part, values) in one_signed_parts(index, &values) {
                    parts.push((part, counts));
                    listed.push(kernels.arrange(&values));
                }
            }
        }
        Self {
            kernels,
            states: model.chain.states(),
            rate: (1.02 * model.chain.max_exit_rate()).clamp(f64::MIN_POSITIVE, f64::MAX),
            roundings: (kernels.most_terms() + 8) as f64,
            rewards: model.reward_count(),
            parts,
            listed,
        }
    }

    /// Turns the values of the parts into those of the rewards, and puts the distribution in the states' order.
    pub fn finish(&self, point: &mut Point) {
        let join = |values: &mut Vec<f64>, is_at_instant: bool| {
            let mut sums = vec![0.0; self.rewards];
            for ((part, counts), value) in self.parts.iter().zip(&*values) {
                sums[part.reward] += if counts[usize::from(!is_at_instant)] {
                    *value
                } else {
                    0.0
                };
            }
            *values = sums;
        };
        join(&mut point.means, true);
        join(&mut point.mean_bounds, true);
        join(&mut point.accumulated, false);
        join(&mut point.accumulated_bounds, false);
        point.distribution = point
            .distribution
            .take()
            .map(|arranged| self.kernels.restore(&arranged));
    }
}

impl Operator for KernelStep<'_> {
    fn dimension(&self) -> usize {
        self.states
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.kernels.step(self.rate, x, y);
    }
}

impl Step for KernelStep<'_> {
    fn rate(&self) -> f64 {
        self.rate
    }

    fn rewards(&self) -> usize {
        self.parts.len()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        let (own, listed) = means.split_at_mut(self.kernels.parts().len());
        self.kernels.measure(x, own);
        for (mean, values) in listed.iter_mut().zip(&self.listed) {
            *mean = vector::dot(x, values);
        }
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        1.01 * ROUNDOFF * self.roundings * vector::sum(x)
    }

    fn takes_signs(&self) -> bool {
        true
    }

    fn error_model(&self, _: &[f64]) -> Option<ErrorModel> {
        // The outflow is subtracted, and at least a fiftieth of the probability stays.
        let relative = 101.0 * self.roundings * ROUNDOFF;
        let underflow = self.roundings * f64::from_bits(1) * self.rate.recip().max(1.0);
        let ranges = self
            .parts
            .iter()
            .map(|part| RewardRange::positive(part.0.largest(), 0));
        Some(ErrorModel::new(
            relative,
            NEGLIGIBLE + underflow,
            ranges.collect(),
        ))
    }
}
