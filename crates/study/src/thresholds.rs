//! The figures that decide how many solves are made, and which go together.

/// A search that would take one core more seconds than this is local, unless the caller insists.
pub const EXHAUSTIVE_SECONDS: f64 = 180.0;

/// A local search would visit about this many policies anyway.
pub const FEW_POLICIES: f64 = 100.0;

/// The seconds of one solve, whatever its size.
pub const SECONDS_A_SOLVE: f64 = 5e-5;

/// The seconds of one solve for each state, by a family's own kernel.
pub const KERNEL_SECONDS_A_STATE: f64 = 5e-9;

/// The same, on an assembled matrix.
pub const MATRIX_SECONDS_A_STATE: f64 = 1e-6;

/// The most cases that are searched for those that differ only in a time bound.
pub const MOST_SHARING_CASES: u64 = 1_000_000;
