//! A row of a small text file, and its cells.

use crate::number::{self, Notation, NumberError};
use crate::{ReadError, text};
use std::fmt::Display;
use std::path::Path;

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub path: &'a Path,
    pub line: u64,
    pub text: &'a str,
}

/// The pieces of a line between the separators that stand outside quotes.
pub(super) fn split(line: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut is_quoted = false;
    let separates = |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && is_separator(letter)
    };
    line.split(separates).collect()
}

impl<'a> Row<'a> {
    pub fn error(&self, cause: impl Display) -> ReadError {
        ReadError::at(self.path, self.line, cause)
    }

    pub fn warning(&self, cause: impl Display) -> String {
        self.error(cause).to_string()
    }

    /// The row without the separators of empty columns around it.
    pub fn content(&self) -> &'a str {
        self.text
            .trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ','))
    }

    /// Whether its cells are parted as in a table, rather than by spaces.
    pub fn is_delimited(&self) -> bool {
        split(self.text, |letter| matches!(letter, ',' | ';')).len() > 1
    }

    /// The cells that are not empty.
    pub fn cells(&self) -> Vec<&'a str> {
        let mut pieces = split(self.text, |letter| matches!(letter, ';' | '\t'));
        if pieces.len() == 1 {
            let words = split(self.text, char::is_whitespace);
            let by_commas = split(self.text, |letter| letter == ',');
            // In `0 2,5` the comma is a decimal one, and in `very ill,2` the space is part of a name.
            let is_whole = |word: &&str| {
                word.is_empty() || word.starts_with('"') || is_value(word.trim_matches(','))
            };
            let is_spaced = by_commas.len() == 1 || words.len() > 1 && words.iter().all(is_whole);
            pieces = if is_spaced {
                words
                    .into_iter()
                    .map(|word| word.trim_matches(','))
                    .collect()
            } else {
                by_commas
            };
        }
        pieces
            .into_iter()
            .map(text::unquote)
            .filter(|cell| !cell.is_empty())
            .collect()
    }
}

/// A number, or a truth value as pandas and R write it.
pub(crate) fn value(cell: &str, notation: Notation) -> Result<f64, NumberError> {
    match cell {
        "True" | "TRUE" | "true" => Ok(1.0),
        "False" | "FALSE" | "false" => Ok(0.0),
        _ => number::parse_fraction(cell, notation),
    }
}

/// Whether it is meant as a value, though it may be out of range or ambiguous.
pub(crate) fn is_value(cell: &str) -> bool {
    !matches!(
        value(cell, Notation::Points),
        Err(NumberError::NotANumber(_))
    )
}
