//! An unlimited queue: whether it is stable, and where it may be cut.
//!
//! With a long queue every server that has an item is busy, and the phases form a chain of their
//! own. The queue is stable if that chain serves customers faster than it admits them (Neuts, 1981).
//!
//! Its tail is then bounded as a [`GeometricTail`], from the lengths at which all servers are busy.
//! The bound rests on checking v, and not on how well it was solved for.

use super::Lines;
use super::phase_sweep::{PhaseSweep, saturated};
use crate::transitions::real;
use crate::{Tail, Variant};
use twinstock_generator::vector;
use twinstock_iterative::{
    GeometricTail, Goal, Operator, Settings, Status, gmres, gmres_vectors, poisson,
};

/// The most that the customers beyond the cut may add to a mean.
const NEGLIGIBLE_TAIL: f64 = 1e-18;

/// A load within this share of the critical one counts as critical.
const CRITICAL_MARGIN: f64 = 1e-11;

const SHORTEST_ROOM: f64 = 8.0;
const RESTART: usize = 100;
const MOST_SWEEPS: u64 = 3000;

/// What becomes of an unlimited queue.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stability {
    /// It has a long run.
    Stable(Tail),
    /// It grows without bound from this arrival rate on.
    Unstable(f64),
    /// Neither could be shown.
    Undecided,
    /// The monitor stopped the work.
    Cancelled,
}

impl Lines {
    /// The most bytes that [`stability`](Self::stability) takes.
    pub fn stability_bytes_needed(variant: &Variant) -> u64 {
        let rims = (gmres_vectors(RESTART) as u64 + 4) * variant.most_landings();
        40 * variant.phases() as u64 + 8 * rims
    }

    /// Decides what becomes of the queue if it has no limit. Only the settings' monitor counts.
    pub fn stability(&self, settings: &Settings) -> Stability {
        let settings = settings
            .tolerance(1e-12)
            .restart(RESTART)
            .max_iterations(MOST_SWEEPS);
        let rates = self.rates();
        let mut sweep = PhaseSweep {
            lines: self,
            z: 1.0,
            values: vector::zeroed(self.tables.phases.len()),
        };
        let served = sweep.accumulated(|exits| real(exits.servers) * exits.service);
        let admitting = sweep.accumulated(|exits| f64::from(exits.arrival > 0.0));
        let mut values = vector::zeroed(served.len());
        let (critical, outcome) = poisson(&mut sweep, &served, &admitting, &mut values, &settings);
        let is_overloaded = outcome.status == Status::Converged
            && rates.arrival >= critical * (1.0 - CRITICAL_MARGIN);
        let mut tails = Vec::from_iter(self.tail_by_reneging());
        if !is_overloaded {
            match self.tail_by_drift(&mut sweep, &settings) {
                Ok(tail) => tails.extend(tail),
                Err(cancelled) => return cancelled,
            }
        }
        match tails.into_iter().min_by(|a, b| a.room.total_cmp(&b.room)) {
            Some(tail) => Stability::Stable(tail),
            None if is_overloaded => Stability::Unstable(critical),
            None => Stability::Undecided,
        }
    }

    fn most_servers(&self) -> f64 {
        let rates = self.rates();
        real(rates.servers_at(rates.commodities.map(|commodity| commodity.capacity)))
    }

    /// The first cut for a tail with this bound.
    fn tail(&self, bound: GeometricTail) -> Tail {
        let GeometricTail { prefactor, decay } = bound;
        let rates = self.rates();
        // In light traffic the mean queue is itself small.
        let fastest = rates
            .commodities
            .iter()
            .map(|commodity| commodity.service_rate);
        let load = (rates.arrival / fastest.fold(rates.reneging, f64::max)).min(1.0);
        let allowed = (NEGLIGIBLE_TAIL * load).ln();
        let least = self.most_servers() + SHORTEST_ROOM;
        let enough = |room: f64| ((prefactor - allowed + room.ln()) / decay).max(least);
        let room = enough(enough(enough(least))).ceil();
        let mass = bound.beyond(room);
        Tail {
            room,
            mass,
            excess: mass / decay.exp_m1(),
        }
    }

    /// Those who wait are at most as many as in a queue with a server for each, which is Poisson.
    fn tail_by_reneging(&self) -> Option<Tail> {
        let rates = self.rates();
        let mean = (rates.reneging > 0.0).then(|| rates.arrival / rates.reneging)?;
        let by_chernoff = |step: i32| {
            let decay = GeometricTail::STEEPEST * 0.7f64.powi(step);
            self.tail(GeometricTail {
                prefactor: 1.0 + mean * decay.exp_m1() + decay * self.most_servers(),
                decay,
            })
        };
        (0..50)
            .map(by_chernoff)
            .min_by(|a, b| a.room.total_cmp(&b.room))
    }

    /// Looks for the z that gives the shortest cut.
    fn tail_by_drift(
        &self,
        sweep: &mut PhaseSweep,
        settings: &Settings,
    ) -> Result<Option<Tail>, Stability> {
        // From here on, zᵐ has no finite mean even within one phase.
        let steepest = |index| {
            let exits = sweep.exits(index);
            (saturated(&exits) / exits.arrival).ln_1p()
        };
        let too_steep = (0..sweep.values.len())
            .map(steepest)
            .fold(GeometricTail::STEEPEST, f64::min);
        let attempt = |decay: f64| {
            sweep.z = decay.exp();
            let mut landed = vector::zeroed(sweep.dimension());
            match gmres(sweep, Goal::Solution, &mut landed, settings).status {
                Status::Cancelled => Err(Stability::Cancelled),
                _ => Ok(sweep.prefactor().map(|prefactor| GeometricTail {
                    prefactor,
                    decay: sweep.z.ln(),
                })),
            }
        };
        let best = GeometricTail::search(too_steep, attempt, |bound| self.tail(bound).room)?;
        Ok(best.map(|bound| self.tail(bound)))
    }
}
