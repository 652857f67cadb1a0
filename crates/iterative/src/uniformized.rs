//! Uniformisation: P = I + Θ / Λ is a stochastic matrix with the same stationary distribution.

use crate::Operator;
use twinstock_generator::Transposed;

/// One step of the uniformised chain, x + Θᵀx / Λ: the operator of the classical power method.
///
/// Λ is a little over the largest exit rate, so every state has a self-loop and no chain is
/// periodic.
#[derive(Debug)]
pub struct Uniformized<'a> {
    matrix: &'a Transposed,
}

impl<'a> Uniformized<'a> {
    /// Borrows the matrix; nothing is allocated.
    pub fn new(matrix: &'a Transposed) -> Self {
        Self { matrix }
    }
}

impl Operator for Uniformized<'_> {
    fn dimension(&self) -> usize {
        self.matrix.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let step = 0.95 / self.matrix.max_exit_rate().max(f64::MIN_POSITIVE);
        self.matrix
            .multiply_then(x, y, |state, flow| x[state] + step * flow);
    }
}
