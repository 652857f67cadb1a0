//! The most likely states, which stand in for measures where a model has none.

use crate::Fields;
use serde_json::Value;
use std::fmt;
use twinstock_model::StateSpace;

const SHOWN: usize = 10;

/// One of the most likely states. It prints as its name, or else its number.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LikelyState {
    /// Its number, from 0.
    pub number: usize,
    /// Its name, or the values of its variables.
    pub name: Option<String>,
    /// Its probability.
    pub probability: f64,
}

impl LikelyState {
    /// The likeliest first, and of equals the lowest.
    pub(crate) fn among(distribution: &[f64], space: &dyn StateSpace) -> Vec<Self> {
        let mut best: Vec<(usize, f64)> = Vec::new();
        for (state, &probability) in distribution.iter().enumerate() {
            if probability > best.get(SHOWN - 1).map_or(0.0, |last| last.1) {
                let index = best.partition_point(|other| other.1 >= probability);
                best.insert(index, (state, probability));
                best.truncate(SHOWN);
            }
        }
        let named = |(number, probability)| Self {
            number,
            name: twinstock_formats::state_name(number, space),
            probability,
        };
        best.into_iter().map(named).collect()
    }

    fn state(&self) -> Value {
        self.name.clone().map_or(self.number.into(), Value::from)
    }

    pub(crate) fn json(all: &[Self]) -> Vec<Fields> {
        let fields = |likely: &Self| {
            let state = Fields::default().with("state", likely.state());
            state.with("probability", likely.probability)
        };
        all.iter().map(fields).collect()
    }

    /// Only the first has room in a row.
    pub(crate) fn csv(all: &[Self]) -> Fields {
        all.first().map_or(Fields::default(), |first| {
            Fields::default()
                .with("most_likely_state", first.state())
                .with("most_likely_probability", first.probability)
        })
    }
}

impl fmt::Display for LikelyState {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => name.fmt(out),
            None => self.number.fmt(out),
        }
    }
}
