//! `.xls` workbooks, which calamine reads whole.

use super::formula::{Results, is_placeholder};
use super::layout::Layout;
use super::sheet::{Book, Rows, Sheet, Unreadable};
use super::span::{Span, SpanKind};
use super::stored;
use crate::cases::row::Cell;
use calamine::{Data, Range, Reader, XlsError, XlsOptions};
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

/// calamine fills the rectangle around each sheet's cells, so one far cell costs as much as a
/// full sheet.
const MAX_CELLS: usize = 4_000_000;

// The types of the records that are read here.
const END_OF_PART: u16 = 0x000a;
const PASSWORD: u16 = 0x002f;
const SHEET: u16 = 0x0085;
const MERGED_CELLS: u16 = 0x00e5;
const ROW: u16 = 0x0208;

pub(super) struct Xls {
    cells: calamine::Xls<BufReader<File>>,
    /// The records of the whole workbook.
    stream: Vec<u8>,
}

impl Xls {
    pub fn open(path: &Path) -> Result<Self, Unreadable> {
        let stream = read_stream(path)?;
        check_records(&stream)?;
        let mut options = XlsOptions::default();
        options.max_cells = MAX_CELLS;
        let file = BufReader::new(File::open(path)?);
        // calamine trusts some lengths that a damaged file gets wrong.
        match std::panic::catch_unwind(|| calamine::Xls::new_with_options(file, options)) {
            Ok(Err(XlsError::CellLimitExceeded { .. })) => Err(Unreadable::TooLarge(
                "its sheets reach over more than the limit of 4 million cells; clear far cells, or \
                 save it as .xlsx",
            )),
            Ok(cells) => Ok(Self {
                cells: cells?,
                stream,
            }),
            Err(_) => Err(Unreadable::damaged("a record is malformed")),
        }
    }

    fn hidden_lines(&self, sheet: &Sheet) -> BTreeSet<u64> {
        let part = sheet_parts(&self.stream)
            .nth(sheet.index)
            .unwrap_or_default();
        let hidden = |(kind, data): (u16, &[u8])| {
            let is_hidden = kind == ROW && data.get(12)? & 0x20 != 0;
            is_hidden.then_some(u64::from(word(data)?) + 1)
        };
        records(part)
            .take_while(|record| record.0 != END_OF_PART)
            .filter_map(hidden)
            .collect()
    }
}

impl Book for Xls {
    fn sheets(&self) -> Vec<Sheet> {
        stored::sheets(self.cells.sheets_metadata())
    }

    fn rows(&mut self, sheet: &Sheet) -> Result<Rows<'_>, Unreadable> {
        let values = self.cells.worksheet_range(&sheet.name)?;
        let formulas = self.cells.worksheet_formula(&sheet.name)?;
        let merged = self.cells.merge_cells_by_sheet_name(&sheet.name)?;
        let spans = merged
            .iter()
            .map(|block| Span::between(SpanKind::Merged, block.start, block.end))
            .collect();
        let mut begin_row = Layout {
            spans,
            hidden_lines: self.hidden_lines(sheet),
        }
        .into_rows();
        let results = results_of(&values, &formulas);
        let Some((first, last)) = values.start().zip(values.end()) else {
            return Ok(Box::new(std::iter::empty()));
        };
        Ok(Box::new((first.0..=last.0).map(move |index| {
            let mut row = begin_row(u64::from(index) + 1);
            for column in first.1..=last.1 {
                let value = cell_at(&values, (index, column));
                let formula = formulas.get_value((index, column));
                match (formula.filter(|formula| !formula.is_empty()), value) {
                    (Some(formula), value) => {
                        results.put(&mut row, column as usize, formula, value)?
                    }
                    (None, Some(value)) => row.put(column as usize, value)?,
                    (None, None) => {}
                }
            }
            Ok(row)
        })))
    }
}

fn cell_at(values: &Range<Data>, position: (u32, u32)) -> Option<Cell> {
    values.get_value(position).cloned().and_then(stored::cell)
}

/// No flag tells that a library wrote the file, but then none of its formulas has a real result.
fn results_of(values: &Range<Data>, formulas: &Range<String>) -> Results {
    let (top, left) = formulas.start().unwrap_or_default();
    let mut results = Results::Doubtful;
    for (row, column, _) in formulas.used_cells() {
        match cell_at(values, (top + row as u32, left + column as u32)) {
            Some(cell) if !is_placeholder(&cell) => return Results::Calculated,
            Some(zero) if !zero.is_blank() => {}
            _ => results = Results::Placeholders,
        }
    }
    results
}

fn read_stream(path: &Path) -> Result<Vec<u8>, Unreadable> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut compound = cfb::CompoundFile::open(BufReader::new(file))?;
    if compound.is_stream("EncryptedPackage") {
        return Err(Unreadable::PASSWORD);
    }
    let name = ["Workbook", "Book"]
        .into_iter()
        .find(|name| compound.is_stream(name));
    let name = name.ok_or_else(|| Unreadable::damaged("it has no sheets"))?;
    let mut stream = Vec::new();
    compound
        .open_stream(name)?
        .take(size)
        .read_to_end(&mut stream)?;
    Ok(stream)
}

/// Refuses what calamine would misread: a weak cipher, and a list of merged cells that is cut off.
fn check_records(stream: &[u8]) -> Result<(), Unreadable> {
    for (kind, data) in records(stream) {
        match kind {
            PASSWORD => return Err(Unreadable::PASSWORD),
            MERGED_CELLS
                if word(data).is_none_or(|count| data.len() < 2 + 8 * usize::from(count)) =>
            {
                return Err(Unreadable::damaged("a list of merged cells is cut off"));
            }
            _ => {}
        }
    }
    Ok(())
}

fn word(bytes: &[u8]) -> Option<u16> {
    bytes.first_chunk().copied().map(u16::from_le_bytes)
}

/// The type and the data of each record.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (head, rest) = stream.split_at_checked(4)?;
        let (data, rest) = rest.split_at_checked(usize::from(word(&head[2..])?))?;
        stream = rest;
        Some((word(head)?, data))
    })
}

/// The stream from where each sheet begins.
fn sheet_parts(stream: &[u8]) -> impl Iterator<Item = &[u8]> {
    let sheets = records(stream)
        .take_while(|record| record.0 != END_OF_PART)
        .filter(|record| record.0 == SHEET);
    let part = |data: &[u8]| stream.get(u32::from_le_bytes(*data.first_chunk()?) as usize..);
    sheets.map(move |(_, data)| part(data).unwrap_or_default())
}
