//! Incomplete LU with no fill (Meijerink and van der Vorst, 1977), as the splitting
//! x ← x − (LU)⁻¹Θᵀx.

use crate::Operator;
use crate::wavefront::{Schedule, SharedVector, SharedView};
use std::ops::Range;
use twinstock_generator::{Transposed, vector};

/// One step of the ILU(0) splitting of an irreducible chain.
///
/// It uses all threads if the states are in [`wavefront_order`](crate::wavefront_order). It keeps
/// a double for each entry of the matrix, and 12 bytes a state.
#[derive(Debug)]
pub struct Ilu<'a> {
    matrix: &'a Transposed,
    schedule: Schedule,
    /// L below the diagonal, one over the pivot on it, and U above.
    factors: Vec<f64>,
    /// Each row's entries before its diagonal.
    lower_counts: Vec<u32>,
    correction: SharedVector,
}

/// Where nothing is dropped the last pivot is zero, as Θᵀ is singular. One this small is replaced.
const LEAST_PIVOT_SHARE: f64 = 1e-10;

#[inline(always)]
fn entries(matrix: &Transposed, row: usize) -> Range<usize> {
    let starts = matrix.as_csr().indptr().into_raw_storage();
    starts[row]..starts[row + 1]
}

/// Eliminates the entries before a row's diagonal, and inverts its pivot.
#[inline]
fn factor_row(matrix: &Transposed, lower_counts: &[u32], factors: SharedView, row: usize) {
    let columns = matrix.as_csr().indices();
    let diagonal = |row: usize| entries(matrix, row).start + lower_counts[row] as usize;
    // The entry in `within` that has the same column as `entry`.
    let find = |within: &Range<usize>, entry: usize| {
        let offset = columns[within.clone()]
            .binary_search(&columns[entry])
            .ok()?;
        Some(within.start + offset)
    };
    let Range { start, end } = entries(matrix, row);
    let lower = start..diagonal(row);
    for (at, &earlier) in lower.clone().zip(&columns[lower]) {
        let earlier = earlier as usize;
        let multiplier = factors.get(at) * factors.get(diagonal(earlier));
        factors.set(at, multiplier);
        let own = at + 1..end;
        let upper = diagonal(earlier) + 1..entries(matrix, earlier).end;
        let update = |own: usize, upper: usize| {
            factors.set(own, factors.get(own) - multiplier * factors.get(upper))
        };
        // Looking the shorter row up in the longer keeps a hub state from costing its square.
        if own.len() < upper.len() {
            for entry in own {
                if let Some(other) = find(&upper, entry) {
                    update(entry, other);
                }
            }
        } else {
            for other in upper {
                if let Some(entry) = find(&own, other) {
                    update(entry, other);
                }
            }
        }
    }
    let pivot = factors.get(diagonal(row));
    let exit_rate = matrix.exit_rates()[row].max(f64::MIN_POSITIVE);
    let is_usable = -pivot > LEAST_PIVOT_SHARE * exit_rate;
    let pivot = if is_usable { pivot } else { -exit_rate };
    factors.set(diagonal(row), pivot.recip());
}

impl<'a> Ilu<'a> {
    /// Factors the matrix.
    pub fn new(matrix: &'a Transposed) -> Self {
        let schedule = Schedule::new(matrix);
        let columns = matrix.as_csr().indices();
        let mut lower_counts: Vec<u32> = vector::zeroed(matrix.states());
        vector::map_chunks(&mut lower_counts, |rows, counts| {
            for (row, count) in rows.zip(counts) {
                let columns = matrix.row(row).0;
                *count = columns.partition_point(|&column| (column as usize) < row) as u32;
            }
        });
        let mut factors = SharedVector::new(columns.len());
        factors.read_from(matrix.as_csr().data());
        schedule.forward(|rows| {
            for row in rows {
                factor_row(matrix, &lower_counts, factors.view(), row);
            }
        });
        Self {
            matrix,
            schedule,
            factors: factors.into_vec(),
            lower_counts,
            correction: SharedVector::new(matrix.states()),
        }
    }
}

impl Operator for Ilu<'_> {
    fn dimension(&self) -> usize {
        self.matrix.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let Self {
            matrix,
            schedule,
            factors,
            lower_counts,
            correction,
        } = &*self;
        let correction = correction.view();
        schedule.forward(|rows| {
            for row in rows {
                let (columns, rates) = matrix.row(row);
                let lower = lower_counts[row] as usize;
                let imbalance = columns
                    .iter()
                    .zip(rates)
                    .fold(0.0, |sum, (&column, rate)| sum + rate * x[column as usize]);
                let known =
                    correction.dot(&columns[..lower], &factors[entries(matrix, row)][..lower]);
                correction.set(row, imbalance - known);
            }
        });
        schedule.backward(|rows| {
            for row in rows.rev() {
                let columns = matrix.row(row).0;
                let factors = &factors[entries(matrix, row)];
                let at = lower_counts[row] as usize;
                let own = correction.get(row);
                let known = correction.dot(&columns[at + 1..], &factors[at + 1..]);
                correction.set(row, (own - known) * factors[at]);
            }
        });
        vector::map_chunks(y, |range, part| {
            for (at, value) in range.zip(part) {
                *value = x[at] - correction.get(at);
            }
        });
    }
}
