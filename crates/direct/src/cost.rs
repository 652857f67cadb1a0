//! The price of a solve, known before any work.

/// What a solve will take.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Memory beside the generator's.
    pub bytes: u64,
    /// Work, in the multiply-adds of a dense matrix product.
    pub multiply_adds: f64,
}
