//! What a proof needs in order to bound the effect of a cut, where the rates no longer depend on the level.
//!
//! Let h solve Poisson's equation on the chain that is cut, and be 0 beyond. The true mean of r is that of r + Θh, which
//! is the mean on the cut chain everywhere but at the cut and beyond. So the two differ by at most the tail's mass times
//! what r + Θh can be there. And |h| is at most the range of r times the longest mean time to one state.

use crate::Options;
use crate::absorption::analysis::Analysis;
use twinstock_generator::phases::Phases;
use twinstock_generator::{Chain, Generator};
pub use twinstock_iterative::GeometricTail;
use twinstock_iterative::{Goal, Operator, Status, gmres};
use twinstock_report::{Error, Method, Report};

const RESTART: usize = 60;
const MOST_SWEEPS: u64 = 600;

/// A sum of terms is taken to be right to this share of their sizes, for each term.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// Gauss-Seidel sweeps for the v with Θ(zⁿv) = −zⁿ.
struct Tilted {
    /// For each phase, its jumps to the others, each at its rate times z to the power of its rise.
    jumps: Vec<Vec<(usize, f64)>>,
    /// The rest of each phase's equation, and the size of the terms in that.
    diagonal: Vec<[f64; 2]>,
}

impl Tilted {
    fn new(phases: &Phases, decay: f64) -> Self {
        let mut tilted = Self {
            jumps: Vec::new(),
            diagonal: Vec::new(),
        };
        for (from, jumps) in phases.0.iter().enumerate() {
            let others = jumps.iter().filter(|jump| jump.to != from);
            tilted.jumps.push(
                others
                    .map(|jump| (jump.to, jump.rate * (decay * jump.rise as f64).exp()))
                    .collect(),
            );
            let terms = jumps.iter().map(|jump| {
                jump.rate
                    * if jump.to == from {
                        -(decay * jump.rise as f64).exp_m1()
                    } else {
                        1.0
                    }
            });
            tilted
                .diagonal
                .push([terms.clone().sum(), terms.map(f64::abs).sum()]);
        }
        tilted
    }

    fn onward(&self, phase: usize, v: &[f64]) -> f64 {
        self.jumps[phase]
            .iter()
            .map(|&(to, rate)| rate * v[to])
            .sum()
    }

    fn sweep(&self, earned: f64, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        let phases = 0..y.len();
        for phase in phases.clone().chain(phases.rev()) {
            y[phase] = (earned + self.onward(phase, y)) / self.diagonal[phase][0];
        }
    }

    /// The δ with Θ(zⁿv) ≤ −δzⁿ, rounding included, if it is positive. `steepness` bounds the exponents of z.
    fn margin(&self, v: &[f64], steepness: f64) -> Option<f64> {
        let margin = |phase: usize| {
            let ([diagonal, size], onward) = (self.diagonal[phase], self.onward(phase, v));
            let rounding = ROUNDING * (steepness + 4.0 + self.jumps[phase].len() as f64);
            Some(diagonal * v[phase] - onward - rounding * (size * v[phase] + onward))
                .filter(|&margin| margin > 0.0 && v[phase] > 0.0)
        };
        (0..v.len()).try_fold(f64::INFINITY, |least, phase| {
            Some(least.min(margin(phase)?))
        })
    }
}

impl Operator for Tilted {
    fn dimension(&self) -> usize {
        self.diagonal.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.sweep(0.0, x, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.sweep(1.0, x, y);
    }
}

/// A bound on the tail of a chain that has these jumps at every level from 0 on, with a decay below `too_steep`.
///
/// The states below level 0 are left at no more than `rate`, and lead no higher than level `top`.
pub fn bound_tail(
    options: &Options,
    phases: &Phases,
    (rate, top): (f64, i64),
    too_steep: f64,
) -> Result<Option<GeometricTail>, Error> {
    let options = options.for_checking();
    let settings = options
        .settings()
        .tolerance(1e-11)
        .restart(RESTART)
        .max_iterations(MOST_SWEEPS);
    let longest = phases
        .0
        .iter()
        .flatten()
        .map(|jump| jump.rise.abs())
        .max()
        .unwrap_or(0) as f64;
    let attempt = |decay: f64| {
        let mut tilted = Tilted::new(phases, decay);
        if !tilted.diagonal.iter().all(|terms| terms[0] > 0.0) {
            return Ok(None);
        }
        let mut v = vec![0.0; tilted.dimension()];
        if gmres(&mut tilted, Goal::Solution, &mut v, &settings).status == Status::Cancelled {
            return Err(Error::Cancelled);
        }
        let largest = v.iter().copied().fold(0.0, f64::max);
        // The factor 2 covers the rounding of the bound itself.
        let tail = |margin: f64| GeometricTail {
            prefactor: (2.0 * rate * largest / margin).ln() + decay * top as f64,
            decay,
        };
        Ok(tilted.margin(&v, decay * longest).map(tail))
    };
    GeometricTail::search(too_steep.min(GeometricTail::STEEPEST), attempt, |tail| {
        (tail.prefactor + 50.0) / tail.decay
    })
}

/// A proven bound on the mean time from any state to this one, if one is found.
pub fn longest_time_to(
    options: &Options,
    generator: &Generator,
    root: usize,
) -> Result<Option<f64>, Error> {
    let states = generator.states();
    let is_root: Vec<bool> = (0..states).map(|state| state == root).collect();
    let mut analysis = Analysis::new(
        &options.for_checking(),
        generator,
        root,
        Report::new(Method::Auto),
    );
    let found = analysis.reward_until(
        &vec![1.0; states],
        &is_root,
        f64::INFINITY,
        &vec![true; states],
    );
    let Some(times) = options.if_possible(found)?.map(|found| found.values) else {
        return Ok(None);
    };
    // If Θt ≤ −½ outside the root, the mean times are at most 2t, however t was found.
    let falls = |state: usize| {
        let mut drift = 0.0;
        generator.transitions(state, |to, rate| {
            let change = rate * (times[to] - times[state]);
            drift += change + 1e-13 * change.abs();
        });
        state == root || (drift <= -0.5 && times[state] > 0.0)
    };
    Ok((0..states)
        .all(falls)
        .then(|| 2.0 * times.iter().copied().fold(0.0, f64::max)))
}
