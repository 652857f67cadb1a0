//! The loop of cycles: when to choose the aggregates again, when to mix, and when to stop.

use super::anderson::{Anderson, Change};
use super::balance::Imbalance;
use super::coarse::CoarseFlows;
use super::halo::Halo;
use super::hierarchy::{self, CoarseLevel, LevelSolve, Smoother};
use super::level::Level;
use super::memory::{MemoryBudget, OutOfMemory, bytes_on_grid};
use super::scale::rescale;
use super::stopping::{StoppingRule, Verdict};
use crate::{Outcome, Settings, Status};
use twinstock_generator::vector;

/// The aggregates are chosen again once the logarithm of some probability has moved by this much.
const MOST_DRIFT: f64 = 2.0;

/// Cycles that change some logarithm by more than this are too far from linear to be mixed.
const LINEAR_CHANGE: f64 = 1.0;

/// Pairs of sweeps before the first aggregates are chosen, and before those of more careful cycles.
const SWEEPS_TO_START: usize = 2;
const SWEEPS_TO_RESTART: usize = 20;

/// A solve in progress.
pub(super) struct Cycles<'a> {
    fine: &'a Level,
    x: &'a mut [f64],
    /// `x` at the start of the cycle.
    before: Vec<f64>,
    halo: Halo,
    stages: Vec<CoarseLevel>,
    /// The most transitions into one state, on any level.
    degree: usize,
    memory: MemoryBudget,
    flows: CoarseFlows,
    sweeps: Smoother,
    anderson: Anderson,
    /// A bound on how far any logarithm has moved since the aggregates were chosen.
    drift: f64,
    /// The cycle before which no aggregates are chosen while the distribution is still moving fast.
    next_aggregation: u64,
}

impl<'a> Cycles<'a> {
    pub fn new(fine: &'a Level, x: &'a mut [f64], memory: MemoryBudget) -> Self {
        rescale(x);
        let mut cycles = Self {
            fine,
            before: vector::zeroed(x.len()),
            x,
            halo: Halo::new(fine),
            stages: Vec::new(),
            degree: 0,
            memory,
            flows: CoarseFlows::Reduced,
            sweeps: Smoother::Full,
            anderson: Anderson::shallow(),
            drift: f64::INFINITY,
            next_aggregation: 0,
        };
        cycles.smooth(SWEEPS_TO_START);
        cycles
    }

    /// The aggregates follow the flows, so those must first be roughly in balance.
    fn smooth(&mut self, pairs: usize) {
        let mut top = LevelSolve {
            level: self.fine,
            coarse: None,
            x: self.x,
            halo: &mut self.halo,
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
        let mut stopping = StoppingRule::new(settings.tolerance);
        let mut is_settling = false;
        loop {
            let may_reaggregate = is_settling || outcome.iterations >= self.next_aggregation;
            if self.drift > MOST_DRIFT && may_reaggregate {
                self.reaggregate(outcome.iterations)?;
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
            let is_too_slow = verdict == Verdict::Slow && self.sweeps == Smoother::Full;
            if is_too_slow || verdict == Verdict::Stalled {
                if self.flows == CoarseFlows::Plain {
                    return Ok(Status::Stalled);
                }
                self.fall_back();
                self.smooth(SWEEPS_TO_RESTART);
                self.reaggregate(outcome.iterations)?;
                stopping = StoppingRule::new(settings.tolerance);
            }
            self.prepare_next(change);
        }
    }

    fn reaggregate(&mut self, cycles: u64) -> Result<(), OutOfMemory> {
        // The old levels and the history go first, to keep the peak of memory low.
        self.anderson.forget();
        self.stages.clear();
        self.stages = hierarchy::build(self.fine, self.x, self.flows, self.memory)?;
        self.degree = self
            .stages
            .iter()
            .map(|stage| stage.coarse.level.degree())
            .fold(self.fine.degree(), usize::max);
        self.drift = 0.0;
        self.next_aggregation = cycles + (4 + cycles / 2).min(20);
        Ok(())
    }

    /// Turns to cycles that cost more, and fail on fewer chains.
    fn fall_back(&mut self) {
        if self.sweeps == Smoother::Damped {
            self.flows = CoarseFlows::Plain;
            return;
        }
        self.sweeps = Smoother::Damped;
        let history = Anderson::BYTES_TO_DEEPEN * self.x.len() as u64;
        // The levels can take three times their estimate, and come first.
        let levels = 3 * bytes_on_grid(self.x.len() as u64, self.fine.transitions() as u64);
        if self.memory.check(history + levels).is_ok() && self.memory.take(history).is_ok() {
            self.anderson = Anderson::deep();
        }
    }

    fn cycle(&mut self) -> Change {
        let mut top = LevelSolve {
            level: self.fine,
            coarse: None,
            x: self.x,
            halo: &mut self.halo,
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
