//! The same levels, for Poisson's equation r + Θh = 0 and its discounted form r + Θh = αh.
//!
//! Weighted by π, the equation is in flows, and its sum over an aggregate is the equation of the
//! coarse chain. Residuals are taken from differences of h, which stay small within a well even
//! where h itself is huge.

use super::aggregates::Aggregates;
use super::coarse::CoarseFlows;
use super::gth::Gth;
use super::halo::Halo;
use super::level::Level;
use super::memory::{MemoryBudget, OutOfMemory};
use super::scale::rescale;
use super::smoother::{DAMPING, Direction, Update};
use super::{Multilevel, hierarchy};
use crate::{Goal, Operator, Outcome, Settings, gmres};
use twinstock_generator::vector;

/// Solves Poisson's equation for any number of rewards.
pub struct MultilevelAdjoint {
    levels: Vec<AdjointLevel>,
    coarsest: Level,
    coarsest_masses: Vec<f64>,
    rate_scale: f64,
    /// The likeliest state.
    root: usize,
}

struct AdjointLevel {
    /// By sources. The finest level holds rates, and the others flows.
    outflows: Level,
    is_finest: bool,
    masses: Vec<f64>,
    aggregates: Aggregates,
    coarse_visits: usize,
    halo: Halo,
    residual: Vec<f64>,
    coarse_reward: Vec<f64>,
    coarse_values: Vec<f64>,
}

impl MultilevelAdjoint {
    /// `distribution` must be near the stationary one in every entry. `None` if the chain is so
    /// small that it has no coarse level. The levels may take `bytes`.
    pub fn new(
        solver: Multilevel,
        distribution: Vec<f64>,
        bytes: u64,
    ) -> Result<Option<Self>, OutOfMemory> {
        let mut above = solver.fine;
        let mut masses = distribution;
        rescale(&mut masses);
        let root = vector::position_of_largest(&masses);
        // Each level is held twice while it is transposed.
        let stages = hierarchy::build(
            &above,
            &masses,
            CoarseFlows::Reduced,
            MemoryBudget::new(bytes / 2),
        );
        let stages = stages.map_err(|OutOfMemory(half)| OutOfMemory(2 * half))?;
        let mut levels = Vec::new();
        for stage in stages {
            let mut coarse = stage.coarse;
            if levels.is_empty() {
                coarse.restrict(&above, &masses, None, CoarseFlows::Reduced);
            } else {
                coarse.restrict(
                    &above,
                    &vec![1.0; masses.len()],
                    Some(&masses),
                    CoarseFlows::Reduced,
                );
            }
            let outflows = std::mem::replace(&mut above, coarse.level).transposed();
            levels.push(AdjointLevel {
                is_finest: levels.is_empty(),
                masses: std::mem::replace(&mut masses, coarse.masses),
                coarse_visits: stage.visits,
                halo: Halo::new(&outflows),
                residual: vector::zeroed(outflows.states()),
                coarse_reward: vector::zeroed(above.states()),
                coarse_values: vector::zeroed(above.states()),
                aggregates: coarse.aggregates,
                outflows,
            });
        }
        let rate_scale = solver.rate_scale;
        Ok((!levels.is_empty()).then_some(Self {
            levels,
            coarsest: above,
            coarsest_masses: masses,
            rate_scale,
            root,
        }))
    }

    /// Writes the solution to `h`, for a reward whose mean is near zero. `discount` is α, or 0.
    pub fn solve(
        &mut self,
        reward: &[f64],
        discount: f64,
        h: &mut [f64],
        settings: &Settings,
    ) -> Outcome {
        let discount = discount * self.rate_scale;
        let mut cycle = Cycle {
            equation: Equation {
                discount,
                coarsest: Coarsest::new(&self.coarsest, &self.coarsest_masses, discount),
            },
            reward: reward.iter().map(|value| value * self.rate_scale).collect(),
            zeros: vector::zeroed(h.len()),
            levels: &mut self.levels,
            root: self.root,
        };
        h.fill(0.0);
        gmres(&mut cycle, Goal::Solution, h, settings)
    }
}

/// One cycle, as the operator that GMRES accelerates.
struct Cycle<'a> {
    equation: Equation<'a>,
    levels: &'a mut [AdjointLevel],
    reward: Vec<f64>,
    zeros: Vec<f64>,
    root: usize,
}

