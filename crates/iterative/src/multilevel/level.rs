//! The chain of one level, and its division into blocks for the threads.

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
        for &source in &self.sources {
            starts[source as usize + 2] += 1;
        }
        for state in 2..starts.len() {
            starts[state] += starts[state - 1];
        }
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
}

/// The power of two that brings this rate near 1.
pub(super) fn rate_scale(largest_rate: f64) -> f64 {
    2f64.powi(-(largest_rate.log2().clamp(-1000.0, 1000.0) as i32))
}
