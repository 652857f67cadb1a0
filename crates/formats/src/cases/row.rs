//! Rows and cells, whatever kind of file they come from.

use crate::text;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Cell {
    Text(String),
    /// From a workbook, where no notation can be in doubt.
    Number(f64),
    /// A date, a time of day or a duration.
    Time(String),
    /// A formula, from its `=`, whose result the workbook does not hold.
    Uncalculated(String),
}

impl Cell {
    pub const EMPTY: Self = Self::Text(String::new());

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Text(content) if text::unquote(content).is_empty())
    }

    pub fn text(&self) -> String {
        match self {
            Self::Text(content) | Self::Time(content) | Self::Uncalculated(content) => {
                text::trim(content).to_owned()
            }
            Self::Number(value) => value.to_string(),
        }
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Text(content) | Self::Time(content) | Self::Uncalculated(content) => {
                size_of::<Self>() + content.len()
            }
            Self::Number(_) => size_of::<Self>(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    /// From 1.
    pub line: u64,
    pub cells: Vec<Cell>,
    /// Columns that are merged into one cell, whose value is in the first.
    pub merged: Vec<Range<usize>>,
    pub is_hidden: bool,
    /// Whether it has a formula that adds up or averages a range.
    pub has_total: bool,
    /// Whether it has a formula whose stored result may be out of date.
    pub is_stale: bool,
}

impl Row {
    /// The cell in a column, unless it is blank.
    pub fn get(&self, column: usize) -> Option<&Cell> {
        self.cells.get(column).filter(|cell| !cell.is_blank())
    }

    /// The cells that are not blank, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &Cell)> {
        self.cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_blank())
    }

    pub fn is_blank(&self) -> bool {
        self.filled().next().is_none()
    }
}
