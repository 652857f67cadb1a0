//! A step of uniformisation by a generator's kernels.

use super::by_rows::one_signed_parts;
use twinstock_generator::kernels::{Kernels, NEGLIGIBLE, RewardPart};
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_transient::{ErrorModel, Point, RewardRange, Step};

const ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// It measures the parts of the kernels' own rewards, and then those of some further ones.
pub(crate) struct KernelStep<'a> {
    kernels: &'a dyn Kernels,
    states: usize,
    rate: f64,
    /// A bound on the roundings that touch a probability in one step.
    roundings: f64,
    rewards: usize,
    parts: Vec<RewardPart>,
    /// The values of the last parts, in the kernels' order.
    further: Vec<Vec<f64>>,
}

impl<'a> KernelStep<'a> {
    /// The `further` rewards follow the kernels' `own`, and are in the states' order.
    pub fn new(
        kernels: &'a dyn Kernels,
        (states, max_exit_rate): (usize, f64),
        own: usize,
        further: &[Vec<f64>],
    ) -> Self {
        let split = one_signed_parts(further.iter().map(Vec::as_slice), own);
        let parts = kernels
            .parts()
            .iter()
            .copied()
            .chain(split.iter().map(|part| part.0));
        Self {
            kernels,
            states,
            rate: (1.02 * max_exit_rate).clamp(f64::MIN_POSITIVE, f64::MAX),
            roundings: (kernels.most_terms() + 8) as f64,
            rewards: own + further.len(),
            parts: parts.collect(),
            further: split
                .into_iter()
                .map(|part| kernels.arrange(&part.1))
                .collect(),
        }
    }

    /// Turns the values of the parts into those of the rewards, and puts the distribution in the states' order.
    pub fn finish(&self, point: &mut Point) {
        let join = |values: &mut Vec<f64>, is_at_instant: bool| {
            let mut sums = vec![0.0; self.rewards];
            for (part, value) in self.parts.iter().zip(&*values) {
                sums[part.reward] += if is_at_instant && part.is_of_transitions {
                    0.0
                } else {
                    *value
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
        let (own, further) = means.split_at_mut(self.kernels.parts().len());
        self.kernels.measure(x, own);
        for (mean, values) in further.iter_mut().zip(&self.further) {
            *mean = vector::dot(x, values);
        }
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        1.01 * ROUNDOFF * self.roundings * vector::sum(x)
    }

    fn error_model(&self, _: &[f64]) -> Option<ErrorModel> {
        // The outflow is subtracted, and at least a fiftieth of the probability stays.
        let relative = 101.0 * self.roundings * ROUNDOFF;
        let underflow = self.roundings * f64::from_bits(1) * self.rate.recip().max(1.0);
        let ranges = self
            .parts
            .iter()
            .map(|part| RewardRange::positive(part.largest(), 0));
        Some(ErrorModel::new(
            relative,
            NEGLIGIBLE + underflow,
            ranges.collect(),
        ))
    }
}
