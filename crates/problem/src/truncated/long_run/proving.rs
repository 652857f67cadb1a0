//! When a proof is tried, and the region that it asks for.

use super::{AIM, ENOUGH, FIRST_ROOM, Growth, HEAVY, Round};
use crate::truncated::edge::BANDS;
use crate::truncated::proof::Proof;
use twinstock_engine::stationary::can_eliminate_cheaply;
use twinstock_model::RewardModel;
use twinstock_report::Error;

/// The regions that a proof may ask for. Unless it must be had, it may lengthen the estimate's by this factor.
const PROOF_ROUNDS: u32 = 4;
const PROOF_ROOM: [f64; 2] = [4.0, 50.0];

impl Growth<'_> {
    /// The relative error and each mean's own, if they are proven to be small. Otherwise it may ask for more room.
    pub(super) fn try_proof(&mut self, round: &Round) -> Result<Option<(f64, Vec<f64>)>, Error> {
        let [side] = round.survey.cut_sides()[..] else {
            return Ok(None);
        };
        // Its bound on the time to a busy state takes a factorisation.
        let is_cheap =
            |model: &RewardModel| can_eliminate_cheaply(&round.instance.options, &model.generator);
        if round.worst_tail() >= HEAVY
            || round.means.is_empty()
            || self.proving.rounds >= PROOF_ROUNDS
            || !(self.proving.is_needed || round.instance.model.as_ref().is_some_and(is_cheap))
        {
            return Ok(None);
        }
        let rounds = std::mem::replace(&mut self.proving.rounds, PROOF_ROUNDS);
        let seen = Some(round.decays[side] / (self.rooms[side].length() / BANDS).max(1) as f64)
            .filter(|&decay| decay > 0.0)
            .unwrap_or(f64::INFINITY);
        let too_steep = self.proving.decay.map_or(seen, |decay| decay / 0.9);
        let Some(proof) = Proof::find(&self.open.options, self.model, round, side, too_steep)?
        else {
            return Ok(None);
        };
        let room = self.rooms[side];
        let by_estimate = room.outer as f64
            + (room.length() / BANDS) as f64 * round.tails[side].bands_to(AIM).min(1e3);
        let most = (PROOF_ROOM[usize::from(self.proving.is_needed)]
            * by_estimate.max(FIRST_ROOM as f64)) as i64;
        let mut further = proof.further(None, most);
        if further.is_some_and(|further| 16 * further < room.outer) || rounds > 0 {
            let Some(time) = proof.longest_time()? else {
                return Ok(None);
            };
            let errors = proof
                .errors(0, time)
                .map(|errors| (proof.relative(&errors), errors));
            // A reward that is constant has no error, however much of the distribution is cut off.
            if let Some(found) =
                errors.filter(|found| found.0 <= ENOUGH && round.worst_tail() <= 10.0 * ENOUGH)
            {
                return Ok(Some(found));
            }
            further = proof.further(Some(2.0 * time), most);
        }
        if let Some(further) = further {
            (self.proving.rounds, self.proving.decay) = (rounds + 1, Some(proof.tail.decay));
            self.rooms[side].outer += further;
        }
        Ok(None)
    }
}
