//! The long run of a model with unlimited variables, on ever larger regions.
//!
//! Each variable first gets room beyond the last level at which the text does something new. It then grows as far as the
//! [tail](super::edge) of each mean asks. The answer stands once those tails are negligible, the last two regions agree,
//! and the [drift](super::beyond) points back at all higher levels. Its error is then an estimate.
//! Where a [proof](super::proof) can be had, that chooses the last region instead.

use super::Open;
use super::beyond::{Beyond, Heading, directions, largest_beyond, moves, unsettled};
use super::edge::{BANDS, Bands, Edge, LEAST_DECAY, Survey, Tail, Transience};
use super::proof::Proof;
use super::region::{Region, Tried};
use crate::Instance;
use crate::instance::block_use;
use crate::stationary::{Found, LEAST_MISPLACED};
use std::sync::Arc;
use std::time::Instant;
use twinstock_engine::stationary::{Mean, can_eliminate_cheaply};
use twinstock_engine::{LongRun, Origin};
use twinstock_generator::vector;
use twinstock_model::RewardModel;
use twinstock_prism::{BlockUse, Side, Unlisted};
use twinstock_report::{Error, Status, Truncation};

/// The levels that a side first gets, beyond its last change.
const FIRST_ROOM: i64 = 2 * BANDS;

/// The share of a mean that a tail is aimed at, and the most that it may have.
const AIM: f64 = 2e-11;
const NEGLIGIBLE_TAIL: f64 = 2e-10;

/// The relative error at which the answer stands.
pub(super) const ENOUGH: f64 = 1e-9;

/// No digits are promised of a smaller mean.
pub(super) const ALL_BUT_ZERO: f64 = 1e-200;

/// A tail with a larger share says nothing yet of where the mass lies.
const HEAVY: f64 = 0.05;

/// A reward outgrows the tail if its terms beyond the cut rise to so many times its largest value within.
const OUTGROWING: f64 = 100.0;

/// A start with this probability is surely recurrent.
const RECURRENT: f64 = 1e-8;

/// The states that are spent on a distant change in the text or in the drift.
const MOST_FOR_CHANGES: f64 = 4e6;

/// From so many states on, a tail must look geometric, and its end must fit the memory at so many bytes a state.
const MANY_STATES: usize = 200_000;
const BYTES_A_STATE: f64 = 300.0;

/// The region after one of so many states is worth trying in blocks, unless that one could be factored.
const LARGE: usize = 15_000;

const MOST_ROOM: i64 = 1_000_000_000;

/// The regions that a proof may ask for. Unless it must be had, it may lengthen the estimate's by this factor.
const PROOF_ROUNDS: u32 = 4;
const PROOF_ROOM: [f64; 2] = [4.0, 50.0];

/// A long run, with the instance whose states it is on.
pub(crate) struct Kept<'a> {
    pub instance: &'a Instance,
    pub long_run: Box<dyn LongRun + 'a>,
    pub found: Found,
    pub truncation: Option<Truncation>,
    pub warnings: Vec<String>,
    pub building_seconds: f64,
    /// For each reward, a proven bound on what the cut changes in its mean. It is empty if there is no proof.
    pub proven_errors: Vec<f64>,
    /// The means whose rewards are 0 in every state that is kept, but may not be so beyond.
    pub unseen: Vec<usize>,
    /// Those of the variables of a model that was open.
    pub ranges: Vec<[i64; 2]>,
}

/// How far one side reaches, in levels from the start.
#[derive(Clone, Copy)]
struct Room {
    outer: i64,
    /// Where the text or the drift last changes, once the side has been cut.
    inner: Option<i64>,
    /// The decay of its probability in the last round, and its length then.
    earlier: Option<(f64, i64)>,
    /// Whether its drift shows that its tail is geometric.
    is_firm: bool,
}

impl Room {
    fn ends(self) -> [i64; 2] {
        [self.inner.unwrap_or(0), self.outer]
    }

