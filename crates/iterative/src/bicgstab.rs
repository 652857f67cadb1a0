//! BiCGStab (van der Vorst, 1992) on (I − A)d = T(x) − x.
//!
//! It keeps seven vectors however long it runs, so a step costs far less than one of GMRES on a
//! large chain. But it minimises nothing, and may wander or break down.

use crate::krylov::{End, Krylov};
use crate::run::{Patience, Run, SIGNAL};
use crate::{Goal, Operator, Outcome, Settings, Status};
use twinstock_generator::vector::{self, map_chunks, map_ranges, serial_sum};

const ITERATIONS_TO_STALL: u64 = 400;

/// Improves `x` by BiCGStab. Needs seven more vectors.
///
/// # Panics
/// If `x` does not have the operator's dimension.
pub fn bicgstab(
    operator: &mut impl Operator,
    goal: Goal,
    x: &mut [f64],
    settings: &Settings,
) -> Outcome {
    let mut vectors = Vectors(std::array::from_fn(|_| vector::zeroed(x.len())));
    Run::new(operator, goal, x, settings).restarted(&mut vectors, x, ITERATIONS_TO_STALL)
}

struct Vectors([Vec<f64>; 7]);

fn total<const N: usize>(parts: Vec<[f64; N]>) -> [f64; N] {
    std::array::from_fn(|which| parts.iter().map(|part| part[which]).sum())
}

fn dot(x: &[f64], y: &[f64]) -> f64 {
    serial_sum(x, y, |x, y| x * y)
}

/// The first vector becomes itself + `weight` · (`plus` − `minus`).
#[inline(always)]
fn add_difference(target: &mut [f64], weight: f64, plus: &[f64], minus: &[f64]) {
    target
        .iter_mut()
        .zip(plus)
        .zip(minus)
        .for_each(|((value, plus), minus)| *value += weight * (plus - minus));
}

impl Krylov for Vectors {
    fn residual(&mut self) -> &mut [f64] {
        &mut self.0[0]
    }

    fn improve<O: Operator>(&mut self, run: &mut Run<O>, x: &mut [f64], start: f64) -> End {
        // The images are those of A, so (I − A)p is p − its image.
        let [
            residual,
            shadow,
            direction,
            direction_image,
            residual_image,
            correction,
            settled,
        ] = &mut self.0;
        let per_l1 = start / vector::norm1(residual);
        if !per_l1.is_finite() {
            return End::Solved;
        }
        shadow.copy_from_slice(residual);
        direction.copy_from_slice(residual);
        settled.fill(0.0);
        correction.fill(0.0);
        let (mut rho, mut progress) = (vector::dot(shadow, residual), Patience::new());
        // The residual when `correction` was last zero.
        let mut mark = start;
        let end = loop {
            if run.iterations_left() < 3 {
                break End::Stop(Status::IterationLimit);
            }
            run.apply_near(x, direction, direction_image);
            let along = |range: std::ops::Range<usize>| {
                [dot(&shadow[range.clone()], &direction[range.clone()])
                    - dot(&shadow[range.clone()], &direction_image[range])]
            };
            let alpha = rho / total(map_ranges(x.len(), along))[0];
            if !alpha.is_normal() {
                break End::Restart;
            }
            map_chunks(residual, |range, part| {
                add_difference(
                    part,
                    -alpha,
                    &direction[range.clone()],
                    &direction_image[range],
                )
            });

            run.apply_near(x, residual, residual_image);
            let [across, square] = total(map_ranges(x.len(), |range| {
                let (residual, image) = (&residual[range.clone()], &residual_image[range]);
                [
                    serial_sum(residual, image, |r, a| r * (r - a)),
                    serial_sum(residual, image, |r, a| (r - a) * (r - a)),
                ]
            }));
            let omega = if (across / square).is_finite() {
                across / square
            } else {
                0.0
            };
            map_chunks(correction, |range, part| {
                let steps = direction[range.clone()].iter().zip(&residual[range]);
                part.iter_mut()
                    .zip(steps)
                    .for_each(|(value, (p, s))| *value += alpha * p + omega * s);
            });
            let [next_rho, norm] = total(map_chunks(residual, |range, part| {
                part.iter_mut()
                    .zip(&residual_image[range.clone()])
                    .for_each(|(r, a)| *r -= omega * (*r - a));
                [
                    dot(part, &shadow[range]),
                    serial_sum(part, part, |r, _| r.abs()),
                ]
            }));

            let size = norm * per_l1;
            let is_done = |run: &Run<O>| size <= run.target().min(0.1 * start);
            if size < 0.01 * mark || is_done(run) {
                // What the iterate has moved since then was, near enough, its error.
                if mark > SIGNAL {
                    run.amplification = run
                        .amplification
                        .max(vector::norm1(correction) * per_l1 / mark);
                }
                vector::combine(settled, correction, |sum, step| sum + step);
                correction.fill(0.0);
                mark = size;
            }
            let beta = next_rho / std::mem::replace(&mut rho, next_rho) * alpha / omega;
            if is_done(run) {
                break End::Solved;
            } else if run.is_cancelled(size) {
                break End::Stop(Status::Cancelled);
            } else if progress.waited(run.iterations, size) > ITERATIONS_TO_STALL {
                break End::Stop(Status::Stalled);
            } else if !beta.is_normal() {
                break End::Restart;
            }
            map_chunks(direction, |range, part| {
                let others = residual[range.clone()].iter().zip(&direction_image[range]);
                part.iter_mut()
                    .zip(others)
                    .for_each(|(p, (r, a))| *p = r + beta * (*p - omega * (*p - a)));
            });
        };
        vector::combine(settled, correction, |sum, step| sum + step);
        vector::combine(x, settled, |x, step| x + step);
        if end == End::Restart && run.iterations_left() < 3 {
            End::Stop(Status::IterationLimit)
        } else {
            end
        }
    }
}
