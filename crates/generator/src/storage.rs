//! Compressed sparse rows, with the exit rates beside them.

use crate::vector::{map_chunks, zeroed};

/// The sparse storage behind [`Generator`](crate::Generator) and
/// [`Transposed`](crate::Transposed).
pub type Csr = sprs::CsMatI<f64, u32, usize>;

/// The most states that a sparse matrix can index.
pub const MAX_STATES: usize = u32::MAX as usize - 1;

/// What Θ and Θᵀ have in common.
#[derive(Clone, Debug)]
pub(crate) struct RateMatrix {
    pub matrix: Csr,
    pub exit_rates: Vec<f64>,
    pub max_exit_rate: f64,
}

impl RateMatrix {
    pub fn new(matrix: Csr, exit_rate: impl Fn(usize, &[u32], &[f64]) -> f64 + Sync) -> Self {
        let mut stored = Self {
            matrix,
            exit_rates: Vec::new(),
            max_exit_rate: 0.0,
        };
        let mut exit_rates = zeroed(stored.matrix.rows());
        let maxima = map_chunks(&mut exit_rates, |rows, exit_rates| {
            let mut largest: f64 = 0.0;
            for (row, slot) in rows.zip(exit_rates) {
                let (indices, values) = stored.row(row);
                *slot = exit_rate(row, indices, values);
                largest = largest.max(*slot);
            }
            largest
        });
        stored.exit_rates = exit_rates;
        stored.max_exit_rate = maxima.into_iter().fold(0.0, f64::max);
        stored
    }

    /// For the assembler's output, whose diagonal is the only entry that is not positive.
    pub fn assembled(matrix: Csr) -> Self {
        Self::new(matrix, |_, _, values| {
            let lesser = |least: f64, &value: &f64| if value < least { value } else { least };
            let diagonal = values.iter().fold(0.0, lesser);
            0.0 - diagonal
        })
    }

    #[inline(always)]
    pub fn starts(&self) -> &[usize] {
        self.matrix.indptr().into_raw_storage()
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let entries = self.starts()[row]..self.starts()[row + 1];
        (
            &self.matrix.indices()[entries.clone()],
            &self.matrix.data()[entries],
        )
    }

    /// Passes `take` each row in `rows` times `x`.
    #[inline(always)]
    pub fn products(
        &self,
        rows: std::ops::Range<usize>,
        x: &[f64],
        mut take: impl FnMut(usize, f64),
    ) {
        let indices = self.matrix.indices();
        let values = self.matrix.data();
        for (offset, ends) in self.starts()[rows.start..=rows.end].windows(2).enumerate() {
            let entries = indices[ends[0]..ends[1]]
                .iter()
                .zip(&values[ends[0]..ends[1]]);
            let product = entries.fold(0.0, |sum, (&column, value)| {
                sum + value * x[column as usize]
            });
            take(offset, product);
        }
    }
}
