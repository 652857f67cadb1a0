//! BiCGStab (van der Vorst, 1992) on (I − A)d = T(x) − x.
//!
//! It keeps seven vectors however long it runs, so a step costs far less than one of GMRES on a
//! large chain. But it minimises nothing, and may wander or break down.

use crate::iteration::{ABOVE_ROUNDING, Iteration};
use crate::krylov::{Krylov, KrylovExit};
use crate::stagnation::Stagnation;
use crate::{Goal, Operator, Outcome, Settings, Status};
use twinstock_generator::vector::{self, map_chunks, map_ranges, serial_dot, serial_sum};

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
    let mut vectors = Workspace::new(x.len());
    Iteration::new(operator, goal, x, settings).restarted(&mut vectors, x, ITERATIONS_TO_STALL)
}

/// The images are those under A, so (I − A)p is p − its image.
struct Workspace {
    residual: Vec<f64>,
    shadow: Vec<f64>,
    direction: Vec<f64>,
    direction_image: Vec<f64>,
    residual_image: Vec<f64>,
    /// The correction to x is the sum of these two: the latest steps, and the earlier ones.
    correction: Vec<f64>,
    settled: Vec<f64>,
}

fn total<const N: usize>(parts: Vec<[f64; N]>) -> [f64; N] {
    std::array::from_fn(|which| parts.iter().map(|part| part[which]).sum())
}

impl Workspace {
    fn new(dimension: usize) -> Self {
        let zeros = || vector::zeroed(dimension);
        Self {
            residual: zeros(),
            shadow: zeros(),
            direction: zeros(),
            direction_image: zeros(),
            residual_image: zeros(),
            correction: zeros(),
            settled: zeros(),
        }
    }

    /// Starts the recurrence from the residual, and returns ρ = ⟨shadow, r⟩.
    fn begin(&mut self) -> f64 {
        self.shadow.copy_from_slice(&self.residual);
        self.direction.copy_from_slice(&self.residual);
        self.settled.fill(0.0);
        self.correction.fill(0.0);
        vector::dot(&self.shadow, &self.residual)
    }

    /// α = ρ / ⟨shadow, (I − A)p⟩.
    fn step_length(&self, rho: f64) -> f64 {
        let [projection] = total(map_ranges(self.shadow.len(), |range| {
            let shadow = &self.shadow[range.clone()];
            let with_direction = serial_dot(shadow, &self.direction[range.clone()]);
            let with_image = serial_dot(shadow, &self.direction_image[range]);
            [with_direction - with_image]
        }));
        rho / projection
    }

    /// s = r − α(I − A)p, in the place of r.
    fn biconjugate_step(&mut self, alpha: f64) {
        let weight = -alpha;
        map_chunks(&mut self.residual, |range, part| {
            let direction = &self.direction[range.clone()];
            let image = &self.direction_image[range];
            for ((r, p), a) in part.iter_mut().zip(direction).zip(image) {
                *r += weight * (p - a);
            }
        });
    }

    /// The ω that minimises ‖s − ω(I − A)s‖₂.
    fn stabilizing_weight(&self) -> f64 {
        let [across, square] = total(map_ranges(self.residual.len(), |range| {
            let residual = &self.residual[range.clone()];
            let image = &self.residual_image[range];
            [
                serial_sum(residual, image, |r, a| r * (r - a)),
                serial_sum(residual, image, |r, a| (r - a) * (r - a)),
            ]
        }));
        let omega = across / square;
        if omega.is_finite() { omega } else { 0.0 }
    }

    /// d ← d + αp + ωs.
    fn update_correction(&mut self, alpha: f64, omega: f64) {
        map_chunks(&mut self.correction, |range, part| {
            let steps = self.direction[range.clone()]
                .iter()
                .zip(&self.residual[range]);
            for (value, (p, s)) in part.iter_mut().zip(steps) {
                *value += alpha * p + omega * s;
            }
        });
    }

    /// r = s − ω(I − A)s. Returns the next ρ, and ‖r‖₁.
    fn stabilizing_step(&mut self, omega: f64) -> [f64; 2] {
        total(map_chunks(&mut self.residual, |range, part| {
            for (r, a) in part.iter_mut().zip(&self.residual_image[range.clone()]) {
                *r -= omega * (*r - a);
            }
            [
                serial_dot(part, &self.shadow[range]),
                serial_sum(part, part, |r, _| r.abs()),
            ]
        }))
    }

    /// p ← r + β(p − ω(I − A)p).
    fn update_direction(&mut self, beta: f64, omega: f64) {
        map_chunks(&mut self.direction, |range, part| {
            let others = self.residual[range.clone()]
                .iter()
                .zip(&self.direction_image[range]);
            for (p, (r, a)) in part.iter_mut().zip(others) {
                *p = r + beta * (*p - omega * (*p - a));
            }
        });
    }

    fn settle_correction(&mut self) {
        vector::combine(&mut self.settled, &self.correction, |sum, step| sum + step);
    }
}

impl Krylov for Workspace {
    fn residual(&mut self) -> &mut [f64] {
        &mut self.residual
    }

    fn improve<O: Operator>(
        &mut self,
        iteration: &mut Iteration<O>,
        x: &mut [f64],
        start: f64,
    ) -> KrylovExit {
        let per_l1 = start / vector::norm1(&self.residual);
        if !per_l1.is_finite() {
            return KrylovExit::Solved;
        }
        let mut rho = self.begin();
        let mut stagnation = Stagnation::new();
        // The residual when `correction` was last zero.
        let mut mark = start;
        let end = loop {
            if iteration.iterations_left() < 3 {
                break KrylovExit::Stop(Status::IterationLimit);
            }
            iteration.apply_deflated(x, &self.direction, &mut self.direction_image);
            let alpha = self.step_length(rho);
            if !alpha.is_normal() {
                break KrylovExit::Restart;
            }
            self.biconjugate_step(alpha);

            iteration.apply_deflated(x, &self.residual, &mut self.residual_image);
            let omega = self.stabilizing_weight();
            self.update_correction(alpha, omega);
            let [next_rho, norm] = self.stabilizing_step(omega);

            let size = norm * per_l1;
            let is_done = |iteration: &Iteration<O>| size <= iteration.target().min(0.1 * start);
            if size < 0.01 * mark || is_done(iteration) {
                // What the iterate has moved since then was, near enough, its error.
                if mark > ABOVE_ROUNDING {
                    let error = vector::norm1(&self.correction) * per_l1;
                    iteration.amplification = iteration.amplification.max(error / mark);
                }
                self.settle_correction();
                self.correction.fill(0.0);
                mark = size;
            }
            let beta = next_rho / rho * alpha / omega;
            rho = next_rho;
            if is_done(iteration) {
                break KrylovExit::Solved;
            } else if iteration.is_cancelled(size) {
                break KrylovExit::Stop(Status::Cancelled);
            } else if stagnation.iterations_without_gain(iteration.iterations, size)
                > ITERATIONS_TO_STALL
            {
                break KrylovExit::Stop(Status::Stalled);
            } else if !beta.is_normal() {
                break KrylovExit::Restart;
            }
            self.update_direction(beta, omega);
        };
        self.settle_correction();
        vector::combine(x, &self.settled, |x, step| x + step);
        if end == KrylovExit::Restart && iteration.iterations_left() < 3 {
            KrylovExit::Stop(Status::IterationLimit)
        } else {
            end
        }
    }
}
