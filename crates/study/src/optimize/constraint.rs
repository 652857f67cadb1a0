//! A bound on a measure.

use std::fmt;
use twinstock_formats::number::{self, Notation};
use twinstock_model::Schema;
use twinstock_report::Invalid;

/// How a measure must compare with its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// No more than it.
    AtMost,
    /// No less than it.
    AtLeast,
    /// Less than it.
    Below,
    /// More than it.
    Above,
}

/// A sign comes before any that it starts with.
const SIGNS: [(&str, Relation); 6] = [
    ("<=", Relation::AtMost),
    (">=", Relation::AtLeast),
    ("≤", Relation::AtMost),
    ("≥", Relation::AtLeast),
    ("<", Relation::Below),
    (">", Relation::Above),
];

/// It prints as its sign and its bound, without the measure's name.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Constraint {
    /// Its index in the schema.
    pub measure: usize,
    /// How it must compare.
    pub relation: Relation,
    /// What it is compared with.
    pub bound: f64,
}

impl Constraint {
    /// The measure's name in text such as `stockout_probability<=0.05`.
    pub fn name_in(text: &str) -> Option<&str> {
        split(text).map(|(name, ..)| name)
    }

    /// Reads text such as `stockout_probability<=0.05`.
    pub fn parse(text: &str, schema: &Schema) -> Result<Self, Invalid> {
        let unclear = || Invalid::Requirement {
            text: text.to_owned(),
        };
        let (name, relation, bound) = split(text).ok_or_else(unclear)?;
        let measure = schema.find_measure(name).map_err(Invalid::message)?;
        let (digits, unit) = match bound.trim().strip_suffix('%') {
            Some(percent) if schema.measures[measure].is_probability => (percent, 100.0),
            _ => (bound, 1.0),
        };
        let bound = number::parse_typed(digits.trim(), Notation::Points).ok();
        let bound = bound
            .filter(|bound| bound.is_finite())
            .ok_or_else(unclear)?;
        Ok(Self {
            measure,
            relation,
            bound: bound / unit,
        })
    }

    /// Whether this value of the measure meets it.
    pub fn holds_for(&self, value: f64) -> bool {
        match self.relation {
            Relation::AtMost => value <= self.bound,
            Relation::AtLeast => value >= self.bound,
            Relation::Below => value < self.bound,
            Relation::Above => value > self.bound,
        }
    }

    /// The relative amount by which it is missed: positive unless it is met.
    pub fn violation(&self, measures: &[f64]) -> f64 {
        let value = measures[self.measure];
        if self.holds_for(value) {
            return 0.0;
        }
        let scale = if self.bound == 0.0 {
            1.0
        } else {
            self.bound.abs()
        };
        ((value - self.bound).abs() / scale).max(f64::MIN_POSITIVE)
    }
}

fn split(text: &str) -> Option<(&str, Relation, &str)> {
    SIGNS.iter().find_map(|&(sign, relation)| {
        let (name, bound) = text.split_once(sign)?;
        Some((name, relation, bound))
    })
}

impl fmt::Display for Constraint {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = SIGNS.iter().find(|sign| sign.1 == self.relation);
        write!(
            out,
            "{}{}",
            sign.map_or("", |sign| sign.0),
            number::shortest(self.bound)
        )
    }
}
