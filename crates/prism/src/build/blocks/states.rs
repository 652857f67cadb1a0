//! The states of the blocks, by their lexicographic numbers.

use super::search::Block;
use super::split::Split;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use twinstock_blocks::Numbering;
use twinstock_generator::vector;
use twinstock_model::{StateSpace, Variable};

/// Where an inner variable is declared before an outer one, the blocks' states have their numbers in turn.
struct Interleaved {
    /// For each state, its block and its index in there.
    located: Vec<[u32; 2]>,
    /// The inverse of that, block after block.
    numbers: Vec<u32>,
}

pub(super) struct BlockStates {
    variables: Vec<Variable>,
    split: Split,
    /// By rising word.
    blocks: Vec<Block>,
    shapes: Vec<Arc<[u64]>>,
    /// The states in the blocks before each, and in all.
    firsts: Vec<usize>,
    /// The block of every 2^`shift`-th state, which narrows the search for another.
    hints: Vec<u32>,
    shift: u32,
    /// It is listed only when a state's number is needed.
    interleaved: Option<OnceLock<Interleaved>>,
}

impl BlockStates {
    pub fn new(
        variables: &[Variable],
        split: &Split,
        blocks: Vec<Block>,
        shapes: Vec<Arc<[u64]>>,
    ) -> Self {
        let mut firsts = vec![0];
        for block in &blocks {
            firsts.push(firsts[firsts.len() - 1] + shapes[block.shape as usize].len());
        }
        let shift = (firsts[blocks.len()] / blocks.len()).ilog2() + 2;
        let mut hints = Vec::new();
        for (block, &end) in (0..).zip(&firsts[1..]) {
            hints.resize(end.div_ceil(1 << shift), block);
        }
        hints.push(blocks.len() as u32 - 1);
        let interleaved = (!split.is_by_block()).then(OnceLock::new);
        Self {
            variables: variables.to_vec(),
            split: split.clone(),
            blocks,
            shapes,
            firsts,
            hints,
            shift,
            interleaved,
        }
    }

    fn inner(&self, block: usize) -> &[u64] {
        &self.shapes[self.blocks[block].shape as usize]
    }

    /// The variables' values in a block's state.
    pub fn values_at(&self, [block, index]: [usize; 2], values: &mut [i64]) {
        self.split
            .unpack([self.blocks[block].word, self.inner(block)[index]], values);
    }

    /// The number of the states that come before these values. It lists none.
    pub fn rank(&self, values: &[i64]) -> usize {
        let [outer, inner] = self.split.pack(values);
        let bits =
            |variable: usize| self.split.fields[variable].mask << self.split.fields[variable].shift;
        let before = |block: usize| {
            let word = self.blocks[block].word;
            // The inner variables count up to the first outer one that differs.
            let is_alike = |&variable: &usize| {
                self.split.is_inner[variable] || (word ^ outer) & bits(variable) == 0
            };
            let leading = (0..values.len())
                .take_while(is_alike)
                .filter(|&variable| self.split.is_inner[variable]);
            let mask = leading.fold(0, |mask, variable| mask | bits(variable));
            self.inner(block)
                .partition_point(|state| (state & mask, word) < (inner & mask, outer))
        };
        vector::map_ranges(self.blocks.len(), |blocks| {
            blocks.map(before).sum::<usize>()
        })
        .into_iter()
        .sum()
    }

    /// Lists the states of these blocks that have one of these inner words. Both agree in the variables before this one.
    fn list(
        &self,
        variable: usize,
        blocks: Range<usize>,
        inner: &[u64],
        located: &mut Vec<[u32; 2]>,
    ) {
        if blocks.len() == 1 || inner.len() == 1 {
            let mut last = (u32::MAX, 0..0);
            for block in blocks {
                let (shape, states) = (self.blocks[block].shape, self.inner(block));
                if shape != last.0 {
                    let first = states.partition_point(|state| *state < inner[0]);
                    last = (
                        shape,
                        first..states.partition_point(|state| *state <= inner[inner.len() - 1]),
                    );
                }
                located.extend(last.1.clone().map(|index| [block as u32, index as u32]));
            }
            return;
        }
        let value = |word: u64| self.split.value(variable, [word; 2]);
        if self.split.is_inner[variable] {
            for inner in inner.chunk_by(|&a, &b| value(a) == value(b)) {
                self.list(variable + 1, blocks.clone(), inner, located);
            }
        } else {
            let mut first = blocks.start;
            for alike in self.blocks[blocks].chunk_by(|a, b| value(a.word) == value(b.word)) {
                self.list(variable + 1, first..first + alike.len(), inner, located);
                first += alike.len();
            }
        }
    }

    fn interleaved(&self) -> Option<&Interleaved> {
        let list = || {
            let mut shapes: Vec<u32> = self.blocks.iter().map(|block| block.shape).collect();
            shapes.sort_unstable();
            shapes.dedup();
            let mut inner: Vec<u64> = shapes
                .iter()
                .flat_map(|&shape| &self.shapes[shape as usize][..])
                .copied()
                .collect();
            inner.sort_unstable();
            inner.dedup();
            let mut located = vector::reserved(self.firsts[self.blocks.len()]);
            self.list(0, 0..self.blocks.len(), &inner, &mut located);
            let mut numbers = vector::zeroed(located.len());
            for (number, &[block, index]) in (0..).zip(&located) {
                numbers[self.firsts[block as usize] + index as usize] = number;
            }
            Interleaved { located, numbers }
        };
        Some(self.interleaved.as_ref()?.get_or_init(list))
    }
}

impl Numbering for BlockStates {
    fn locate(&self, state: usize) -> [usize; 2] {
        if let Some(interleaved) = self.interleaved() {
            return interleaved.located[state].map(|index| index as usize);
        }
        let [low, high] = [0, 1].map(|next| self.hints[(state >> self.shift) + next] as usize);
        let block = low + self.firsts[low + 1..=high].partition_point(|&first| first <= state);
        [block, state - self.firsts[block]]
    }

    fn number(&self, block: usize, index: usize) -> usize {
        let in_turn = self.firsts[block] + index;
        self.interleaved()
            .map_or(in_turn, |interleaved| interleaved.numbers[in_turn] as usize)
    }

    fn is_by_block(&self) -> bool {
        self.interleaved.is_none()
    }

    fn bytes(&self) -> u64 {
        self.interleaved
            .as_ref()
            .map_or(0, |_| 12 * self.firsts[self.blocks.len()] as u64)
    }
}

impl StateSpace for BlockStates {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn values(&self, state: usize, values: &mut [i64]) {
        self.values_at(self.locate(state), values);
    }

    fn find(&self, values: &[i64]) -> Option<usize> {
        let is_within = self
            .variables
            .iter()
            .zip(values)
            .all(|(variable, value)| variable.range.contains(value));
        let [outer, inner] =
            (is_within && values.len() == self.variables.len()).then(|| self.split.pack(values))?;
        let block = self
            .blocks
            .binary_search_by_key(&outer, |block| block.word)
            .ok()?;
        Some(self.number(block, self.inner(block).binary_search(&inner).ok()?))
    }
}
