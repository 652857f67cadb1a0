//! When the cycles have converged, and when they never will.
//!
//! A cycle treats every well alike, however high its barrier. So its change, unlike a residual, is
//! within a modest factor of the error. That needs aggregates that suit the current distribution,
//! and it needs every probability to stand still: a light well may be growing, or a barrier
//! sinking.

use super::anderson::Change;
use super::balance::Imbalance;
use super::level::Level;
use super::scale::{RESOLVED, TOTAL};
use crate::iteration::{ABOVE_ROUNDING, ERROR_ALLOWED_AT_FLOOR};
use crate::stagnation::Stagnation;
use twinstock_generator::{BreadthFirstSearch, vector};

/// No probability may change by more than this share in the last cycle.
const LARGEST_CHANGE: f64 = 1e-6;

/// The cycles over which the rate of convergence is measured.
const WINDOW: usize = 6;

/// The most that the error is taken to exceed the change by.
const MOST_AMPLIFICATION: f64 = 300.0;

/// The tolerance is divided by how many times a state exceeds this number of transitions.
const ORDINARY_DEGREE: f64 = 32.0;

/// Cycles without progress that show the rounding floor, and those that show a stall.
const CYCLES_AT_FLOOR: u64 = 5;
const CYCLES_TO_STALL: u64 = 60;

/// Cycles are slow if this many of them do not gain a digit.
const CYCLES_TO_SLOW: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    Continue,
    /// The change has hardly fallen for some time.
    Slow,
    Converged,
    Stalled,
}

pub(super) struct StoppingRule {
    tolerance: f64,
    changes: Vec<f64>,
    total: Stagnation,
    largest: Stagnation,
    geometric_mean: Stagnation,
    imbalance: Stagnation,
    pub error_estimate: f64,
}

impl StoppingRule {
    pub fn new(tolerance: f64) -> Self {
        Self {
            tolerance,
            changes: Vec::new(),
            total: Stagnation::new(),
            largest: Stagnation::new(),
            geometric_mean: Stagnation::new(),
            imbalance: Stagnation::new(),
            error_estimate: f64::INFINITY,
        }
    }

    /// Judges the cycle that led to `x`. `degree` is the most transitions into any state or
    /// aggregate.
    pub fn judge(&mut self, change: Change, x: &[f64], degree: usize) -> Verdict {
        self.changes.push(change.total);
        let cycles = self.changes.len() as u64;
        self.error_estimate = change.total * self.amplification();
        let total_waited = self.total.iterations_without_gain(cycles, change.total);
        let mut waited =
            total_waited.min(self.largest.iterations_without_gain(cycles, change.largest));
        if change.largest > 0.1 {
            // A deep tail can sink for hundreds of cycles, by the same factor in each.
            waited = waited.min(
                self.geometric_mean
                    .iterations_without_gain(cycles, geometric_mean(x)),
            );
        }
        let cycles_to_floor = if change.total < ABOVE_ROUNDING {
            CYCLES_AT_FLOOR
        } else {
            CYCLES_TO_STALL / 2
        };
        let is_at_floor =
            total_waited >= cycles_to_floor && self.error_estimate <= ERROR_ALLOWED_AT_FLOOR;
        // An aggregate may join two hubs by one of their many transitions. Sweeps settle it as many
        // times slower.
        let caution = (degree as f64 / ORDINARY_DEGREE).max(1.0);
        let is_accurate = self.error_estimate * caution <= self.tolerance || is_at_floor;
        if is_accurate && change.largest <= self.largest_change() {
            Verdict::Converged
        } else if waited > CYCLES_TO_STALL {
            Verdict::Stalled
        } else if waited > CYCLES_TO_SLOW || (change.largest <= 0.1 && self.falls_slowly()) {
            Verdict::Slow
        } else {
            Verdict::Continue
        }
    }

    /// Judges by its flows a distribution that the cycles no longer change.
    pub fn confirm(&mut self, imbalance: Imbalance) -> Verdict {
        let allowed = ERROR_ALLOWED_AT_FLOOR.max(10.0 * self.tolerance);
        if imbalance.mean <= allowed && imbalance.largest <= 100.0 * self.largest_change() {
            Verdict::Converged
        } else if self
            .imbalance
            .iterations_without_gain(self.changes.len() as u64, imbalance.largest)
            >= CYCLES_AT_FLOOR
        {
            Verdict::Stalled
        } else {
            Verdict::Continue
        }
    }

    fn largest_change(&self) -> f64 {
        self.tolerance.clamp(LARGEST_CHANGE, 1e-3)
    }

    fn falls_slowly(&self) -> bool {
        let Some([first, .., last]) = self.changes.last_chunk::<{ CYCLES_TO_SLOW as usize + 1 }>()
        else {
            return false;
        };
        *last > ABOVE_ROUNDING && *last > 0.1 * first
    }

    /// The sum of all changes to come, over the last.
    fn amplification(&self) -> f64 {
        let recent = &self.changes[self.changes.len().saturating_sub(WINDOW + 1)..];
        let rate = (recent[recent.len() - 1] / recent[0]).powf(1.0 / (recent.len() - 1) as f64);
        if rate < 1.0 {
            (rate / (1.0 - rate)).clamp(1.0, MOST_AMPLIFICATION)
        } else {
            MOST_AMPLIFICATION
        }
    }
}

/// To within a factor of two in each entry.
fn geometric_mean(x: &[f64]) -> f64 {
    let exponents = vector::sum_of(x, x, |value, _| {
        f64::from((value.to_bits() >> 52) as i32 - 1023)
    });
    (exponents / x.len() as f64).exp2()
}

/// Sets the probabilities that come from the floor to 0, and says whether all were negligible.
///
/// The floor lifts a barrier that lies under it. So a probability counts only if its state reaches
/// the likeliest one along flows that are well above the floor.
pub(super) fn drop_unresolved(level: &Level, x: &mut [f64]) -> bool {
    const NEGLIGIBLE: f64 = TOTAL * 1e-40;
    let least_outflow = |(value, holding_time): (&f64, &f64)| value / holding_time.max(1.0);
    let mut outflows = x.iter().zip(&level.holding_times).map(least_outflow);
    if outflows.all(|flow| flow > 1e40 * RESOLVED) {
        return true;
    }
    let resolved_sources = |state: usize| {
        let (sources, rates) = level.row(state);
        let inflows = sources.iter().zip(rates);
        inflows
            .filter(|&(&source, rate)| rate * x[source as usize] > RESOLVED)
            .map(|(&source, _)| source)
    };
    let mut search = BreadthFirstSearch::new(x.len());
    search.visit(vector::position_of_largest(x), resolved_sources);
    let mut dropped = 0.0;
    for (value, &is_reached) in x.iter_mut().zip(search.is_reached()) {
        if !is_reached {
            dropped += *value;
            *value = 0.0;
        }
    }
    dropped < NEGLIGIBLE
}
