//! The tails of a Poisson distribution, by Chernoff's bound.

/// A tail of e⁻⁷⁴⁰ is below every double but the last few.
const DEEPEST: f64 = 740.0;

/// The tail from `count` outward weighs at most e to the minus this.
pub(crate) fn tail_exponent(mean: f64, count: f64) -> f64 {
    let excess = count - mean;
    if count == 0.0 {
        mean
    } else if excess.abs() < 1e-4 * mean {
        // The series of the formula below, which would cancel.
        0.5 * excess * (excess / mean) * (1.0 - excess / mean / 3.0)
    } else {
        count * (count / mean).ln() - excess
    }
}

/// The first count whose weight a double can hold.
pub(crate) fn first_count(mean: f64) -> f64 {
    if mean < DEEPEST + 20.0 {
        return 0.0;
    }
    let mut count = (mean - (2.0 * DEEPEST * mean).sqrt()).max(1.0);
    // Newton's method, which stays to the left of the root.
    for _ in 0..if mean < 1e12 { 5 } else { 0 } {
        count += (tail_exponent(mean, count) - DEEPEST) / (mean / count).ln();
    }
    count.floor()
}

#[test]
fn the_first_count_lies_just_beyond_the_range_of_doubles() {
    for mean in [760.0, 800.0, 1479.0, 1481.0, 1e4, 1e9, 1e13, 1e18] {
        let exponent = tail_exponent(mean, first_count(mean));
        assert!((739.9..750.0).contains(&exponent), "{mean}: {exponent}");
    }
}
