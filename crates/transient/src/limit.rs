//! A long-run distribution and its error.
//!
//! For any f with |f| ≤ 1, (x − π)·f = −(xΘ)·h, where h solves Poisson's equation for f and is 0
//! at some root. |h| is at most twice the longest mean time T to reach the root. So
//! ‖x − π‖₁ ≤ 2T‖xΘ‖₁, and any u ≥ 0 with −Θu ≥ 1 off the root shows that T ≤ max u.

use crate::ROUNDOFF;
use twinstock_direct::{Partition, Resolvent};
use twinstock_generator::{Chain, Generator, vector};

/// A stationary distribution, with what is known of its L1 error.
#[derive(Clone, Debug)]
pub struct Limit {
    pub(crate) distribution: Vec<f64>,
    pub(crate) error: f64,
    pub(crate) proven: bool,
}

impl Limit {
    /// A distribution whose error is an estimate, such as an iterative solver's.
    pub fn estimated(distribution: Vec<f64>, error: f64) -> Self {
        Self {
            distribution,
            error,
            proven: false,
        }
    }

    /// Tries to prove an error of at most `allowed`, with one direct factorisation. The limit
    /// stays as it is if that fails, as it does on a chain with several closed classes.
    ///
    /// # Panics
    /// If the distribution does not have one entry for each state.
    #[must_use]
    pub fn prove(self, generator: &Generator, partition: &Partition, allowed: f64) -> Self {
        assert_eq!(self.distribution.len(), generator.states());
        let x = &self.distribution;
        let root = (0..x.len()).fold(
            0,
            |best, state| if x[state] > x[best] { state } else { best },
        );
        let off_one = (vector::sum(x) - 1.0).abs()
            + (x.len().min(vector::CHUNK) / 8 + x.len() / vector::CHUNK + 12) as f64 * ROUNDOFF;
        match longest_way(generator, partition, root)
            .map(|time| 2.02 * time * imbalance(generator, x) + off_one)
        {
            Some(error) if error <= allowed => Self {
                error,
                proven: true,
                ..self
            },
            _ => self,
        }
    }
}

/// A bound on ‖xΘ‖₁.
fn imbalance(generator: &Generator, x: &[f64]) -> f64 {
    let (mut balance, mut rounding) = (vec![0.0; x.len()], 0.0);
    for (from, probability) in x.iter().enumerate() {
        generator.transitions(from, |to, rate| {
            let flow = probability * rate;
            balance[to] += flow;
            balance[from] -= flow;
            rounding += 2.0 * flow + balance[to].abs() + balance[from].abs();
        });
    }
    vector::norm1(&balance) + ROUNDOFF * rounding
}

/// A bound on the mean time from any state to `root`.
fn longest_way(generator: &Generator, partition: &Partition, root: usize) -> Option<f64> {
    let mut times = vec![1.0; generator.states()];
    times[root] = 0.0;
    let loss = generator.max_exit_rate().max(f64::MIN_POSITIVE);
    Resolvent::at_state(generator, partition, root, loss, None)
        .ok()?
        .solve_right(&mut times);
    let at_root = times[root];
    times
        .iter_mut()
        .for_each(|time| *time = (*time - at_root).max(0.0));
    let mut slowest: f64 = 1.0;
    for from in (0..times.len()).filter(|&from| from != root) {
        let (mut fall, mut size) = (0.0, 0.0);
        generator.transitions(from, |to, rate| {
            fall += rate * (times[from] - times[to]);
            size += rate * (times[from] - times[to]).abs();
        });
        let fall = fall - (generator.row(from).0.len() + 3) as f64 * ROUNDOFF * size;
        slowest = slowest.min((fall > 0.0).then_some(fall)?);
    }
    Some(times.iter().fold(0.0, |longest, &time| time.max(longest)) / slowest)
}
