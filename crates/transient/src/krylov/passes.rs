//! The passes over whole vectors that a leap needs, in vector instructions and on all threads.

use pulp::{Simd, WithSimd};
use twinstock_generator::lanes::{larger, magnitudes, minus, plus, times};
use twinstock_generator::vector;

/// The last two vectors of the basis, and 1/d.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub current: &'a [f64],
    pub earlier: &'a [f64],
    pub scales: &'a [f64],
}

/// Four entries from `first` on, with zeros past the end.
#[inline(always)]
fn four(values: &[f64], first: usize) -> [f64; 4] {
    match values.array_windows().nth(first) {
        Some(&four) => four,
        None => [0, 1, 2, 3].map(|lane| values.get(first + lane).copied().unwrap_or(0.0)),
    }
}

impl Known<'_> {
    #[inline(always)]
    fn at(self, first: usize) -> [[f64; 4]; 3] {
        [
            four(self.current, first),
            four(self.earlier, first),
            four(self.scales, first),
        ]
    }

    /// The inner products of `stepped − current` with the current and the earlier vector, each entry in units of d.
    pub fn overlaps(self, stepped: &[f64]) -> [f64; 2] {
        let parts = vector::map_ranges(stepped.len(), |range| {
            pulp::Arch::new().dispatch(Overlaps(self, range.start, &stepped[range]))
        });
        [0, 1].map(|kind| parts.iter().map(|part| part[kind]).sum())
    }

    /// Turns `stepped` into (stepped − current − a current − b earlier) c.
    /// Returns its largest ratio to d, its L1 norm, and the sum of the squares of those ratios.
    pub fn subtract(self, factors: [f64; 3], stepped: &mut [f64]) -> [f64; 3] {
        let parts = vector::map_chunks(stepped, |range, part| {
            pulp::Arch::new().dispatch(Subtraction(self, range.start, factors, part))
        });
        parts.iter().fold([0.0; 3], |all, part| {
            [all[0].max(part[0]), all[1] + part[1], all[2] + part[2]]
        })
    }
}

struct Overlaps<'a>(Known<'a>, usize, &'a [f64]);

impl WithSimd for Overlaps<'_> {
    type Output = [f64; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 2] {
        let Self(known, first, stepped) = self;
        let mut sums = [[0.0; 4]; 2];
        for at in (0..stepped.len()).step_by(4) {
            let [current, earlier, scales] = known.at(first + at);
            let change = times(simd, minus(simd, four(stepped, at), current), scales);
            sums[0] = plus(
                simd,
                sums[0],
                times(simd, change, times(simd, current, scales)),
            );
            sums[1] = plus(
                simd,
                sums[1],
                times(simd, change, times(simd, earlier, scales)),
            );
        }
        sums.map(|lanes| lanes.iter().sum())
    }
}

struct Subtraction<'a>(Known<'a>, usize, [f64; 3], &'a mut [f64]);

impl WithSimd for Subtraction<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
        let Self(known, first, [a, b, c], stepped) = self;
        let [mut largest, mut norm, mut square] = [[0.0; 4]; 3];
        for at in (0..stepped.len()).step_by(4) {
            let [current, earlier, scales] = known.at(first + at);
            let change = minus(
                simd,
                minus(simd, four(stepped, at), current),
                times(simd, [a; 4], current),
            );
            let new = times(
                simd,
                minus(simd, change, times(simd, [b; 4], earlier)),
                [c; 4],
            );
            match stepped[at..].first_chunk_mut() {
                Some(whole) => *whole = new,
                None => stepped[at..]
                    .iter_mut()
                    .zip(new)
                    .for_each(|(entry, new)| *entry = new),
            }
            let sizes = magnitudes(simd, new);
            let ratios = times(simd, sizes, scales);
            largest = larger(simd, largest, ratios);
            norm = plus(simd, norm, sizes);
            square = plus(simd, square, times(simd, ratios, ratios));
        }
        [
            largest.into_iter().fold(0.0, f64::max),
            norm.iter().sum(),
            square.iter().sum(),
        ]
    }
}

/// Writes the basis times these coefficients to `x`, added to `kept` times what it holds. No entry is left negative.
pub(super) fn combine(basis: &[Vec<f64>], coefficients: &[f64], kept: f64, x: &mut [f64]) {
    const IN_CACHE: usize = 2048;
    vector::map_chunks(x, |range, x| {
        for (first, x) in range.step_by(IN_CACHE).zip(x.chunks_mut(IN_CACHE)) {
            x.iter_mut().for_each(|value| *value *= kept);
            // The small terms go first.
            for (vector, &coefficient) in basis.iter().zip(coefficients).rev() {
                x.iter_mut()
                    .zip(&vector[first..])
                    .for_each(|(sum, value)| *sum += coefficient * value);
            }
            x.iter_mut().for_each(|value| *value = value.max(0.0));
        }
    });
}
