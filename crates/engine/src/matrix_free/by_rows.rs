//! Plain serial kernels for any chain that lists its transitions.

use std::ops::Range;
use twinstock_generator::kernels::{Given, Kernels, NEGLIGIBLE, RewardPart};
use twinstock_generator::{Chain, vector};

/// A chain that is swept from its first state to its last, by asking for each state's transitions.
///
/// Every state counts as on the rim. It is quickest if most transitions lead to later states.
pub struct ByRows<C> {
    /// The chain.
    pub chain: C,
    parts: Vec<RewardPart>,
    values: Vec<Vec<f64>>,
}

impl<C: Chain> ByRows<C> {
    /// Each reward has a number for every state.
    pub fn new(chain: C, rewards: &[&[f64]]) -> Self {
        let (parts, values) = rewards
            .iter()
            .enumerate()
            .flat_map(|(index, values)| one_signed_parts(index, values))
            .unzip();
        Self {
            chain,
            parts,
            values,
        }
    }

    fn jumps(&self, from: usize, mut visit: impl FnMut(usize, f64)) {
        self.chain.transitions(from, |to, rate| {
            if to != from && rate > 0.0 {
                visit(to, rate);
            }
        });
    }

    fn exit_rate(&self, state: usize) -> f64 {
        let mut sum = 0.0;
        self.jumps(state, |_, rate| sum += rate);
        sum
    }
}

/// The positive and the negative part of the reward with this index, but for one that is 0.
pub(super) fn one_signed_parts(
    reward: usize,
    values: &[f64],
) -> impl Iterator<Item = (RewardPart, Vec<f64>)> {
    [f64::max, f64::min].into_iter().filter_map(move |keep| {
        let values: Vec<f64> = values.iter().map(|&value| keep(value, 0.0)).collect();
        let range = vector::extremes(&values);
        (range != [0.0; 2]).then_some((
            RewardPart {
                reward,
                is_of_transitions: false,
                range,
            },
            values,
        ))
    })
}

impl<C: Chain> Kernels for ByRows<C> {
    fn rim(&self) -> usize {
        self.chain.states()
    }

    fn forward(&self, entering: &[f64], given: Given, x: &mut [f64], returning: &mut [f64]) {
        let is_given = !matches!(given, Given::Nothing);
        vector::combine(x, entering, |own, entering| {
            if is_given { own + entering } else { entering }
        });
        returning.fill(0.0);
        for from in 0..x.len() {
            let time = match given {
                Given::While(is_alive) if !is_alive[from] => 0.0,
                _ => x[from] / self.exit_rate(from),
            };
            x[from] = time;
            self.jumps(from, |to, rate| match to > from {
                true => x[to] += time * rate,
                false => returning[to] += time * rate,
            });
        }
    }

    fn backward(&self, on_rim: &[f64], given: Given, h: &mut [f64], at_rim: &mut [f64]) {
        for from in (0..h.len()).rev() {
            let mut sum = match given {
                Given::Nothing => 0.0,
                Given::While(is_alive) if !is_alive[from] => continue,
                _ => h[from],
            };
            self.jumps(from, |to, rate| {
                sum += rate * if to > from { h[to] } else { on_rim[to] }
            });
            h[from] = sum / self.exit_rate(from);
        }
        at_rim.copy_from_slice(h);
    }

    fn step(&self, rate: f64, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        for (from, &probability) in x.iter().enumerate() {
            y[from] += probability * (1.0 - self.exit_rate(from) / rate);
            self.jumps(from, |to, own| y[to] += probability * (own / rate));
        }
        vector::update(
            y,
            |value| if value.abs() < NEGLIGIBLE { 0.0 } else { value },
        );
    }

    fn most_terms(&self) -> usize {
        let mut counts = vec![[0; 2]; self.chain.states()];
        for from in 0..counts.len() {
            self.jumps(from, |to, _| {
                counts[from][0] += 1;
                counts[to][1] += 1;
            });
        }
        let most = |side: usize| counts.iter().map(|count| count[side]).max().unwrap_or(0);
        most(0) + most(1)
    }

    fn parts(&self) -> &[RewardPart] {
        &self.parts
    }

    fn measure(&self, x: &[f64], sums: &mut [f64]) {
        for (sum, values) in sums.iter_mut().zip(&self.values) {
            *sum = vector::dot(x, values);
        }
    }

    fn positions(&self) -> Box<dyn Iterator<Item = Range<usize>> + '_> {
        Box::new(std::iter::once(0..self.chain.states()))
    }
}
