//! The block form in the order of its sweeps.

use crate::pattern::Pattern;
use crate::rewards::Rewards;
use crate::within::Within;
use crate::{Edge, Lists, Numbering};
use std::ops::Range;
use std::sync::Arc;
use twinstock_generator::Chain;

/// A block that a backward transition enters.
#[derive(Clone, Copy)]
pub(crate) struct RimBlock {
    pub block: u32,
    /// The first block of its level. What comes from there on comes backward.
    pub level_start: u32,
}

pub(crate) const NOT_ON_RIM: u32 = u32::MAX;

/// A generator in block form, with its rewards.
///
/// The blocks stand in *levels*. A transition to a later level is forward, so a sweep can take a level's blocks in any
/// order and on all threads. Any other transition between blocks is backward.
pub struct Blocks {
    pub(crate) numbering: Arc<dyn Numbering>,
    /// Each block's index in the table, and the inverse of that.
    pub(crate) in_table: Vec<u32>,
    pub(crate) from_table: Vec<u32>,
    /// Where each block begins in a vector, and where the last ends.
    pub(crate) firsts: Vec<usize>,
    /// The first block of each level, and the end of the last.
    pub(crate) levels: Vec<usize>,
    /// For each block, the index of its [`Within`].
    pub(crate) kinds: Vec<u32>,
    pub(crate) withins: Vec<Within>,
    pub(crate) patterns: Vec<Pattern>,
    pub(crate) exits: Vec<Vec<f64>>,
    /// The edges out of each block. Those that its [`Within`] follows come first.
    pub(crate) out: Lists<Edge>,
    /// The edges into each block, without those.
    pub(crate) into: Lists<Edge>,
    pub(crate) rim_blocks: Vec<RimBlock>,
    /// Where each of them begins in a vector over the rim, and where the last ends.
    pub(crate) rim_firsts: Vec<usize>,
    /// For each block, its index among them.
    pub(crate) on_rim: Vec<u32>,
    pub(crate) rewards: Rewards,
}

impl Blocks {
    pub(crate) fn count(&self) -> usize {
        self.kinds.len()
    }

    #[inline(always)]
    pub(crate) fn span(&self, block: usize) -> Range<usize> {
        self.firsts[block]..self.firsts[block + 1]
    }

    /// Empty for a block that is not on the rim.
    #[inline(always)]
    pub(crate) fn rim_span(&self, block: usize) -> Range<usize> {
        match self.on_rim[block] {
            NOT_ON_RIM => 0..0,
            index => self.rim_firsts[index as usize]..self.rim_firsts[index as usize + 1],
        }
    }

    #[inline(always)]
    pub(crate) fn within(&self, block: usize) -> &Within {
        &self.withins[self.kinds[block] as usize]
    }

    #[inline(always)]
    pub(crate) fn pattern(&self, edge: &Edge) -> &Pattern {
        &self.patterns[edge.pattern as usize]
    }

    /// The edges that a block's [`Within`] follows, and the others out of it.
    #[inline(always)]
    pub(crate) fn edges_out(&self, block: usize) -> (&[Edge], &[Edge]) {
        self.out.of(block).split_at(self.within(block).edges)
    }

    fn all_edges(&self) -> impl Iterator<Item = &Edge> {
        (0..self.count()).flat_map(|block| self.out.of(block))
    }

    /// The blocks as a vector holds them, each by its index in the table.
    pub fn order(&self) -> &[u32] {
        &self.in_table
    }

    /// At least the number of transitions between different states.
    pub fn transition_count(&self) -> u64 {
        self.all_edges()
            .map(|edge| self.pattern(edge).entries.len() as u64)
            .sum()
    }

    /// The mean number of states in a block.
    pub fn mean_size(&self) -> f64 {
        self.states() as f64 / self.count() as f64
    }

    /// About the nanoseconds that one thread takes for a sweep, for each state.
    pub fn sweep_cost(&self) -> f64 {
        let of_block = |block| {
            let between: f64 = self
                .edges_out(block)
                .1
                .iter()
                .map(|edge| self.pattern(edge).cost())
                .sum();
            between + self.within(block).cost()
        };
        (0..self.count()).map(of_block).sum::<f64>() / self.states() as f64
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> u64 {
        let patterns: usize = self
            .patterns
            .iter()
            .map(|pattern| 48 * pattern.entries.len() + 128)
            .sum();
        let values: usize = self
            .rewards
            .values
            .iter()
            .chain(&self.exits)
            .map(|values| 8 * values.len())
            .sum();
        let lists = self.out.bytes() + self.into.bytes() + self.rewards.terms.bytes();
        (lists + patterns + values + 24 * self.count() + 16 * self.rim_blocks.len()) as u64
    }

    /// The rate at which a state leads back to itself.
    pub(crate) fn loop_rate(&self, block: usize, index: usize) -> f64 {
        let loops = self.within(block).loops.of(index).iter();
        loops.fold(0.0, |sum, link| {
            sum + link.rate * self.out.of(block)[link.edge as usize].factor
        })
    }

    /// The states that lead back to themselves, in rising order, each with that rate.
    pub fn self_loops(&self) -> Vec<(usize, f64)> {
        let mut loops = Vec::new();
        for block in (0..self.count()).filter(|&block| self.within(block).loops.total() > 0) {
            let rates =
                (0..self.span(block).len()).map(|index| (index, self.loop_rate(block, index)));
            let number = |index| self.numbering.number(self.in_table[block] as usize, index);
            loops.extend(
                rates
                    .filter(|entry| entry.1 > 0.0)
                    .map(|(index, rate)| (number(index), rate)),
            );
        }
        loops.sort_unstable_by_key(|entry| entry.0);
        loops
    }
}

impl Chain for Blocks {
    fn states(&self) -> usize {
        self.firsts[self.count()]
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [block, index] = self.numbering.locate(from);
        for edge in self.out.of(self.from_table[block] as usize) {
            let target = self.in_table[edge.block as usize] as usize;
            for entry in self.pattern(edge).row(index) {
                emit(
                    self.numbering.number(target, entry.to as usize),
                    edge.factor * entry.rate,
                );
            }
        }
    }
}
