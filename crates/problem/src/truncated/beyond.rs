//! What an unlimited variable does beyond its cut, by its drift at ever higher levels.
//!
//! A tail that falls at the cut may rise again further out. Only samples are taken, unless the rates provably stop
//! depending on the level.

use rayon::prelude::*;
use twinstock_engine::Options;
use twinstock_engine::unlimited::{Drift, drift};
use twinstock_prism::{Side, Unlisted};
use twinstock_report::{Error, Status};

/// The furthest sample, in levels from the start.
const FURTHEST: f64 = 1e9;

/// The samples have a small share of the model's states as their phases in all, or this many. Their number keeps to this range.
const FREE_PHASES: usize = 600;
const SAMPLES: std::ops::RangeInclusive<usize> = 10..=100;

/// A sample takes at least as long as so many phases do.
const FIXED_PHASES: usize = 12;

/// Of a longer period, only so many levels are sampled.
const MOST_RESIDUES: i64 = 16;

/// With more sides than this, they are sampled all together, and not in pairs too.
const MOST_PAIRED: usize = 4;

/// Where the drift points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Heading {
    /// Back toward the start, as far as is known. It is firm if it does not die away with the level.
    Back { is_firm: bool },
    /// Onward at some level that is fewer than so many beyond the cut, and back from there on.
    OnwardUntil { further: i64, is_sure: bool },
    /// Not back at the furthest level. That is in doubt if it rests on the cut of another variable.
    Onward { is_sure: bool },
    /// The variable provably has no long run.
    Unstable,
}

/// Each side that is cut, alone. Then the sets of those that may move out together.
pub(super) fn directions(sides: &[Side]) -> Vec<Vec<Side>> {
    let mut sets: Vec<Vec<Side>> = sides.iter().map(|&side| vec![side]).collect();
    for (index, &first) in sides
        .iter()
        .enumerate()
        .filter(|_| sides.len() <= MOST_PAIRED)
    {
        let others = sides[index + 1..]
            .iter()
            .filter(|second| second.variable != first.variable);
        sets.extend(others.map(|&second| vec![first, second]));
    }
    let upward: Vec<Side> = sides.iter().copied().filter(|side| side.sign > 0).collect();
    sets.extend((upward.len() > 2).then_some(upward));
    sets
}

/// A model that is cut to these ranges, as some of its sides move out together.
pub(super) struct Beyond<'a> {
    pub options: &'a Options,
    pub model: &'a Unlisted<'a>,
    pub sides: &'a [Side],
    pub ranges: &'a [[i64; 2]],
    /// States from which the chain may go beyond the cut.
    pub edge: &'a [Vec<i64>],
    /// The number of the states that are kept.
    pub states: usize,
}

/// The drifts at one distance: of each side, at each residue of its period.
struct Sample {
    drifts: Vec<Vec<Drift>>,
}

impl Sample {
    fn all(&self, holds: fn(Drift) -> bool) -> bool {
        self.drifts.iter().flatten().all(|&drift| holds(drift))
    }

    fn falls_firmly(&self) -> bool {
        self.drifts
            .iter()
            .any(|of_side| of_side.iter().all(|drift| drift.falls_firmly()))
    }

    /// As the furthest sample.
    fn heading(&self) -> Heading {
        if self.all(|drift| !drift.falls()) {
            Heading::Onward {
                is_sure: self.all(|drift| drift.surely_rises() || drift.fails_to_fall()),
            }
        } else {
            Heading::Back {
                is_firm: self.falls_firmly(),
            }
        }
    }
}

