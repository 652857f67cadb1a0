//! The levels, and one cycle through them.

use super::coarse::{CoarseChain, CoarseFlows};
use super::gth::{self, Gth};
use super::halo::Halo;
use super::level::Level;
use super::memory::{MemoryBudget, OutOfMemory, VECTOR_BYTES};
use super::scale::{FLOOR, TOTAL, at_least};
use super::smoother::{DAMPING, Direction, Update};
use twinstock_generator::vector;

/// The most that one coarse correction may change an aggregate.
const LARGEST_FACTOR: f64 = 1e30;

/// A level is visited twice if its transitions are at most this share of those of the last level
/// that was. So the work of a cycle stays in proportion to the chain.
const THINNING: f64 = 0.42;

/// How the sweeps of a cycle update a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Smoother {
    /// To its balance, which is fastest on most chains.
    Full,
    /// Part of the way, and with more sweeps. Full ones only move an error round a ring that goes
    /// one way.
    Damped,
}

/// A coarse level, with the vectors that its visits need.
#[derive(Clone, Debug)]
pub(super) struct CoarseLevel {
    pub coarse: CoarseChain,
    /// How often each visit to the level above comes here.
    pub visits: usize,
    factors: Vec<f64>,
    halo: Halo,
}

/// Builds the coarse levels under `x`.
pub(super) fn build(
    fine: &Level,
    x: &[f64],
    flows: CoarseFlows,
    mut memory: MemoryBudget,
) -> Result<Vec<CoarseLevel>, OutOfMemory> {
    memory.take(fine.bytes() + VECTOR_BYTES * fine.states() as u64)?;
    let mut stages: Vec<CoarseLevel> = Vec::new();
    let mut last_doubled = fine.transitions() as f64;
    loop {
        let (level, x, above) = match stages.last() {
            Some(stage) => (&stage.coarse.level, &stage.factors[..], Some(&stage.coarse)),
            None => (fine, x, None),
        };
        if level.states() <= gth::MOST_STATES {
            return Ok(stages);
        }
        let coarse = CoarseChain::new(level, x, above, flows, &mut memory)?;
        let states = coarse.level.states();
        let transitions = coarse.level.transitions() as f64;
        let is_doubled = transitions <= THINNING * last_doubled && states > gth::MOST_STATES;
        if is_doubled {
            last_doubled = transitions;
        }
        let visits = 1 + usize::from(is_doubled);
        stages.push(CoarseLevel {
            halo: Halo::new(&coarse.level),
            coarse,
            visits,
            factors: vec![1.0; states],
        });
    }
}

/// A level and the vectors that a cycle works on there.
pub(super) struct LevelSolve<'a> {
    pub level: &'a Level,
    /// What a coarse level belongs to. There, `x` holds factors on the masses.
    pub coarse: Option<&'a CoarseChain>,
    pub x: &'a mut [f64],
    pub halo: &'a mut Halo,
    pub sweeps: Smoother,
}

impl LevelSolve<'_> {
    fn floor(&self) -> f64 {
        if self.coarse.is_some() {
            LARGEST_FACTOR.recip()
        } else {
            FLOOR
        }
    }

    /// A sweep forward and one back.
    pub fn smooth(&mut self) {
        self.sweep(Direction::Forward);
        self.sweep(Direction::Backward);
    }

    /// A sweep forward, a correction from the coarser levels, and a sweep back.
    pub fn cycle(&mut self, stages: &mut [CoarseLevel], flows: CoarseFlows) {
        let Some((stage, coarser)) = stages.split_first_mut() else {
            return self.solve_directly();
        };
        let CoarseLevel {
            coarse,
            visits,
            factors,
            halo,
        } = stage;
        let floor = self.floor();
        if self.coarse.is_some() && self.sweeps == Smoother::Damped {
            self.smooth();
        }
        self.sweep(Direction::Forward);
        coarse.restrict(
            self.level,
            self.x,
            self.coarse.map(|above| &above.masses[..]),
            flows,
        );
        factors.fill(1.0);
        let mut below = LevelSolve {
            level: &coarse.level,
            coarse: Some(coarse),
            x: factors,
            halo,
            sweeps: self.sweeps,
        };
        for _ in 0..*visits {
            below.cycle(coarser, flows);
        }
        vector::map_chunks(self.x, |states, values| {
            for (value, &aggregate) in values.iter_mut().zip(&coarse.aggregates.of_state[states]) {
                *value = at_least(
                    *value * factors[aggregate as usize].min(LARGEST_FACTOR),
                    floor,
                );
            }
        });
        self.sweep(Direction::Backward);
    }

    fn solve_directly(&mut self) {
        let floor_inflow = self.coarse.map(|coarse| &coarse.floor_inflow);
        Gth::new(self.level, floor_inflow, |_| 0.0).stationary(self.x);
        let scale = match self.coarse {
            Some(CoarseChain { masses, .. }) => vector::sum(masses) / vector::dot(masses, self.x),
            None => TOTAL / vector::sum(self.x),
        };
        let floor = self.floor();
        for value in self.x.iter_mut() {
            *value = at_least(*value * scale, floor);
        }
    }

    /// Each state takes its inflow times its holding time.
    fn sweep(&mut self, direction: Direction) {
        let holding_times = &self.level.holding_times[..];
        let floor_inflow = self.coarse.map(|coarse| &coarse.floor_inflow.flows[..]);
        let floor = self.floor();
        let is_damped = self.sweeps == Smoother::Damped;
        let relax = |update: Update| {
            let Update {
                state,
                old,
                inside,
                outside,
                ..
            } = update;
            let new = match floor_inflow {
                Some(floor_inflow) => at_least(
                    (inside + outside + floor_inflow[state]) * holding_times[state],
                    floor,
                ),
                None => (inside + outside) * holding_times[state] + FLOOR,
            };
            // The factor is one that the flows of a regular grid do not tie with.
            if is_damped || outside > 1.3 * inside {
                damped(new, old)
            } else {
                new
            }
        };
        self.level.sweep(direction, self.x, self.halo, relax);
    }
}

/// Little of a far larger old value is kept, so that a tail can still fall fast.
#[inline(always)]
fn damped(new: f64, old: f64) -> f64 {
    (1.0 - DAMPING) * new + DAMPING * old.min(2.0 * new)
}
