//! How much room each side gets next.

use super::{AIM, FIRST_ROOM, Growth, HEAVY, MOST_ROOM, NEGLIGIBLE_TAIL, Round};
use crate::region::Region;
use crate::truncated::beyond::{Beyond, Heading, moves};
use crate::truncated::edge::{BANDS, LEAST_DECAY, Survey, Tail};
use twinstock_prism::Side;
use twinstock_report::{Error, Status};

/// The states that are spent on a distant change in the text or in the drift.
const MOST_FOR_CHANGES: f64 = 4e6;

/// From so many states on, a tail must look geometric, and its end must fit the memory at so many bytes a state.
const MANY_STATES: usize = 200_000;
const BYTES_A_STATE: f64 = 300.0;

impl Growth<'_> {
    /// A reward may overflow on a region that is larger than needed, so a smaller one is tried. Any other fault stands.
    pub(super) fn step_back(&mut self, region: &Region, error: Error) -> Result<(), Error> {
        let Some((earlier, ..)) = self
            .earlier
            .as_ref()
            .filter(|_| error.status() == Some(Status::Invalid))
        else {
            return Err(error);
        };
        region.build(&self.model.without_rewards(), None)?;
        let gain = |side: usize| self.rooms[side].outer - earlier[side].outer;
        let side = (0..earlier.len())
            .max_by_key(|&side| gain(side))
            .unwrap_or(0);
        if 8 * gain(side) <= earlier[side].outer.max(8 * BANDS) {
            let cut = self.value_at(side, earlier[side].outer);
            return Err(self.give_up(side, format!("has a tail that still counts at {cut}, and a reward has no value beyond, so a mean may be infinite: {error}")));
        }
        for (room, earlier) in self.rooms.iter_mut().zip(earlier) {
            room.outer = room
                .outer
                .midpoint(earlier.outer)
                .max(room.inner.unwrap_or(0) + BANDS);
        }
        Ok(())
    }

    /// Moves a side's cut beyond this distance. False if that would take too many states. `states` grows with it.
    pub(super) fn cover(&mut self, side: usize, distance: i64, states: &mut f64) -> bool {
        let room = &mut self.rooms[side];
        let outer = room.outer.max(distance + FIRST_ROOM);
        let needed = *states * outer as f64 / room.outer as f64;
        if outer > room.outer && needed > MOST_FOR_CHANGES {
            return false;
        }
        (room.outer, room.inner, room.earlier, *states) = (outer, Some(distance), None, needed);
        true
    }

    /// Makes room for the last change in the text, on each side that is cut for the first time.
    pub(super) fn cover_changes(&mut self, survey: &Survey, mut states: f64) {
        let fresh = survey
            .cut_sides()
            .into_iter()
            .filter(|&side| self.rooms[side].inner.is_none());
        let mut changes: Vec<_> = fresh
            .map(|side| (self.model.last_change(self.model.sides()[side]), side))
            .collect();
        changes.sort_unstable();
        for (distance, side) in changes {
            if !self.cover(side, distance, &mut states) {
                self.rooms[side].inner = Some(0);
                self.warnings.push(format!(
                    "the text changes near `{}` = {}, which is too far out to be kept; the values take it that the chain never gets there",
                    self.name(side),
                    self.value_at(side, distance)
                ));
            }
        }
    }

    /// Looks at the drift beyond the cut of these sides, and makes room for a distant mode.
    pub(super) fn look_beyond(
        &mut self,
        round: &Round,
        sides: &[Side],
        is_last: bool,
    ) -> Result<(), Error> {
        let index_of = |side: &Side| {
            self.model
                .sides()
                .iter()
                .position(|known| known == side)
                .unwrap_or(0)
        };
        let indices: Vec<usize> = sides.iter().map(index_of).collect();
        let (side, states) = (indices[0], round.instance.states());
        let edge = &round.survey.edges[side].values;
        let heading = Beyond {
            options: &self.open.options,
            model: self.model,
            sides,
            ranges: &round.ranges,
            edge,
            states,
        }
        .heading()?;
        let partners = indices[1..]
            .iter()
            .map(|&other| format!(" together with `{}`", self.name(other)));
        let moves = moves(sides[0]).to_owned() + &String::from_iter(partners);
        match heading {
            Heading::Unstable => {
                let cause = format!("{moves} without bound, so the model has no long run; give it a limit, or change the rates");
                return Err(Error::unlimited(self.name(side), cause, Status::Unstable));
            }
            Heading::Onward { is_sure: true } => {
                return Err(self.give_up(side, format!("{moves} and does not drift back, however far it has come, so the model seems to have no long run")));
            }
            Heading::OnwardUntil { further, is_sure } => {
                let mut states = states as f64;
                for &side in &indices {
                    let distance = round.room(self.model, side) + further;
                    if !self.cover(side, distance, &mut states) && is_sure {
                        let far = self.value_at(side, distance);
                        return Err(self.give_up(side, format!("drifts outward up to about {far}, which is too far out to be kept")));
                    }
                }
            }
            Heading::Back { is_firm: true } if sides.len() == 1 => self.rooms[side].is_firm = true,
            Heading::Back { is_firm: false } | Heading::Onward { .. } if is_last => self.warnings.push(format!(
                "`{}` does not clearly drift back from far beyond its cut, so the tail may be heavier than it looks, or the model may have no long run",
                self.name(side)
            )),
            _ => {}
        }
        Ok(())
    }

    /// Gives more room to the sides whose tails ask for it, or else to all that are cut.
    pub(super) fn grow(&mut self, round: &Round) -> Result<(), Error> {
        let cut_sides = round.survey.cut_sides();
        let needy: Vec<usize> = cut_sides
            .iter()
            .copied()
            .filter(|&side| round.tails[side].share > NEGLIGIBLE_TAIL)
            .collect();
        let states = round.instance.states();
        let (mut predicted, mut furthest) = (states as f64, None);
        for &side in &needy {
            let (tail, room) = (round.tails[side], self.rooms[side]);
            let factor = 1.0 + tail.bands_to(AIM) / BANDS as f64;
            let most = match needy.len() {
                _ if tail.share < HEAVY => 8.0,
                1 => 4.0,
                _ => 2.0,
            };
            // The decay of a geometric tail grows with its bands, and that of a power does not.
            let decay = round.decays[side];
            let has_steepened = |(earlier, length): (f64, i64)| {
                decay >= earlier * (room.length() as f64 / length as f64).sqrt()
            };
            let is_hopeless =
                decay < LEAST_DECAY || !(room.is_firm || room.earlier.is_none_or(has_steepened));
            let is_long =
                states > MANY_STATES && room.earlier.is_some() && 2 * room.length() > room.outer;
            if (is_long && is_hopeless) || room.outer >= MOST_ROOM {
                furthest = Some(side);
            } else if is_long {
                predicted *= 1.0 + Tail { decay, ..tail }.bands_to(AIM) / BANDS as f64;
                furthest = furthest.or((!self
                    .open
                    .options
                    .fits((BYTES_A_STATE * predicted) as u64))
                .then_some(side));
            }
            self.rooms[side].earlier = Some((decay, room.length()));
            self.rooms[side].grow(factor.clamp(1.2, most));
        }
        if let Some(side) = furthest {
            let end = self.model.sides()[side];
            let cut = round.ranges[end.variable][end.end()];
            return Err(self.give_up(side, format!(
                "has a tail that still counts at {cut}, and falls too slowly to be followed; the model may have no long run, or an infinite mean"
            )));
        }
        cut_sides
            .into_iter()
            .filter(|_| needy.is_empty())
            .for_each(|side| self.rooms[side].grow(1.5));
        Ok(())
    }
}
