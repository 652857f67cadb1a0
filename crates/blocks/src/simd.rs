//! The choice of vector instructions, at run time.

use pulp::{Arch, Simd, WithSimd};

struct Work<F>(F);

impl<F: FnMut()> WithSimd for Work<F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        (self.0)();
    }
}

/// Runs plain loops with the widest instructions on hand. Only code that is inlined gets those.
#[inline(always)]
pub(crate) fn vectorized(work: impl FnMut()) {
    Arch::new().dispatch(Work(work));
}

/// Lane by lane. Written with vectors, it keeps the compiler from spreading the lanes over a loop's turns.
macro_rules! lanewise {
    ($name:ident, $wide:ident, $operator:tt) => {
        #[inline(always)]
        pub(crate) fn $name<S: Simd, const L: usize>(simd: S, mut a: [f64; L], b: [f64; L]) -> [f64; L] {
            let ((vectors, rest), (others, other_rest)) = (S::as_mut_simd_f64s(&mut a), S::as_simd_f64s(&b));
            for (a, &b) in vectors.iter_mut().zip(others) {
                *a = simd.$wide(*a, b);
            }
            for (a, b) in rest.iter_mut().zip(other_rest) {
                *a $operator b;
            }
            a
        }
    };
}

lanewise!(plus, add_f64s, +=);
lanewise!(times, mul_f64s, *=);
