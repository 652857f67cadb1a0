//! A square table of rates in CSV, with or without the states' names above and beside it.

use super::body::{Body, Dialect, Loops};
use super::{ChainFile, ChainReader, diagonal};
use crate::error::quoted;
use crate::lines::Lines;
use crate::number::{self, Evidence, Notation, NumberError};
use crate::thousands::UnclearPoints;
use crate::{ReadError, text};
use std::collections::HashMap;
use std::path::Path;

/// Hands each row that is not blank or a comment to `take`, with its line.
fn for_each_row(
    path: &Path,
    delimiter: u8,
    mut take: impl FnMut(u64, &[&str]) -> Result<(), String>,
) -> Result<(), ReadError> {
    let mut lines = Lines::open(path)?;
    let mut parser = csv::ReaderBuilder::new();
    parser.delimiter(delimiter).has_headers(false);
    while let Some(line) = lines.next_untrimmed()? {
        let mut record = csv::StringRecord::new();
        let line = if delimiter == b' ' {
            line.replace('\t', " ")
        } else {
            line
        };
        parser
            .from_reader(line.as_bytes())
            .read_record(&mut record)
            .map_err(|error| lines.error(error))?;
        let cells: Vec<&str> = record
            .iter()
            .map(text::unquote)
            .filter(|cell| delimiter != b' ' || !cell.is_empty())
            .collect();
        let first = cells.iter().find(|cell| !cell.is_empty());
        if first.is_some_and(|first| !first.starts_with("# ") && !first.starts_with("sep=")) {
            take(lines.number, &cells).map_err(|cause| lines.error(cause))?;
        }
    }
    Ok(())
}

/// Titles may stand above the table, so the last of the first few lines decides.
fn find_delimiter(path: &Path) -> Result<u8, ReadError> {
    let mut lines = Lines::open(path)?;
    let mut delimiter = b' ';
    while let Some(line) = lines.next()?.filter(|_| lines.number <= 20) {
        let outside_quotes: String = line.split('"').step_by(2).collect();
        if line.contains(|letter: char| letter.is_ascii_digit()) {
            delimiter = b"\t;,"
                .iter()
                .copied()
                .find(|&byte| outside_quotes.as_bytes().contains(&byte))
                .unwrap_or(b' ');
        }
    }
    Ok(delimiter)
}

/// A number, a fraction or a percentage.
fn rate(cell: &str, notation: Notation) -> Result<f64, NumberError> {
    match cell.strip_suffix('%') {
        Some(_) => number::parse_as(twinstock_model::Kind::Share, cell, notation),
        None => number::parse_fraction(cell, notation),
    }
}

fn is_number(cell: &str) -> bool {
    !matches!(
        rate(cell, Notation::Points),
        Err(NumberError::NotANumber(_))
    )
}

/// What a first reading shows.
#[derive(Default)]
struct Survey {
    /// The line of the table's first row, below any titles.
    first_line: u64,
    top: Vec<String>,
    rows: usize,
    /// The first and the last column in which a row below the first has a cell.
    columns: Option<[usize; 2]>,
    /// The cells of the first such column.
    side: Vec<String>,
    evidence: Evidence,
    unclear: UnclearPoints,
    titles: Vec<String>,
}

impl Survey {
    fn see(&mut self, line: u64, cells: &[&str]) {
        let filled = || {
            cells
                .iter()
                .enumerate()
                .filter(|(_, cell)| !cell.is_empty())
                .map(|(at, _)| at)
        };
        let first = filled().next().unwrap_or(0);
        if self.rows == 0 && filled().count() == 1 && !is_number(cells[first]) {
            self.titles.push(cells[first].to_owned());
            return;
        }
        self.rows += 1;
        for cell in cells {
            self.evidence.see(cell);
            self.unclear.see(cell);
        }
        if self.rows == 1 {
            self.first_line = line;
            self.top = cells.iter().map(|&cell| cell.to_owned()).collect();
            return;
        }
        let last = filled().next_back().unwrap_or(0);
        self.columns = Some(self.columns.map_or([first, last], |[low, high]| {
            [low.min(first), high.max(last)]
        }));
        self.side.push(cells[first].to_owned());
    }
}

