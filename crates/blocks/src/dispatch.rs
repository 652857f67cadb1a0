//! The choice of vector instructions at run time.

/// Runs a method of the blocks that takes the instructions as its first argument, with the widest on hand.
macro_rules! vectorized {
    ($blocks:ident.$method:ident($($name:ident: $kind:ty),*) -> $output:ty) => {{
        struct Call<'a>(&'a $crate::Blocks, $($kind),*);
        impl pulp::WithSimd for Call<'_> {
            type Output = $output;

            #[inline(always)]
            fn with_simd<S: pulp::Simd>(self, simd: S) -> $output {
                let Self(blocks, $($name),*) = self;
                blocks.$method(simd, $($name),*)
            }
        }
        pulp::Arch::new().dispatch(Call($blocks, $($name),*))
    }};
}

pub(crate) use vectorized;
