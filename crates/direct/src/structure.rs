//! The order of elimination: levels arranged so that no transition goes back by more than one.

use crate::{Cost, Error, Partition};
use std::ops::Range;
use twinstock_generator::{Chain, Generator};

/// States are known here by their *position* in the order of elimination.
#[derive(Debug)]
pub(crate) struct BlockStructure<'a> {
    pub generator: &'a Generator,
    pub states: Vec<u32>,
    positions: Vec<u32>,
    starts: Vec<usize>,
    /// For each level, the later states that it or an earlier level leads to.
    pub front_sizes: Vec<usize>,
}

/// Whether the levels must be taken from the last to the first.
fn must_reverse(generator: &Generator, levels: &[u32]) -> Result<bool, Error> {
    let mut skips_down = None;
    let mut skips_up = None;
    for from in 0..generator.states() {
        let (targets, rates) = generator.row(from);
        for (&to, _) in targets.iter().zip(rates).filter(|&(_, &rate)| rate > 0.0) {
            let to = to as usize;
            let (own, opposite) = if levels[to] < levels[from] {
                (&mut skips_down, skips_up)
            } else {
                (&mut skips_up, skips_down)
            };
            if levels[to].abs_diff(levels[from]) > 1 {
                own.get_or_insert((from, to));
                if let Some(opposite) = opposite {
                    return Err(Error::NotHessenberg {
                        entry: (from, to),
                        opposite,
                    });
                }
            }
        }
    }
    Ok(skips_down.is_some())
}

impl<'a> BlockStructure<'a> {
    /// Checks the whole matrix, and orders `members`, which the chain must never leave.
    pub fn new(
        generator: &'a Generator,
        partition: &Partition,
        members: &[u32],
    ) -> Result<Self, Error> {
        let levels = &partition.levels;
        if levels.len() != generator.states() {
            return Err(Error::PartitionSize {
                covered: levels.len(),
                states: generator.states(),
            });
        }
        let flip = if must_reverse(generator, levels)? {
            u32::MAX
        } else {
            0
        };
        let mut states = members.to_vec();
        states.sort_by_key(|&state| levels[state as usize] ^ flip);
        let mut starts = vec![0];
        for level in states.chunk_by(|&a, &b| levels[a as usize] == levels[b as usize]) {
            starts.push(starts[starts.len() - 1] + level.len());
        }
        let mut positions = vec![u32::MAX; generator.states()];
        for (&state, position) in states.iter().zip(0..) {
            positions[state as usize] = position;
        }

        let mut structure = Self {
            generator,
            states,
            positions,
            starts,
            front_sizes: Vec::new(),
        };
        structure.front_sizes = structure.count_fronts();
        Ok(structure)
    }

    fn count_fronts(&self) -> Vec<usize> {
        let mut sizes = Vec::new();
        let mut is_in_front = vec![false; self.states.len()];
        let mut size = 0;
        for level in 0..self.levels() {
            let range = self.range(level);
            size -= is_in_front[range.clone()]
                .iter()
                .filter(|&&flag| flag)
                .count();
            for from in range.clone() {
                self.transitions(from, |to, _| {
                    if to >= range.end {
                        size += usize::from(!is_in_front[to]);
                        is_in_front[to] = true;
                    }
                });
            }
            sizes.push(size);
        }
        sizes
    }

    pub fn levels(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn range(&self, level: usize) -> Range<usize> {
        self.starts[level]..self.starts[level + 1]
    }

    /// The transitions out of a position, by position.
    #[inline]
    pub fn transitions(&self, from: usize, mut visit: impl FnMut(usize, f64)) {
        self.generator
            .transitions(self.states[from] as usize, |to, rate| {
                visit(self.positions[to] as usize, rate)
            });
    }

    /// The doubles in all diagonal blocks.
    pub fn factor_doubles(&self) -> f64 {
        (0..self.levels())
            .map(|level| (self.range(level).len() as f64).powi(2))
            .sum()
    }

    /// The doubles in each level's rows beyond its block.
    pub fn panel_doubles(&self) -> impl Iterator<Item = f64> {
        (0..self.levels())
            .map(|level| self.range(level).len() as f64 * (self.front_sizes[level] + 1) as f64)
    }

    pub fn cost(&self, panels: Panels) -> Cost {
        let work = |level| {
            let size = self.range(level).len() as f64;
            size * size * (size / 3.0 + self.front_sizes[level] as f64)
        };
        let kept = if panels == Panels::Keep {
            1.5 * self.panel_doubles().sum::<f64>()
        } else {
            0.0
        };
        let doubles = self.factor_doubles() + kept + 2.0 * self.panel_doubles().fold(0.0, f64::max);
        let bytes = 8.0 * doubles + 72.0 * self.generator.states() as f64;
        Cost {
            bytes: bytes as u64,
            multiply_adds: (0..self.levels()).map(work).sum(),
        }
    }
}

/// What becomes of a level's panel once the next level has used it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Panels {
    Drop,
    Keep,
}
