//! Blocked GTH elimination (Grassmann, Taksar and Heyman, 1985) on row-major blocks.
//!
//! A block holds −rates off its diagonal. It becomes LU, with rates in L and, in the unit upper
//! triangle U, chances. A pivot is the sum of what leaves its state for later ones, so the
//! diagonal is never read, and every update adds terms of one sign.
//!
//! Work is split by size alone and each piece runs on one thread, which fixes the rounding.

use crate::Error;
use crate::progress::WorkCounter;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
    solve_unit_upper_triangular_in_place,
};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use twinstock_generator::vector::{serial_dot, serial_sum, zeroed};

const SMALL: usize = 16;
const TILE: usize = 512;
/// Multiply-adds that pay for waking a second thread.
const WORTH_SHARING: usize = 1 << 20;

/// Zeros for a dense block, or an error where the system refuses them.
pub(crate) fn allocate(doubles: f64) -> Result<Vec<f64>, Error> {
    let refused = Error::OutOfMemory {
        bytes: (8.0 * doubles) as u64,
    };
    Vec::<f64>::new()
        .try_reserve_exact(doubles as usize)
        .map_err(|_| refused)?;
    Ok(zeroed(doubles as usize))
}

/// Factors a block whose states also leave it at the rates `leaks`, which are used up.
/// No pivot is taken smaller than `least_pivot`.
pub(crate) fn factor(
    block: &mut [f64],
    leaks: &mut [f64],
    least_pivot: f64,
    counter: &WorkCounter,
) -> Result<(), Error> {
    let size = leaks.len();
    if size <= SMALL {
        factor_small(block, leaks, least_pivot);
        return counter.advance(size.pow(3));
    }
    factor_halves(
        MatMut::from_row_major_slice_mut(block, size, size),
        leaks,
        least_pivot,
        counter,
    )
}

fn factor_small(block: &mut [f64], leaks: &mut [f64], least_pivot: f64) {
    let size = leaks.len();
    for pivot in 0..size {
        let (row, below) = block[pivot * size..].split_at_mut(size);
        let total = (leaks[pivot] - row[pivot + 1..].iter().sum::<f64>()).max(least_pivot);
        row[pivot] = total;
        for entry in &mut row[pivot + 1..] {
            *entry /= total;
        }
        let leak = leaks[pivot] / total;
        for (other, other_leak) in below.chunks_exact_mut(size).zip(&mut leaks[pivot + 1..]) {
            let rate = other[pivot];
            for (entry, chance) in other[pivot + 1..].iter_mut().zip(&row[pivot + 1..]) {
                *entry -= rate * chance;
            }
            *other_leak -= rate * leak;
        }
    }
}

fn row<'a>(matrix: MatRef<'a, f64>, index: usize) -> &'a [f64] {
    matrix
        .row(index)
        .try_as_row_major()
        .expect("blocks are row-major")
        .as_slice()
}

pub(crate) fn sum(values: &[f64]) -> f64 {
    serial_sum(values, values, |value, _| value)
}

fn factor_halves(
    mut block: MatMut<f64>,
    leaks: &mut [f64],
    least_pivot: f64,
    counter: &WorkCounter,
) -> Result<(), Error> {
    let size = leaks.len();
    if size <= SMALL {
        let copy = &mut [0.0; SMALL * SMALL][..size * size];
        for index in 0..size {
            copy[index * size..][..size].copy_from_slice(row(block.rb(), index));
        }
        factor_small(copy, leaks, least_pivot);
        block.copy_from(MatRef::from_row_major_slice(copy, size, size));
        return Ok(());
    }
    let half = (size / 2).next_multiple_of(8);
    let (mut first, mut right, mut below, mut second) = block.split_at_mut(half, half);
    let (first_leaks, second_leaks) = leaks.split_at_mut(half);
    let mut leaving: Vec<f64> = (0..half)
        .map(|index| first_leaks[index] - sum(row(right.rb(), index)))
        .collect();
    factor_halves(first.rb_mut(), &mut leaving, least_pivot, counter)?;

    let first = first.rb();
    let through_lower = || {
        by_columns(right.rb_mut(), &|part| {
            solve_lower_triangular_in_place(first, part, Par::Seq)
        })
    };
    let through_upper = || {
        by_columns(below.rb_mut().transpose_mut(), &|part| {
            solve_unit_lower_triangular_in_place(first.transpose(), part, Par::Seq);
        });
    };
    both(half.pow(3) / 2, through_lower, through_upper);
    for index in 0..half {
        let rates = row(first, index);
        first_leaks[index] =
            (first_leaks[index] - serial_dot(&rates[..index], first_leaks)) / rates[index];
    }
    for (index, leak) in second_leaks.iter_mut().enumerate() {
        *leak -= serial_dot(row(below.rb(), index), first_leaks);
    }
    counter.advance(half * half * (size - half))?;
    subtract_product(second.rb_mut(), below.rb(), right.rb(), counter, true)?;
    factor_halves(second, second_leaks, least_pivot, counter)
}

