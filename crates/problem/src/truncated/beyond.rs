//! What an unlimited variable does beyond its cut, by its drift at ever higher levels.
//!
//! A tail that falls at the cut may rise again further out. Only samples are taken, unless the rates provably stop
//! depending on the level.

use twinstock_engine::Options;
use twinstock_engine::unlimited::{Drift, drift};
use twinstock_prism::{Side, Unlisted};
use twinstock_report::{Error, Status};

/// The furthest sample, in levels from the start.
const FURTHEST: f64 = 1e9;

/// The samples have about as many phases in all as the model has states, or this many. Their number keeps to this range.
const FREE_PHASES: usize = 100;
const SAMPLES: std::ops::RangeInclusive<usize> = 10..=100;

/// Where the drift points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Heading {
    /// Back toward the start, as far as is known. It is firm if it does not die away with the level.
    Back { is_firm: bool },
    /// Onward at some level that is fewer than so many from the start, and back beyond.
    OnwardUntil { distance: i64, is_sure: bool },
    /// Onward at the furthest level. That is in doubt if it rests on the cut of another variable.
    Onward { is_sure: bool },
    /// The variable provably has no long run.
    Unstable,
}

/// One side of a model that is cut to these ranges.
pub(super) struct Beyond<'a> {
    pub options: &'a Options,
    pub model: &'a Unlisted<'a>,
    pub side: Side,
    pub ranges: &'a [[i64; 2]],
    /// The states from which the chain may go beyond the cut.
    pub edge: &'a [Vec<i64>],
    /// The number of the states that are kept.
    pub states: usize,
}

impl Beyond<'_> {
    /// The drift at a level, and the number of its phases.
    fn sample(&self, level: i64) -> Result<Option<(Drift, usize)>, Error> {
        let most = 4 * self.states + 10_000;
        let Some((phases, _)) = self
            .model
            .phases((self.side, level), self.edge, self.ranges, most)
        else {
            return Ok(None);
        };
        Ok(drift(self.options, &phases)?.map(|drift| (drift, phases.0.len())))
    }

    pub fn heading(&self) -> Result<Heading, Error> {
        let Self { model, side, .. } = *self;
        let start = side.level(model.start());
        let cut = side.sign * self.ranges[side.variable][side.end()];
        let onward = |drift: Drift| Heading::Onward {
            is_sure: drift.surely_rises(),
        };
        if model
            .homogeneous_from(side, self.ranges)
            .is_some_and(|level| level <= cut)
        {
            return Ok(match self.sample(cut)? {
                Some((drift, _)) if drift.fails_to_fall() => Heading::Unstable,
                Some((drift, _)) if drift.rises() => onward(drift),
                found => Heading::Back {
                    is_firm: found.is_some_and(|found| found.0.falls_firmly()),
                },
            });
        } else if model.is_periodic(side) {
            return Ok(Heading::Back { is_firm: false });
        }
        let room = (cut - start).max(1) as f64;
        let phases = self.sample(cut)?.map_or(1, |found| found.1.max(1));
        let count = (self.states.max(FREE_PHASES) / phases / 4)
            .max(FREE_PHASES / phases)
            .clamp(*SAMPLES.start(), *SAMPLES.end());
        // They lie closest together near the cut.
        let distance = |number: usize| {
            (room * (FURTHEST / room).powf((number as f64 / count as f64).powi(2))) as i64
        };
        let (mut further, mut is_firm) = (None, false);
        for distance in (0..=count).rev().map(distance) {
            match (self.sample(start + distance)?, further) {
                (Some((drift, _)), None) if drift.rises() => return Ok(onward(drift)),
                (Some((drift, _)), Some(distance)) if drift.rises() => {
                    return Ok(Heading::OnwardUntil {
                        distance,
                        is_sure: drift.surely_rises(),
                    });
                }
                (Some((drift, _)), _) => {
                    is_firm |= further.is_none() && drift.falls_firmly();
                    further = Some(distance);
                }
                (None, _) => {}
            }
        }
        Ok(Heading::Back { is_firm })
    }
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
