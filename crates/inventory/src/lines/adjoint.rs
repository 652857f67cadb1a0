//! Poisson's equation, r + Θh = g, by the adjoint sweep, and the bounds that follow from it.
//!
//! For any bounded h, r and r + Θh have the same mean, which so lies between the least and the
//! greatest entry of r + Θh. Beyond the cut of an unlimited queue, h is taken as at the cut.

use super::Lines;
use super::line::{Exits, add_scaled, add_served};
use super::sweep::Sweep;
use crate::Measure;
use crate::bounds::Interval;
use crate::rim::{self, QueueWalk, RimOperator};
use crate::transitions::Event;
use twinstock_generator::{Chain, vector};
use twinstock_iterative::{Budget, Operator, Outcome, Settings, Status, corrected_poisson};

/// A term of r + Θh passes through fewer than 20 roundings of ε/2, those of its rate included.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Each round takes the last r + Θh as its reward, which reaches past the precision of one h.
const ROUNDS: usize = 4;

/// The relative width at which the rounds end.
const NARROW: f64 = 1e-9;

/// As an operator, it maps the values where deliveries land to those one delivery earlier.
struct AdjointSweep<'a> {
    lines: &'a Lines,
    /// h in every state, as the last sweep left it.
    values: Vec<f64>,
}

impl AdjointSweep<'_> {
    /// `earned` is each state's reward. `landed` has the values just after the next delivery.
    fn pass(&mut self, earned: impl Fn(usize) -> f64, landed: &[f64], image: &mut [f64]) {
        let lines = self.lines;
        let rates = lines.rates();
        let depth = lines.depth();
        let mut line = vec![0.0; depth];
        let mut holding = vec![0.0; depth];
        for index in lines.tables.order.iter().rev().map(|&index| index as usize) {
            for (customers, slot) in line.iter_mut().enumerate() {
                *slot = earned(index * depth + customers);
            }
            let phase = lines.phase(index);
            let exits = Exits::of(rates, phase);
            rates.events(phase, |event, to, rate| {
                let to = lines.place(to);
                let next = &self.values[to * depth..][..depth];
                match event {
                    Event::Arrival | Event::Reneging => {}
                    Event::Service(_) => add_served(&mut line[1..], rate, exits.servers, next),
                    Event::Perishing(_) | Event::Stage => add_scaled(&mut line, rate, next),
                    Event::Delivery(_) => {
                        let slot = lines.tables.slots[to] as usize;
                        add_scaled(&mut line, rate, &landed[slot * depth..]);
                    }
                }
            });
            exits.solve_adjoint(&mut line, &mut holding);
            self.values[index * depth..][..depth].copy_from_slice(&line);
        }
        for (line, &index) in image.chunks_mut(depth).zip(&lines.tables.landings) {
            line.copy_from_slice(&self.values[index as usize * depth..][..depth]);
        }
    }

    /// What is earned from each landing to the next delivery.
    fn accumulated(&mut self, earned: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vector::zeroed(self.dimension());
        self.pass(earned, &vector::zeroed(sums.len()), &mut sums);
        sums
    }
}

impl Operator for AdjointSweep<'_> {
    fn dimension(&self) -> usize {
        self.lines.tables.landings.len() * self.lines.depth()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.pass(|_| 0.0, x, y);
    }
}

pub(super) struct AdjointSolver<'a> {
    sweep: AdjointSweep<'a>,
    /// From each landing, the mean time to the next delivery.
    time: Vec<f64>,
    walk: Option<QueueWalk>,
}

impl<'a> AdjointSolver<'a> {
    pub fn new(lines: &'a Lines, settings: &Settings) -> Self {
        let measure_walk = || {
            let mut forward = Sweep::new(lines);
            let flow = forward.flow_after_stockout(&[1.0]);
            rim::measure_walk(&mut forward, flow, &mut Budget::new(settings)).ok()
        };
        let is_slow = lines.variant.queue_is_slow() && lines.rates().reneging == 0.0;
        let walk = is_slow.then(measure_walk).flatten();
        let mut sweep = AdjointSweep {
            lines,
            values: vector::zeroed(lines.states()),
        };
        let time = sweep.accumulated(|_| 1.0);
        Self { sweep, time, walk }
    }

    /// The gain, and h where deliveries land, if `sums` is earned from there to the next delivery.
    fn solve_for(&mut self, sums: &[f64], settings: &Settings) -> (f64, Vec<f64>, Outcome) {
        let mut landed = vector::zeroed(sums.len());
        let correct = |x: &[f64], y: &mut [f64]| {
            if let Some(walk) = &self.walk {
                walk.correct_adjoint(x, y);
            }
        };
        let (gain, outcome) = corrected_poisson(
            &mut self.sweep,
            sums,
            &self.time,
            &correct,
            &mut landed,
            settings,
        );
        (gain, landed, outcome)
    }

    /// h in every state.
    fn solve(&mut self, reward: &[f64], settings: &Settings) -> (&[f64], Outcome) {
        let mut sums = self.sweep.accumulated(|state| reward[state]);
        let (gain, landed, outcome) = self.solve_for(&sums, settings);
        self.sweep
            .pass(|state| reward[state] - gain, &landed, &mut sums);
        (&self.sweep.values, outcome)
    }