impl Cycle<'_> {
    /// A constant does not change Θh, so h is kept at 0 in the root.
    fn pin(&self, h: &mut [f64]) {
        let at_root = h[self.root];
        vector::update(h, |value| value - at_root);
    }
}

impl Operator for Cycle<'_> {
    fn dimension(&self) -> usize {
        self.reward.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.equation.cycle(self.levels, &self.zeros, y);
        self.pin(y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.equation.cycle(self.levels, &self.reward, y);
        self.pin(y);
    }
}

struct Equation<'a> {
    discount: f64,
    coarsest: Coarsest<'a>,
}

impl Equation<'_> {
    fn cycle(&self, levels: &mut [AdjointLevel], reward: &[f64], h: &mut [f64]) {
        let Some((level, coarser)) = levels.split_first_mut() else {
            return self.coarsest.solve(reward, h);
        };
        if level.is_finest {
            level.sweep(Direction::Backward, self.discount, reward, h);
            level.sweep(Direction::Forward, self.discount, reward, h);
        }
        level.sweep(Direction::Backward, self.discount, reward, h);
        level.restrict(self.discount, reward, h);
        level.coarse_values.fill(0.0);
        for _ in 0..level.coarse_visits {
            self.cycle(coarser, &level.coarse_reward, &mut level.coarse_values);
        }
        vector::map_chunks(h, |states, values| {
            for (value, &aggregate) in values.iter_mut().zip(&level.aggregates.of_state[states]) {
                *value += level.coarse_values[aggregate as usize];
            }
        });
        level.sweep(Direction::Forward, self.discount, reward, h);
    }
}

impl AdjointLevel {
    /// Each state takes what it earns in a stay, and the mean value of where it goes next.
    fn sweep(&mut self, direction: Direction, discount: f64, reward: &[f64], h: &mut [f64]) {
        let Self {
            outflows,
            is_finest,
            masses,
            halo,
            ..
        } = self;
        let relax = |update: Update| {
            let Update {
                state,
                old,
                inside,
                outside,
                is_on_border,
            } = update;
            let mut stay = outflows.holding_times[state];
            if discount > 0.0 {
                let loss = if *is_finest {
                    discount
                } else {
                    discount * masses[state]
                };
                stay = (stay.recip() + loss).recip();
            }
            let new = (reward[state] + inside + outside) * stay;
            if is_on_border {
                new + DAMPING * (old - new)
            } else {
                new
            }
        };
        outflows.sweep(direction, h, halo, relax);
    }

    /// Sums the residual, as a flow, over each aggregate.
    fn restrict(&mut self, discount: f64, reward: &[f64], h: &[f64]) {
        vector::map_chunks(&mut self.residual, |states, residuals| {
            for (state, residual) in states.zip(residuals) {
                let (targets, rates) = self.outflows.row(state);
                let drift: f64 = targets
                    .iter()
                    .zip(rates)
                    .map(|(&to, rate)| rate * (h[to as usize] - h[state]))
                    .sum();
                let weight = if self.is_finest {
                    self.masses[state]
                } else {
                    1.0
                };
                *residual =
                    weight * (reward[state] + drift) - discount * self.masses[state] * h[state];
            }
        });
        self.aggregates
            .sum_into(&self.residual, &mut self.coarse_reward);
    }
}

struct Coarsest<'a> {
    elimination: Gth,
    masses: &'a [f64],
    is_discounted: bool,
}

impl<'a> Coarsest<'a> {
    fn new(level: &Level, masses: &'a [f64], discount: f64) -> Self {
        let is_discounted = discount > 0.0;
        // With a reward of mean zero, a loss in just one state gives a solution of the equation
        // without any.
        let heaviest = vector::position_of_largest(masses);
        let loss = |state: usize| {
            if is_discounted || state != heaviest {
                discount * masses[state]
            } else {
                masses[state]
            }
        };
        Self {
            elimination: Gth::new(level, None, loss),
            masses,
            is_discounted,
        }
    }

    fn solve(&self, reward: &[f64], h: &mut [f64]) {
        let mean = if self.is_discounted {
            0.0
        } else {
            vector::sum(reward) / vector::sum(self.masses)
        };
        for ((value, reward), mass) in h.iter_mut().zip(reward).zip(self.masses) {
            *value = reward - mean * mass;
        }
        self.elimination.accumulated_rewards(h);
    }
}
