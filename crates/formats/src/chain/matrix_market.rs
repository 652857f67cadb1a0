//! NIST's Matrix Market format: coordinate or array, real or integer, general or symmetric.

use super::body::{Body, Dialect, Loops, is_comment};
use super::{ChainFile, ChainReader, diagonal};
use crate::ReadError;
use crate::error::quoted;
use crate::lines::{Lines, fields};
use crate::number::{self, Notation};
use crate::reward::count;

/// Lines of title that may stand above the banner.
const MOST_TITLE_LINES: u64 = 10;

struct Banner {
    is_array: bool,
    symmetric: bool,
}

impl Banner {
    /// `None` if such a matrix cannot hold rates.
    fn of(words: &[&str]) -> Option<Self> {
        let [_, "matrix", layout, field, symmetry] = *words else {
            return None;
        };
        let is_known = matches!(layout, "coordinate" | "array")
            && matches!(field, "real" | "double" | "integer" | "unsigned-integer")
            && matches!(symmetry, "general" | "symmetric" | "hermitian");
        is_known.then_some(Self {
            is_array: layout == "array",
            symmetric: symmetry != "general",
        })
    }
}

fn read_banner(lines: &mut Lines) -> Result<Banner, ReadError> {
    let banner = loop {
        match lines.next()?.map(|line| line.to_lowercase()) {
            Some(line) if line.contains("%matrixmarket") => break line,
            Some(_) if lines.number <= MOST_TITLE_LINES => {}
            _ => {
                return Err(ReadError::at(
                    lines.path,
                    1,
                    "expected a banner such as `%%MatrixMarket matrix coordinate real general`",
                ));
            }
        }
    };
    let words = fields(banner.trim_matches('"'));
    Banner::of(&words).ok_or_else(|| {
        let found = quoted(&words[1.min(words.len())..].join(" "));
        lines.error(format_args!(
            "{found} cannot hold rates; expected `matrix`, `coordinate` or `array`, `real` or \
             `integer`, and `general` or `symmetric`"
        ))
    })
}

fn next_content(lines: &mut Lines) -> Result<Option<String>, ReadError> {
    while let Some(line) = lines.next()? {
        if !is_comment(line.trim_start_matches('"')) && !fields(&line).is_empty() {
            return Ok(Some(line));
        }
    }
    Ok(None)
}

/// The numbers of states and of the entries that are to follow.
fn read_size(lines: &mut Lines, banner: &Banner) -> Result<(usize, usize), ReadError> {
    let line = next_content(lines)?
        .ok_or_else(|| lines.error("the file ends before the matrix's size; it looks cut off"))?;
    let counts: Option<Vec<usize>> = fields(&line).into_iter().map(count).collect();
    let counts = counts.unwrap_or_default();
    let entries = match counts[..] {
        [_, _, entries] if !banner.is_array => entries,
        [rows, _] if banner.is_array && banner.symmetric => {
            rows.saturating_mul(rows.saturating_add(1)) / 2
        }
        [rows, _] if banner.is_array => rows.saturating_mul(rows),
        _ => {
            let cause = format!("expected the matrix's size, but found {}", quoted(&line));
            return Err(lines.error(cause));
        }
    };
    let states = counts[0];
    let columns = counts[1];
    if states != columns || states == 0 {
        return Err(lines.error(format_args!(
            "the matrix is {states} by {columns}, but a generator is square and not empty"
        )));
    }
    Ok((states, entries))
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let banner = read_banner(lines)?;
    let (states, announced) = read_size(lines, &banner)?;
    reader.check_size(lines, states, 0)?;
    let dialect = Dialect {
        base: 1,
        states,
        loops: Loops::Diagonal,
        symmetric: banner.symmetric,
        transposed: reader.transposed,
    };
    let mut body = if banner.is_array {
        read_array(lines, &dialect, reader)?
    } else {
        Body::read(lines, &dialect, Some(announced), reader)?
    };
    body.check_count(lines, announced)?;
    if body.sides == [true; 2] {
        return Err(ReadError::at(
            lines.path,
            1,
            "the matrix is declared symmetric, but lists entries on both sides of the diagonal; \
             declare it `general`",
        ));
    }
    reader.check_size(lines, states, body.transitions())?;
    let mut file = ChainFile::assemble(lines.path, &mut body, states, reader)?;
    let form = if banner.is_array {
        diagonal::Form::Dense
    } else {
        diagonal::Form::Sparse
    };
    let warnings = diagonal::check(lines.path, &file.generator, &mut body, form, reader)?;
    file.warnings.extend(warnings);
    Ok(file)
}

/// Values by columns; of a symmetric matrix, those on and below the diagonal.
fn read_array(
    lines: &mut Lines,
    dialect: &Dialect,
    reader: &ChainReader,
) -> Result<Body, ReadError> {
    let mut body = Body::new();
    let mut row = 1;
    let mut column = 1;
    while let Some(line) = next_content(lines)? {
        let pieces = line.split(|letter: char| letter.is_whitespace() || letter == ';');
        for printed in pieces.filter(|field| !field.is_empty()) {
            let value = number::parse_fraction(printed, Notation::Points)
                .map_err(|error| lines.error(error))?;
            if column > dialect.states {
                return Err(lines.error("there are more values than the matrix has entries"));
            }
            body.precision.see(printed.as_bytes());
            body.add(dialect, [row, column], value, lines.number)
                .map_err(|cause| lines.error(cause))?;
            row += 1;
            if row > dialect.states {
                reader.check_size(lines, dialect.states, body.runs[0].len() as u64)?;
                column += 1;
                row = if dialect.symmetric { column } else { 1 };
            }
        }
    }
    Ok(body)
}
