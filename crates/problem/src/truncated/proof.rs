//! A proven bound on what a cut changes, where one variable is cut and the rates stop depending on it.
//!
//! The engine's module `unlimited` has the argument. It needs three things shown: the phases at the high levels are all
//! known, the chain comes back from there only to states that are kept, and no reward outgrows the tail.

use super::long_run::{ALL_BUT_ZERO, Round};
use std::collections::BTreeSet;
use twinstock_engine::unlimited::{GeometricTail, bound_tail, longest_time_to};
use twinstock_engine::{LARGEST_REWARD, Options};
use twinstock_generator::phases::Phases;
use twinstock_generator::vector;
use twinstock_prism::{Growth, Side, Unlisted};
use twinstock_report::Error;

/// The relative error that a further cut is aimed at.
const AIM: f64 = 2e-10;

/// Until it is known, the longest time to a busy state is taken as so many times what the drift alone suggests.
const TIME_MARGIN: f64 = 30.0;

/// A bound on the tail of a round's one side that is cut.
pub(super) struct Proof<'a> {
    model: &'a Unlisted<'a>,
    round: &'a Round<'a>,
    side: Side,
    /// It counts the levels from `from`, which is where the rates stop depending on them.
    pub tail: GeometricTail,
    from: i64,
    /// The least level from which the cut is passed.
    edge: i64,
    /// No state is left faster.
    rate: f64,
    /// For each mean, the largest absolute value of its reward in a state that is kept.
    largest: Vec<f64>,
}

/// Whether each jump from beyond the cut that lands within it lands in a state that is kept.
fn returns_to_kept(
    round: &Round,
    side: Side,
    cut: i64,
    (phases, values): &(Phases, Vec<Vec<i64>>),
) -> bool {
    phases.0.iter().flatten().all(|jump| {
        let lands_at = |level: i64| {
            let mut target = values[jump.to].clone();
            target[side.variable] = side.sign * level;
            round.instance.space.find(&target).is_some()
        };
        !jump.is_cut && (cut + 1 + jump.rise..=cut).all(lands_at)
    })
}

impl<'a> Proof<'a> {
    /// For the side with this index. The tail is sought below the decay `too_steep`.
    pub fn find(
        options: &Options,
        model: &'a Unlisted<'a>,
        round: &'a Round<'a>,
        index: usize,
        too_steep: f64,
    ) -> Result<Option<Self>, Error> {
        let (side, instance) = (model.sides()[index], round.instance);
        let level = |state: usize| {
            side.level(model.start()) + i64::from(round.survey.edges[index].distances[state])
        };
        let cut = side.sign * round.ranges[side.variable][side.end()];
        let edge = round.survey.edges[index]
            .states
            .iter()
            .map(|&state| level(state))
            .min()
            .unwrap_or(cut);
        let Some(from) = model
            .homogeneous_from(side, &round.ranges)
            .filter(|&from| from <= edge)
        else {
            return Ok(None);
        };
        let (mut seen, mut top, mut values) = (BTreeSet::new(), from, model.start().to_vec());
        for state in 0..instance.states() {
            if level(state) < from {
                instance
                    .backend
                    .rows()
                    .each_transition(state, &mut |to, _| top = top.max(level(to)));
                continue;
            }
            instance.space.values(state, &mut values);
            values[side.variable] = 0;
            if !seen.contains(&values) {
                seen.insert(values.clone());
            }
        }
        let phases = model.phases(
            &[(side, cut)],
            &Vec::from_iter(seen),
            &round.ranges,
            instance.states(),
        );
        let Some((phases, _)) = phases.filter(|phases| returns_to_kept(round, side, cut, phases))
        else {
            return Ok(None);
        };
        let rate = phases.fastest().max(instance.backend.max_exit_rate());
        let rewarded = instance.rewarded();
        let largest = |index: usize| match index < rewarded.reward_count() {
            true => vector::extremes(rewarded.reward(index).total())
                .map(f64::abs)
                .into_iter()
                .fold(0.0, f64::max),
            false => 1.0,
        };
        let tail = bound_tail(options, &phases, (rate, top - from), too_steep)?;
        Ok(tail.map(|tail| Self {
            model,
            round,
            side,
            tail,
            from,
            edge,
            rate,
            largest: (0..round.means.len()).map(largest).collect(),
        }))
    }

    /// For each mean, the most that a cut so many levels further changes it, if every state comes to a busy one in this mean time.
    pub fn errors(&self, further: i64, time: f64) -> Option<Vec<f64>> {
        let edge = self.edge + further;
        let mut growths = self
            .model
            .growths(self.side, edge, &self.round.ranges, self.rate);
        growths.resize(
            self.largest.len(),
            Some(Growth {
                size: 1.0,
                rate: 0.0,
            }),
        );
        let mass = self.tail.beyond((edge - self.from) as f64);
        let error = |(growth, &largest): (Option<Growth>, &f64)| {
            let Growth { size, rate } = growth.filter(|growth| {
                growth.rate < self.tail.decay && growth.size < 0.1 * LARGEST_REWARD
            })?;
            let largest = largest.max(size);
            Some(
                mass * (largest * (4.0 * self.rate * time + 2.0)
                    + size / -(rate - self.tail.decay).exp_m1()),
            )
        };
        growths.into_iter().zip(&self.largest).map(error).collect()
    }

    /// The largest of these errors, as a share of its mean.
    pub fn relative(&self, errors: &[f64]) -> f64 {
        let pairs = errors
            .iter()
            .zip(&self.round.means)
            .filter(|pair| pair.1.size > ALL_BUT_ZERO);
        pairs
            .map(|(error, mean)| error / mean.size)
            .fold(0.0, f64::max)
    }

    /// The further levels that the bound needs, if they are at most `most`. `time` is that of this round, if it is known.
    pub fn further(&self, time: Option<f64>, most: i64) -> Option<i64> {
        let now = (self.edge - self.side.level(self.model.start())).max(1);
        let time =
            time.unwrap_or(TIME_MARGIN * now as f64 / (self.rate * self.tail.decay.min(1.0)));
        let is_enough = |&further: &i64| {
            let errors = self.errors(further, time * (1.0 + further as f64 / now as f64));
            errors.is_some_and(|errors| self.relative(&errors) <= AIM)
        };
        let tries =
            std::iter::successors(Some(0), |further| Some(further + 1 + (now + further) / 32));
        tries.take_while(|&further| further <= most).find(is_enough)
    }

    /// A bound on the mean time from any state that is kept to the likeliest.
    pub fn longest_time(&self) -> Result<Option<f64>, Error> {
        let Round {
            instance, long_run, ..
        } = self.round;
        let likeliest = vector::position_of_largest(&long_run.distribution(instance.states())?);
        longest_time_to(&instance.options, &*instance.generator()?, likeliest)
    }
}
