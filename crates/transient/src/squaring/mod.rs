//! Scaling and squaring: P(2τ) = P(τ)², and a time is a sum of powers of two.
//!
//! Nothing is subtracted and rows are scaled to a sum of one, so each product is a stochastic
//! matrix within a relative ε of the exact one. Over k uses of it, the Kullback-Leibler divergence
//! of the paths is at most kε², so by Pinsker's inequality the L1 error is at most ε√(2k).

use crate::{Course, Error, MatrixStep, Point, ROUNDOFF, Request, uniformize};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use rayon::prelude::*;
use std::f64::consts::SQRT_2;
use twinstock_generator::{Generator, Transposed, vector};

/// Smaller chances become zero, so that no product is subnormal.
const NEGLIGIBLE: f64 = 1e-150;

/// The time that the first matrix covers: a power of two, with at most half a transition in it.
fn first_interval(generator: &Generator) -> f64 {
    2f64.powi(-(generator.max_exit_rate().log2().ceil().clamp(-1000.0, 1020.0) as i32 + 1))
}

fn squarings(generator: &Generator, time: f64) -> f64 {
    (time.log2() - first_interval(generator).log2()).max(1.0)
}

/// The bytes and the multiply-adds that [`square`] takes at most for these times.
pub fn squaring_cost(generator: &Generator, request: &Request) -> (u64, f64) {
    let (states, times) = (generator.states() as f64, request.times.len() as f64);
    let series = 30.0 * generator.as_csr().nnz() as f64;
    let bytes = 8.0 * states * (2.0 * states + times + 4.0);
    (
        bytes as u64,
        states * (4.0 * series + squarings(generator, request.last_time()) * states * (states + 4.0 * times)),
    )
}

/// The chain over one interval.
struct Leap {
    interval: f64,
    states: usize,
    /// The transition chances, by rows.
    chances: Vec<f64>,
    spare: Vec<f64>,
    /// For each reward, what each state earns on average over the interval, per unit of time.
    earnings: Vec<Vec<f64>>,
    /// The error that grows with the root of the number of uses, and the one that grows with it.
    errors: [f64; 2],
}

impl Leap {
    /// The series Σ Pʲ/j! with P = I + τΘ, by Horner's rule.
    fn first(generator: &Generator, rewards: &[&[f64]], squarings: f64) -> Self {
        let (states, interval) = (generator.states(), first_interval(generator));
        let mut weights = vec![f64::exp(-1.0)];
        while weights[weights.len() - 1] > (1e-18 * 0.5f64.powf(squarings)).max(NEGLIGIBLE) {
            weights.push(weights[weights.len() - 1] / weights.len() as f64);
        }
        let (mut chances, mut spare) = (vector::zeroed::<f64>(states * states), vector::zeroed(states * states));
        for term in (1..=weights.len()).rev() {
            spare.par_chunks_mut(states).with_min_len(16).enumerate().for_each(|(from, row): (usize, &mut [f64])| {
                row.fill(0.0);
                let (targets, rates) = generator.row(from);
                for (to, rate) in targets.iter().map(|&to| to as usize).zip(rates) {
                    let chance = (f64::from(to == from) + interval * rate) / term as f64;
                    row.iter_mut().zip(&chances[to * states..]).for_each(|(sum, later)| *sum += chance * later);
                }
                row[from] += 1.0;
            });
            std::mem::swap(&mut chances, &mut spare);
        }
        let earn = |reward: &&[f64]| {
            let (mut later, mut flow, mut sum) = (reward.to_vec(), vec![0.0; states], vec![0.0; states]);
            for term in 1..weights.len() {
                let share: f64 = weights[term..].iter().rev().sum();
                vector::combine(&mut sum, &later, |sum, value| sum + share * value);
                generator.multiply(&later, &mut flow);
                vector::combine(&mut later, &flow, |value, flow| value + interval * flow);
            }
            sum
        };
        let degree = (0..states).map(|from| generator.row(from).0.len()).max().unwrap_or(0);
        // The term j passes j + 1 times through the rule, and the root mean square of j + 1 is √5.
        let relative = (5f64.sqrt() * (2 * degree + 2) as f64 + 1.0) * ROUNDOFF;
        let errors = [SQRT_2 * relative, 2.0 * weights[weights.len() - 1]];
        let mut leap = Self { interval, states, chances, spare, earnings: rewards.iter().map(earn).collect(), errors };
        leap.normalize();
        leap
    }

