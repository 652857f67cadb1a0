//! Relative accuracy for measures that rest on rare states.
//!
//! A small L1 error says little about a probability that is smaller still. Yet the mean wait is a
//! ratio of two sums that can be tiny, and a large rate or price can magnify any such sum. Plain
//! sweeps subtract nothing, so they wash a Krylov method's noise out of the rare states.

use crate::{Key, Measure, Measures, Scenario, Variant};
use twinstock_iterative::{Outcome, Settings, Status};

/// A measure's relative error may be this many times the tolerance, and its absolute error once.
const RELATIVE_ALLOWANCE: f64 = 100.0;

/// Beyond this ratio of rates, a rare state may also be one that lasts very long.
const STIFFNESS: f64 = 1e7;

/// A queue that moves less than this in a sweep keeps its errors while rounding hides the change.
const LEAST_CONTRACTION: f64 = 1e-5;

/// Polishing is given up after sweeping this many states, but within these numbers of sweeps.
const SWEPT_STATES: u64 = 2_000_000_000;
const SWEEPS: [u64; 2] = [500, 20_000];

/// The most that errors of this size in each measure exceed what is allowed; at most 1 is enough.
fn excess(measures: &Measures, tolerance: f64, error: impl Fn(Measure) -> f64) -> f64 {
    let allowed = |value: f64| tolerance * (RELATIVE_ALLOWANCE * value + 1.0);
    Measure::EVERY
        .iter()
        .map(|&measure| error(measure) / allowed(measures[measure]))
        .fold(0.0, f64::max)
}

/// About the share of an error in the queue's rare lengths that one sweep removes.
///
/// By Little's law a rare queue drains at one over the wait. As the wait is what is in doubt, the
/// rate of service that the stocks allow caps that.
fn contraction(variant: &Variant, measures: &Measures) -> f64 {
    let stocks =
        [Measure::MeanStock1, Measure::MeanStock2].map(|measure| measures[measure].min(1.0));
    let service: f64 = variant
        .rates
        .commodities
        .iter()
        .zip(stocks)
        .map(|(commodity, stock)| commodity.served_at(1) * stock)
        .sum();
    let rate = measures[Measure::MeanWait]
        .recip()
        .min(service)
        .max(variant[Key::ArrivalRate]);
    (rate / measures[Measure::ReorderRate]).min(1.0)
}

impl Scenario {
    /// The largest exit rate over the least rate of any event.
    pub fn stiffness(&self) -> f64 {
        self.variant().stiffness()
    }
}

impl Variant {
    pub(crate) fn stiffness(&self) -> f64 {
        let served = self.rates.commodities.map(|commodity| {
            [
                commodity.share * commodity.service_rate,
                commodity.service_rate,
                commodity.perish_rate,
            ]
        });
        let rates = served.into_iter().flatten().chain([
            self[Key::ArrivalRate],
            self[Key::ReplenishRate],
            self[Key::RenegingRate],
        ]);
        let positive = rates.filter(|&rate| rate > 0.0);
        let least = positive.fold(f64::INFINITY, f64::min);
        self.rates.max_exit_rate() / least
    }

    /// About how far a measure moves when one unit of probability is misplaced.
    fn amplification(&self, measures: &Measures, measure: Measure) -> f64 {
        match measure {
            Measure::ReorderRate => self[Key::ReplenishRate],
            Measure::BalkingRate | Measure::AdmissionRate => self[Key::ArrivalRate],
            Measure::AbandonmentRate => self[Key::RenegingRate],
            Measure::WasteRate1 => self[Key::PerishRate1],
            Measure::WasteRate2 => self[Key::PerishRate2],
            Measure::MeanWait => {
                (self.rates.max_customers as f64 + measures[measure] * self[Key::ArrivalRate])
                    / measures[Measure::AdmissionRate]
            }
            Measure::TotalCost => Measure::PAID
                .iter()
                .map(|&(price, amount)| self[price] * self.amplification(measures, amount))
                .sum(),
            _ => 1.0,
        }
    }
}

/// The mean of the free places in the room. When it is nearly always full, noise shows here long
/// before it has drifted far enough to change a measure.
fn free_places(queue: &[f64]) -> f64 {
    let from_full = queue.iter().rev().zip(0u32..);
    let weighted: f64 = from_full.map(|(mass, free)| mass * f64::from(free)).sum();
    weighted / queue.iter().sum::<f64>()
}

