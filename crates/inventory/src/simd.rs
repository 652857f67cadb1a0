//! The choice of vector instructions, and access to the lanes of a vector.

use pulp::{Simd, WithSimd};

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct SimdLevel(Token);

#[derive(Clone, Copy, Debug)]
enum Token {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    /// Eight lanes in plain code: AVX-512's shapes, on any machine that runs the tests.
    #[cfg(test)]
    EightLanes,
}

impl SimdLevel {
    pub(crate) const SCALAR: Self = Self(Token::Scalar);

    /// The widest level.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::SCALAR)
    }

    /// Every level, from scalar to the widest.
    pub fn available() -> impl Iterator<Item = Self> {
        let tokens = [
            Some(Token::Scalar),
            #[cfg(test)]
            Some(Token::EightLanes),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Token::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Token::Avx512),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Token::Neon),
        ];
        tokens.into_iter().flatten().map(Self)
    }

    /// `scalar`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Token::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Token::Neon(_) => "neon",
            #[cfg(test)]
            Token::EightLanes => "eight lanes",
        }
    }

    pub(crate) fn run<Work: WithSimd>(self, work: Work) -> Work::Output {
        match self.0 {
            Token::Scalar => Simd::vectorize(pulp::Scalar, work),
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "aarch64")]
            Token::Neon(simd) => Simd::vectorize(simd, work),
            #[cfg(test)]
            Token::EightLanes => Simd::vectorize(pulp::Scalar512b, work),
        }
    }

    pub(crate) fn lanes(self) -> usize {
        struct Lanes;
        impl WithSimd for Lanes {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                S::F64_LANES
            }
        }
        self.run(Lanes)
    }
}

/// The lanes of a vector.
#[inline(always)]
pub(crate) fn lanes<V: bytemuck::Pod>(vector: &V) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(vector))
}

#[inline(always)]
pub(crate) fn lanes_mut<V: bytemuck::Pod>(vector: &mut V) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(vector))
}

/// The first vector's worth of `values`, wherever they lie.
#[inline(always)]
pub(crate) fn load<V: bytemuck::Pod>(values: &[f64]) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[..size_of::<V>() / 8]))
}

/// A vector with `value(lane)` in each lane.
#[inline(always)]
pub(crate) fn gather<V: bytemuck::Pod>(value: impl Fn(usize) -> f64) -> V {
    let mut vector = V::zeroed();
    lanes_mut(&mut vector)
        .iter_mut()
        .enumerate()
        .for_each(|(lane, slot)| *slot = value(lane));
    vector
}

/// Zeroed vectors that start on a cache line.
#[derive(Debug)]
pub(crate) struct Aligned(Vec<f64>);

impl Aligned {
    pub fn new(doubles: usize) -> Self {
        Self(twinstock_generator::vector::zeroed(doubles + 7))
    }

    pub fn doubles(&self) -> usize {
        self.0.len() - 7
    }

    #[inline(always)]
    pub fn vectors<S: Simd>(&mut self) -> &mut [S::f64s] {
        let skipped = self.0.as_ptr().addr().wrapping_neg() % 64 / 8;
        let doubles = self.doubles();
        S::as_mut_simd_f64s(&mut self.0[skipped..][..doubles]).0
    }
}
