//! What a solve returns.

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The estimated error is within the tolerance, or is at most 1e-10 at the rounding floor.
    Converged,
    /// The residual stopped falling.
    Stalled,
    /// The iterations ran out.
    IterationLimit,
    /// The monitor cancelled the solve.
    Cancelled,
    /// The iteration lost all its mass or overflowed.
    Breakdown,
}

/// The result of a solve. The vector is an answer only if `status` is [`Status::Converged`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use = "the solver may not have converged"]
#[non_exhaustive]
pub struct Outcome {
    /// How the solve ended.
    pub status: Status,
    /// Applications of the operator.
    pub iterations: u64,
    /// ‖T(x) − x‖₁ / ‖x‖₁, computed from the returned vector. Infinite after a breakdown.
    pub residual: f64,
    /// The relative L1 error, estimated from the residual and the rate of convergence.
    pub error_estimate: f64,
}
