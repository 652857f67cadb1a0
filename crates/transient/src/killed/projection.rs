//! The uniformised chain on the few states that hold mass: a finite state projection (Munsky and
//! Khammash, 2006). What flows out of them is dropped, and counted.

use super::{Allowance, Counted, Killed, Stop};
use crate::sliced::{SLICE, Sliced};
use std::ops::Range;
use twinstock_generator::vector;

/// The members whose transitions are listed at a time.
const BATCH: usize = 1 << 17;

/// Up to so many bytes of them are kept for a second look.
const MOST_KEPT_BYTES: u64 = 1 << 28;

fn batches(indices: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    indices
        .clone()
        .step_by(BATCH)
        .map(move |first| first..indices.end.min(first + BATCH))
}

/// The transitions from some of these states to those that are wanted: the index of the source, the target and the rate.
/// They are listed on all threads, since a model may take long to work them out.
fn transitions(
    chain: Killed,
    states: &[u32],
    indices: Range<usize>,
    is_wanted: impl Fn(usize) -> bool + Sync,
) -> Vec<Vec<(u32, u32, f64)>> {
    vector::map_ranges(indices.len(), |part| {
        let mut found = Vec::new();
        for from in part.map(|at| indices.start + at) {
            chain
                .rows
                .each_transition(states[from] as usize, &mut |to, rate| {
                    if is_wanted(to) {
                        found.push((from as u32, to as u32, rate));
                    }
                });
        }
        found
    })
}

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
            for batch in batches(followed..found) {
                let is_new = |to: usize| chain.is_alive[to] && self.indices[to] == 0;
                for (_, to, _) in transitions(chain, &self.states, batch, is_new)
                    .into_iter()
                    .flatten()
                {
                    if std::mem::replace(&mut self.indices[to as usize], 1) == 0 {
                        self.states.push(to);
                    }
                }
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
        let list = |batch| transitions(chain, &members.states, batch, |_| true);
        let (mut kept, mut bytes) = (Vec::new(), 0);
        for batch in batches(0..count) {
            let listed = list(batch);
            for &(from, to, rate) in listed.iter().flatten() {
                exit_rates[from as usize] += rate;
                match members.place(to as usize) {
                    Some(index) => sources[index] += 1,
                    None if chain.is_alive[to as usize] => leaking[from as usize] += rate,
                    None => ending[from as usize] += rate,
                }
            }
            bytes += listed
                .iter()
                .map(|part| size_of_val(&part[..]) as u64)
                .sum::<u64>();
            kept.push(
                (bytes <= MOST_KEPT_BYTES && (allowance.fits)(vectors + 4 * bytes))
                    .then_some(listed),
            );
        }
        allowance.reserve(vectors + Sliced::bytes_needed(&sources))?;
        let inflows = Sliced::new(sources, |add| {
            for (batch, listed) in batches(0..count).zip(kept) {
                for (from, to, rate) in listed.unwrap_or_else(|| list(batch)).into_iter().flatten()
                {
                    members
                        .place(to as usize)
                        .into_iter()
                        .for_each(|index| add(index, from, rate));
                }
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
