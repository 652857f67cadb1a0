//! A solution h of Poisson's equation, summed over rounds.

use super::drift::two_sum;

/// Between deep wells h is huge, and only its differences matter. So it is held to twice the
/// precision.
#[derive(Clone)]
pub(crate) struct Potential {
    /// For each state, a sum and what rounding has taken from it.
    values: Vec<[f64; 2]>,
    /// The range of r + Θh.
    pub spread: f64,
}

impl Potential {
    pub fn zero(states: usize, spread: f64) -> Self {
        Self {
            values: vec![[0.0; 2]; states],
            spread,
        }
    }

    /// Adds a round's h, after which r + Θh has this range.
    pub fn add(&mut self, terms: &[f64], spread: f64) {
        for ([sum, lost], &term) in self.values.iter_mut().zip(terms) {
            let (next, error) = two_sum(*sum, term);
            *lost += error;
            *sum = next;
        }
        self.spread = spread;
    }

    /// h(to) − h(from), and the size of the terms that it is rounded against.
    pub fn rise_and_size(&self, from: usize, to: usize) -> [f64; 2] {
        let [high, low] = [0, 1].map(|part| self.values[to][part] - self.values[from][part]);
        [high + low, high.abs() + low.abs()]
    }

    /// h(to) − h(from).
    pub fn rise(&self, from: usize, to: usize) -> f64 {
        self.rise_and_size(from, to)[0]
    }
}
