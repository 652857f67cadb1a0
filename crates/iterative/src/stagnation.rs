//! The test for an iteration that no longer converges.

/// Notices when the best residual has stopped improving.
pub(crate) struct Stagnation {
    best: f64,
    improved_at: u64,
}

impl Stagnation {
    pub fn new() -> Self {
        Self {
            best: f64::INFINITY,
            improved_at: 0,
        }
    }

    /// Iterations since the residual last fell by a tenth.
    pub fn iterations_without_gain(&mut self, iterations: u64, residual: f64) -> u64 {
        if residual < 0.9 * self.best {
            *self = Self {
                best: residual,
                improved_at: iterations,
            };
        }
        iterations - self.improved_at
    }
}
