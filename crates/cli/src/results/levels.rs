//! The values that a key takes in the results.

use crate::text::plain;
use serde_json::Value;
use std::cmp::Ordering;
use std::collections::HashMap;
use twinstock::formats::ResultRow;
use twinstock::formats::number::{self, Notation};

/// One value of a key.
#[derive(Clone)]
pub struct Level {
    pub text: String,
    pub number: Option<f64>,
}

impl Level {
    /// What a batch would have written otherwise, such as `007` or `1.10`, keeps its text. In a kept column it is a name.
    pub fn of(row: &ResultRow, column: usize, is_kept: bool) -> Self {
        let text = row.text(column);
        let is_usual = |number: f64| {
            plain(number) == text
                || (!is_kept
                    && [plain(number), number::shortest(number)].contains(&text.replace(',', ".")))
        };
        match row.number(column) {
            Some(number) if is_usual(number) => Self {
                text: plain(number + 0.0),
                number: Some(number),
            },
            number if !is_kept => {
                let truth = ["true", "false"]
                    .into_iter()
                    .find(|truth| text.eq_ignore_ascii_case(truth));
                Self {
                    text: truth.map_or(text, str::to_owned),
                    number,
                }
            }
            _ => Self { text, number: None },
        }
    }

    /// A spreadsheet may have kept only 15 digits.
    pub fn is_near(&self, wanted: &str) -> bool {
        let is_near =
            |(own, wanted): (f64, f64)| own == wanted || (own / wanted - 1.0).abs() < 1e-14;
        self.number
            .zip(number::parse_typed(wanted, Notation::Points).ok())
            .is_some_and(is_near)
    }

    pub fn json(&self) -> Value {
        match self.number {
            Some(number) if number.is_finite() => {
                serde_json::from_str(&self.text).unwrap_or(number.into())
            }
            _ => self
                .text
                .parse::<bool>()
                .map_or(self.text[..].into(), Value::from),
        }
    }
}

/// A key's values: numbers in rising order, and names in the order of the file.
#[derive(Default)]
pub(super) struct Levels {
    pub all: Vec<Level>,
    indices: HashMap<String, usize>,
}

impl Levels {
    pub fn place(&mut self, level: Level) -> usize {
        *self.indices.entry(level.text.clone()).or_insert_with(|| {
            self.all.push(level);
            self.all.len() - 1
        })
    }

    pub fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.all.len()).collect();
        if self.all.iter().all(|level| level.number.is_some()) {
            order.sort_by(|&a, &b| {
                self.all[a]
                    .number
                    .partial_cmp(&self.all[b].number)
                    .unwrap_or(Ordering::Equal)
            });
        }
        order
    }
}
