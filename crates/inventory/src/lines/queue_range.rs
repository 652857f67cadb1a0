//! A large room whose queue provably stays near one end.
//!
//! The bound is that of [`stability`](super::stability), with z < 1 for a queue that stays near the
//! full end. It holds for the smaller room as well.

use super::Lines;
use super::phase_sweep::PhaseSweep;
use crate::transitions::real;
use twinstock_generator::vector;
use twinstock_iterative::{Goal, Operator, Outcome, Settings, Status, gmres};

/// The other end must have less probability than this. The balking rate is then 0 in doubles too.
const FAR_END: f64 = 1e-300;

/// The search is a small part of a solve, or else it is given up.
const MOST_SWEEPS: usize = 30;

/// Room for the logarithm of the bound's prefactor, in the first decay that is tried.
const PREFACTOR: f64 = 60.0;

/// Each decay that is tried is this many times the last.
const STEEPER: f64 = 3.0;

/// A room this small is quick to solve.
const SMALL_ROOM: usize = 256;

/// The queue lengths that count: those within so many customers of one end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum QueueRange {
    NearEmpty(usize),
    NearFull(usize),
}

#[derive(Clone, Copy)]
enum Load {
    Light,
    Heavy,
}

impl Lines {
    /// A range outside which there is less than `negligible` probability, if one can be shown.
    /// There must be one server, and no reneging. It fails only if the monitor stops it.
    pub(crate) fn queue_range(
        &self,
        negligible: f64,
        settings: &Settings,
    ) -> Result<Option<QueueRange>, Outcome> {
        let settings = settings
            .tolerance(1e-6)
            .restart(MOST_SWEEPS)
            .max_iterations(MOST_SWEEPS as u64);
        if let Some(room) = self.least_room(Load::Heavy, negligible, &settings)? {
            return Ok(Some(QueueRange::NearFull(room)));
        }
        let room = self.least_room(Load::Light, negligible, &settings)?;
        Ok(room.map(QueueRange::NearEmpty))
    }

    /// Tries ever steeper decays, from the least that would be of use.
    fn least_room(
        &self,
        load: Load,
        negligible: f64,
        settings: &Settings,
    ) -> Result<Option<usize>, Outcome> {
        let whole = real(self.rates().max_customers);
        let mut decay = (PREFACTOR - FAR_END.ln()) / whole;
        let mut room = None;
        while room.is_none_or(|room| room > SMALL_ROOM)
            && let Some(prefactor) = self.prefactor_at(load, decay, settings)?
            && prefactor - decay * whole < FAR_END.ln()
        {
            room = Some(((prefactor - negligible.ln()) / decay).ceil() as usize);
            decay *= STEEPER;
        }
        Ok(room)
    }

    /// Lengths n or more from the end have at most exp(prefactor − decay·n) of the probability.
    fn prefactor_at(
        &self,
        load: Load,
        decay: f64,
        settings: &Settings,
    ) -> Result<Option<f64>, Outcome> {
        let mut sweep = PhaseSweep {
            lines: self,
            z: match load {
                Load::Light => decay.exp(),
                Load::Heavy => (-decay).exp(),
            },
            values: vector::zeroed(self.tables.phases.len()),
        };
        let mut landed = vector::zeroed(sweep.dimension());
        let outcome = gmres(&mut sweep, Goal::Solution, &mut landed, settings);
        match load {
            _ if outcome.status == Status::Cancelled => Err(outcome),
            Load::Light => Ok(sweep.prefactor()),
            Load::Heavy => Ok(sweep.prefactor_when_overloaded()),
        }
    }
}
