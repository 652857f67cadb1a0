use crate::ROUNDOFF;
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::Operator;

/// One step of a uniformised chain, x ← x + xΘ/Λ, that also measures the vector it starts from.
pub trait Step: Operator {
    /// Λ, which should be a little over the largest exit rate, so that no chain is periodic.
    fn rate(&self) -> f64;

    /// The number of rewards.
    fn rewards(&self) -> usize;

    /// Writes the mean of each reward under `x`.
    fn measure(&self, x: &[f64], means: &mut [f64]);

    /// Measures `x`, a distribution, and writes the next to `y`. Returns a bound on the L1 norm
    /// of the rounding error in `y`.
    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64;
}

/// Smaller probabilities become zero, as subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-280;

/// The step of an assembled chain.
#[derive(Debug)]
pub struct MatrixStep<'a> {
    matrix: &'a Transposed,
    rewards: Vec<&'a [f64]>,
    /// The roundings that touch each state's outflow, times the rate of that flow over Λ.
    roundings: Vec<f64>,
}

impl<'a> MatrixStep<'a> {
    /// Keeps one vector.
    ///
    /// # Panics
    /// If a reward does not have one entry for each state.
    pub fn new(matrix: &'a Transposed, rewards: &[&'a [f64]]) -> Self {
        assert!(rewards.iter().all(|reward| reward.len() == matrix.states()));
        let mut step = Self { matrix, rewards: rewards.to_vec(), roundings: vector::zeroed(matrix.states()) };
        let (rate, exit_rates) = (step.rate(), matrix.exit_rates());
        for (sources, rates) in (0..matrix.states()).map(|row| matrix.row(row)) {
            // A term is rounded by its row's sum and scaling, and once in its source's exit rate.
            for (&source, flow) in sources.iter().zip(rates) {
                step.roundings[source as usize] +=
                    ((sources.len() + 3) as f64 * flow.abs() + exit_rates[source as usize]) / rate;
            }
        }
        step
    }
}

impl Operator for MatrixStep<'_> {
    fn dimension(&self) -> usize {
        self.matrix.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let interval = self.rate().recip();
        self.matrix.multiply_then(x, y, |state, flow| {
            let next = x[state] + interval * flow;
            if next.abs() < NEGLIGIBLE { 0.0 } else { next }
        });
    }
}

impl Step for MatrixStep<'_> {
    fn rate(&self) -> f64 {
        (1.02 * self.matrix.max_exit_rate()).clamp(f64::MIN_POSITIVE, f64::MAX)
    }

    fn rewards(&self) -> usize {
        self.rewards.len()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        means.iter_mut().zip(&self.rewards).for_each(|(mean, reward)| *mean = vector::dot(x, reward));
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        1.01 * ROUNDOFF * (1.0 + vector::dot(x, &self.roundings))
    }
}
