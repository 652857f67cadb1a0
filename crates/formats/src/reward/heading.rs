//! The text above a file's numbers. A cell that should have been a number must not pass for it.

use super::cells::{Row, is_value};
use super::naming::Naming;
use super::rows::Rows;
use crate::ReadError;
use crate::error::quoted;

/// What programs and people write for a missing value, in lower case.
const MISSING: [&str; 16] = [
    "na", "n/a", "n.a.", "<na>", "null", "none", "nil", "missing", "unknown", "tbd", "-", "--",
    "–", "—", "?", ".",
];

pub(super) struct Heading<'a> {
    /// The row that names the columns.
    pub header: Option<Row<'a>>,
    /// The rows above the numbers, the header included.
    pub rows: usize,
    pub warnings: Vec<String>,
}

fn is_missing(cell: &str) -> bool {
    cell.starts_with('#') || MISSING.contains(&&cell.to_lowercase()[..])
}

/// Whether the first cell is empty.
fn has_corner(row: Row) -> bool {
    row.text.starts_with([',', ';']) || row.text.starts_with("\"\"")
}

fn title_warning(row: Row) -> String {
    row.warning(format!("{} is taken as a title", quoted(row.content())))
}

/// pandas numbers the columns that have no names.
fn is_numbered_header(row: Row, next: Option<Row>, naming: &Naming) -> bool {
    let cells = row.cells();

    let is_series =
        matches!(cells[..], [index, "0"] if !is_value(index) && naming.by_name(index).is_none());
    let is_counted = matches!(cells[..], ["0"] | ["0", "1"]);
    row.is_delimited()
        && (is_series
            || is_counted && has_corner(row) && next.is_some_and(|next| !has_corner(next)))
}

fn is_data(row: Row, naming: &Naming) -> bool {
    match row.cells()[..] {
        [] => true,
        [first, ..] if is_value(first) || is_missing(first) => true,
        [first, second] if naming.by_name(first).is_some() => naming.by_name(second).is_none(),
        [first, ..] if first.starts_with(|letter: char| letter.is_ascii_digit()) => {
            naming.by_name(first).is_none()
        }
        [.., last] => is_value(last) && row.is_delimited(),
    }
}

impl<'a> Heading<'a> {
    pub fn find(rows: &'a Rows, naming: &Naming) -> Result<Self, ReadError> {
        let mut heading = Self {
            header: None,
            rows: 0,
            warnings: Vec::new(),
        };
        for row in rows.from(0) {
            let is_numbered = is_numbered_header(row, rows.get(heading.rows + 1), naming);
            if !is_numbered && is_data(row, naming) {
                break;
            }
            if let Some(above) = heading.header {
                let is_header =
                    above.cells().len() == 1 || above.is_delimited() && above.cells().len() == 2;
                if is_header
                    && above.line + 1 == row.line
                    && row.cells().len() <= above.cells().len()
                {
                    let cause = format!(
                        "{} is not a number; if the line above is a title, start it with #",
                        quoted(row.content())
                    );
                    return Err(row.error(cause));
                }
                heading.warnings.push(title_warning(above));
            }
            if !is_numbered && row.cells().last().is_some_and(|last| is_value(last)) {
                heading.warnings.push(title_warning(row));
            }
            heading.header = Some(row);
            heading.rows += 1;
            if is_numbered {
                break;
            }
        }
        heading.warnings.dedup();
        Ok(heading)
    }

    /// The header's cells, if there is one.
    pub fn cells(&self) -> Vec<&'a str> {
        self.header.map_or(Vec::new(), |header| header.cells())
    }

    /// Whether the header names a column of states beside the values.
    pub fn names_two_columns(&self) -> bool {
        self.header.is_some_and(|header| {
            header.is_delimited() && header.cells().len() + usize::from(has_corner(header)) >= 2
        })
    }
}
