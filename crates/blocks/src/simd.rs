//! Arithmetic in the vector instructions that pulp has chosen at run time. Only code that is inlined gets those.
//!
//! Nothing is fused, so instructions of any width give the same bits.

use pulp::Simd;
pub(crate) use twinstock_generator::lanes::{plus, times};

/// As far as both go.
#[inline(always)]
pub(crate) fn add_multiple<S: Simd>(simd: S, factor: f64, values: &[f64], sums: &mut [f64]) {
    let length = values.len().min(sums.len());
    let ((values, value_rest), (sums, sum_rest)) = (
        values[..length].as_chunks::<4>(),
        sums[..length].as_chunks_mut::<4>(),
    );
    for (sums, &values) in sums.iter_mut().zip(values) {
        *sums = plus(simd, *sums, times(simd, [factor; 4], values));
    }
    for (sum, value) in sum_rest.iter_mut().zip(value_rest) {
        *sum += factor * value;
    }
}

/// In eight running sums.
#[inline(always)]
pub(crate) fn dot<S: Simd>(simd: S, x: &[f64], y: &[f64]) -> f64 {
    let ((xs, x_rest), (ys, y_rest)) = (x.as_chunks::<8>(), y.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (&x, &y) in xs.iter().zip(ys) {
        sums = plus(simd, sums, times(simd, x, y));
    }
    let rest = x_rest
        .iter()
        .zip(y_rest)
        .fold(0.0, |sum, (x, y)| sum + x * y);
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}
