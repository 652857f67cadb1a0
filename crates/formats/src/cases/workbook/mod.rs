//! Rows of an Excel workbook, streamed from the first sheet that has a header.

use super::{CaseTable, Cell, HEADER_ROWS, Row, header};
use crate::ReadError;
use crate::error::quoted;
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::collections::HashMap;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;

/// Excel's own limit.
const MAX_COLUMNS: u32 = 16_384;

fn broken(path: &Path, error: impl std::fmt::Display) -> ReadError {
    ReadError::in_file(path, format_args!("cannot be read as an .xlsx workbook: {error}"))
}

fn cell(value: DataRef, formula: Option<String>) -> Cell {
    Cell::Text(match value {
        DataRef::Int(whole) => return Cell::Number(whole as f64),
        DataRef::Float(real) => return Cell::Number(real),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::SharedString(text) => text.to_owned(),
        DataRef::Bool(flag) => flag.to_string().to_uppercase(),
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
                .trim_end_matches(" 00:00:00")
                .to_owned()
        }
        DataRef::Error(error) => error.to_string(),
        // A formula that was never calculated must not pass for an empty cell.
        DataRef::Empty => formula.map(|formula| format!("={formula}")).unwrap_or_default(),
    })
}

fn rows<'a>(
    path: &'a Path,
    workbook: &'a mut Xlsx<BufReader<File>>,
    sheet: &str,
) -> Result<impl Iterator<Item = Result<Row, ReadError>> + use<'a>, ReadError> {
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(|error| broken(path, error))?;
    let next = move || {
        reader
            .next_cell_with_formula()
            .map(|found| found.map(|found| (found.pos, cell(found.value, found.formula))))
            .transpose()
    };
    let mut cells = std::iter::from_fn(next).fuse().peekable();
    Ok(std::iter::from_fn(move || {
        let index = cells.peek()?.as_ref().map_or(0, |((row, _), _)| *row);
        let mut row = Row { line: u64::from(index) + 1, cells: Vec::new() };
        while let Some(found) = cells.next_if(|found| !found.as_ref().is_ok_and(|((row, _), _)| *row != index)) {
            match found {
                Ok((_, cell)) if cell.is_blank() => {}
                Ok(((_, column), cell)) if column < MAX_COLUMNS => {
                    row.cells.resize(row.cells.len().max(column as usize + 1), Cell::Text(String::new()));
                    row.cells[column as usize] = cell;
                }
                Ok(_) => return Some(Err(broken(path, "a cell lies beyond the last column"))),
                Err(error) => return Some(Err(broken(path, error))),
            }
        }
        Some(Ok(row))
    }))
}

pub(super) fn read(
    path: &Path,
    keep: &[String],
    notes: &mut Vec<String>,
    take: impl FnOnce(&mut dyn Iterator<Item = Result<Row, ReadError>>) -> Result<CaseTable, ReadError>,
) -> Result<CaseTable, ReadError> {
    let mut workbook: Xlsx<_> = calamine::open_workbook(path).map_err(|error| broken(path, error))?;
    let shown = workbook
        .sheets_metadata()
        .iter()
        .filter(|sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible);
    let sheets: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    let mut chosen = sheets.first().ok_or_else(|| broken(path, "it has no sheet"))?;
    for sheet in &sheets {
        let first: Vec<Row> = rows(path, &mut workbook, sheet)?.take(2 * HEADER_ROWS).collect::<Result<_, _>>()?;
        if header::find(&first, keep).is_some_and(|(at, _)| {
            first[at].cells.iter().any(|cell| cell.text().parse::<twinstock_inventory::Key>().is_ok())
        }) {
            chosen = sheet;
            break;
        }
    }
    notes
        .extend((sheets.len() > 1).then(|| format!("of its {} sheets, only {} is read", sheets.len(), quoted(chosen))));
    let mut merged = workbook.merge_cells_by_sheet_name(chosen).map_err(|error| broken(path, error))?;
    merged.retain(|range| range.end.0 > range.start.0);
    merged.sort_by_key(|range| std::cmp::Reverse(range.start.0));
    // A cell merged over several rows shows its value in each, but stores it only in the first.
    let mut open: HashMap<usize, (u64, Cell)> = HashMap::new();
    let mut fill_down = |mut row: Row| {
        while let Some(range) = merged.pop_if(|range| u64::from(range.start.0) < row.line) {
            let column = range.start.1 as usize;
            open.extend(
                row.cells
                    .get(column)
                    .filter(|_| u64::from(range.start.0) + 1 == row.line)
                    .map(|cell| (column, (u64::from(range.end.0) + 1, cell.clone()))),
            );
        }
        open.retain(|_, (last_line, _)| *last_line >= row.line);
        let is_blank = row.cells.is_empty();
        for (&column, (_, cell)) in open.iter().filter(|_| !is_blank) {
            row.cells.resize(row.cells.len().max(column + 1), Cell::Text(String::new()));
            row.cells[column] = cell.clone();
        }
        row
    };
    take(&mut rows(path, &mut workbook, chosen)?.map(|row| row.map(&mut fill_down)))
}
