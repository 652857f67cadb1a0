//! How probabilities are scaled and compared.

use twinstock_generator::vector;

/// The probabilities are scaled to this total. So they span the range of a double, and their flows
/// still do not underflow.
pub(super) const TOTAL: f64 = 1e150;

/// Every state gets this much more than its inflow gives it, as if the likeliest state jumped to
/// it at a tiny rate. So nothing underflows, and a well behind any barrier fills up and shows.
pub(super) const FLOOR: f64 = 1e-150;

/// Probabilities and flows under this may be distorted by the floor.
pub(super) const RESOLVED: f64 = FLOOR * 1e30;

/// As `f64::max`, in one instruction, and a NaN stays one.
#[inline(always)]
pub(super) fn at_least(value: f64, floor: f64) -> f64 {
    if value < floor { floor } else { value }
}

pub(super) fn rescale(x: &mut [f64]) {
    let scale = TOTAL / vector::sum(x);
    vector::update(x, |value| at_least(value * scale, FLOOR));
}

/// log(a / b), to second order and within ±2.
#[inline(always)]
pub(super) fn log_ratio(a: f64, b: f64) -> f64 {
    2.0 * (a - b) / (a + b)
}

/// The inverse of [`log_ratio`].
#[inline(always)]
pub(super) fn ratio(log: f64) -> f64 {
    (2.0 + log) / (2.0 - log)
}
