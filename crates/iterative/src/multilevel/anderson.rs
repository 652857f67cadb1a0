//! Anderson's (1965) acceleration of the cycles, on the logarithm of the distribution.
//!
//! The next iterate is the mixture of the last few results whose change in a cycle is predicted to
//! be least. In logarithms it cannot turn negative, and a light well counts by its relative change.
//! The history holds only small differences, for which single precision is enough.

use super::scale::{FLOOR, TOTAL, at_least, log_ratio, ratio};
use rayon::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;
use twinstock_generator::vector::{self, CHUNK, map_chunks, map_ranges, serial_dot, serial_sum};

/// The earlier cycles that are mixed with the last. More save few cycles, and cost 8 bytes a state
/// each.
const DEPTH: usize = 2;

/// The same, for a chain on which the cycles have proved slow.
const GREAT_DEPTH: usize = 8;

/// Each state weighs at least this share of the mean, so that light wells and barriers count.
const LEAST_WEIGHT: f64 = 0.1;

/// What a cycle did to the distribution.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Change {
    /// In the L1 norm.
    pub total: f64,
    /// The largest relative change of any probability. It is at most 2.
    pub largest: f64,
}

pub(super) struct Anderson {
    depth: usize,
    /// The logarithm of each cycle's result over its start, the oldest first.
    changes: VecDeque<Vec<f32>>,
    /// The logarithm of each result over the one before. The last has only its extrapolation yet.
    steps: VecDeque<Vec<f32>>,
}

impl Anderson {
    /// What [`deep`](Self::deep) takes beyond [`shallow`](Self::shallow), in bytes a state.
    pub const BYTES_TO_DEEPEN: u64 = 8 * (GREAT_DEPTH - DEPTH) as u64;

    pub fn shallow() -> Self {
        Self {
            depth: DEPTH,
            changes: VecDeque::new(),
            steps: VecDeque::new(),
        }
    }

