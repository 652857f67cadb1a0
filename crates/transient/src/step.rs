use crate::sliced::{SLICE, Sliced};
use crate::{ErrorModel, ROUNDOFF, RewardRange};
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

    /// The same step, where `x` and `y` are zero before the index `first`, so that a step may pass over those states.
    /// It lowers `first` as far as `y` needs.
    fn step_from(&mut self, first: &mut usize, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        *first = 0;
        self.step(x, y, means)
    }

    /// How the steps from the distribution `start` err in each probability. Without this, small
    /// values are only as accurate as the L1 bound makes them, and their own bounds say nothing.
    fn error_model(&self, start: &[f64]) -> Option<ErrorModel> {
        _ = start;
        None
    }

    /// Whether `step` and `measure` are linear on vectors of any signs too. Each entry of the product must then be within a tenth
    /// of the model's relative error, as a share of the vector's absolute value before and after the step.
    fn takes_signs(&self) -> bool {
        false
    }
}

/// Smaller probabilities become zero, as subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-280;

/// The step of an assembled chain.
#[derive(Debug)]
pub struct MatrixStep<'a> {
    matrix: &'a Transposed,
    rewards: Vec<&'a [f64]>,
    /// The roundings that touch each state's probability, and its outflow times that rate over Λ.
    roundings: Vec<f64>,
    /// The most terms in the inflow and the outflow of a state.
    most_terms: usize,
    /// The matrix again, for quicker products.
    sliced: Option<Sliced>,
}

impl<'a> MatrixStep<'a> {
    /// Keeps one vector.
    ///
    /// # Panics
    /// If a reward does not have one entry for each state.
    pub fn new(matrix: &'a Transposed, rewards: &[&'a [f64]]) -> Self {
        assert!(rewards.iter().all(|reward| reward.len() == matrix.states()));
        let mut step = Self {
            matrix,
            rewards: rewards.to_vec(),
            roundings: vec![1.0; matrix.states()],
            most_terms: 0,
            sliced: None,
        };
        let mut targets: Vec<u32> = vector::zeroed(matrix.states());
        let mut most_sources = 0;
        let (rate, exit_rates) = (step.rate(), matrix.exit_rates());
        for (sources, rates) in (0..matrix.states()).map(|row| matrix.row(row)) {
            most_sources = sources.len().max(most_sources);
            // A term is rounded by its row's sum and scaling, and once in its source's exit rate.
            for (&source, flow) in sources.iter().zip(rates) {
                step.roundings[source as usize] +=
                    ((sources.len() + 3) as f64 * flow.abs() + exit_rates[source as usize]) / rate;
                targets[source as usize] += 1;
            }
        }
        step.most_terms = most_sources + targets.into_iter().max().unwrap_or(0) as usize;
        step
    }

    /// Makes the steps quicker by a copy of the matrix, if `fits` allows its bytes. That takes as long as some steps.
    #[must_use]
    pub fn quickened(mut self, fits: impl Fn(u64) -> bool) -> Self {
        let states = self.matrix.states();
        let inflows = |row: usize| {
            let (sources, rates) = self.matrix.row(row);
            sources
                .iter()
                .zip(rates)
                .filter(move |entry| *entry.0 as usize != row)
        };
        let mut lengths: Vec<u32> = (0..states).map(|row| inflows(row).count() as u32).collect();
        lengths.resize(states.next_multiple_of(SLICE), 0);
        self.sliced = fits(Sliced::bytes_needed(&lengths)).then(|| {
            Sliced::new(lengths, |add| {
                (0..states).for_each(|row| {
                    inflows(row).for_each(|(&source, &rate)| add(row, source, rate))
                });
            })
        });
        self
    }
}

impl Operator for MatrixStep<'_> {
    fn dimension(&self) -> usize {
        self.matrix.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let interval = self.rate().recip();
        if let Some(sliced) = &mut self.sliced {
            return sliced.step(self.matrix.exit_rates(), interval, x, y);
        }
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
        means
            .iter_mut()
            .zip(&self.rewards)
            .for_each(|(mean, reward)| *mean = vector::dot(x, reward));
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        1.01 * ROUNDOFF * vector::dot(x, &self.roundings)
    }

    fn takes_signs(&self) -> bool {
        true
    }

    fn error_model(&self, _: &[f64]) -> Option<ErrorModel> {
        // The outflow is subtracted, and at least a fiftieth of the probability stays.
        let relative = 101.0 * (self.most_terms + 3) as f64 * ROUNDOFF;
        let underflow = self.most_terms as f64 * f64::from_bits(1) / self.rate();
        let ranges = self
            .rewards
            .iter()
            .map(|reward| RewardRange::of(reward))
            .collect();
        Some(ErrorModel::new(relative, NEGLIGIBLE + underflow, ranges))
    }
}
