use crate::{Invalid, Measure, Measures};
use std::fmt;
use std::str::FromStr;
use twinstock_formats::number::{self, Notation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Relation {
    AtMost,
    AtLeast,
    Below,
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

/// A constraint on a measure. It parses from text such as `stockout_probability<=0.05`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Requirement {
    measure: Measure,
    relation: Relation,
    bound: f64,
}

impl Requirement {
    /// The measure must not exceed `bound`.
    pub fn at_most(measure: Measure, bound: f64) -> Self {
        Self {
            measure,
            relation: Relation::AtMost,
            bound,
        }
    }

    /// The measure must not fall below `bound`.
    pub fn at_least(measure: Measure, bound: f64) -> Self {
        Self {
            measure,
            relation: Relation::AtLeast,
            bound,
        }
    }

    /// Whether these measures meet it.
    pub fn is_met(&self, measures: &Measures) -> bool {
        let value = measures[self.measure];
        match self.relation {
            Relation::AtMost => value <= self.bound,
            Relation::AtLeast => value >= self.bound,
            Relation::Below => value < self.bound,
            Relation::Above => value > self.bound,
        }
    }

    /// The relative amount by which it is missed: positive unless it is met.
    pub(super) fn shortfall(&self, measures: &Measures) -> f64 {
        let scale = if self.bound == 0.0 {
            1.0
        } else {
            self.bound.abs()
        };
        if self.is_met(measures) {
            0.0
        } else {
            ((measures[self.measure] - self.bound).abs() / scale).max(f64::MIN_POSITIVE)
        }
    }
}

impl FromStr for Requirement {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let unclear = || Invalid::Requirement {
            text: text.to_owned(),
        };
        let split = SIGNS
            .iter()
            .find_map(|&(sign, relation)| Some((text.split_once(sign)?, relation)));
        let ((name, bound), relation) = split.ok_or_else(unclear)?;
        let measure = name.parse().map_err(Invalid::UnknownName)?;
        let (bound, unit) = match bound.trim().strip_suffix('%') {
            Some(percent) if measure == Measure::StockoutProbability => (percent, 100.0),
            _ => (bound, 1.0),
        };
        let bound = number::parse(bound.trim(), Notation::Points)
            .ok()
            .filter(|bound| bound.is_finite())
            .ok_or_else(unclear)?;
        Ok(Self {
            measure,
            relation,
            bound: bound / unit,
        })
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = SIGNS
            .iter()
            .find(|sign| sign.1 == self.relation)
            .map_or("", |sign| sign.0);
        write!(
            out,
            "{}{sign}{}",
            self.measure,
            number::shortest(self.bound)
        )
    }
}
