//! The chain of one level, and the sweeps that smooth its distribution.

use super::borders::Borders;
use rayon::prelude::*;
use std::ops::Range;
use twinstock_generator::{Transposed, vector};

/// An irreducible chain, stored by the transitions into each state and without a diagonal.
#[derive(Clone, Debug)]
pub(super) struct Level {
    pub starts: Vec<u32>,
    pub sources: Vec<u32>,
    pub rates: Vec<f64>,
    /// One over each exit rate.
    pub holding_times: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
}

/// What a sweep knows when it comes to a state.
pub(super) struct Update {
    pub state: usize,
    pub old: f64,
    /// The row times the vector, over the state's own block and over the others.
    pub inside: f64,
    pub outside: f64,
    /// Whether the row has an entry in another block.
    pub is_on_border: bool,
}

/// The share of its old value that a state keeps if it hangs on other blocks. Two such states
/// would otherwise swap their errors for ever.
pub(super) const DAMPING: f64 = 0.25;

/// The states to a task. It depends on their number alone, so results do not depend on threads.
pub(super) fn block_size(states: usize) -> usize {
    const SMALLEST: usize = 1500;
    const LARGEST: usize = 1 << 16;
    let fewest = if states < 2 * SMALLEST {
        1
    } else if states < 16 * SMALLEST {
        2
    } else {
        8
    };
    states.div_ceil(states.div_ceil(LARGEST).next_power_of_two().max(fewest))
}

/// The blocks of `0..states`.
pub(super) fn blocks(states: usize) -> Vec<Range<usize>> {
    let size = block_size(states);
    (0..states)
        .step_by(size)
        .map(|first| first..states.min(first + size))
        .collect()
}

/// Cuts `values` into consecutive parts of these lengths.
pub(super) fn split<T>(
    mut values: &mut [T],
    lengths: impl Iterator<Item = usize>,
) -> Vec<&mut [T]> {
    lengths
        .filter_map(|length| values.split_off_mut(..length))
        .collect()
}

impl Level {
    /// Takes over a matrix, with its rates multiplied by `scale`.
    pub fn new(matrix: Transposed, scale: f64) -> Self {
        let mut holding_times = vector::zeroed(matrix.states());
        vector::combine(&mut holding_times, matrix.exit_rates(), |_, rate| {
            (rate * scale).recip()
        });
        let (with_diagonal, mut sources, mut rates) = matrix.into_csr().into_raw_storage();
        let drop_diagonal_of_sources = || {
            let mut kept = 0;
            for (row, ends) in with_diagonal.windows(2).enumerate() {
                for entry in ends[0]..ends[1] {
                    sources[kept] = sources[entry];
                    kept += usize::from(sources[entry] as usize != row);
                }
            }
            sources.truncate(kept);
            sources.shrink_to_fit();
        };
        // The diagonal is the one entry of a row that is not positive.
        let drop_diagonal_of_rates = || {
            let mut kept = 0;
            for entry in 0..rates.len() {
                let rate = rates[entry];
                rates[kept] = rate * scale;
                kept += usize::from(rate > 0.0);
            }
            rates.truncate(kept);
            rates.shrink_to_fit();
        };
        rayon::join(drop_diagonal_of_sources, drop_diagonal_of_rates);
        let starts = with_diagonal
            .iter()
            .enumerate()
            .map(|(row, start)| (start - row) as u32)
            .collect();
        Self {
            starts,
            sources,
            rates,
            holding_times,
        }
    }

    pub fn states(&self) -> usize {
        self.holding_times.len()
    }

    pub fn transitions(&self) -> usize {
        self.sources.len()
    }

    /// The most transitions into one state.
    pub fn degree(&self) -> usize {
        self.starts
            .windows(2)
            .map(|ends| (ends[1] - ends[0]) as usize)
            .max()
            .unwrap_or(0)
    }

    pub fn bytes(&self) -> u64 {
        12 * (self.states() + self.transitions()) as u64
    }

    /// Where the transitions into these states are stored.
    #[inline(always)]
    pub fn span(&self, states: Range<usize>) -> Range<usize> {
        self.starts[states.start] as usize..self.starts[states.end] as usize
    }

    /// The sources and rates of the transitions into a state.
    #[inline(always)]
    pub fn row(&self, state: usize) -> (&[u32], &[f64]) {
        let span = self.span(state..state + 1);
        (&self.sources[span.clone()], &self.rates[span])
    }

    /// The same transitions, stored by their sources. Each row then holds targets.
    pub fn transposed(&self) -> Self {
        // Each count stands two places on, so that filling the rows leaves the starts behind.
        let mut starts = vec![0u32; self.states() + 2];
        self.sources
            .iter()
            .for_each(|&source| starts[source as usize + 2] += 1);
        (2..starts.len()).for_each(|state| starts[state] += starts[state - 1]);
        let mut targets = vector::zeroed(self.transitions());
        let mut rates = vector::zeroed(self.transitions());
        for target in 0..self.states() {
            for entry in self.span(target..target + 1) {
                let next = &mut starts[self.sources[entry] as usize + 1];
                targets[*next as usize] = target as u32;
                rates[*next as usize] = self.rates[entry];
                *next += 1;
            }
        }
        starts.pop();
        Self {
            starts,
            sources: targets,
            rates,
            holding_times: self.holding_times.clone(),
        }
    }

    /// A Gauss-Seidel sweep within each block, which sees the other blocks as they were.
    #[inline(always)]
    pub fn sweep(
        &self,
        direction: Direction,
        x: &mut [f64],
        borders: &mut Borders,
        update: impl Fn(Update) -> f64 + Sync,
    ) {
        borders.copy(x);
        let borders = &*borders;
        let size = block_size(self.states());
        let sweep_block = |(block, own): (usize, &mut [f64])| {
            let first = block * size;
            let count = own.len();
            let starts = &self.starts[first..=first + count];
            for step in 0..count {
                let at = if direction == Direction::Forward {
                    step
                } else {
                    count - 1 - step
                };
                let span = starts[at] as usize..starts[at + 1] as usize;
                let mut inside = 0.0;
                let mut outside = 0.0;
                let mut is_on_border = false;
                for (&source, rate) in self.sources[span.clone()].iter().zip(&self.rates[span]) {
                    match own.get((source as usize).wrapping_sub(first)) {
                        Some(value) => inside += rate * value,
                        None => {
                            outside += rate * borders.get(source as usize);
                            is_on_border = true;
                        }
                    }
                }
                own[at] = update(Update {
                    state: first + at,
                    old: own[at],
                    inside,
                    outside,
                    is_on_border,
                });
            }
        };
        if size == self.states() {
            sweep_block((0, x));
        } else {
            x.par_chunks_mut(size).enumerate().for_each(sweep_block);
        }
    }
}

/// The power of two that brings this rate near 1.
pub(super) fn rate_scale(largest_rate: f64) -> f64 {
    2f64.powi(-(largest_rate.log2().clamp(-1000.0, 1000.0) as i32))
}
