//! Parallel work on vectors.
//!
//! Sums are taken over fixed chunks and added in order, so they do not depend on the number of
//! threads.

use rayon::prelude::*;
use std::ops::Range;

/// Elements to a task: enough to hide the cost of handing it over.
pub const CHUNK: usize = 8192;

/// A vector of zeros, on huge pages where it is large and the system offers them.
pub fn zeroed<T: Copy + Default>(length: usize) -> Vec<T> {
    let mut vector = vec![T::default(); length];
    advise_huge_pages(&mut vector);
    vector
}

/// An empty vector with this much room if that can be had, on huge pages like [`zeroed`].
pub fn reserved<T>(room: usize) -> Vec<T> {
    let mut vector = Vec::new();
    if vector.try_reserve_exact(room).is_ok() {
        advise_huge_pages(vector.spare_capacity_mut());
    }
    vector
}

/// Faulting in small pages takes longer than assembling a matrix into them.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise_huge_pages<T>(memory: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = memory.as_mut_ptr().cast::<u8>();
    let skipped = start.addr().next_multiple_of(HUGE_PAGE) - start.addr();
    let bytes = size_of_val(memory).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
    if bytes > 0 {
        // SAFETY: the range lies inside `memory`, which we borrow exclusively, and this advice
        // changes neither its contents nor its validity. A refusal is harmless.
        unsafe {
            libc::madvise(
                start.wrapping_add(skipped).cast(),
                bytes,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages<T>(_: &mut [T]) {}

fn is_short(length: usize) -> bool {
    length <= 4 * CHUNK
}

/// `work` on each chunk of `0..length`, with the results in order.
pub fn map_ranges<R: Send>(length: usize, work: impl Fn(Range<usize>) -> R + Sync) -> Vec<R> {
    let chunks = 0..length.div_ceil(CHUNK);
    let one = |chunk: usize| work(chunk * CHUNK..length.min((chunk + 1) * CHUNK));
    if is_short(length) {
        chunks.map(one).collect()
    } else {
        chunks.into_par_iter().map(one).collect()
    }
}

/// `work` on each chunk of `target` and its range, with the results in order.
pub fn map_chunks<T: Send, R: Send>(
    target: &mut [T],
    work: impl Fn(Range<usize>, &mut [T]) -> R + Sync,
) -> Vec<R> {
    let one =
        |(chunk, part): (usize, &mut [T])| work(chunk * CHUNK..chunk * CHUNK + part.len(), part);
    if is_short(target.len()) {
        target.chunks_mut(CHUNK).enumerate().map(one).collect()
    } else {
        target.par_chunks_mut(CHUNK).enumerate().map(one).collect()
    }
}

/// Σ term(xᵢ, yᵢ) on one thread, in eight running sums so that it vectorises.
#[inline(always)]
pub fn serial_sum(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let (x_blocks, x_rest) = x.as_chunks::<8>();
    let (y_blocks, y_rest) = y[..x.len()].as_chunks::<8>();
    let mut sums = [0.0; 8];
    for (x, y) in x_blocks.iter().zip(y_blocks) {
        for lane in 0..8 {
            sums[lane] += term(x[lane], y[lane]);
        }
    }
    let rest = x_rest
        .iter()
        .zip(y_rest)
        .fold(0.0, |sum, (&x, &y)| sum + term(x, y));
    let even = (sums[0] + sums[4]) + (sums[2] + sums[6]);
    let odd = (sums[1] + sums[5]) + (sums[3] + sums[7]);
    (even + odd) + rest
}

/// Σ xᵢ yᵢ on one thread.
#[inline]
pub fn serial_dot(x: &[f64], y: &[f64]) -> f64 {
    serial_sum(x, y, |x, y| x * y)
}

/// Σ term(xᵢ, yᵢ).
pub fn sum_of(x: &[f64], y: &[f64], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    if x.len() <= CHUNK {
        return serial_sum(x, y, term);
    }
    let parts = map_ranges(x.len(), |range| {
        serial_sum(&x[range.clone()], &y[range], &term)
    });
    parts.iter().sum()
}

/// Σ xᵢ.
pub fn sum(x: &[f64]) -> f64 {
    sum_of(x, x, |x, _| x)
}

/// Σ |xᵢ|.
pub fn norm1(x: &[f64]) -> f64 {
    sum_of(x, x, |x, _| x.abs())
}

/// Σ xᵢ yᵢ.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    sum_of(x, y, |x, y| x * y)
}

/// Σ |xᵢ − yᵢ|.
pub fn distance(x: &[f64], y: &[f64]) -> f64 {
    sum_of(x, y, |x, y| (x - y).abs())
}

/// The first index of the largest entry.
pub fn position_of_largest(x: &[f64]) -> usize {
    (0..x.len()).fold(0, |best, at| if x[at] > x[best] { at } else { best })
}

/// targetᵢ ← change(targetᵢ).
pub fn update(target: &mut [f64], change: impl Fn(f64) -> f64 + Sync) {
    map_chunks(target, |_, part| {
        for value in part.iter_mut() {
            *value = change(*value);
        }
    });
}

/// targetᵢ ← change(targetᵢ, otherᵢ).
pub fn combine(target: &mut [f64], other: &[f64], change: impl Fn(f64, f64) -> f64 + Sync) {
    map_chunks(target, |range, part| {
        for (value, &other) in part.iter_mut().zip(&other[range]) {
            *value = change(*value, other);
        }
    });
}

/// The least and the greatest entry. NaN is passed over.
pub fn extremes(x: &[f64]) -> [f64; 2] {
    let none = [f64::INFINITY, f64::NEG_INFINITY];
    let widen = |[low, high]: [f64; 2], [least, most]: [f64; 2]| [low.min(least), high.max(most)];
    let of_chunk = |range: Range<usize>| {
        x[range]
            .iter()
            .fold(none, |ends, &value| widen(ends, [value; 2]))
    };
    map_ranges(x.len(), of_chunk).into_iter().fold(none, widen)
}

/// Sets negative entries to zero and scales the rest to a sum of one. False if nothing is left.
pub fn normalize(x: &mut [f64]) -> bool {
    let total = sum_of(x, x, |x, _| if x < 0.0 { 0.0 } else { x });
    let usable = total.is_normal();
    if usable {
        let factor = total.recip();
        update(x, |x| if x > 0.0 { x * factor } else { 0.0 });
    }
    usable
}
