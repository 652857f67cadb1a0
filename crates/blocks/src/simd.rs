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
