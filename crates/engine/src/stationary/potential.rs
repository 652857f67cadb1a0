//! A solution h of Poisson's equation, summed over rounds.

use super::drift::two_sum;

/// Between deep wells h is huge, and only its differences matter. So it is held to twice the
/// precision.
#[derive(Clone)]
pub(super) struct Potential {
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

    /// h(to) − h(from).
    pub fn rise(&self, from: usize, to: usize) -> f64 {
        let [from, to] = [self.values[from], self.values[to]];
        (to[0] - from[0]) + (to[1] - from[1])
    }
}
