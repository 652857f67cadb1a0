//! The passage to a set of states, by sweeps in which the chain ends there.
//!
//! What a sweep loses is handed back to the start, which leaves a stochastic matrix whose fixed point
//! is in proportion to all the deliveries before the end. Only plain sweeps are used. They subtract
//! nothing, so a tiny flow into the set keeps its digits.

use super::Lines;
use super::sweep::Sweep;
use twinstock_generator::vector;
use twinstock_iterative::{Operator, Status};

const MOST_SWEEPS: u64 = 300;

/// The relative error to aim at in every flow of deliveries.
const ACCURACY: f64 = 1e-11;

/// A relative change that rounding alone can make.
const ROUNDING: f64 = 2e-14;

/// A change that falls more slowly than this in a sweep says little of the error.
const SLOWEST_CONTRACTION: f64 = 0.95;

/// Smaller flows have lost digits to underflow.
const TINY: f64 = 1e-200;

/// How a chain ends.
#[derive(Clone, Copy, Debug, Default)]
pub struct Absorption {
    /// The probability that it ends in the target.
    pub in_target: f64,
    /// The probability that it ends elsewhere.
    pub elsewhere: f64,
    /// The mean time until it ends.
    pub time: f64,
    /// The sweeps that this took.
    pub sweeps: u64,
}

struct Killing<'a> {
    sweep: Sweep<'a>,
    depth: usize,
    is_alive: &'a [bool],
    is_target: &'a [bool],
    /// The time in each state during the last pass, unless it is empty.
    times: Vec<f64>,
}

impl Killing<'_> {
    /// Carries deliveries, and a start sorted by state, to the next deliveries or to the end.
    fn pass(&mut self, delivered: &[f64], start: &[(usize, f64)], next: &mut [f64]) -> Absorption {
        let mut found = Absorption::default();
        self.sweep
            .pass_by(delivered, |index, exits, line, holding| {
                let first = index * self.depth;
                let own = start[start.partition_point(|entry| entry.0 < first)..].iter();
                for &(state, mass) in own.take_while(|entry| entry.0 < first + self.depth) {
                    line[state - first] += mass;
                }
                exits.solve_killed(line, holding, &self.is_alive[first..], |customers, flow| {
                    let sum = if self.is_target[first + customers] {
                        &mut found.in_target
                    } else {
                        &mut found.elsewhere
                    };
                    *sum += flow;
                });
                found.time += line.iter().sum::<f64>();
                if let Some(times) = self.times.get_mut(first..first + self.depth) {
                    times.copy_from_slice(line);
                }
            });
        self.sweep.deliveries(next);
        found
    }
}

fn relative_change(before: &[f64], after: &[f64]) -> f64 {
    let pairs = before
        .iter()
        .zip(after)
        .filter(|pair| pair.0.max(*pair.1) > TINY);
    pairs
        .map(|(before, after)| (after - before).abs() / before.max(*after))
        .fold(0.0, f64::max)
}

impl Lines {
    /// Whether no slow mode can hide from those sweeps.
    pub fn suits_passage(&self) -> bool {
        self.suits_sweep() && !self.rates().has_separate_orders
    }

    /// A state that every state leads to.
    pub fn recurrent_state(&self) -> usize {
        if self.rates().has_lost_sales {
            0
        } else {
            self.depth() - 1
        }
    }

    /// From a start in living states, sorted by state. The chain must be sure to end.
    /// `goes_on` is asked before each sweep, with their count. `times` gets the mean time in each state, unless it is empty.
    pub fn absorption(
        &self,
        start: &[(usize, f64)],
        [is_alive, is_target]: [&[bool]; 2],
        times: &mut [f64],
        goes_on: impl Fn(u64) -> Result<(), Status>,
    ) -> Result<Absorption, Status> {
        let mut killing = Killing {
            sweep: Sweep::new(self),
            depth: self.depth(),
            is_alive,
            is_target,
            times: vector::zeroed(times.len()),
        };
        let mut x = vector::zeroed(killing.sweep.dimension());
        let mut first = x.clone();
        let early = killing.pass(&x, start, &mut first);
        times.copy_from_slice(&killing.times);
        let survival = vector::sum(&first);
        if !vector::normalize(&mut first) {
            return Ok(Absorption { sweeps: 1, ..early });
        }
        x.copy_from_slice(&first);
        let mut y = x.clone();
        let mut last_change = 0.0;
        for sweeps in 2..MOST_SWEEPS {
            goes_on(sweeps)?;
            let cycle = killing.pass(&x, &[], &mut y);
            let lost = cycle.in_target + cycle.elsewhere;
            vector::combine(&mut y, &first, |flow, share| flow + lost * share);
            vector::normalize(&mut y);
            let change = relative_change(&x, &y);
            let contraction = change / std::mem::replace(&mut last_change, change);
            let is_settled =
                contraction < SLOWEST_CONTRACTION && change < ACCURACY * (1.0 - contraction);
            if is_settled || change < ROUNDING {
                let cycles = (lost > TINY)
                    .then(|| survival / lost)
                    .ok_or(Status::Breakdown)?;
                vector::combine(times, &killing.times, |early, in_cycle| {
                    early + cycles * in_cycle
                });
                return Ok(Absorption {
                    in_target: early.in_target + cycles * cycle.in_target,
                    elsewhere: early.elsewhere + cycles * cycle.elsewhere,
                    time: early.time + cycles * cycle.time,
                    sweeps,
                });
            }
            std::mem::swap(&mut x, &mut y);
        }
        Err(Status::Stalled)
    }
}
