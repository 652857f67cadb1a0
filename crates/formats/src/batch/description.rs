//! What a workbook says of a batch's inputs. It is kept in the sidecar, since a merge has no
//! others.

use crate::{SheetCell, unguarded_text};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// A batch's inputs, and what is needed to make a workbook of its rows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Description {
    inputs: Vec<Input>,
    /// Which apostrophes in the kept columns are the user's.
    pub apostrophes: Apostrophes,
    /// The number of columns that are copied from the table.
    pub kept_columns: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Input {
    name: String,
    value: InputValue,
}

/// What an input is shown as.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum InputValue {
    /// One number for all cases.
    Number(f64),
    /// Anything else.
    Text(String),
}

/// Tells the user's own apostrophes from those that guard against formulas, which look the same
/// in CSV.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Apostrophes {
    /// All that look like guards are guards.
    #[default]
    Guards,
    /// The user wrote those in `cells`.
    Own {
        /// The cases that each row of the table makes.
        cases_per_row: u64,
        /// The table's row, with 0 for the header, and the column of the results, from 0.
        cells: BTreeSet<(u64, usize)>,
    },
    /// The user wrote too many to list, so none may be taken away.
    Many,
}

impl Apostrophes {
    /// What the user wrote in a kept cell. Case 0 is the header.
    pub fn original<'a>(&self, case: u64, column: usize, cell: &'a str) -> &'a str {
        let is_own = match self {
            Self::Guards => false,
            Self::Own {
                cases_per_row,
                cells,
            } => cells.contains(&(case.div_ceil(*cases_per_row.max(&1)), column)),
            Self::Many => true,
        };
        if is_own { cell } else { unguarded_text(cell) }
    }
}

impl Description {
    /// Adds a row to the sheet of inputs.
    pub fn add(&mut self, name: &str, value: InputValue) {
        let name = name.to_owned();
        self.inputs.push(Input { name, value });
    }

    /// The rows of the sheet of inputs.
    pub fn rows(&self) -> impl Iterator<Item = (&str, SheetCell<'_>)> {
        self.inputs.iter().map(|input| match &input.value {
            InputValue::Number(number) => (&input.name[..], SheetCell::Number(*number)),
            InputValue::Text(text) => (&input.name[..], SheetCell::Text(text)),
        })
    }
}
