//! The loop of cycles: when to choose the groups again, when to mix, and when to stop.

use super::anderson::{Anderson, Change};
use super::borders::Borders;
use super::coarse::Flows;
use super::hierarchy::{self, Stage, Visit};
use super::level::Level;
use super::memory::{OutOfMemory, Room};
use super::scale::rescale;
use super::stopping::{Stopping, Verdict};
use crate::{Outcome, Settings, Status};

/// The groups are chosen again once the logarithm of some probability has moved by this much.
const MOST_DRIFT: f64 = 2.0;

/// Cycles that change some logarithm by more than this are too far from linear to be mixed.
const LINEAR_CHANGE: f64 = 1.0;

/// A solve in progress.
pub(super) struct Cycles<'a> {
    fine: &'a Level,
    x: &'a mut [f64],
    /// `x` at the start of the cycle.
    before: Vec<f64>,
    borders: Borders,
    stages: Vec<Stage>,
    room: Room,
    flows: Flows,
    anderson: Anderson,
    /// A bound on how far any logarithm has moved since the groups were chosen.
    drift: f64,
    /// The cycle before which no groups are chosen while the distribution is still moving fast.
    next_grouping: u64,
}

impl<'a> Cycles<'a> {
    pub fn new(fine: &'a Level, x: &'a mut [f64], room: Room) -> Self {
        rescale(x);
        let mut borders = Borders::new(fine);
        // The groups follow the flows, so those must first be roughly in balance.
        let mut top = Visit { level: fine, coarse: None, x, borders: &mut borders };
        (0..2).for_each(|_| top.smooth());
        rescale(x);
        Self {
            fine,
            before: x.to_vec(),
            x,
            borders,
            stages: Vec::new(),
            room,
            flows: Flows::Reduced,
            anderson: Anderson::default(),
            drift: f64::INFINITY,
            next_grouping: 0,
        }
    }

    pub fn run(&mut self, settings: &Settings, outcome: &mut Outcome) -> Result<Status, OutOfMemory> {
        let mut stopping = Stopping::new(settings.aim());
        let mut is_settling = false;
        loop {
            if self.drift > MOST_DRIFT && (is_settling || outcome.iterations >= self.next_grouping) {
                self.regroup(outcome.iterations)?;
            }
            let change = self.cycle(self.flows);
            if !change.total.is_finite() {
                return Ok(Status::Breakdown);
            }
            let verdict = stopping.judge(change, self.x);
            is_settling = change.largest < 0.3;
            outcome.iterations += 1;
            outcome.residual = change.total;
            outcome.error_estimate = stopping.error_estimate;
            let has_converged = verdict == Verdict::Converged && self.drift <= MOST_DRIFT;
            if has_converged && (self.flows == Flows::Plain || self.stands_still(&stopping)) {
                return Ok(Status::Converged);
            }
            if let Some(status) = settings.stop(outcome) {
                return Ok(status);
            }
            if has_converged || verdict == Verdict::Stalled {
                if self.flows == Flows::Plain {
                    return Ok(Status::Stalled);
                }
                self.flows = Flows::Plain;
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
        self.drift = 0.0;
        self.next_grouping = cycles + (4 + cycles / 2).min(20);
        Ok(())
    }

    fn cycle(&mut self, flows: Flows) -> Change {
        let mut top = Visit { level: self.fine, coarse: None, x: self.x, borders: &mut self.borders };
        top.smooth();
        top.cycle(&mut self.stages, flows);
        let change = self.anderson.record(&self.before, self.x);
        self.drift += change.largest;
        change
    }

    /// Checks by a plain cycle that overshoots on two levels did not cancel, and so hide an error.
    fn stands_still(&mut self, stopping: &Stopping) -> bool {
        self.before.copy_from_slice(self.x);
        let change = self.cycle(Flows::Plain);
        stopping.is_confirmed_by(change)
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
