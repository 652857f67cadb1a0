//! The last check of an answer: inflow equals outflow, for every state and for every aggregate.
//!
//! A cycle can leave a wrong distribution as it is, if its sweeps and corrections cancel. This
//! check changes nothing, so nothing can cancel. A wrong balance between wells shows on the level
//! where each well is an aggregate.

use super::coarse::{CoarseChain, CoarseFlows};
use super::hierarchy::CoarseLevel;
use super::level::Level;
use super::scale::{FLOOR, RESOLVED, TOTAL};
use twinstock_generator::vector;

/// How far inflows are from outflows, as a share of the greater.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Imbalance {
    /// The mean under the distribution, on the level where that is greatest.
    pub mean: f64,
    /// The most for any state or aggregate.
    pub largest: f64,
}

impl Imbalance {
    pub fn of_all_levels(fine: &Level, x: &[f64], stages: &mut [CoarseLevel]) -> Self {
        let mut worst = Self::of_level(fine, x, x, |state| FLOOR / fine.holding_times[state]);
        let mut ones = Vec::new();
        let mut above: Option<&CoarseChain> = None;
        for CoarseLevel { coarse, .. } in stages {
            match above {
                Some(above) => {
                    coarse.restrict(&above.level, &ones, Some(&above.masses), CoarseFlows::Plain)
                }
                None => coarse.restrict(fine, x, None, CoarseFlows::Plain),
            }
            ones.resize(coarse.level.states(), 1.0);
            let own = Self::of_level(&coarse.level, &ones, &coarse.masses, |aggregate| {
                coarse.floor_inflow.flows[aggregate]
            });
            worst = Self {
                mean: worst.mean.max(own.mean),
                largest: worst.largest.max(own.largest),
            };
            above = Some(coarse);
        }
        worst
    }

    /// `floor_inflow` is the flow that keeps a state above the floor.
    fn of_level(
        level: &Level,
        x: &[f64],
        masses: &[f64],
        floor_inflow: impl Fn(usize) -> f64 + Sync,
    ) -> Self {
        let parts = vector::map_ranges(level.states(), |states| {
            let mut part = Self::default();
            for state in states.filter(|&state| masses[state] > RESOLVED) {
                let (sources, rates) = level.row(state);
                let inflow: f64 = sources
                    .iter()
                    .zip(rates)
                    .map(|(&source, rate)| rate * x[source as usize])
                    .sum();
                let balanced = (inflow + floor_inflow(state)) * level.holding_times[state];
                let share = (balanced - x[state]).abs() / balanced.max(x[state]);
                part.mean += share * (masses[state] / TOTAL);
                part.largest = part.largest.max(share);
            }
            part
        });
        Self {
            mean: parts.iter().map(|part| part.mean).sum(),
            largest: parts.iter().map(|part| part.largest).fold(0.0, f64::max),
        }
    }
}
