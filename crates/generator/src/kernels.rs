//! Sweeps and products on a generator that is held without its matrix.
//!
//! Put the states in an order, and call a transition *backward* if a sweep in that order cannot follow it. The
//! *rim* holds every state that a backward transition enters. Seen only just after those transitions, the chain is a
//! discrete-time chain on the rim, with a stochastic matrix K. A forward sweep multiplies by K from the left, and a
//! backward sweep from the right. So a solver needs only one vector over all the states.

use crate::vector;
use std::ops::Range;

/// What a sweep reads from its vector before it writes there.
///
/// A forward sweep reads a further flow into each state. A backward one reads what each state earns per unit of time.
#[derive(Clone, Copy)]
pub enum Given<'a> {
    /// Nothing: all of that is 0.
    Nothing,
    /// A number for every state.
    Everywhere,
    /// The same, but the chain stops in the states where this is false. A forward sweep gives those no time, and a
    /// backward one leaves them their numbers, as final values.
    While(&'a [bool]),
}

/// A share of a reward that has one sign, so that its mean keeps its relative accuracy.
#[derive(Clone, Copy, Debug)]
pub struct RewardPart {
    /// The index of its reward.
    pub reward: usize,
    /// Whether transitions earn it, so that it has no value at an instant.
    pub is_of_transitions: bool,
    /// No state's value lies outside these ends.
    pub range: [f64; 2],
}

impl RewardPart {
    /// A bound on its absolute value.
    pub fn largest(&self) -> f64 {
        self.range[1].max(-self.range[0])
    }
}

/// A generator's own sweeps and products. Their vectors hold the states in an order of its own.
pub trait Kernels: Sync {
    /// The length of a vector over the rim.
    fn rim(&self) -> usize;

    /// Follows the flow that is `entering` the rim up to its next backward transition.
    /// Writes the time that it spends in each state to `x`, and where it then enters to `returning`.
    fn forward(&self, entering: &[f64], given: Given, x: &mut [f64], returning: &mut [f64]);

    /// Writes to `h` what each state earns up to its next backward transition, plus the value `on_rim` of the state
    /// which that enters. Copies the rim's share of `h` to `at_rim`.
    fn backward(&self, on_rim: &[f64], given: Given, h: &mut [f64], at_rim: &mut [f64]);

    /// Writes x + xΘ/`rate` to `y`. Entries below [`NEGLIGIBLE`] become 0.
    fn step(&self, rate: f64, x: &[f64], y: &mut [f64]);

    /// A bound on the transitions into a state and out of one, together.
    fn most_terms(&self) -> usize;

    /// The parts that add up to the generator's own rewards.
    fn parts(&self) -> &[RewardPart];

    /// Writes each part's sum over the states, weighted by `x`.
    fn measure(&self, x: &[f64], sums: &mut [f64]);

    /// Where a vector holds the states 0, 1, 2 and so on, a stretch at a time.
    fn positions(&self) -> Box<dyn Iterator<Item = Range<usize>> + '_>;

    /// The bytes that [`positions`](Self::positions) takes.
    fn position_bytes(&self) -> u64 {
        0
    }
}

/// Kernels drop smaller numbers, as subnormal ones are slow.
pub const NEGLIGIBLE: f64 = 1e-280;

impl dyn Kernels + '_ {
    /// Whether a reward has parts of both signs. They may then be far larger than its value in any state.
    pub fn may_cancel(&self, reward: usize) -> bool {
        let parts = || self.parts().iter().filter(|part| part.reward == reward);
        parts().any(|part| part.range[0] < 0.0) && parts().any(|part| part.range[1] > 0.0)
    }

    /// From the states' order to the kernels' own.
    pub fn arrange<T: Copy + Default>(&self, mut values: &[T]) -> Vec<T> {
        let mut arranged = vector::zeroed(values.len());
        for positions in self.positions() {
            let (stretch, rest) = values.split_at(positions.len());
            arranged[positions].copy_from_slice(stretch);
            values = rest;
        }
        arranged
    }

    /// From the kernels' own order back to the states'.
    pub fn restore(&self, arranged: &[f64]) -> Vec<f64> {
        let mut values = vector::reserved(arranged.len());
        for positions in self.positions() {
            values.extend_from_slice(&arranged[positions]);
        }
        values
    }
}
