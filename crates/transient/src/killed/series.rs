//! From a value at each step to the value at a time, by Poisson weights.

use super::When;

/// The steps outside which a Poisson count with this mean has at most e^−`depth` on either side.
pub fn likely_steps(mean: f64, depth: f64) -> [f64; 2] {
    let spread = (2.0 * mean * depth).sqrt();
    [
        (mean - spread).max(0.0).floor(),
        (mean + spread + depth).ceil(),
    ]
}

/// The Poisson probabilities of those steps.
pub fn weights(mean: f64, depth: f64) -> Vec<f64> {
    let [first, last] = likely_steps(mean, depth).map(|step| step as usize);
    let mode = mean as usize;
    let mut weights = vec![0.0; last - first + 1];
    weights[mode - first] = 1.0;
    for step in mode + 1..=last {
        weights[step - first] = weights[step - first - 1] * mean / step as f64;
    }
    for step in (first..mode).rev() {
        weights[step - first] = weights[step - first + 1] * (step + 1) as f64 / mean;
    }
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
    weights
}

/// Values that are 1 at some step, and lose the same share at each later one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometric {
    pub step: f64,
    pub decay: f64,
}

impl Geometric {
    /// The value so many steps later.
    fn after(self, steps: f64) -> f64 {
        (steps * (-self.decay).ln_1p()).exp()
    }

    /// The sum of so many values.
    fn sum(self, count: f64) -> f64 {
        match self.decay {
            0.0 => count,
            decay => -(count * (-decay).ln_1p()).exp_m1() / decay,
        }
    }

    /// The mean of the value at a Poisson number of steps, or of the sum before it. That number
    /// must almost surely be beyond `step`.
    pub fn mixed(self, when: When, mean: f64) -> f64 {
        let exponent = -mean * self.decay - self.step * (-self.decay).ln_1p();
        match when {
            When::At(_) => exponent.exp(),
            When::UpTo(_) if self.decay == 0.0 => mean - self.step,
            When::UpTo(_) => -exponent.exp_m1() / self.decay,
        }
    }
}

/// A value for each step so far. After the last they decay geometrically.
pub(super) struct Series {
    pub values: Vec<f64>,
    /// The sum of the values before each.
    sums: Vec<f64>,
    pub tail: Geometric,
}

impl Series {
    pub fn new(values: Vec<f64>, decay: f64) -> Self {
        let mut sums = Vec::with_capacity(values.len());
        let mut sum = 0.0;
        let mut lost = 0.0;
        for value in &values {
            sums.push(sum);
            // Kahan's (1965) compensation.
            let term = value + lost;
            let next = sum + term;
            lost = term - (next - sum);
            sum = next;
        }
        let step = (values.len() - 1) as f64;
        Self {
            values,
            sums,
            tail: Geometric { step, decay },
        }
    }

    /// The mean over a Poisson number of steps of the largest value within `lag` steps before, or a little more.
    pub fn lagging(&self, mean: f64, depth: f64, lag: u64) -> f64 {
        let last = self.values.len() - 1;
        let largest_in = |first: f64, end: f64| {
            let first = (first - lag as f64).max(0.0);
            let known = self.values[(first as usize).min(last)..=(end as usize).min(last)]
                .iter()
                .copied()
                .fold(0.0, f64::max);
            known * self.tail.after((first - last as f64).max(0.0))
        };
        // The steps fall into rings around the mean, each with a tenth of the weight of the one within.
        let ring = |number: u32| {
            let [first, end] = likely_steps(mean, f64::from(number + 1) * std::f64::consts::LN_10);
            2.0 * 0.1f64.powi(number as i32) * largest_in(first, end)
        };
        (0..=(depth / std::f64::consts::LN_10) as u32)
            .map(ring)
            .sum()
    }

    /// The value at a time, or its integral, where `rate` steps come in a unit of time.
    pub fn at(&self, when: When, rate: f64, depth: f64) -> f64 {
        let mean = rate * when.time();
        let last = self.values.len() - 1;
        let [first, _] = likely_steps(mean, depth);
        let term = |step: usize| match (when, step.checked_sub(last)) {
            (When::At(_), None) => self.values[step],
            (When::UpTo(_), None) => self.sums[step],
            (When::At(_), Some(later)) => self.values[last] * self.tail.after(later as f64),
            (When::UpTo(_), Some(later)) => {
                self.sums[last] + self.values[last] * self.tail.sum(later as f64)
            }
        };
        let mixed = if first > last as f64 {
            let before = if matches!(when, When::At(_)) {
                0.0
            } else {
                self.sums[last]
            };
            before + self.values[last] * self.tail.mixed(when, mean)
        } else {
            let steps = first as usize..;
            steps
                .zip(weights(mean, depth))
                .map(|(step, weight)| weight * term(step))
                .sum()
        };
        match when {
            When::At(_) => mixed,
            When::UpTo(_) => mixed / rate,
        }
    }
}
