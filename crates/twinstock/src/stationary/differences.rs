//! Derivatives of several functions of one number, by differences that are checked.
//!
//! No one step suits all: 1/(1 − x) near 1 needs a short one, and 1 − x near 0 a long one. So steps
//! are tried from long to short, and a quotient counts only if a shorter step confirms it. A jump, a
//! kink or an infinite slope is never confirmed.

use crate::Error;

/// Both its square and rounding over it are near 1e-11.
const RELATIVE_STEP: f64 = 5e-6;

/// These go first for a small number, which may be added to one near 1.
const ABSOLUTE_STEPS: [f64; 2] = [1e-6, 1e-8];

/// Each further step is this share of the one before.
const SHRINKING: f64 = 1.0 / 30.0;

/// The confirming step's share of the first. No simple fraction will do, as rounding might repeat.
const CONFIRMING: f64 = 0.381_966;

/// The relative difference that the two estimates may have.
const AGREEMENT: f64 = 1e-6;

/// A change below this share of a function's size is rounding.
const ROUNDING: f64 = 5e-14;

/// The change in every function from the point to another, or `None` if they have no values there.
pub(super) type Changes = Option<Vec<f64>>;

/// One function's quotients for one step, to the left and to the right.
type Sides = [Option<f64>; 2];

fn steps(point: f64) -> impl Iterator<Item = f64> {
    let base = if point == 0.0 {
        SHRINKING * ABSOLUTE_STEPS[1]
    } else {
        RELATIVE_STEP * point.abs()
    };
    let longer = ABSOLUTE_STEPS.into_iter().filter(move |&step| step > base);
    longer.chain((0..4).map(move |times| base * SHRINKING.powi(times)))
}

/// The derivative, if the quotients of a step and of its confirming step agree on one.
/// `noise` is what rounding may add to a quotient.
fn confirmed(long: Sides, short: Sides, noise: f64) -> Option<f64> {
    let (estimate, disagreement) = match (long, short) {
        ([Some(left), Some(right)], [Some(near_left), Some(near_right)]) => {
            let estimate = left.midpoint(right);
            // Curvature parts the two sides in proportion to the step. A kink parts them at any step.
            let kink = (near_right - near_left) - CONFIRMING * (right - left);
            let drift = estimate - near_left.midpoint(near_right);
            (estimate, drift.abs() + kink.abs())
        }
        ([Some(far), None], [Some(near), _]) | ([None, Some(far)], [_, Some(near)]) => {
            let extrapolated = (near - CONFIRMING * far) / (1.0 - CONFIRMING);
            // Extrapolation takes away most of this difference.
            (extrapolated, 0.1 * (near - far).abs())
        }
        _ => return None,
    };
    (disagreement <= AGREEMENT * estimate.abs() + noise).then_some(estimate)
}

/// Each function's derivative at `point`, or NaN if it has none. `sizes` are their magnitudes.
pub(super) fn derivatives(
    point: f64,
    sizes: &[f64],
    changes_to: impl Fn(f64) -> Result<Changes, Error>,
) -> Result<Vec<f64>, Error> {
    let quotients = |step: f64| {
        let other = point + step;
        let divided = |changes: Vec<f64>| {
            changes
                .iter()
                .map(|change| change / (other - point))
                .collect()
        };
        Ok::<Changes, Error>(changes_to(other)?.map(divided))
    };
    let mut found = vec![f64::NAN; sizes.len()];
    let longest = steps(point).fold(0.0, f64::max);
    for step in steps(point) {
        let long = [quotients(-step)?, quotients(step)?];
        let short = [
            quotients(-CONFIRMING * step)?,
            quotients(CONFIRMING * step)?,
        ];
        for (function, slope) in found
            .iter_mut()
            .enumerate()
            .filter(|(_, slope)| slope.is_nan())
        {
            let sides =
                |both: &[Changes; 2]| both.each_ref().map(|side| Some(side.as_ref()?[function]));
            // A short step gets no more allowance, or its rounding would pass for agreement.
            let noise = ROUNDING * sizes[function] / longest;
            *slope = confirmed(sides(&long), sides(&short), noise).unwrap_or(f64::NAN);
        }
        if found.iter().all(|slope| !slope.is_nan()) {
            break;
        }
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    type Function = fn(f64) -> f64;

    /// The function has values where it is finite and not negative.
    fn derivative(function: Function, point: f64) -> f64 {
        let changes_to = |other| {
            let value = Some(function(other)).filter(|value| value.is_finite() && *value >= 0.0);
            Ok(value.map(|value| vec![value - function(point)]))
        };
        derivatives(point, &[function(point)], changes_to).unwrap()[0]
    }

    #[test]
    fn smooth_functions_get_their_slope_at_any_scale() {
        let cases: [(Function, f64, f64); 8] = [
            (|x| 1.0 / (1.0 - x), 0.9999, 1e8),
            (|x| 1.0 / (1.0 - x), 0.999_999, 1e12),
            (|x| 1.0 - x, 1e-12, -1.0),
            (|x| 1.0 - x + 3.0 * x, 1e-15, 2.0),
            (|x| 1.0 / x, 1e-20, -1e40),
            (|x| x + x * x, 0.0, 1.0),
            (|x| x * x * x, 1e9, 3e18),
            (|x| x.floor(), 2.5, 0.0),
        ];
        for (function, point, slope) in cases {
            let found = derivative(function, point);
            assert!(
                (found - slope).abs() <= 2e-6 * slope.abs(),
                "{found} at {point}"
            );
        }
    }

    #[test]
    fn jumps_kinks_and_infinite_slopes_have_none() {
        let cases: [(Function, f64); 4] = [
            (|x| x.floor(), 2.0),
            (|x| x.sqrt(), 0.0),
            (|x| x.min(3.0), 3.0),
            (|x| 1.0 + x.max(0.0), 0.0),
        ];
        for (function, point) in cases {
            assert!(derivative(function, point).is_nan(), "at {point}");
        }
    }
}