    /// As [`solve`](Self::solve), with accurate differences at the lengths that `queue` makes likely.
    pub fn solve_closely(
        &mut self,
        reward: &[f64],
        queue: &[f64],
        settings: &Settings,
    ) -> Result<(&[f64], Outcome), Outcome> {
        let mut sums = self.sweep.accumulated(|state| reward[state]);
        let (mut gain, mut landed, outcome) = self.solve_for(&sums, settings);
        if rim::needs_refining(&landed, queue, outcome)? {
            rim::refine(&mut landed, queue, |landed| {
                self.sweep
                    .pass(|state| reward[state] - gain, landed, &mut sums);
                vector::combine(&mut sums, landed, |image, value| image - value);
                let (more, change, outcome) = self.solve_for(&sums, settings);
                gain += more;
                (change, outcome)
            })?;
        }
        self.sweep
            .pass(|state| reward[state] - gain, &landed, &mut sums);
        Ok((&self.sweep.values, outcome))
    }

    /// Bounds the mean of a reward that is not negative. `None` if cancelled.
    pub fn bound(&mut self, mut reward: Vec<f64>, settings: &Settings) -> Option<Interval> {
        let lines = self.sweep.lines;
        let [least, most] = extremes(&reward);
        let beyond_cut = lines.variant.tail.map_or(0.0, |tail| tail.mass);
        let mut interval = [least, most];
        // The mean is `offset` plus that of `reward`, to within `slack`.
        let mut offset = 0.0;
        let mut slack = 2.0 * beyond_cut * most;
        for _ in 0..ROUNDS {
            let width = interval[1] - interval[0];
            if width <= NARROW * interval[1] {
                break;
            }
            let (h, outcome) = self.solve(&reward, settings);
            if outcome.status == Status::Cancelled {
                return None;
            }
            let Some(rounding) = add_drift(lines, h, &mut reward) else {
                break;
            };
            let [lowest, highest] = extremes(h);
            slack +=
                rounding + 2.0 * beyond_cut * lines.rates().max_exit_rate() * (highest - lowest);
            let [low, high] = extremes(&reward);
            slack += ROUNDING * (low.abs() + high.abs() + f64::abs(offset));
            interval = [
                interval[0].max(offset + low - slack),
                interval[1].min(offset + high + slack),
            ];
            let middle = low.midpoint(high);
            vector::update(&mut reward, |value| value - middle);
            offset += middle;
            if !matches!(outcome.status, Status::Converged | Status::Stalled) {
                break;
            }
        }
        Some(match most {
            0.0 => Interval([0.0; 2]),
            _ => Interval::outward(
                interval[0] * (1.0 - ROUNDING),
                interval[1] * (1.0 + ROUNDING),
            ),
        })
    }
}

fn extremes(values: &[f64]) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
    values
        .iter()
        .fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// Adds Θh to a reward, and returns the most that rounding has moved an entry, if all is finite.
fn add_drift(lines: &Lines, h: &[f64], reward: &mut [f64]) -> Option<f64> {
    let sizes = vector::map_chunks(reward, |states, rewards| {
        let mut largest: f64 = 0.0;
        for (state, sum) in states.zip(rewards) {
            let mut size = sum.abs();
            lines.transitions(state, |to, rate| {
                let term = rate * (h[to] - h[state]);
                *sum += term;
                size += term.abs();
            });
            largest = largest.max(size.is_finite().then_some(size)?);
        }
        Some(largest)
    });
    let largest = sizes
        .into_iter()
        .try_fold(0.0, |most: f64, size| Some(most.max(size?)))?;
    Some(ROUNDING * largest + 1e-290)
}

impl Lines {
    /// An interval that holds the mean of any reward. `None` if cancelled.
    pub fn certify_reward(&self, reward: Vec<f64>, settings: &Settings) -> Option<[f64; 2]> {
        let mut adjoint = AdjointSolver::new(self, settings);
        let losses = reward.iter().map(|value| 0f64.max(-value)).collect();
        let Interval([least_loss, most_loss]) = adjoint.bound(losses, settings)?;
        let Interval([low, high]) = adjoint.bound(
            reward.into_iter().map(|value| value.max(0.0)).collect(),
            settings,
        )?;
        Some(if most_loss == 0.0 {
            [low, high]
        } else {
            [(low - most_loss).next_down(), (high - least_loss).next_up()]
        })
    }

    /// For each of [`Variant::rewards`](crate::Variant::rewards), an interval that holds its mean
    /// however far the solves get, rounding included. `None` if cancelled.
    pub fn certify(&self, settings: &Settings) -> Option<Vec<[f64; 2]>> {
        let mut adjoint = AdjointSolver::new(self, settings);
        let rates = self.rates();
        let excess = Interval([0.0, self.variant.tail.map_or(0.0, |tail| tail.excess)]);
        let mut bounds: Vec<Interval> = Vec::new();
        for &measure in self.variant.rewards() {
            let waste = |which: usize| bounds[which].times(rates.commodities[which].perish_rate);
            let mut bound = || adjoint.bound(self.reward(measure), settings);
            bounds.push(match measure {
                Measure::WasteRate1 => waste(0),
                Measure::WasteRate2 => waste(1),
                Measure::MeanCustomers => bound()?.plus(excess),
                Measure::AbandonmentRate if rates.reneging > 0.0 => {
                    bound()?.plus(excess.times(rates.reneging))
                }
                _ => bound()?,
            });
        }
        Some(bounds.into_iter().map(|interval| interval.0).collect())
    }
}