fn both<R: Send>(
    work_each: usize,
    first: impl FnOnce() -> R + Send,
    second: impl FnOnce() -> R + Send,
) -> (R, R) {
    if work_each >= WORTH_SHARING / 2 {
        rayon::join(first, second)
    } else {
        (first(), second())
    }
}

fn by_columns(matrix: MatMut<f64>, work: &(impl Fn(MatMut<f64>) + Sync)) {
    let (rows, columns) = matrix.shape();
    if columns <= TILE {
        return work(matrix);
    }
    let (left, right) = matrix.split_at_col_mut(columns / 2);
    both(
        rows * rows * columns / 4,
        || by_columns(left, work),
        || by_columns(right, work),
    );
}

fn subtract_product(
    target: MatMut<f64>,
    left: MatRef<f64>,
    right: MatRef<f64>,
    counter: &WorkCounter,
    is_whole: bool,
) -> Result<(), Error> {
    let (rows, columns) = target.shape();
    let work = rows * columns * left.ncols();
    if rows.max(columns) <= TILE && !(is_whole && work >= WORTH_SHARING) {
        matmul(target, Accum::Add, left, right, -1.0, Par::Seq);
        return counter.advance(work);
    }
    let halves = if rows >= columns {
        let (top, bottom) = target.split_at_row_mut(rows / 2);
        let (left_top, left_bottom) = left.split_at_row(rows / 2);
        both(
            work / 2,
            || subtract_product(top, left_top, right, counter, false),
            || subtract_product(bottom, left_bottom, right, counter, false),
        )
    } else {
        let (first, second) = target.split_at_col_mut(columns / 2);
        let (right_first, right_second) = right.split_at_col(columns / 2);
        both(
            work / 2,
            || subtract_product(first, left, right_first, counter, false),
            || subtract_product(second, left, right_second, counter, false),
        )
    };
    halves.0.and(halves.1)
}

/// Replaces a row-major `panel`, with as many rows as the block, by (LU)⁻¹ times it.
pub(crate) fn solve_right(factors: &[f64], size: usize, panel: &mut [f64]) {
    let width = panel.len() / size;
    if size > SMALL && width > 1 {
        let factors = MatRef::from_row_major_slice(factors, size, size);
        let solve = |mut part: MatMut<f64>| {
            solve_lower_triangular_in_place(factors, part.rb_mut(), Par::Seq);
            solve_unit_upper_triangular_in_place(factors, part, Par::Seq);
        };
        let (left, right) =
            MatMut::from_row_major_slice_mut(panel, size, width).split_at_col_mut(width / 2);
        both(
            size * size * width / 2,
            || by_columns(left, &solve),
            || by_columns(right, &solve),
        );
        return;
    }
    let subtract = |target: &mut [f64], weights: &[f64], rows: &[f64]| match target {
        [only] => *only -= serial_dot(weights, rows),
        _ => {
            for (row, weight) in rows.chunks_exact(width).zip(weights) {
                for (entry, value) in target.iter_mut().zip(row) {
                    *entry -= weight * value;
                }
            }
        }
    };
    for (index, weights) in factors.chunks_exact(size).enumerate() {
        let (done, rest) = panel.split_at_mut(index * width);
        subtract(&mut rest[..width], &weights[..index], done);
        for entry in &mut rest[..width] {
            *entry /= weights[index];
        }
    }
    for (index, weights) in factors.chunks_exact(size).enumerate().rev() {
        let (rest, done) = panel.split_at_mut((index + 1) * width);
        subtract(&mut rest[index * width..], &weights[index + 1..], done);
    }
}

/// Replaces `vector` by it times (LU)⁻¹.
pub(crate) fn solve_left(factors: &[f64], vector: &mut [f64]) {
    let rows = factors.chunks_exact(vector.len()).enumerate();
    for (index, row) in rows.clone() {
        let weight = vector[index];
        for (entry, chance) in vector[index + 1..].iter_mut().zip(&row[index + 1..]) {
            *entry -= weight * chance;
        }
    }
    for (index, row) in rows.rev() {
        vector[index] /= row[index];
        let weight = vector[index];
        for (entry, rate) in vector[..index].iter_mut().zip(row) {
            *entry -= weight * rate;
        }
    }
}
