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
    match words[..] {
        [_, "matrix", layout @ ("coordinate" | "array"), "real" | "double" | "integer" | "unsigned-integer", symmetry @ ("general" | "symmetric" | "hermitian")] => {
            Ok(Banner { is_array: layout == "array", symmetric: symmetry != "general" })
        }
        _ => Err(lines.error(format_args!(
            "{} cannot hold rates; expected `matrix`, `coordinate` or `array`, `real` or `integer`, and `general` or `symmetric`",
            quoted(&words[1.min(words.len())..].join(" "))
        ))),
    }
}

fn next_content(lines: &mut Lines) -> Result<Option<String>, ReadError> {
    while let Some(line) = lines.next()? {
        if !is_comment(line.trim_start_matches('"')) && !fields(&line).is_empty() {
            return Ok(Some(line));
        }
    }
    Ok(None)
}

pub(super) fn read(lines: &mut Lines, reader: &ChainReader) -> Result<ChainFile, ReadError> {
    let Banner {
        is_array,
        symmetric,
    } = read_banner(lines)?;
    let line = next_content(lines)?
        .ok_or_else(|| lines.error("the file ends before the matrix's size; it looks cut off"))?;
    let (states, columns, announced) =
        match fields(&line).into_iter().map(count).collect::<Vec<_>>()[..] {
            [Some(rows), Some(columns), Some(entries)] if !is_array => (rows, columns, entries),
            [Some(rows), Some(columns)] if is_array && symmetric => (
                rows,
                columns,
                rows.saturating_mul(rows.saturating_add(1)) / 2,
            ),
            [Some(rows), Some(columns)] if is_array => (rows, columns, rows.saturating_mul(rows)),
            _ => {
                return Err(lines.error(format_args!(
                    "expected the matrix's size, but found {}",
                    quoted(&line)
                )));
            }
        };
    if states != columns || states == 0 {
        return Err(lines.error(format_args!(
            "the matrix is {states} by {columns}, but a generator is square and not empty"
        )));
    }
    reader.check_size(lines, states, 0)?;
    let dialect = Dialect {
        base: 1,
        states,
        loops: Loops::Diagonal,
        symmetric,
        transposed: reader.transposed,
    };
    let mut body = if is_array {
        read_array(lines, &dialect, reader)?
    } else {
        Body::read(lines, &dialect, reader)?
    };
    body.check_count(lines, announced)?;
    if body.sides == [true; 2] {
        return Err(ReadError::at(
            lines.path,
            1,
            "the matrix is declared symmetric, but lists entries on both sides of the diagonal; declare it `general`",
        ));
    }
    reader.check_size(
        lines,
        states,
        body.runs.iter().map(|run| run.len() as u64).sum(),
    )?;
    let mut file = ChainFile::assemble(lines.path, &mut body, states, reader)?;
    let form = if is_array {
        diagonal::Form::Dense
    } else {
        diagonal::Form::Sparse
    };
    file.warnings.extend(diagonal::check(
        lines.path,
        &file.generator,
        &mut body,
        form,
        reader,
    )?);
    Ok(file)
}

/// Values by columns; of a symmetric matrix, those on and below the diagonal.
fn read_array(
    lines: &mut Lines,
    dialect: &Dialect,
    reader: &ChainReader,
) -> Result<Body, ReadError> {
    let mut body = Body::new();
    let [mut row, mut column] = [1, 1];
    while let Some(line) = next_content(lines)? {
        for printed in line
            .split(|letter: char| letter.is_whitespace() || letter == ';')
            .filter(|field| !field.is_empty())
        {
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