    pub fn deep() -> Self {
        Self {
            depth: GREAT_DEPTH,
            ..Self::shallow()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    pub fn forget(&mut self) {
        self.changes.clear();
        self.steps.clear();
    }

    /// Takes note of a cycle from `before` to `after`, and scales `after` to the same total.
    pub fn record(&mut self, before: &[f64], after: &mut [f64]) -> Change {
        let scale = TOTAL / vector::sum(after);
        let oldest = pop_oldest(&mut self.changes, self.depth + 1);
        let mut change = oldest.unwrap_or_else(|| vector::zeroed(after.len()));
        let chunks = (
            after.par_chunks_mut(CHUNK),
            before.par_chunks(CHUNK),
            change.par_chunks_mut(CHUNK),
        );
        let record_chunk = |(after, before, change): (&mut [f64], &[f64], &mut [f32])| {
            for ((after, &before), change) in after.iter_mut().zip(before).zip(&mut *change) {
                *after = at_least(*after * scale, FLOOR);
                *change = log_ratio(*after, before) as f32;
            }
            let largest = change
                .iter()
                .map(|change| change.abs().to_bits())
                .max()
                .map_or(0.0, f32::from_bits);
            Change {
                total: serial_sum(after, before, |a, b| (a - b).abs()) / TOTAL,
                largest: largest.into(),
            }
        };
        let parts: Vec<Change> = chunks.into_par_iter().map(record_chunk).collect();
        if let Some(step) = self.steps.back_mut() {
            map_chunks(step, |range, part| {
                for (step, change) in part.iter_mut().zip(&change[range]) {
                    *step += change;
                }
            });
        }
        self.changes.push_back(change);
        Change {
            total: parts.iter().map(|part| part.total).sum(),
            largest: parts.iter().map(|part| part.largest).fold(0.0, f64::max),
        }
    }

    /// Moves the last result `x` to the best mixture, copies it to `copy`.
    pub fn extrapolate(&mut self, x: &mut [f64], copy: &mut [f64]) {
        let weights = self.mixture(x);
        // The oldest step is used for the last time, and makes room for the next.
        let oldest = pop_oldest(&mut self.steps, self.depth);
        let (own_weight, weights) = match oldest {
            Some(_) => (weights[0], &weights[1..]),
            None => (0.0, &weights[..]),
        };
        let mut next = oldest.unwrap_or_else(|| vector::zeroed(x.len()));
        let chunks = (
            x.par_chunks_mut(CHUNK),
            copy.par_chunks_mut(CHUNK),
            next.par_chunks_mut(CHUNK),
        );
        type Chunks<'a> = (&'a mut [f64], &'a mut [f64], &'a mut [f32]);
        let move_chunk = |(chunk, (x, copy, next)): (usize, Chunks)| {
            for log in next.iter_mut() {
                *log *= -own_weight as f32;
            }
            for (step, &weight) in self.steps.iter().zip(weights) {
                for (log, step) in next.iter_mut().zip(&step[chunk * CHUNK..]) {
                    *log -= weight as f32 * step;
                }
            }
            for log in next.iter_mut() {
                *log = log.clamp(-1.0, 1.0);
            }
            for ((copy, x), &log) in copy.iter_mut().zip(&*x).zip(&*next) {
                *copy = x * ratio(log.into());
            }
        };
        chunks.into_par_iter().enumerate().for_each(move_chunk);
        self.steps.push_back(next);
        let scale = TOTAL / vector::sum(copy);
        (x.par_chunks_mut(CHUNK), copy.par_chunks_mut(CHUNK))
            .into_par_iter()
            .for_each(|(x, copy)| {
                for value in copy.iter_mut() {
                    *value *= scale;
                }
                x.copy_from_slice(copy);
            });
    }

    /// The multiple of each step to take back, by weighted least squares.
    fn mixture(&self, x: &[f64]) -> Vec<f64> {
        let count = self.steps.len();
        if count == 0 {
            return Vec::new();
        }
        let least_weight = LEAST_WEIGHT * TOTAL / x.len() as f64;
        let parts = map_ranges(x.len(), |range| self.inner_products(x, range, least_weight));
        let entry = |row: usize, column: usize| -> f64 {
            parts
                .iter()
                .map(|part| part[row.min(column)][row.max(column)])
                .sum()
        };
        let equation = |row: usize| (0..=count).map(|column| entry(row, column)).collect();
        solve_normal_equations((0..count).map(equation).collect())
    }

    /// What the states in `range` add to the upper triangle of the normal equations.
    fn inner_products(&self, x: &[f64], range: Range<usize>, least_weight: f64) -> Vec<Vec<f64>> {
        const PIECE: usize = 256;
        let count = self.steps.len();
        let mut products = vec![vec![0.0; count + 1]; count];
        let mut columns = vec![[0.0; PIECE]; count + 1];
        let mut weighted = [0.0; PIECE];
        for first in range.clone().step_by(PIECE) {
            let piece = first..range.end.min(first + PIECE);
            for (column, change) in columns.iter_mut().zip(&self.changes) {
                for (value, &change) in column.iter_mut().zip(&change[piece.clone()]) {
                    *value = change.into();
                }
            }
            for at in 0..count {
                let (earlier, later) = columns.split_at_mut(at + 1);
                for (value, next) in earlier[at].iter_mut().zip(&later[0]) {
                    *value = next - *value;
                }
            }
            for row in 0..count {
                for ((weighted, value), x) in weighted
                    .iter_mut()
                    .zip(&columns[row])
                    .zip(&x[piece.clone()])
                {
                    *weighted = value * (x + least_weight);
                }
                for column in row..=count {
                    products[row][column] += serial_dot(&weighted[..piece.len()], &columns[column]);
                }
            }
        }
        products
    }
}

/// Each row ends with its right-hand side. A column that the later ones nearly span gets 0.
fn solve_normal_equations(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let count = rows.len();
    let diagonal: Vec<f64> = (0..count).map(|at| rows[at][at]).collect();
    for pivot in (0..count).rev() {
        let is_independent = rows[pivot][pivot] > 1e-10 * diagonal[pivot];
        let scale = if is_independent {
            rows[pivot][pivot].recip()
        } else {
            0.0
        };
        let unit: Vec<f64> = rows[pivot].iter().map(|value| value * scale).collect();
        for row in &mut rows {
            let factor = row[pivot];
            for (value, unit) in row.iter_mut().zip(&unit) {
                *value -= factor * unit;
            }
        }
        rows[pivot] = unit;
    }
    rows.iter()
        .map(|row| {
            if row[count].is_finite() {
                row[count]
            } else {
                0.0
            }
        })
        .collect()
}

/// The oldest vector, to be used again, if the history is full.
fn pop_oldest(history: &mut VecDeque<Vec<f32>>, full: usize) -> Option<Vec<f32>> {
    if history.len() == full {
        history.pop_front()
    } else {
        None
    }
}