/// Sweeps until the measures of a converged solve stand still, if its error could show in them.
///
/// `sweep` makes one plain sweep, and returns the measures and the queue's distribution then. The
/// outcome counts the sweeps.
pub(crate) fn polish_variant(
    variant: &Variant,
    measures: Option<Measures>,
    mut outcome: Outcome,
    settings: &Settings,
    mut sweep: impl FnMut() -> (Option<Measures>, Vec<f64>),
) -> Outcome {
    let tolerance = settings.aim().max(1e-13);
    let error = outcome.error_estimate.max(f64::EPSILON);
    let is_accurate = |measures: &Measures| {
        let amplified = |measure| error * variant.amplification(measures, measure);
        excess(measures, tolerance, amplified) <= 1.0
    };
    if outcome.status != Status::Converged {
        return outcome;
    }
    if measures.as_ref().is_some_and(is_accurate) && variant.stiffness() < STIFFNESS {
        return outcome;
    }
    let last_iteration = outcome.iterations + allowed_sweeps(variant);
    let mut test = StoppingTest::new(measures, tolerance);
    while !test.is_met() {
        let contraction = match &test.measures {
            Some(measures) if !is_accurate(measures) => contraction(variant, measures),
            _ => 1.0,
        };
        let is_too_slow = contraction < LEAST_CONTRACTION && test.has_seen_a_sweep();
        let is_stuck = outcome.iterations >= last_iteration || is_too_slow;
        let stalled = is_stuck.then_some(Status::Stalled);
        if let Some(status) = settings.stop(&outcome).or(stalled) {
            outcome.status = status;
            break;
        }
        outcome.iterations += 1;
        let (measures, queue) = sweep();
        test.record(measures, &queue, contraction);
    }
    outcome
}

/// Sweeps until the measures of a converged solve stand still, if its error could show in them.
///
/// `sweep` makes one plain sweep, and returns the measures and the queue's distribution then.
pub fn polish(
    scenario: &Scenario,
    measures: Option<Measures>,
    outcome: Outcome,
    settings: &Settings,
    sweep: impl FnMut() -> (Option<Measures>, Vec<f64>),
) -> Outcome {
    polish_variant(scenario.variant(), measures, outcome, settings, sweep)
}

fn allowed_sweeps(variant: &Variant) -> u64 {
    let [least, most] = SWEEPS;
    (SWEPT_STATES / variant.states() as u64).clamp(least, most)
}

/// Follows the changes from sweep to sweep, in units of the allowed error.
struct StoppingTest {
    tolerance: f64,
    /// The measures, the [`free_places`] and the change at the last sweep.
    measures: Option<Measures>,
    free_places: Option<f64>,
    change: f64,
    /// The sweeps in a row after which the remaining error looked small enough.
    settled_sweeps: u32,
}

impl StoppingTest {
    fn new(measures: Option<Measures>, tolerance: f64) -> Self {
        Self {
            tolerance,
            measures,
            free_places: None,
            change: f64::INFINITY,
            settled_sweeps: 0,
        }
    }

    fn is_met(&self) -> bool {
        self.settled_sweeps >= 2
    }

    fn has_seen_a_sweep(&self) -> bool {
        self.free_places.is_some()
    }

    fn record(&mut self, measures: Option<Measures>, queue: &[f64], contraction: f64) {
        let free = free_places(queue);
        let change = self
            .change_in_measures(measures)
            .max(self.change_in_free_places(free));
        // What is left of a geometric series, unless the change is mere rounding.
        let allowed = if change < 1e-4 {
            1.0
        } else {
            0.5 * (1.0 - change / self.change)
        };
        if change < contraction * allowed {
            self.settled_sweeps += 1;
        } else {
            self.settled_sweeps = 0;
        }
        self.measures = measures;
        self.free_places = Some(free);
        self.change = change;
    }

    fn change_in_measures(&self, new: Option<Measures>) -> f64 {
        let Some((old, new)) = self.measures.zip(new) else {
            return f64::INFINITY;
        };
        let difference = |measure: Measure| (new[measure] - old[measure]).abs();
        excess(&new, self.tolerance, difference)
    }

    fn change_in_free_places(&self, new: f64) -> f64 {
        let allowed = self.tolerance * RELATIVE_ALLOWANCE * new;
        self.free_places
            .map_or(0.0, |old| (new - old).abs() / allowed)
    }
}
