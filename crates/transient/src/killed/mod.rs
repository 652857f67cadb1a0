//! Finite times in a chain that ends when it leaves a set of states, as time-bounded properties need.
//! Shared between the twinstock crates only.
//!
//! Every value is a sum of positive terms, and is found to a relative accuracy however small it is.
//! [`from_start`] steps a distribution, and [`from_every_state`] a function of the state.

mod backward;
mod forward;
mod projection;
mod series;

pub use backward::from_every_state;
pub use forward::from_start;

use twinstock_generator::{Chain, Monitor};

/// The relative error that a value may get from stopping early, or from what is dropped.
const ACCURACY: f64 = 1e-9;

/// Smaller numbers become zero, as subnormal ones are slow.
const NEGLIGIBLE: f64 = 1e-305;

/// A [`Chain`] whose type is not known.
pub trait Rows: Sync {
    /// The number of states.
    fn size(&self) -> usize;

    /// As [`Chain::transitions`], without self-loops or zero rates.
    fn each_transition(&self, from: usize, emit: &mut dyn FnMut(usize, f64));
}

impl<C: Chain> Rows for C {
    fn size(&self) -> usize {
        self.states()
    }

    fn each_transition(&self, from: usize, emit: &mut dyn FnMut(usize, f64)) {
        self.transitions(from, |to, rate| {
            if to != from && rate > 0.0 {
                emit(to, rate);
            }
        });
    }
}

/// A chain, and the states in which it goes on.
#[derive(Clone, Copy)]
pub struct Killed<'a> {
    /// The whole chain.
    pub rows: &'a dyn Rows,
    /// For each state.
    pub is_alive: &'a [bool],
}

impl Killed<'_> {
    /// Whether the chain can get from these states to one that is wanted, alive or not.
    pub fn reaches(
        &self,
        start: impl Iterator<Item = usize>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> bool {
        let mut is_seen = vec![false; self.is_alive.len()];
        let mut waiting: Vec<usize> = start.collect();
        while let Some(state) = waiting.pop() {
            if is_wanted(state) {
                return true;
            } else if self.is_alive[state] {
                self.rows.each_transition(state, &mut |to, _| {
                    if !std::mem::replace(&mut is_seen[to], true) {
                        waiting.push(to);
                    }
                });
            }
        }
        false
    }
}

/// What a living state counts for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counted<'a> {
    /// Its entry, which is not negative.
    Reward(&'a [f64]),
    /// 1.
    Survival,
    /// Its rate into these states, where the chain ends. Up to a time, that adds up to a probability.
    Entry(&'a [bool]),
}

/// When something is counted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum When {
    /// At this time.
    At(f64),
    /// From 0 up to this time.
    UpTo(f64),
}

impl When {
    /// The time.
    pub fn time(self) -> f64 {
        let (Self::At(time) | Self::UpTo(time)) = self;
        time
    }
}

/// A value, and about the most that it is off by. That is 0 only if the value is exact.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    /// A value without error.
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

/// What the stepping may take.
#[derive(Clone, Copy)]
pub struct Allowance<'a> {
    /// Steps of uniformisation.
    pub steps: u64,
    /// Whether so many more bytes fit.
    pub fits: &'a (dyn Fn(u64) -> bool + Sync),
    /// Hears of the share that is done.
    pub monitor: Option<Monitor<'a>>,
}

/// Why the stepping has no answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The steps ran out.
    StepLimit,
    /// It needs so many bytes.
    OutOfMemory(u64),
    /// The monitor said so.
    Cancelled,
}

impl Allowance<'_> {
    /// Lets one more step of so many states be taken, out of `last`.
    fn permit(&self, step: u64, last: f64, states: usize) -> Result<(), Stop> {
        let is_due = step.is_multiple_of((100_000 / states.max(1) as u64).max(1));
        let is_cancelled = |monitor: Monitor| monitor((step as f64 / last).min(1.0)).is_break();
        if step >= self.steps {
            Err(Stop::StepLimit)
        } else if is_due && self.monitor.is_some_and(is_cancelled) {
            Err(Stop::Cancelled)
        } else {
            Ok(())
        }
    }

    fn reserve(&self, bytes: u64) -> Result<(), Stop> {
        (self.fits)(bytes)
            .then_some(())
            .ok_or(Stop::OutOfMemory(bytes))
    }
}

/// The steps between two vectors that are compared for settling. Rounding hides a difference below
/// about 1e-14, which must stay small when it is repeated up to the last step.
fn comparison_gap(steps: u64, last: f64) -> u64 {
    let for_rounding = (last * 2e-14 / ACCURACY) as u64;
    (steps / 8).max(for_rounding.min(steps / 2)).max(32)
}