    fn length(self) -> i64 {
        self.outer - self.inner.unwrap_or(0)
    }

    fn grow(&mut self, factor: f64) {
        let bands = (factor * self.length() as f64 / BANDS as f64).ceil() as i64;
        self.outer = self.inner.unwrap_or(0) + BANDS * bands.min(MOST_ROOM);
    }
}

/// One region, solved.
pub(super) struct Round<'a> {
    pub instance: &'a Instance,
    pub ranges: Vec<[i64; 2]>,
    pub survey: Survey,
    pub long_run: Box<dyn LongRun + 'a>,
    /// Those of the rewards, and then those of a watched set and of its complement.
    pub means: Vec<Mean>,
    /// Whether each of those has a reward of 0 in every state.
    is_zero: Vec<bool>,
    /// One for each side.
    tails: Vec<Tail>,
    /// For each side, the exponent by which the probability falls from band to band.
    decays: Vec<f64>,
}

impl Round<'_> {
    /// The levels from the start to the cut.
    fn room(&self, model: &Unlisted, side: usize) -> i64 {
        let side = model.sides()[side];
        side.sign * self.ranges[side.variable][side.end()] - side.level(model.start())
    }

    fn worst_tail(&self) -> f64 {
        self.tails.iter().map(|tail| tail.share).fold(0.0, f64::max)
    }
}

/// What the search knows of a proof.
#[derive(Default)]
struct Proving {
    /// Whether an estimate will not do.
    is_needed: bool,
    rounds: u32,
    /// The decay that it was last found for.
    decay: Option<f64>,
}

/// The search for a region.
pub(super) struct Growth<'a> {
    instance: &'a Instance,
    open: &'a Open,
    model: &'a Unlisted<'a>,
    /// Whether the last watched formula is a set whose probability is wanted.
    has_set: bool,
    rooms: Vec<Room>,
    restarts: bool,
    /// Whether the next region is known to be large.
    is_large: bool,
    proving: Proving,
    /// The rooms of the last round that was solved, its means and its worst tail.
    earlier: Option<(Vec<Room>, Vec<Mean>, f64)>,
    warnings: Vec<String>,
    building_seconds: f64,
}

impl<'a> Growth<'a> {
    pub fn new(
        instance: &'a Instance,
        open: &'a Open,
        model: &'a Unlisted<'a>,
        has_set: bool,
    ) -> Self {
        let room = Room {
            outer: FIRST_ROOM,
            inner: None,
            earlier: None,
            is_firm: false,
        };
        Self {
            instance,
            open,
            model,
            has_set,
            rooms: vec![room; model.sides().len()],
            restarts: false,
            is_large: false,
            proving: Proving::default(),
            earlier: None,
            warnings: Vec::new(),
            building_seconds: 0.0,
        }
    }

    /// Spares no work on a proof.
    pub fn proving(mut self) -> Self {
        self.proving.is_needed = true;
        self
    }

    fn name(&self, side: usize) -> &str {
        &self.model.variables()[self.model.sides()[side].variable].name
    }

    fn value_at(&self, side: usize, distance: i64) -> i64 {
        let side = self.model.sides()[side];
        self.model.start()[side.variable] + side.sign * distance
    }

    fn give_up(&self, side: usize, cause: impl Into<String>) -> Error {
        unsettled(self.model, self.model.sides()[side], cause)
    }

    fn region(&self) -> Region {
        Region {
            start: self.model.start().to_vec(),
            ranges: self.model.ranges(|side| self.rooms[side].outer),
            restarts: self.restarts,
        }
    }

    fn build(&self, region: &Region) -> Result<Instance, Error> {
        let options = &self.open.options;
        let mut problem = self.instance.problem.clone();
        let when = match block_use(options)? {
            Some(BlockUse::WhereItPays) if self.is_large => Some(BlockUse::WhereItRepeats),
            when => when,
        };
        problem.region = Some(Arc::new(region.clone()));
        Instance::of_built(
            options,
            &problem,
            &self.instance.values,
            region.build(self.model, when)?,
        )
    }

