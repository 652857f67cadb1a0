//! The levels, and one cycle through them.

use super::borders::Borders;
use super::coarse::{Coarse, Flows};
use super::dense::{self, Elimination};
use super::level::Level;
use super::memory::{OutOfMemory, Room, VECTOR_BYTES};
use super::scale::{FLOOR, TOTAL, at_least};
use super::smoother::{DAMPING, Direction, Update};
use twinstock_generator::vector;

/// The most that one coarse correction may change a group.
const LARGEST_FACTOR: f64 = 1e30;

/// A level is visited twice if its transitions are at most this share of those of the last level
/// that was. So the work of a cycle stays in proportion to the chain.
const THINNING: f64 = 0.42;

/// How the sweeps of a cycle update a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sweeps {
    /// To its balance, which is fastest on most chains.
    Full,
    /// Part of the way, and with more sweeps. Full ones only move an error round a ring that goes one way.
    Damped,
}

/// A coarse level, with the vectors that its visits need.
#[derive(Clone, Debug)]
pub(super) struct Stage {
    pub coarse: Coarse,
    /// How often each visit to the level above comes here.
    pub visits: usize,
    factors: Vec<f64>,
    borders: Borders,
}

/// Builds the coarse levels under `x`.
pub(super) fn build(
    fine: &Level,
    x: &[f64],
    flows: Flows,
    mut room: Room,
) -> Result<Vec<Stage>, OutOfMemory> {
    room.take(fine.bytes() + VECTOR_BYTES * fine.states() as u64)?;
    let mut stages: Vec<Stage> = Vec::new();
    let mut last_doubled = fine.transitions() as f64;
    loop {
        let (level, x, above) = match stages.last() {
            Some(stage) => (&stage.coarse.level, &stage.factors[..], Some(&stage.coarse)),
            None => (fine, x, None),
        };
        if level.states() <= dense::MOST_STATES {
            return Ok(stages);
        }
        let coarse = Coarse::new(level, x, above, flows, &mut room)?;
        let states = coarse.level.states();
        let transitions = coarse.level.transitions() as f64;
        let is_doubled = transitions <= THINNING * last_doubled && states > dense::MOST_STATES;
        if is_doubled {
            last_doubled = transitions;
        }
        let visits = 1 + usize::from(is_doubled);
        stages.push(Stage {
            borders: Borders::new(&coarse.level),
            coarse,
            visits,
            factors: vec![1.0; states],
        });
    }
}

/// A level and the vectors that a cycle works on there.
pub(super) struct Visit<'a> {
    pub level: &'a Level,
    /// What a coarse level belongs to. There, `x` holds factors on the masses.
    pub coarse: Option<&'a Coarse>,
    pub x: &'a mut [f64],
    pub borders: &'a mut Borders,
    pub sweeps: Sweeps,
}

impl Visit<'_> {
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
    pub fn cycle(&mut self, stages: &mut [Stage], flows: Flows) {
        let Some((stage, coarser)) = stages.split_first_mut() else {
            return self.solve_directly();
        };
        let Stage {
            coarse,
            visits,
            factors,
            borders,
        } = stage;
        let floor = self.floor();
        if self.coarse.is_some() && self.sweeps == Sweeps::Damped {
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
        let mut below = Visit {
            level: &coarse.level,
            coarse: Some(coarse),
            x: factors,
            borders,
            sweeps: self.sweeps,
        };
        for _ in 0..*visits {
            below.cycle(coarser, flows);
        }
        vector::map_chunks(self.x, |states, values| {
            for (value, &group) in values.iter_mut().zip(&coarse.groups.of_state[states]) {
                *value = at_least(*value * factors[group as usize].min(LARGEST_FACTOR), floor);
            }
        });
        self.sweep(Direction::Backward);
    }

    fn solve_directly(&mut self) {
        let feed = self.coarse.map(|coarse| &coarse.feed);
        Elimination::new(self.level, feed, |_| 0.0).stationary(self.x);
        let scale = match self.coarse {
            Some(Coarse { masses, .. }) => vector::sum(masses) / vector::dot(masses, self.x),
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
        let feed = self.coarse.map(|coarse| &coarse.feed.flows[..]);
        let floor = self.floor();
        let is_damped = self.sweeps == Sweeps::Damped;
        let relax = |update: Update| {
            let Update {
                state,
                old,
                inside,
                outside,
                ..
            } = update;
            let new = match feed {
                Some(feed) => at_least(
                    (inside + outside + feed[state]) * holding_times[state],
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
        self.level.sweep(direction, self.x, self.borders, relax);
    }
}

/// Little of a far larger old value is kept, so that a tail can still fall fast.
#[inline(always)]
fn damped(new: f64, old: f64) -> f64 {
    (1.0 - DAMPING) * new + DAMPING * old.min(2.0 * new)
}