/// Where the rates stand, and what the states are called.
struct Layout {
    states: usize,
    has_header: bool,
    /// The column of the first rate.
    first_column: usize,
    /// For each column, the row of the same state.
    order: Vec<usize>,
    names: Vec<String>,
}

/// R makes a name fit for a column by writing points for other signs, and an X before a digit.
fn as_r_writes(name: &str) -> String {
    let prefix = if name.starts_with(|letter: char| letter.is_alphabetic() || letter == '.') {
        ""
    } else {
        "X"
    };
    prefix.to_owned()
        + &name.replace(
            |letter: char| !letter.is_alphanumeric() && letter != '_',
            ".",
        )
}

/// Whether these are the names that R or pandas make up: V1, V2, X1, X2 or 0, 1.
fn are_made_up(names: &[String]) -> bool {
    are_counted(names, "V", 1) || are_counted(names, "X", 1) || are_counted(names, "", 0)
}

fn are_counted(names: &[String], prefix: &str, first: usize) -> bool {
    let mut numbered = names.iter().zip(first..);
    numbered.all(|(name, at)| *name == format!("{prefix}{at}"))
}

/// Whether these are the headings of a list of transitions.
fn heads_a_list(top: &[String]) -> bool {
    let is_among = |name: &String, words: &[&str]| words.contains(&&name.to_lowercase()[..]);
    match top {
        [first, _, last] => {
            is_among(first, &["from", "source", "src"])
                || is_among(last, &["rate", "weight", "value", "probability"])
        }
        _ => false,
    }
}

impl Layout {
    fn of(survey: Survey) -> Result<Self, String> {
        let mut top = survey.top;
        let top_first = top
            .iter()
            .position(|cell| !cell.is_empty())
            .ok_or("there is no table")?;
        let top_last = top
            .iter()
            .rposition(|cell| !cell.is_empty())
            .unwrap_or(top_first);
        let [first, last] = survey.columns.unwrap_or([top_first, top_last]);
        let left = first.min(top_first);
        let width = last.max(top_last) + 1 - left;
        let rows = survey.rows;
        let top: Vec<String> = top.drain(top_first..=top_last).collect();
        let is_text = |cell: &String| !is_number(cell) && !matches!(&cell[..], "" | "-");
        let has_side_text = !survey.side.is_empty() && survey.side.iter().all(is_text);
        // With numbers for names, only the empty corner or the shape tells them from rates.
        let has_empty_corner =
            top_first > first && top.iter().all(|name| survey.side.contains(name));
        let is_short = top.len() + 1 == rows && top_last < last && top == survey.side;
        let has_named_corner = is_text(&top[0]) && rows > 1 && top[1..] == survey.side;
        let has_header = top[1..].iter().any(is_text)
            || has_named_corner
            || has_empty_corner
            || is_short
            || rows == width + 1;
        let states = rows - usize::from(has_header);
        let has_side = has_side_text || width == states + 1 && (has_header || is_text(&top[0]));
        let columns = width - usize::from(has_side);
        if heads_a_list(&top) && !has_named_corner {
            return Err(
                "this is a list of transitions; give a square table, or a .tra file".to_owned(),
            );
        } else if columns != states || states == 0 {
            return Err(format!(
                "the table has {states} rows and {columns} columns of rates, but a generator is square"
            ));
        }
        let mut side = survey.side;
        if !has_header {
            side.insert(0, top[0].clone());
        }
        let above = top
            .get(top.len().saturating_sub(states)..)
            .filter(|_| has_header);
        let (names, order) = match (has_side.then_some(side), above) {
            (_, Some(above)) if above.len() < states => {
                return Err("a column has no name".to_owned());
            }
            (Some(side), Some(above)) => match_names(side, above)?,
            (Some(names), None) => (names, (0..states).collect()),
            (None, above) => (above.unwrap_or_default().to_vec(), (0..states).collect()),
        };
        let mut sorted: Vec<&String> = names.iter().collect();
        sorted.sort_unstable();
        if let Some(twins) = sorted.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(format!("two states are named {}", quoted(twins[0])));
        }
        let names = if are_made_up(&names) {
            Vec::new()
        } else {
            names
        };
        Ok(Self {
            states,
            has_header,
            first_column: left + usize::from(has_side),
            order,
            names,
        })
    }
}

