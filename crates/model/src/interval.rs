//! Interval arithmetic, rounded outward. What cannot be bounded gives the whole line.

pub(crate) type Interval = [f64; 2];

pub(crate) const EVERYTHING: Interval = [f64::NEG_INFINITY, f64::INFINITY];

/// The system's `powf` and `ln` are trusted to this many units in the last place.
const LIBRARY_ROUNDINGS: usize = 4;

/// The least interval around `values`, widened by so many roundings.
fn hull(values: &[f64], roundings: usize) -> Interval {
    if values.iter().any(|value| value.is_nan()) {
        return EVERYTHING;
    }
    let mut low = values.iter().copied().fold(f64::INFINITY, f64::min);
    let mut high = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    for _ in 0..roundings {
        low = low.next_down();
        high = high.next_up();
    }
    // Rounding never changes a sign.
    if values.iter().all(|value| value.is_sign_positive()) {
        low = low.max(0.0);
    }
    [low, high]
}

pub(crate) fn union(a: Interval, b: Interval) -> Interval {
    [a[0].min(b[0]), a[1].max(b[1])]
}

fn corners(a: Interval, b: Interval, combine: fn(f64, f64) -> f64) -> [f64; 4] {
    [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(left, right)| combine(a[left], b[right]))
}

fn holds_zero(a: Interval) -> bool {
    a[0] <= 0.0 && 0.0 <= a[1]
}

pub(crate) fn add(a: Interval, b: Interval) -> Interval {
    let is_exact = a == [0.0; 2] || b == [0.0; 2];
    hull(&[a[0] + b[0], a[1] + b[1]], usize::from(!is_exact))
}

pub(crate) fn multiply(a: Interval, b: Interval) -> Interval {
    if a == [0.0; 2] || b == [0.0; 2] {
        return [0.0; 2];
    }
    // An infinite end stands for large finite values, so its product with 0 is 0.
    let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
    hull(&corners(a, b, product), 1)
}

pub(crate) fn divide(a: Interval, b: Interval) -> Interval {
    if a[0] >= 0.0 && b[0] == 0.0 {
        return hull(&[a[0] / b[1], f64::INFINITY], 1);
    } else if holds_zero(b) {
        return EVERYTHING;
    }
    hull(&corners(a, b, |a, b| a / b), usize::from(a != [0.0; 2]))
}

pub(crate) fn power(base: Interval, exponent: Interval) -> Interval {
    let at_corners = hull(&corners(base, exponent, f64::powf), LIBRARY_ROUNDINGS);
    let is_whole = exponent[0] == exponent[1] && exponent[0].fract() == 0.0;
    if base[0] >= 0.0 || (is_whole && !holds_zero(base)) {
        at_corners
    } else if is_whole && exponent[0] >= 0.0 {
        union(at_corners, [0.0; 2])
    } else {
        EVERYTHING
    }
}

pub(crate) fn ln(a: Interval) -> Interval {
    hull(&a.map(f64::ln), LIBRARY_ROUNDINGS)
}

/// The interval of a truth value.
pub(crate) fn truth(is_certain: bool, is_possible: bool) -> Interval {
    [f64::from(is_certain), f64::from(is_possible)]
}
