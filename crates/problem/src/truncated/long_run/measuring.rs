//! One region's long run, and what its tails say of the error.

use super::{AIM, ALL_BUT_ZERO, ENOUGH, Growth, HEAVY, NEGLIGIBLE_TAIL, Round};
use crate::Instance;
use crate::stationary::LEAST_MISPLACED;
use crate::truncated::beyond::largest_beyond;
use crate::truncated::edge::{BANDS, Bands, Edge, Survey, Tail, Transience};
use twinstock_engine::Origin;
use twinstock_engine::stationary::Mean;
use twinstock_generator::vector;
use twinstock_report::Error;

/// A reward outgrows the tail if its terms beyond the cut rise to so many times its largest value within.
const OUTGROWING: f64 = 100.0;

/// A start with this probability is surely recurrent.
const RECURRENT: f64 = 1e-8;

impl Growth<'_> {
    pub(super) fn solve<'t>(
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
    pub(super) fn measure_tails(&self, round: &mut Round) -> Result<bool, Error> {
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
    pub(super) fn mind_growth(&self, round: &mut Round) {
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
    pub(super) fn mind_transience(&mut self, round: &mut Round) -> Result<bool, Error> {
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

    /// The relative error of the worst mean, from the tails and from what has changed since the last round.
    pub(super) fn error(&self, round: &Round) -> f64 {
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
}
