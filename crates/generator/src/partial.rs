//! A chain of which only a part has been explored.

use crate::Chain;

/// How far a state has been explored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// It has been found, and its transitions have not.
    Frontier,
    /// Its transitions are known.
    Expanded,
    /// The question ends there, so its transitions do not matter.
    Final,
}

/// What is known of one state.
#[derive(Clone, Copy)]
struct Row {
    first: usize,
    length: u32,
    mark: Mark,
    exit_rate: f64,
}

/// The states that have been found, in that order, with the start first. Only an expanded one has transitions.
#[derive(Default)]
pub struct PartialChain {
    rows: Vec<Row>,
    entries: Vec<(u32, f64)>,
}

impl PartialChain {
    /// Adds a state that has been found.
    pub fn push(&mut self, mark: Mark) {
        self.rows.push(Row {
            first: 0,
            length: 0,
            mark,
            exit_rate: 0.0,
        });
    }

    /// Gives a state its transitions to other states.
    pub fn expand(&mut self, state: usize, transitions: impl Iterator<Item = (u32, f64)>) {
        let first = self.entries.len();
        self.entries.extend(transitions);
        let own = &self.entries[first..];
        self.rows[state] = Row {
            first,
            length: own.len() as u32,
            mark: Mark::Expanded,
            exit_rate: own.iter().map(|entry| entry.1).sum(),
        };
    }

    /// How far a state has been explored.
    #[inline(always)]
    pub fn mark(&self, state: usize) -> Mark {
        self.rows[state].mark
    }

    /// The states with this mark, in rising order.
    pub fn marked(&self, mark: Mark) -> impl Iterator<Item = usize> {
        (0..self.rows.len()).filter(move |&state| self.mark(state) == mark)
    }

    /// The rate at which an expanded state is left.
    #[inline(always)]
    pub fn exit_rate(&self, state: usize) -> f64 {
        self.rows[state].exit_rate
    }

    /// A state's targets, each with its rate.
    #[inline(always)]
    pub fn row(&self, state: usize) -> &[(u32, f64)] {
        let Row { first, length, .. } = self.rows[state];
        &self.entries[first..][..length as usize]
    }

    /// The number of the transitions that are known.
    pub fn transition_count(&self) -> usize {
        self.entries.len()
    }
}

impl Chain for PartialChain {
    fn states(&self) -> usize {
        self.rows.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.row(from)
            .iter()
            .for_each(|&(to, rate)| emit(to as usize, rate));
    }
}
