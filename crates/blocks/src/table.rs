//! What a builder hands over.

use crate::Lists;

/// One transition of a pattern, between states that count from 0 in their blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Entry {
    /// The source.
    pub from: u32,
    /// The target.
    pub to: u32,
    /// It is positive and finite.
    pub rate: f64,
}

/// The transitions by which one event links a block to another, or to itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    /// The block at the other end.
    pub block: u32,
    /// The index of its pattern.
    pub pattern: u32,
    /// What the pattern's rates are multiplied by. It is positive.
    pub factor: f64,
}

/// A summand of a reward, on one block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Term {
    /// The index of the reward.
    pub reward: u16,
    /// Whether transitions earn it.
    pub is_of_transitions: bool,
    /// The index of its values.
    pub values: u32,
    /// What those are multiplied by. It may be negative.
    pub factor: f64,
}

/// A generator and its rewards, block by block.
#[derive(Debug)]
pub struct Table {
    /// The number of states in each block.
    pub sizes: Vec<u32>,
    /// The edges out of each block.
    pub edges: Lists<Edge>,
    /// The entries of each pattern, by rising source.
    pub patterns: Vec<Vec<Entry>>,
    /// The terms of each block.
    pub terms: Lists<Term>,
    /// The values that terms have in a block's states. None is negative.
    pub values: Vec<Vec<f64>>,
}

/// The numbers by which the states are known outside. A block is given by its index in the [`Table`].
pub trait Numbering: Send + Sync {
    /// The block of a state, and its index in there.
    fn locate(&self, state: usize) -> [usize; 2];

    /// The inverse of that.
    fn number(&self, block: usize, index: usize) -> usize;

    /// Whether each block's states have consecutive numbers, in the order of the table.
    fn is_by_block(&self) -> bool;

    /// The bytes that it takes once it is used.
    fn bytes(&self) -> u64;
}
