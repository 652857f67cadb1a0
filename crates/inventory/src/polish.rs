//! Relative accuracy for measures that rest on rare states.
//!
//! A small L1 error says little about a probability that is smaller still. Yet the mean wait is a
//! ratio of two sums that can be tiny, and a large rate or price can magnify any such sum. Plain
//! sweeps subtract nothing, so they wash a Krylov method's noise out of the rare states.

use crate::transitions::Rates;
use crate::{Key, Measure, Measures, Scenario};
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
    measures
        .iter()
        .map(|(measure, value)| error(measure) / allowed(value))
        .fold(0.0, f64::max)
}

/// About the share of an error in the queue's rare lengths that one sweep removes.
///
/// By Little's law a rare queue drains at one over the wait. As the wait is what is in doubt, the
/// rate of service that the stocks allow caps that.
fn contraction(scenario: &Scenario, measures: &Measures) -> f64 {
    let stocks =
        [Measure::MeanStock1, Measure::MeanStock2].map(|measure| measures[measure].min(1.0));
    let service: f64 = scenario
        .commodities()
        .iter()
        .zip(stocks)
        .map(|(commodity, stock)| commodity.served_at(1) * stock)
        .sum();
    let rate = measures[Measure::MeanWait]
        .recip()
        .min(service)
        .max(scenario[Key::ArrivalRate]);
    (rate / measures[Measure::ReorderRate]).min(1.0)
}

impl Scenario {
    /// The largest exit rate over the least rate of any event.
    #[doc(hidden)]
    pub fn stiffness(&self) -> f64 {
        let served = self.commodities().map(|commodity| {
            [
                commodity.share * commodity.service_rate,
                commodity.service_rate,
                commodity.perish_rate,
            ]
        });
        let rates = served
            .into_iter()
            .flatten()
            .chain([self[Key::ArrivalRate], self[Key::ReplenishRate]]);
        Rates::of(self).max_exit_rate()
            / rates
                .filter(|&rate| rate > 0.0)
                .fold(f64::INFINITY, f64::min)
    }

    /// About how far a measure moves when one unit of probability is misplaced.
    fn amplification(&self, measures: &Measures, measure: Measure) -> f64 {
        match measure {
            Measure::ReorderRate => self[Key::ReplenishRate],
            Measure::BalkingRate | Measure::AdmissionRate => self[Key::ArrivalRate],
            Measure::WasteRate1 => self[Key::PerishRate1],
            Measure::WasteRate2 => self[Key::PerishRate2],
            Measure::MeanWait => {
                (self[Key::MaxCustomers] + measures[measure] * self[Key::ArrivalRate])
                    / measures[Measure::AdmissionRate]
            }
            Measure::TotalCost => Measure::PRICED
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
    queue
        .iter()
        .rev()
        .zip(0u32..)
        .map(|(mass, free)| mass * f64::from(free))
        .sum::<f64>()
        / queue.iter().sum::<f64>()
}

/// Sweeps until the measures of a converged solve stand still, if its error could show in them.
///
/// `sweep` makes one plain sweep, and returns the measures and the queue's distribution then. The
/// outcome counts the sweeps.
#[doc(hidden)]
pub fn polish(
    scenario: &Scenario,
    mut measures: Option<Measures>,
    mut outcome: Outcome,
    settings: &Settings,
    mut sweep: impl FnMut() -> (Option<Measures>, Vec<f64>),
) -> Outcome {
    let tolerance = settings.aim().max(1e-13);
    let error = outcome.error_estimate.max(f64::EPSILON);
    let is_safe = |measures: &Measures| {
        excess(measures, tolerance, |measure| {
            error * scenario.amplification(measures, measure)
        }) <= 1.0
    };
    if outcome.status != Status::Converged
        || (measures.as_ref().is_some_and(is_safe) && scenario.stiffness() < STIFFNESS)
    {
        return outcome;
    }
    let last =
        outcome.iterations + (SWEPT_STATES / scenario.states() as u64).clamp(SWEEPS[0], SWEEPS[1]);
    let mut still = 0;
    let mut before = f64::INFINITY;
    let mut free = None;
    while still < 2 {
        let pace = measures
            .filter(|measures| !is_safe(measures))
            .map_or(1.0, |measures| contraction(scenario, &measures));
        let is_stuck = outcome.iterations >= last || (pace < LEAST_CONTRACTION && free.is_some());
        if let Some(status) = settings
            .stop(&outcome)
            .or(is_stuck.then_some(Status::Stalled))
        {
            outcome.status = status;
            break;
        }
        outcome.iterations += 1;
        let (new, queue) = sweep();
        let change = measures.zip(new).map_or(f64::INFINITY, |(old, new)| {
            excess(&new, tolerance, |measure| {
                (new[measure] - old[measure]).abs()
            })
        });
        let new_free = free_places(&queue);
        let drift = free.map_or(0.0, |old: f64| {
            (new_free - old).abs() / (tolerance * RELATIVE_ALLOWANCE * new_free)
        });
        // What is left of a geometric series, unless the change is mere rounding.
        let change = change.max(drift);
        let is_still = change
            < pace
                * if change < 1e-4 {
                    1.0
                } else {
                    0.5 * (1.0 - change / before)
                };
        still = if is_still { still + 1 } else { 0 };
        before = change;
        measures = new;
        free = Some(new_free);
    }
    outcome
}