    /// A reward may overflow on a region that is larger than needed, so a smaller one is tried. Any other fault stands.
    fn step_back(&mut self, region: &Region, error: Error) -> Result<(), Error> {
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
    fn cover(&mut self, side: usize, distance: i64, states: &mut f64) -> bool {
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
    fn cover_changes(&mut self, survey: &Survey, mut states: f64) {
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

    fn solve<'t>(
        &self,
        instance: &'t Instance,
        ranges: Vec<[i64; 2]>,
        survey: Survey,
    ) -> Result<Round<'t>, Error> {
        let (long_run, means) = instance.long_run_from(instance.origin(), &None)?;
        let tails = vec![Tail::NONE; self.rooms.len()];
        let mut round = Round {
            instance,
            ranges,
            survey,
            long_run,
            means,
            is_zero: Vec::new(),
            tails,
            decays: vec![f64::INFINITY; self.rooms.len()],
        };
        // The solver's noise in the rare states would pass for a tail.
        let rewards = round.means.len();
        if !self.measure_tails(&mut round)? && round.long_run.sharpen(LEAST_MISPLACED)? {
            round.means.truncate(rewards);
            self.measure_tails(&mut round)?;
        }
        self.mind_growth(&mut round);
        Ok(round)
    }

    /// False if the distribution is too rough for that.
    fn measure_tails(&self, round: &mut Round) -> Result<bool, Error> {
        let Round {
            instance,
            survey,
            long_run,
            means,
            is_zero,
            tails,
            decays,
            ..
        } = round;
        let (distribution, accuracy) = (
            long_run.distribution(instance.states())?,
            long_run.accuracy(),
        );
        let bands_of = |side: usize| {
            (
                side,
                Bands::new(&survey.edges[side], self.rooms[side].ends()),
            )
        };
        let all_bands: Vec<(usize, Bands)> = survey.cut_sides().into_iter().map(bands_of).collect();
        for (side, bands) in &all_bands {
            tails[*side] = bands.tail(&distribution, |_| 1.0, 1.0, accuracy.misplaced);
            decays[*side] = tails[*side].decay;
        }
        let mut is_sharp = true;
        is_zero.clear();
        let mut include = |reward: &[f64], mean: Mean| {
            is_zero.push(reward.iter().all(|&value| value == 0.0));
            is_sharp &= mean.size + mean.error < ALL_BUT_ZERO || mean.is_within(1e-6);
            for (side, bands) in all_bands.iter().filter(|_| mean.size > ALL_BUT_ZERO) {
                let noise = accuracy.misplaced * bands.largest(reward);
                let tail = bands.tail(&distribution, |state| reward[state], mean.size, noise);
                is_sharp &=
                    noise <= NEGLIGIBLE_TAIL * mean.size || tail.share * mean.size > 100.0 * noise;
                // A reward that has only just begun falls as the probability does.
                let decay = if tail.decay == f64::NEG_INFINITY {
                    tails[*side].decay
                } else {
                    tail.decay
                };
                let (tail, worst) = (Tail { decay, ..tail }, &mut tails[*side]);
                let share = worst.share.max(tail.share);
                *worst = Tail {
                    share,
                    ..if tail.bands_to(AIM) > worst.bands_to(AIM) {
                        tail
                    } else {
                        *worst
                    }
                };
            }
        };
        for (index, &mean) in means.iter().enumerate() {
            include(instance.rewarded().reward(index).total(), mean);
        }
        if self.has_set {
            let mut set = self
                .model
                .last_watched(&*instance.space, instance.states())?;
            for _ in 0..2 {
                means.push(Mean::of(&distribution, accuracy, &set));
                include(&set, means[means.len() - 1]);
                vector::update(&mut set, |value| 1.0 - value);
            }
        }
        for side in survey
            .cut_sides()
            .into_iter()
            .filter(|&side| survey.edges[side].has_leap(self.rooms[side].ends()))
        {
            tails[side] = Tail::UNKNOWN;
        }
        Ok(is_sharp)
    }

    /// A reward may be small at the cut and yet outgrow the tail beyond it. Its side then needs more room.
    fn mind_growth(&self, round: &mut Round) {
        for side in round.survey.cut_sides() {
            let decay = round.decays[side] / (self.rooms[side].length() / BANDS).max(1) as f64;
            let largest =
                largest_beyond(self.model, &round.ranges, self.model.sides()[side], decay);
            let share = round.tails[side].share;
            let outgrows = |(largest, mean): (Option<[f64; 2]>, &Mean)| {
                largest.is_some_and(|[within, beyond]| {
                    beyond > OUTGROWING * within && share * beyond > ENOUGH * mean.size
                })
            };
            if share < HEAVY && largest.into_iter().zip(&round.means).any(outgrows) {
                round.tails[side] = Tail::UNKNOWN;
            }
        }
    }

    /// Takes in what a transient start adds to the tails. False if the round must be repeated with restarts.
    fn mind_transience(&mut self, round: &mut Round) -> Result<bool, Error> {
        let start = round.instance.origin().and_then(Origin::state).unwrap_or(0);
        let is_outer = |side: usize, distance: i32| {
            2 * (self.rooms[side].outer - i64::from(distance)) < self.rooms[side].length()
        };
        let transience = match round.long_run.distribution(round.instance.states())?[start] {
            RECURRENT.. => None,
            _ => round.survey.transience(round.instance, start, is_outer)?,
        };
        // A queue that is blocked lengthens the one before it, which would then be grown for nothing.
        let holds_up = |(edge, tail): (&Edge, &Tail)| edge.is_coupled && tail.share >= HEAVY;
        match transience {
            None if !self.restarts && round.survey.edges.iter().zip(&round.tails).any(holds_up) => {
                (self.restarts, self.earlier) = (true, None);
                return Ok(false);
            }
            None => {}
            Some(Transience::Trapped(true)) if !self.restarts => {
                (self.restarts, self.earlier) = (true, None);
                return Ok(false);
            }
            Some(Transience::Trapped(_)) => round
                .survey
                .cut_sides()
                .into_iter()
                .for_each(|side| round.tails[side] = Tail::UNKNOWN),
            Some(Transience::Escapes(chances)) => {
                for ((tail, chance), room) in round.tails.iter_mut().zip(chances).zip(&self.rooms) {
                    if chance > tail.share {
                        *tail = Tail {
                            share: chance,
                            decay: -chance.ln() * room.length() as f64
                                / (BANDS * room.outer) as f64,
                        };
                    }
                }
            }
        }
        Ok(true)
    }

    /// Looks at the drift beyond the cut of these sides, and makes room for a distant mode.
    fn look_beyond(&mut self, round: &Round, sides: &[Side], is_last: bool) -> Result<(), Error> {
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

    /// The relative error of the worst mean, from the tails and from what has changed since the last round.
    fn error(&self, round: &Round) -> f64 {
        let Some((_, means, tail_then)) = &self.earlier else {
            return 1.0;
        };
        let change = |(now, then): (&Mean, &Mean)| match now.size.max(then.size) {
            ..ALL_BUT_ZERO => 0.0,
            size => ((now.value - then.value).abs() - now.error - then.error) / size,
        };
        let change = round
            .means
            .iter()
            .zip(means)
            .map(change)
            .fold(0.0, f64::max);
        // What is left of that change has fallen as the tail has, in decades.
        let tail = round.worst_tail();
        let has_fallen = 0.0 < tail && tail < *tail_then && *tail_then < HEAVY;
        tail.max(if has_fallen {
            change.powf(tail.ln() / tail_then.ln())
        } else {
            change
        })
    }

    /// Gives more room to the sides whose tails ask for it, or else to all that are cut.
    fn grow(&mut self, round: &Round) -> Result<(), Error> {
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

    /// The relative error and each mean's own, if they are proven to be small. Otherwise it may ask for more room.
    fn try_proof(&mut self, round: &Round) -> Result<Option<(f64, Vec<f64>)>, Error> {
        let [side] = round.survey.cut_sides()[..] else {
            return Ok(None);
        };
        // Its bound on the time to a busy state takes a factorisation.
        let is_cheap =
            |model: &RewardModel| can_eliminate_cheaply(&round.instance.options, &model.generator);
        if round.worst_tail() >= HEAVY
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
            if let Some(found) = errors.filter(|found| found.0 <= ENOUGH) {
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

    fn finish<'t>(self, round: Round<'t>, error: Option<f64>, proven_errors: Vec<f64>) -> Kept<'t> {
        let Round {
            instance,
            survey,
            long_run,
            mut means,
            is_zero,
            ..
        } = round;
        let may_be_seen = |index: usize| self.model.largest(None).get(index) != Some(&Some(0.0));
        let unseen: Vec<usize> = (0..is_zero.len())
            .filter(|&index| is_zero[index] && error.is_some() && may_be_seen(index))
            .collect();
        means.truncate(instance.rewarded().reward_count());
        means
            .iter_mut()
            .for_each(|mean| mean.error += error.unwrap_or(0.0) * mean.size);
        let truncation = |error| {
            let mut truncation = self.open.truncation(instance.states(), &survey.kept);
            (truncation.proven, truncation.error) = (!proven_errors.is_empty(), error);
            truncation
        };
        let new = instance
            .warnings()
            .iter()
            .filter(|warning| !self.instance.warnings().contains(warning));
        Kept {
            instance,
            long_run,
            found: Found {
                means,
                answers: Vec::new(),
            },
            truncation: error.map(truncation),
            warnings: new.cloned().chain(self.warnings).collect(),
            building_seconds: self.building_seconds,
            proven_errors,
            ranges: survey.kept,
            unseen,
        }
    }

    pub fn run(mut self, tried: &Tried) -> Result<Kept<'_>, Error> {
        loop {
            let (region, began) = (self.region(), Instant::now());
            let instance = match tried.get_or_build(&region, || self.build(&region)) {
                Ok(instance) => instance,
                Err(error) => {
                    self.step_back(&region, error)?;
                    continue;
                }
            };
            let survey = Survey::of(self.model, instance, &region.ranges)?;
            self.building_seconds += began.elapsed().as_secs_f64();
            self.cover_changes(&survey, instance.states() as f64);
            if self.region() != region {
                continue;
            }
            let mut round = self.solve(instance, region.ranges.clone(), survey)?;
            let cut_sides = round.survey.cut_sides();
            if cut_sides.is_empty() {
                return Ok(self.finish(round, None, Vec::new()));
            } else if !self.mind_transience(&mut round)? {
                continue;
            }
            self.is_large = instance.states() > LARGE
                && !instance.model.as_ref().is_some_and(|model| {
                    can_eliminate_cheaply(&instance.options, &model.generator)
                });
            let (error, rooms) = (self.error(&round), self.rooms.clone());
            if let Some((error, errors)) = self.try_proof(&round)? {
                return Ok(self.finish(round, Some(error), errors));
            }
            let is_last =
                error <= ENOUGH && round.worst_tail() <= NEGLIGIBLE_TAIL && self.region() == region;
            let in_doubt = cut_sides
                .into_iter()
                .filter(|&side| is_last || round.tails[side].share >= HEAVY);
            for sides in directions(&Vec::from_iter(
                in_doubt.map(|side| self.model.sides()[side]),
            )) {
                self.look_beyond(&round, &sides, is_last)?;
            }
            self.earlier = Some((rooms, round.means.clone(), round.worst_tail()));
            if self.region() == region && is_last {
                return Ok(self.finish(round, Some(error), Vec::new()));
            } else if self.region() == region {
                self.grow(&round)?;
            }
        }
    }
}
