//! The column of times that stands first in the distributions of a transient analysis.

use super::cells::{Row, Rows, value};
use crate::ReadError;
use crate::error::quoted;
use crate::number::Notation;
use twinstock_model::Variable;

/// Takes the column away, if the rows have it and are all for one time.
pub(super) fn remove_times(rows: &mut Rows, variables: &[Variable]) -> Result<(), ReadError> {
    // The columns that tell the state lie between the times and the probabilities.
    let is_header = |row: Row| match &row.cells()[..] {
        ["time" | "alpha", state @ .., _] if variables.is_empty() => state == ["state"],
        ["time" | "alpha", state @ .., _] => {
            let is_listed = |variable: &Variable| state.contains(&&variable.name[..]);
            state.len() == variables.len() && variables.iter().all(is_listed)
        }
        _ => false,
    };
    let is_heading = |row: &Row| !row.starts_with_value();
    let Some(at) = rows.from(0).take_while(is_heading).position(is_header) else {
        return Ok(());
    };
    check_one_time(rows.from(at))?;
    rows.remove_first_column(at);
    Ok(())
}

/// The first of the rows is the header.
fn check_one_time<'a>(rows: impl Iterator<Item = Row<'a>>) -> Result<(), ReadError> {
    let mut cells = rows.filter_map(|row| Some((row, *row.cells().first()?)));
    if let Some((header, "alpha")) = cells.next() {
        return Err(header.error(
            "the file holds Laplace transforms, which are no probabilities; use a distribution at one time",
        ));
    }
    let mut first = None;
    for (row, cell) in cells {
        let time = value(cell, Notation::Points).ok();
        let (first_time, first_cell) = *first.get_or_insert((time, cell));
        if cell != first_cell && (time.is_none() || time != first_time) {
            return Err(row.error(format_args!(
                "the file holds distributions at several times, such as {} and {}; keep the rows of one",
                quoted(first_cell),
                quoted(cell)
            )));
        }
    }
    Ok(())
}