/// The states' names, and the row for each column.
fn match_names(side: Vec<String>, above: &[String]) -> Result<(Vec<String>, Vec<usize>), String> {
    let mut rows: HashMap<String, usize> =
        side.iter().map(|name| as_r_writes(name)).zip(0..).collect();
    rows.extend(side.iter().cloned().zip(0..));
    let found: Option<Vec<usize>> = above.iter().map(|name| rows.get(name).copied()).collect();
    let is_counted = |first| are_counted(&side, "", first);
    let in_order = (0..side.len()).collect();
    match found {
        Some(order) => {
            let mut is_taken = vec![false; order.len()];
            match order
                .iter()
                .find(|&&row| std::mem::replace(&mut is_taken[row], true))
            {
                Some(&row) => Err(format!("two columns are named {}", quoted(&side[row]))),
                None => Ok((side, order)),
            }
        }
        None if is_counted(0) || is_counted(1) => Ok((above.to_vec(), in_order)),
        None if are_made_up(above) => Ok((side, in_order)),
        None => {
            let stray = above
                .iter()
                .find(|name| !rows.contains_key(*name))
                .map_or(String::new(), |name| quoted(name));
            Err(format!("the column {stray} has no row of that name"))
        }
    }
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let path = lines.path;
    let delimiter = find_delimiter(path)?;
    let mut survey = Survey::default();
    for_each_row(path, delimiter, |line, cells| {
        survey.see(line, cells);
        let is_too_long = survey.rows > 100 + 2 * survey.top.len();
        if is_too_long {
            Err("the table has far more rows than columns, but a generator is square".to_owned())
        } else {
            Ok(())
        }
    })?;
    let notation = survey.evidence.notation();
    let first_line = survey.first_line.max(1);
    let title =
        |title: &String| format!("{}: {} is taken as a title", path.display(), quoted(title));
    let mut warnings: Vec<String> = survey.titles.iter().map(title).collect();
    let doubt = survey.unclear.doubt().filter(|_| delimiter == b';');
    warnings.extend(doubt.map(|doubt| format!("{}: {doubt}", path.display())));
    let layout = Layout::of(survey).map_err(|cause| ReadError::at(path, first_line, cause))?;
    let states = layout.states;
    reader.check_size(lines, states, 0)?;

    let dialect = Dialect {
        base: 1,
        states,
        loops: Loops::Diagonal,
        symmetric: false,
        transposed: reader.transposed,
    };
    let mut body = Body::new();
    let mut row = 0;
    for_each_row(path, delimiter, |line, cells| {
        if line < first_line + u64::from(layout.has_header) {
            return Ok(());
        } else if cells.len() < layout.first_column + states {
            return Err(format!(
                "expected {states} rates in the row; is the file cut off?"
            ));
        }
        row += 1;
        for (cell, &column) in cells[layout.first_column..].iter().zip(&layout.order) {
            // People leave a cell blank for no transition, and strike out the diagonal.
            if !(cell.is_empty() || *cell == "-" && column + 1 == row) {
                let value = rate(cell, notation).map_err(|error| error.to_string())?;
                body.precision.see(cell.as_bytes());
                body.add(&dialect, [row, column + 1], value, line)?;
            }
        }
        reader
            .check_size(lines, states, body.runs[0].len() as u64)
            .map_err(|error| error.cause().to_owned())
    })?;
    let mut file = ChainFile::assemble(path, &mut body, states, reader)?;
    file.warnings.extend(warnings);
    file.warnings.extend(diagonal::check(
        path,
        &file.generator,
        &mut body,
        diagonal::Form::Dense,
        reader,
    )?);
    file.state_names = layout.names;
    Ok(file)
}
