//! The smoother: Gauss-Seidel within each block of a level, and Jacobi between the blocks.

use super::halo::Halo;
use super::level::{Level, block_size};
use rayon::prelude::*;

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

impl Level {
    /// A Gauss-Seidel sweep within each block, which sees the other blocks as they were.
    #[inline(always)]
    pub fn sweep(
        &self,
        direction: Direction,
        x: &mut [f64],
        halo: &mut Halo,
        update: impl Fn(Update) -> f64 + Sync,
    ) {
        halo.copy(x);
        let halo = &*halo;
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
                            outside += rate * halo.get(source as usize);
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