impl Beyond<'_> {
    fn cut(&self, side: Side) -> i64 {
        side.sign * self.ranges[side.variable][side.end()]
    }

    /// So many levels beyond the cut. It ends at the first side that comes back.
    fn sample(&self, further: i64, residues: i64) -> Result<Option<Sample>, Error> {
        let mut sample = Sample { drifts: Vec::new() };
        for first in 0..self.sides.len() {
            let mut drifts = Vec::new();
            for residue in 0..residues {
                let mut levels = Vec::from_iter(
                    self.sides
                        .iter()
                        .map(|&side| (side, self.cut(side) + further + residue)),
                );
                levels.swap(0, first);
                let phases =
                    self.model
                        .phases(&levels, self.edge, self.ranges, 4 * self.states + 10_000);
                let Some((phases, _)) = phases else {
                    return Ok(None);
                };
                let Some(found) = drift(self.options, &phases)? else {
                    return Ok(None);
                };
                drifts.push(found);
            }
            sample.drifts.push(drifts);
            if sample.falls_firmly() {
                break;
            }
        }
        Ok(Some(sample))
    }

    pub fn heading(&self) -> Result<Heading, Error> {
        let Self { model, sides, .. } = *self;
        let unknown = Heading::Back { is_firm: false };
        if let &[side] = sides
            && model
                .homogeneous_from(side, self.ranges)
                .is_some_and(|level| level <= self.cut(side))
        {
            let heading = |sample: Sample| {
                if sample.all(Drift::fails_to_fall) {
                    Heading::Unstable
                } else {
                    sample.heading()
                }
            };
            return Ok(self.sample(0, 1)?.map_or(unknown, heading));
        }
        let residues = sides
            .iter()
            .map(|&side| model.period(side))
            .fold(1, i64::max)
            .min(MOST_RESIDUES);
        let room = sides
            .iter()
            .map(|&side| self.cut(side) - side.level(model.start()))
            .fold(1, i64::max) as f64;
        let phases = self.edge.len().max(self.states / room as usize);
        let count = ((self.states / 16).max(FREE_PHASES) / (phases + FIXED_PHASES))
            .clamp(*SAMPLES.start(), *SAMPLES.end());
        // They lie closest together near the cut.
        let further = |number: usize| {
            (room * (FURTHEST / room).powf((number as f64 / count as f64).powi(2)) - room) as i64
        };
        let (mut heading, mut last) = (unknown, None);
        let distances: Vec<i64> = (0..=count).rev().map(further).collect();
        // The furthest alone decides most models that have no long run.
        let furthest = self.sample(distances[0], residues)?;
        let is_onward = |sample: &Sample| matches!(sample.heading(), Heading::Onward { .. });
        let nearer = distances[1..]
            .par_iter()
            .filter(|_| !furthest.as_ref().is_some_and(is_onward));
        let nearer: Vec<_> = nearer
            .map(|&further| self.sample(further, residues))
            .collect::<Result<_, _>>()?;
        for (&further, sample) in distances.iter().zip([furthest].into_iter().chain(nearer)) {
            let Some(sample) = sample else { continue };
            match last.replace(further) {
                None if is_onward(&sample) => return Ok(sample.heading()),
                None => heading = sample.heading(),
                Some(further) if sample.all(Drift::rises) => {
                    return Ok(Heading::OnwardUntil {
                        further,
                        is_sure: sample.all(Drift::surely_rises),
                    });
                }
                Some(_) => {}
            }
        }
        Ok(heading)
    }
}

/// The exponents by which the probability has fallen at the levels where a reward is sampled.
const FALLS: [f64; 9] = [2.0, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0, 650.0];

/// For each reward, about its largest value within the ranges, and the largest of it times the probability beyond one side.
/// That probability is 1 at the cut, and falls by the exponent `decay` a level. `None` if intervals do not bound the reward.
pub(super) fn largest_beyond(
    model: &Unlisted,
    ranges: &[[i64; 2]],
    side: Side,
    decay: f64,
) -> Vec<Option<[f64; 2]>> {
    let mut largest: Vec<_> = model
        .largest(Some(ranges))
        .into_iter()
        .map(|most| Some([most?; 2]))
        .collect();
    let mut wider = ranges.to_vec();
    for fall in FALLS
        .into_iter()
        .filter(|fall| decay > 0.0 && fall / decay < FURTHEST)
    {
        let further = (fall / decay).ceil();
        wider[side.variable] = [ranges[side.variable][side.end()] + side.sign * further as i64; 2];
        for ([_, known], most) in largest
            .iter_mut()
            .zip(model.largest(Some(&wider)))
            .filter_map(|(known, most)| Some((known.as_mut()?, most)))
        {
            *known = known.max(most.unwrap_or(f64::INFINITY) * (-decay * further).exp());
        }
    }
    largest
}

/// The error of a variable that keeps a question from an answer.
pub(super) fn unsettled(model: &Unlisted, side: Side, cause: impl Into<String>) -> Error {
    Error::unlimited(
        &model.variables()[side.variable].name,
        cause,
        Status::NotConverged,
    )
}

/// How a message says that a variable moves toward a side.
pub(super) fn moves(side: Side) -> &'static str {
    if side.sign > 0 { "grows" } else { "falls" }
}
