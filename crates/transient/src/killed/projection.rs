//! The uniformised chain on the few states that hold mass: a finite state projection (Munsky and
//! Khammash, 2006). What flows out of them is dropped, and counted.

use super::{Allowance, Counted, Killed, Stop};
use crate::sliced::{SLICE, Sliced};
use twinstock_generator::vector;

/// The states of a projection, with each state's index among them.
pub(super) struct Members {
    pub states: Vec<u32>,
    /// One more than the index, or 0. Memory that stays zero costs nothing.
    indices: Vec<u32>,
}

impl Members {
    pub fn none(states: usize) -> Self {
        Self {
            states: Vec::new(),
            indices: vec![0; states],
        }
    }

    pub fn place(&self, state: usize) -> Option<usize> {
        (self.indices[state] as usize).checked_sub(1)
    }

    /// Takes these states, and the living ones within so many transitions. Returns the old ones.
    pub fn replace(&mut self, chain: Killed, core: Vec<u32>, hops: usize) -> Vec<u32> {
        let old = std::mem::replace(&mut self.states, core);
        old.iter()
            .for_each(|&state| self.indices[state as usize] = 0);
        self.states
            .iter()
            .for_each(|&state| self.indices[state as usize] = 1);
        let mut followed = 0;
        for _ in 0..hops {
            let found = self.states.len();
            for at in followed..found {
                chain
                    .rows
                    .each_transition(self.states[at] as usize, &mut |to, _| {
                        if chain.is_alive[to] && self.indices[to] == 0 {
                            self.indices[to] = 1;
                            self.states.push(to as u32);
                        }
                    });
            }
            followed = found;
        }
        self.states.sort_unstable();
        for (&state, index) in self.states.iter().zip(1..) {
            self.indices[state as usize] = index;
        }
        old
    }
}

/// A number for each member, to take the mean of.
pub(super) enum Weights {
    Dense(Vec<f64>),
    Sparse(Vec<(u32, f64)>),
}

impl Weights {
    fn new(values: Vec<f64>) -> Self {
        if 8 * values.iter().filter(|&&value| value != 0.0).count() > values.len() {
            return Self::Dense(values);
        }
        Self::Sparse((0..).zip(values).filter(|entry| entry.1 != 0.0).collect())
    }

    pub fn mean(&self, x: &[f64]) -> f64 {
        match self {
            Self::Dense(values) => vector::dot(&x[..values.len()], values),
            Self::Sparse(entries) => entries
                .iter()
                .map(|&(at, value)| x[at as usize] * value)
                .sum(),
        }
    }
}

pub(super) struct Projection {
    pub inflows: Sliced,
    /// With zeros up to a whole slice.
    exit_rates: Vec<f64>,
    /// The rates to living states that are no members.
    pub leaking: Weights,
    /// The rates to where the chain ends.
    pub ending: Weights,
    pub counted: Vec<Weights>,
}

impl Projection {
    pub fn new(
        chain: Killed,
        members: &Members,
        counted: &[Counted],
        allowance: &Allowance,
    ) -> Result<Self, Stop> {
        let count = members.states.len();
        let vectors = (8 * count * (counted.len() + 8)) as u64;
        allowance.reserve(vectors)?;
        let mut exit_rates = vec![0.0; count.next_multiple_of(SLICE)];
        let mut sources = vec![0u32; exit_rates.len()];
        let [mut leaking, mut ending] = [0; 2].map(|_| vec![0.0; count]);
        for (from, &state) in members.states.iter().enumerate() {
            chain.rows.each_transition(state as usize, &mut |to, rate| {
                exit_rates[from] += rate;
                match members.place(to) {
                    Some(index) => sources[index] += 1,
                    None if chain.is_alive[to] => leaking[from] += rate,
                    None => ending[from] += rate,
                }
            });
        }
        allowance.reserve(vectors + Sliced::bytes_needed(&sources))?;
        let inflows = Sliced::new(sources, |add| {
            for (from, &state) in (0..).zip(&members.states) {
                chain.rows.each_transition(state as usize, &mut |to, rate| {
                    if let Some(index) = members.place(to) {
                        add(index, from, rate);
                    }
                });
            }
        });
        let weights = |counted: &Counted| {
            let value = |(&state, &ending): (&u32, &f64)| match counted {
                Counted::Entry(_) if ending == 0.0 => 0.0,
                _ => counted.in_state(chain, state as usize),
            };
            Weights::new(members.states.iter().zip(&ending).map(value).collect())
        };
        Ok(Self {
            inflows,
            exit_rates,
            counted: counted.iter().map(weights).collect(),
            leaking: Weights::new(leaking),
            ending: Weights::new(ending),
        })
    }

    /// The length of its vectors.
    pub fn dimension(&self) -> usize {
        self.exit_rates.len()
    }

    pub fn fastest(&self) -> f64 {
        self.exit_rates.iter().copied().fold(0.0, f64::max)
    }

    /// One step, which takes this time on average.
    pub fn step(&mut self, x: &[f64], y: &mut [f64], interval: f64) {
        self.inflows.step(&self.exit_rates, interval, x, y);
    }
}

impl Counted<'_> {
    /// For a living state.
    pub fn in_state(&self, chain: Killed, state: usize) -> f64 {
        match self {
            Self::Reward(values) => values[state],
            Self::Survival => 1.0,
            Self::Entry(is_target) => {
                let mut sum = 0.0;
                chain.rows.each_transition(state, &mut |to, rate| {
                    sum += if is_target[to] { rate } else { 0.0 }
                });
                sum
            }
        }
    }
}
