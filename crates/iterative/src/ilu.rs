//! Incomplete LU with no fill (Meijerink and van der Vorst, 1977), as the splitting
//! x ← x − (LU)⁻¹Θᵀx.

use crate::Operator;
use crate::wavefront::{Schedule, SharedVector};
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

impl<'a> Ilu<'a> {
    /// Factors the matrix.
    pub fn new(matrix: &'a Transposed) -> Self {
        let (schedule, columns) = (Schedule::new(matrix), matrix.as_csr().indices());
        let mut lower_counts: Vec<u32> = vector::zeroed(matrix.states());
        vector::map_chunks(&mut lower_counts, |rows, counts| {
            rows.zip(counts).for_each(|(row, count)| {
                *count = matrix
                    .row(row)
                    .0
                    .partition_point(|&column| (column as usize) < row)
                    as u32
            });
        });
        let diagonal = |row: usize| entries(matrix, row).start + lower_counts[row] as usize;
        let mut factors = SharedVector::new(columns.len());
        factors.read_from(matrix.as_csr().data());
        schedule.forward(|rows| {
            let factors = factors.view();
            for row in rows {
                let Range { start, end } = entries(matrix, row);
                for at in start..diagonal(row) {
                    let earlier = columns[at] as usize;
                    let multiplier = factors.get(at) * factors.get(diagonal(earlier));
                    factors.set(at, multiplier);
                    let (own, upper) = (
                        at + 1..end,
                        diagonal(earlier) + 1..entries(matrix, earlier).end,
                    );
                    // Looking the shorter row up in the longer keeps a hub state from costing its square.
                    let find = |within: &Range<usize>, at: usize| {
                        Some(
                            within.start
                                + columns[within.clone()].binary_search(&columns[at]).ok()?,
                        )
                    };
                    let update = |(own, upper)| {
                        factors.set(own, factors.get(own) - multiplier * factors.get(upper))
                    };
                    if own.len() < upper.len() {
                        own.filter_map(|at| Some((at, find(&upper, at)?)))
                            .for_each(update);
                    } else {
                        upper
                            .filter_map(|at| Some((find(&own, at)?, at)))
                            .for_each(update);
                    }
                }
                let (pivot, exit_rate) = (
                    factors.get(diagonal(row)),
                    matrix.exit_rates()[row].max(f64::MIN_POSITIVE),
                );
                factors.set(
                    diagonal(row),
                    if -pivot > LEAST_PIVOT_SHARE * exit_rate {
                        pivot
                    } else {
                        -exit_rate
                    }
                    .recip(),
                );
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
                let ((columns, rates), lower) = (matrix.row(row), lower_counts[row] as usize);
                let imbalance = columns
                    .iter()
                    .zip(rates)
                    .fold(0.0, |sum, (&column, rate)| sum + rate * x[column as usize]);
                correction.set(
                    row,
                    imbalance
                        - correction
                            .dot(&columns[..lower], &factors[entries(matrix, row)][..lower]),
                );
            }
        });
        schedule.backward(|rows| {
            for row in rows.rev() {
                let (columns, factors, at) = (
                    matrix.row(row).0,
                    &factors[entries(matrix, row)],
                    lower_counts[row] as usize,
                );
                correction.set(
                    row,
                    (correction.get(row) - correction.dot(&columns[at + 1..], &factors[at + 1..]))
                        * factors[at],
                );
            }
        });
        vector::map_chunks(y, |range, part| {
            range
                .zip(part)
                .for_each(|(at, value)| *value = x[at] - correction.get(at))
        });
    }
}
