//! The column of times in the distributions of a transient analysis.

use super::cells::{Row, Rows, SPARE_ROWS, value};
use super::columns::VariableColumns;
use crate::ReadError;
use crate::error::quoted;
use crate::number::Notation;
use twinstock_model::Variable;

/// The column of times, or of a transform's α, if the others tell the state and its value.
fn time_column(header: Row, variables: &[Variable]) -> Option<usize> {
    let is_among = |heading: &str, names: &[&str]| names.contains(&&heading.to_lowercase()[..]);
    let mut headings = header.cells();
    let column = headings
        .iter()
        .position(|own| is_among(own, &["time", "alpha"]))?;
    headings.remove(column);
    let has_states = match variables {
        [] => headings.len() == 2 && headings.iter().any(|own| is_among(own, &["state"])),
        _ => VariableColumns::under(&headings, variables).is_some(),
    };
    has_states.then_some(column)
}

/// Takes the column away, if the rows have it and are all for one time.
pub(super) fn remove_times(rows: &mut Rows, variables: &[Variable]) -> Result<(), ReadError> {
    let header = |(at, row)| Some((at, row, time_column(row, variables)?));
    let found = rows.from(0).take(SPARE_ROWS).enumerate().find_map(header);
    let Some((at, header, column)) = found else {
        return Ok(());
    };
    let headings = header.cells();
    if headings[column].eq_ignore_ascii_case("alpha") {
        return Err(header.error(
            "the file holds Laplace transforms, which are no probabilities; use a distribution at one time",
        ));
    }
    let mut first = None;
    for row in rows.from(at + 1) {
        let cells = row.cells();
        if cells.len() != headings.len() {
            return Err(row.error(format_args!("expected {} cells", headings.len())));
        }
        let cell = cells[column];
        let (time, first_cell) = *first.get_or_insert((value(cell, Notation::Points).ok(), cell));
        if cell != first_cell && (time.is_none() || time != value(cell, Notation::Points).ok()) {
            return Err(row.error(format_args!(
                "the file holds distributions at several times, such as {} and {}; keep the rows of one",
                quoted(first_cell),
                quoted(cell)
            )));
        }
    }
    rows.remove_column(at, column);
    Ok(())
}
