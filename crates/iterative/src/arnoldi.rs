//! An orthonormal Krylov basis.
//!
//! Modified Gram-Schmidt is applied in its two-pass form: with L the strict lower triangle of VᵀV,
//! its coefficients are (I + L)⁻¹Vᵀw. So the basis is read twice a step, whatever its size.

use twinstock_generator::vector::{self, map_chunks, map_ranges, serial_dot, serial_sum};

/// Keeps the piece of the new vector in the first-level cache while the basis streams past.
const PIECE: usize = 1024;

pub(crate) struct Basis {
    /// The first `size` are the basis; the rest wait to be reused.
    vectors: Vec<Vec<f64>>,
    size: usize,
    overlaps: Vec<Vec<f64>>,
}

impl Basis {
    pub fn new(dimension: usize) -> Self {
        Self {
            vectors: vec![vector::zeroed(dimension)],
            size: 0,
            overlaps: Vec::new(),
        }
    }

    /// Empties the basis and lends the place of its first vector.
    pub fn restart(&mut self) -> &mut [f64] {
        self.size = 0;
        self.overlaps.clear();
        &mut self.vectors[0]
    }

    /// Makes the vector left by [`restart`](Self::restart) the first, and returns its length.
    pub fn begin(&mut self) -> f64 {
        let length = vector::dot(&self.vectors[0], &self.vectors[0]).sqrt();
        self.accept(length);
        length
    }

    fn accept(&mut self, length: f64) {
        let factor = if length.is_normal() {
            length.recip()
        } else {
            0.0
        };
        vector::update(&mut self.vectors[self.size], |value| value * factor);
        self.size += 1;
    }

    /// Adds `apply` of the last vector, and returns its coordinates in the longer basis.
    pub fn extend(&mut self, apply: impl FnOnce(&[f64], &mut [f64])) -> Vec<f64> {
        if self.vectors.len() == self.size {
            self.vectors.push(vector::zeroed(self.vectors[0].len()));
        }
        let (basis, spare) = self.vectors.split_at_mut(self.size);
        let new = &mut spare[0][..];
        apply(&basis[basis.len() - 1], new);

        let (mut coordinates, overlaps) = inner_products(basis, new);
        self.overlaps.push(overlaps);
        for row in 1..coordinates.len() {
            coordinates[row] -= serial_dot(&coordinates[..row], &self.overlaps[row]);
        }
        let squares = map_chunks(new, |range, part| {
            add_multiples(part, range.start, basis, &coordinates, -1.0);
            serial_dot(part, part)
        });
        let length = squares.iter().sum::<f64>().sqrt();
        self.accept(length);
        coordinates.push(length);
        coordinates
    }

    /// Adds the combination of basis vectors with these weights to `target`.
    pub fn add_to(&self, target: &mut [f64], weights: &[f64]) {
        map_chunks(target, |range, part| {
            add_multiples(part, range.start, &self.vectors, weights, 1.0)
        });
    }

    /// The L1 norm of a combination of basis vectors.
    pub fn norm1(&self, weights: &[f64]) -> f64 {
        let parts = map_ranges(self.vectors[0].len(), |range| {
            let mut part = vec![0.0; range.len()];
            add_multiples(&mut part, range.start, &self.vectors, weights, 1.0);
            serial_sum(&part, &part, |a, _| a.abs())
        });
        parts.iter().sum()
    }
}

/// The products of each basis vector with `new`, and with the last basis vector.
fn inner_products(basis: &[Vec<f64>], new: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let last = &basis[basis.len() - 1];
    let zeros = || (vec![0.0; basis.len()], vec![0.0; basis.len()]);
    let parts = map_ranges(new.len(), |range| {
        let (mut with_new, mut with_last) = zeros();
        for first in range.clone().step_by(PIECE) {
            let piece = first..range.end.min(first + PIECE);
            for (at, vector) in basis.iter().enumerate() {
                with_new[at] += serial_dot(&vector[piece.clone()], &new[piece.clone()]);
                with_last[at] += serial_dot(&vector[piece.clone()], &last[piece.clone()]);
            }
        }
        (with_new, with_last)
    });
    let add = |(mut with_new, mut with_last): (Vec<f64>, Vec<f64>), part: (Vec<f64>, Vec<f64>)| {
        for (sum, term) in with_new.iter_mut().zip(part.0) {
            *sum += term;
        }
        for (sum, term) in with_last.iter_mut().zip(part.1) {
            *sum += term;
        }
        (with_new, with_last)
    };
    parts.into_iter().reduce(add).unwrap_or_else(zeros)
}

/// `part` += `sign` · Σ weightⱼ · vectorⱼ[`first`..], two vectors at a time.
fn add_multiples(part: &mut [f64], first: usize, vectors: &[Vec<f64>], weights: &[f64], sign: f64) {
    for (index, piece) in part.chunks_mut(PIECE).enumerate() {
        let from = first + index * PIECE;
        for (pair, weights) in vectors.chunks(2).zip(weights.chunks(2)) {
            let other = weights.len() - 1;
            let a = sign * weights[0];
            let b = if other == 1 { sign * weights[1] } else { 0.0 };
            for ((value, u), v) in piece
                .iter_mut()
                .zip(&pair[0][from..])
                .zip(&pair[other][from..])
            {
                *value += a * u + b * v;
            }
        }
    }
}