    fn normalize(&mut self) {
        self.chances.par_chunks_mut(self.states).with_min_len(64).for_each(|row| {
            let total = vector::serial_sum(row, row, |chance, _| chance);
            row.iter_mut().for_each(|chance| *chance = if *chance < NEGLIGIBLE { 0.0 } else { *chance / total });
        });
        self.errors[1] += 2.0 * NEGLIGIBLE * self.states as f64;
    }

    fn rows(&self) -> std::slice::Chunks<'_, f64> {
        self.chances.chunks(self.states)
    }

    /// The most relative error in a product with the matrix, its row sums included.
    fn product_error(&self) -> f64 {
        (2 * self.states + 3) as f64 * ROUNDOFF
    }

    fn error(&self) -> f64 {
        self.errors[0] + self.errors[1] + self.product_error()
    }

    fn double(&mut self) {
        for index in 0..self.earnings.len() {
            let now = &self.earnings[index];
            self.earnings[index] = self.rows().zip(now).map(|(row, own)| 0.5 * (own + vector::dot(row, now))).collect();
        }
        // Fixed bands keep the result the same on any number of threads.
        let (states, band) = (self.states, 128 * self.states);
        let whole = MatRef::from_row_major_slice(&self.chances, states, states);
        self.spare.par_chunks_mut(band).zip(self.chances.par_chunks(band)).for_each(|(product, rows)| {
            let height = rows.len() / states;
            let product = MatMut::from_row_major_slice_mut(product, height, states);
            matmul(product, Accum::Replace, MatRef::from_row_major_slice(rows, height, states), whole, 1.0, Par::Seq);
        });
        std::mem::swap(&mut self.chances, &mut self.spare);
        self.interval *= 2.0;
        self.errors = [SQRT_2 * (self.errors[0] + self.product_error()), 2.0 * self.errors[1]];
        self.normalize();
    }

    /// How far the rows are from the first. Once they agree, the start is forgotten.
    fn spread(&self) -> f64 {
        self.rows().map(|row| vector::distance(row, &self.chances[..self.states])).fold(0.0, f64::max)
    }

    /// Carries a point on by one interval, and credits it with `repeats` more at the same pace.
    fn carry(&self, point: &mut Point, repeats: f64) {
        let before = point.distribution.take().unwrap_or_default();
        let mut after = vec![0.0; self.states];
        for (row, weight) in self.rows().zip(&before) {
            after.iter_mut().zip(row).for_each(|(sum, chance)| *sum += weight * chance);
        }
        for (sum, earnings) in point.accumulated.iter_mut().zip(&self.earnings) {
            *sum += self.interval * vector::dot(&before, earnings)
                + self.interval * repeats * vector::dot(&after, earnings);
        }
        point.distribution = Some(after);
    }
}

/// Carries the distribution `start` to each time with dense matrices, in work that grows with the
/// logarithm of the last time. `transposed` is the same chain as `generator`.
///
/// # Panics
/// If `start` or a reward does not have one entry for each state.
pub fn square(
    generator: &Generator,
    transposed: &Transposed,
    rewards: &[&[f64]],
    start: Vec<f64>,
    request: &Request,
) -> Result<Course, Error> {
    request.check()?;
    let (last_time, most) = (request.last_time(), squarings(generator, request.last_time()));
    let mut leap = Leap::first(generator, rewards, most);
    let remainders: Vec<f64> = request.times.iter().map(|time| time % leap.interval).collect();
    let opening = Request::new(&remainders).tolerance(request.tolerance).with_distributions();
    let mut course = uniformize(&mut MatrixStep::new(transposed, rewards), start, &opening)?;
    course.steps = 0;
    while leap.interval <= last_time {
        request.report((course.steps as f64 / most).min(1.0))?;
        let spread = leap.spread();
        let has_mixed = spread <= (request.tolerance / 20.0).max(leap.product_error());
        course.points.par_iter_mut().zip(request.times).for_each(|(point, time)| {
            if has_mixed && *time >= leap.interval {
                leap.carry(point, (time / leap.interval).floor().min(f64::MAX) - 1.0);
                point.error_bound += 2.02 * spread + leap.error();
            } else if time % (2.0 * leap.interval) >= leap.interval {
                leap.carry(point, 0.0);
                point.error_bound += leap.error();
            }
        });
        if has_mixed || 2.0 * leap.interval > last_time {
            break;
        }
        leap.double();
        course.steps += 1;
    }
    for (point, &time) in course.points.iter_mut().zip(request.times) {
        let distribution = point.distribution.take().unwrap_or_default();
        point.means = rewards.iter().map(|reward| vector::dot(&distribution, reward)).collect();
        (point.time, point.error_bound) = (time, point.error_bound.min(2.0));
        point.distribution = request.keeps_distributions.then_some(distribution);
    }
    Ok(course)
}
