//! Arithmetic on arrays, in the vector instructions that pulp has chosen at run time. Nothing is fused.

use pulp::Simd;
use std::ops::{Add, Mul, Sub};

/// Lane by lane. Written with vectors, it keeps the compiler from spreading the lanes over a loop's turns.
macro_rules! lanewise {
    ($name:ident, $wide:ident, $narrow:expr, $what:literal) => {
        #[doc = $what]
        #[inline(always)]
        pub fn $name<S: Simd, const L: usize>(simd: S, mut a: [f64; L], b: [f64; L]) -> [f64; L] {
            let ((vectors, rest), (others, other_rest)) =
                (S::as_mut_simd_f64s(&mut a), S::as_simd_f64s(&b));
            for (a, &b) in vectors.iter_mut().zip(others) {
                *a = simd.$wide(*a, b);
            }
            for (a, b) in rest.iter_mut().zip(other_rest) {
                *a = $narrow(*a, *b);
            }
            a
        }
    };
}

lanewise!(plus, add_f64s, f64::add, "The sum in each lane.");
lanewise!(minus, sub_f64s, f64::sub, "The difference in each lane.");
lanewise!(times, mul_f64s, f64::mul, "The product in each lane.");
lanewise!(larger, max_f64s, f64::max, "The larger in each lane.");

/// The absolute value in each lane.
#[inline(always)]
pub fn magnitudes<S: Simd, const L: usize>(simd: S, a: [f64; L]) -> [f64; L] {
    larger(simd, a, minus(simd, [0.0; L], a))
}
