//! The forward Gauss-Seidel sweep: each state in turn takes (flow in) / (exit rate)
//! (Stewart, 1994, chapter 3).
//! Nothing is subtracted, so a positive vector stays positive.

use crate::wavefront::{Schedule, SharedVector};
use crate::{Goal, Operator, Outcome, Settings, power};
use twinstock_generator::Transposed;

/// One Gauss-Seidel sweep over an irreducible chain.
///
/// It uses all threads if the states are in [`wavefront_order`](crate::wavefront_order), and
/// keeps one vector.
#[derive(Debug)]
pub struct GaussSeidel<'a> {
    matrix: &'a Transposed,
    schedule: Schedule,
    iterate: SharedVector,
}

impl<'a> GaussSeidel<'a> {
    /// Finds the rows that can be updated at once.
    pub fn new(matrix: &'a Transposed) -> Self {
        Self {
            matrix,
            schedule: Schedule::new(matrix),
            iterate: SharedVector::new(matrix.states()),
        }
    }
}

impl Operator for GaussSeidel<'_> {
    fn dimension(&self) -> usize {
        self.matrix.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.iterate.read_from(x);
        let iterate = &self.iterate;
        let matrix = self.matrix;
        self.schedule.forward(|rows| {
            let csr = matrix.as_csr();
            let iterate = iterate.view();
            let starts = &csr.indptr().into_raw_storage()[rows.start..=rows.end];
            let columns = csr.indices();
            let rates = csr.data();
            let exit_rates = &matrix.exit_rates()[rows.clone()];
            for ((row, &exit_rate), ends) in rows.zip(exit_rates).zip(starts.windows(2)) {
                if exit_rate > 0.0 {
                    // With its own entry at zero, the row's diagonal drops out without a branch.
                    iterate.set(row, 0.0);
                    let inflow = iterate.dot(&columns[ends[0]..ends[1]], &rates[ends[0]..ends[1]]);
                    iterate.set(row, inflow / exit_rate);
                }
            }
        });
        iterate.write_to(y);
    }
}

/// The Gauss-Seidel method: [`power`] on the [`GaussSeidel`] sweep.
///
/// # Panics
/// If `x` does not have one entry for each state.
pub fn gauss_seidel(matrix: &Transposed, x: &mut [f64], settings: &Settings) -> Outcome {
    power(
        &mut GaussSeidel::new(matrix),
        Goal::Distribution,
        x,
        settings,
    )
}
