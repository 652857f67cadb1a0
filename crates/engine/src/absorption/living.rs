//! The part of a chain that a question is about, as a chain of its own.

use super::graph::members_of;
use twinstock_generator::Chain;
use twinstock_transient::killed::{ByState, Rows};

const OUTSIDE: u32 = u32::MAX;

/// Some living states, and one more after them that stands for all the others: the end.
pub(crate) struct Living<'a> {
    rows: &'a dyn Rows,
    members: Vec<u32>,
    /// Each state's index among the members.
    indices: Vec<u32>,
    /// Where the end leads, by index.
    restart: Vec<(usize, f64)>,
}

impl<'a> Living<'a> {
    pub fn new(rows: &'a dyn Rows, is_alive: &[bool]) -> Self {
        let members: Vec<u32> = members_of(is_alive).map(|state| state as u32).collect();
        let mut indices = vec![OUTSIDE; rows.size()];
        for (index, &state) in (0..).zip(&members) {
            indices[state as usize] = index;
        }
        Self {
            rows,
            members,
            indices,
            restart: Vec::new(),
        }
    }

    /// Lets the end lead to these living states, at these rates.
    pub fn restarting(mut self, rates: impl Iterator<Item = (usize, f64)>) -> Self {
        self.restart = rates
            .map(|(state, rate)| (self.index(state), rate))
            .collect();
        self
    }

    pub fn index(&self, state: usize) -> usize {
        (self.indices[state] as usize).min(self.members.len())
    }

    /// A function of the whole chain's states, on its own. It is 0 at the end.
    pub fn restrict(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let values = self.members.iter().map(|&state| value(state as usize));
        values.chain([0.0]).collect()
    }

    /// The reverse, with 0 where the chain is not alive.
    pub fn expand(&self, found: ByState) -> ByState {
        let mut values = vec![0.0; self.indices.len()];
        for (&state, &value) in self.members.iter().zip(&found.values) {
            values[state as usize] = value;
        }
        ByState { values, ..found }
    }
}

impl Chain for Living<'_> {
    fn states(&self) -> usize {
        self.members.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        match self.members.get(from) {
            Some(&state) => self
                .rows
                .each_transition(state as usize, &mut |to, rate| emit(self.index(to), rate)),
            None => self.restart.iter().for_each(|&(to, rate)| emit(to, rate)),
        }
    }
}

/// The states that a chain can get to from these, while it keeps to those that `is_passable` allows.
pub fn reached(
    rows: &dyn Rows,
    start: impl Iterator<Item = usize>,
    is_passable: impl Fn(usize) -> bool,
) -> Vec<bool> {
    let mut is_reached = vec![false; rows.size()];
    let mut waiting: Vec<usize> = start.filter(|&state| is_passable(state)).collect();
    waiting.iter().for_each(|&state| is_reached[state] = true);
    while let Some(from) = waiting.pop() {
        rows.each_transition(from, &mut |to, _| {
            if is_passable(to) && !std::mem::replace(&mut is_reached[to], true) {
                waiting.push(to);
            }
        });
    }
    is_reached
}
