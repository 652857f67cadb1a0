//! A matrix that is in memory already, under the same rules as one in a file.

use super::body::{Body, Loop, refusal_of};
use super::precision::Precision;
use super::{ChainFile, ChainReader, diagonal};
use crate::ReadError;
use std::path::Path;
use twinstock_generator::{Chain, Generator};

/// A square matrix in compressed rows. A row's entries may come in any order, and repeats add up.
#[derive(Clone, Copy)]
pub struct CompressedRows<'a, I> {
    /// Where each row begins, and where the last ends.
    pub offsets: &'a [I],
    /// The column of each entry.
    pub columns: &'a [I],
    /// Its value.
    pub values: &'a [f64],
    /// The decimal digits of the type that the values had.
    pub digits: u32,
}

impl<I: Copy + Into<i64>> CompressedRows<'_, I> {
    fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.offsets[row].into() as usize..self.offsets[row + 1].into() as usize;
        let columns = self.columns[range.clone()]
            .iter()
            .map(|&column| column.into() as usize);
        columns.zip(self.values[range].iter().copied())
    }

    fn is_well_formed(&self) -> bool {
        let offsets = || self.offsets.iter().map(|&offset| offset.into());
        let entries = 0..=self.columns.len().min(self.values.len()) as i64;
        offsets().is_sorted() && offsets().all(|offset| entries.contains(&offset))
    }
}

impl<I: Copy + Into<i64> + Sync> Chain for CompressedRows<'_, I> {
    fn states(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.row(from)
            .filter(|entry| entry.0 != from)
            .for_each(|(to, rate)| emit(to, rate));
    }
}

impl ChainReader {
    /// Takes the rows as the sources of transitions. If the reader is transposed, the caller has turned them already.
    pub fn take<I: Copy + Into<i64> + Sync>(
        &self,
        name: &str,
        matrix: CompressedRows<I>,
    ) -> Result<ChainFile, ReadError> {
        let path = Path::new(name);
        let refuse = |cause: &dyn std::fmt::Display| ReadError::in_file(path, cause);
        if matrix.offsets.len() < 2 {
            return Err(refuse(&"it has no states"));
        } else if !matrix.is_well_formed() {
            return Err(refuse(&"its rows' offsets are damaged"));
        }
        let states = matrix.states();
        if let Some(cause) = self.excess(states, matrix.values.len() as u64 / 2) {
            return Err(refuse(&cause).too_large());
        }
        let mut body = Body::new();
        body.precision = Precision::of_digits(matrix.digits);
        body.loops.reserve(states);
        for from in 0..states {
            for (to, value) in matrix.row(from) {
                if to >= states || !value.is_finite() || (value < 0.0 && to != from) {
                    return Err(refuse(&refusal_of(0..states, [from, to], value)));
                } else if to == from {
                    body.loops.push(Loop {
                        state: from as u32,
                        value,
                        line: from as u64,
                    });
                }
            }
        }
        let generator = Generator::assemble(&matrix).map_err(|error| refuse(&error))?;
        let mut file = ChainFile::new(generator, Vec::new(), &body, self);
        let warning = diagonal::check(
            path,
            &file.generator,
            &mut body,
            diagonal::Form::Dense,
            self,
        );
        file.warnings
            .extend(warning.map_err(|error| refuse(&error.cause()))?);
        Ok(file)
    }
}
