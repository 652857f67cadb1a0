//! The loop of cycles: when to choose the groups again, when to mix, and when to stop.

use super::anderson::{Anderson, Change};
use super::balance::Imbalance;
use super::borders::Borders;
use super::coarse::Flows;
use super::hierarchy::{self, Stage, Sweeps, Visit};
use super::level::Level;
use super::memory::{OutOfMemory, Room, bytes_on_grid};
use super::scale::rescale;
use super::stopping::{Stopping, Verdict};
use crate::{Outcome, Settings, Status};
use twinstock_generator::vector;

/// The groups are chosen again once the logarithm of some probability has moved by this much.
const MOST_DRIFT: f64 = 2.0;

/// Cycles that change some logarithm by more than this are too far from linear to be mixed.
const LINEAR_CHANGE: f64 = 1.0;

/// Pairs of sweeps before the first groups are chosen, and before those of more careful cycles.
const SWEEPS_TO_START: usize = 2;
const SWEEPS_TO_RESTART: usize = 20;

/// A solve in progress.
pub(super) struct Cycles<'a> {
    fine: &'a Level,
    x: &'a mut [f64],
    /// `x` at the start of the cycle.
    before: Vec<f64>,
    borders: Borders,
    stages: Vec<Stage>,
    /// The most transitions into one state, on any level.
    degree: usize,
    room: Room,
    flows: Flows,
    sweeps: Sweeps,
    anderson: Anderson,
    /// A bound on how far any logarithm has moved since the groups were chosen.
    drift: f64,
    /// The cycle before which no groups are chosen while the distribution is still moving fast.
    next_grouping: u64,
}

impl<'a> Cycles<'a> {
    pub fn new(fine: &'a Level, x: &'a mut [f64], room: Room) -> Self {
        rescale(x);
        let mut cycles = Self {
            fine,
            before: vector::zeroed(x.len()),
            x,
            borders: Borders::new(fine),
            stages: Vec::new(),
            degree: 0,
            room,
            flows: Flows::Reduced,
            sweeps: Sweeps::Full,
            anderson: Anderson::shallow(),
            drift: f64::INFINITY,
            next_grouping: 0,
        };
        cycles.smooth(SWEEPS_TO_START);
        cycles
    }

    /// The groups follow the flows, so those must first be roughly in balance.
    fn smooth(&mut self, pairs: usize) {
        let mut top = Visit {
            level: self.fine,
            coarse: None,
            x: self.x,
            borders: &mut self.borders,
            sweeps: self.sweeps,
        };
        for _ in 0..pairs {
            top.smooth();
        }
        rescale(self.x);
        self.before.copy_from_slice(self.x);
    }

    pub fn run(
        &mut self,
        settings: &Settings,
        outcome: &mut Outcome,
    ) -> Result<Status, OutOfMemory> {
        let mut stopping = Stopping::new(settings.aim());
        let mut is_settling = false;
        loop {
            let may_regroup = is_settling || outcome.iterations >= self.next_grouping;
            if self.drift > MOST_DRIFT && may_regroup {
                self.regroup(outcome.iterations)?;
            }
            let change = self.cycle();
            if !change.total.is_finite() {
                return Ok(Status::Breakdown);
            }
            let mut verdict = stopping.judge(change, self.x, self.degree);
            is_settling = change.largest < 0.3;
            outcome.iterations += 1;
            outcome.residual = change.total;
            outcome.error_estimate = stopping.error_estimate;
            if verdict == Verdict::Converged && self.drift <= MOST_DRIFT {
                let imbalance = Imbalance::of_all_levels(self.fine, self.x, &mut self.stages);
                verdict = stopping.confirm(imbalance);
                if verdict == Verdict::Converged {
                    return Ok(Status::Converged);
                }
            }
            if let Some(status) = settings.stop(outcome) {
                return Ok(status);
            }
            let is_too_slow = verdict == Verdict::Slow && self.sweeps == Sweeps::Full;
            if is_too_slow || verdict == Verdict::Stalled {
                if self.flows == Flows::Plain {
                    return Ok(Status::Stalled);
                }
                self.take_more_care();
                self.smooth(SWEEPS_TO_RESTART);
                self.regroup(outcome.iterations)?;
                stopping = Stopping::new(settings.aim());
            }
            self.prepare_next(change);
        }
    }

    fn regroup(&mut self, cycles: u64) -> Result<(), OutOfMemory> {
        // The old levels and the history go first, to keep the peak of memory low.
        self.anderson.forget();
        self.stages.clear();
        self.stages = hierarchy::build(self.fine, self.x, self.flows, self.room)?;
        self.degree = self
            .stages
            .iter()
            .map(|stage| stage.coarse.level.degree())
            .fold(self.fine.degree(), usize::max);
        self.drift = 0.0;
        self.next_grouping = cycles + (4 + cycles / 2).min(20);
        Ok(())
    }

    /// Turns to cycles that cost more, and fail on fewer chains.
    fn take_more_care(&mut self) {
        if self.sweeps == Sweeps::Damped {
            self.flows = Flows::Plain;
            return;
        }
        self.sweeps = Sweeps::Damped;
        let history = Anderson::BYTES_TO_DEEPEN * self.x.len() as u64;
        // The levels can take three times their estimate, and come first.
        let levels = 3 * bytes_on_grid(self.x.len() as u64, self.fine.transitions() as u64);
        if self.room.check(history + levels).is_ok() && self.room.take(history).is_ok() {
            self.anderson = Anderson::deep();
        }
    }

    fn cycle(&mut self) -> Change {
        let mut top = Visit {
            level: self.fine,
            coarse: None,
            x: self.x,
            borders: &mut self.borders,
            sweeps: self.sweeps,
        };
        top.smooth();
        top.cycle(&mut self.stages, self.flows);
        let change = self.anderson.record(&self.before, self.x);
        self.drift += change.largest;
        change
    }

    fn prepare_next(&mut self, change: Change) {
        if change.largest > LINEAR_CHANGE || self.anderson.is_empty() {
            self.anderson.forget();
            self.before.copy_from_slice(self.x);
        } else {
            self.anderson.extrapolate(self.x, &mut self.before);
        }
    }
}
