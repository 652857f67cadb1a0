//! `.ods` workbooks, streamed. calamine would write out every repeated cell in memory, and it
//! does not tell of merged cells.

use super::formula::Results;
use super::sheet::{Book, MAX_COLUMNS, Rows, Sheet, SheetRow, Unreadable};
use super::span::{Span, SpanKind};
use super::xml::{Archive, Part, attribute, flag};
use crate::cases::metered::MAX_PIECE_BYTES;
use crate::cases::row::Cell;
use quick_xml::events::{BytesStart, Event};
use std::collections::HashSet;

pub(super) const CONTENT: &str = "content.xml";

/// The most that the copies of a sheet's repeated rows may hold.
const MAX_REPEATED_BYTES: u64 = 256 << 20;
const MAX_SHEETS: usize = 10_000;

pub(super) struct Ods {
    archive: Archive,
    sheets: Vec<Sheet>,
    results: Results,
}

impl Ods {
    pub fn open(mut archive: Archive) -> Result<Self, Unreadable> {
        if let Ok(manifest) = Part::open(&mut archive, "META-INF/manifest.xml") {
            manifest.for_each(|element| match element.local_name().as_ref() {
                "encryption-data" => Err(Unreadable::PASSWORD),
                _ => Ok(()),
            })?;
        }
        let results = if is_from_spreadsheet(&mut archive)? {
            Results::Calculated
        } else {
            Results::Placeholders
        };
        Ok(Self {
            sheets: list_sheets(&mut archive)?,
            archive,
            results,
        })
    }
}

impl Book for Ods {
    fn sheets(&self) -> Vec<Sheet> {
        self.sheets.clone()
    }

    fn rows(&mut self, sheet: &Sheet) -> Result<Rows<'_>, Unreadable> {
        let mut part = Part::open(&mut self.archive, CONTENT)?;
        let mut begun = 0;
        while begun <= sheet.index {
            match part.next()? {
                Event::Start(element) if element.local_name().as_ref() == "table" => begun += 1,
                Event::Eof => return Err(Unreadable::damaged("a sheet is missing")),
                _ => {}
            }
        }
        let depth = part.depth();
        let mut table = Table {
            part,
            depth,
            results: self.results,
            line: 1,
            repeated_bytes: 0,
            repeated: None,
        };
        Ok(Box::new(std::iter::from_fn(move || {
            table.next_row().transpose()
        })))
    }
}

/// Whether the file names a program that calculates as its writer.
fn is_from_spreadsheet(archive: &mut Archive) -> Result<bool, Unreadable> {
    let Ok(mut part) = Part::open(archive, "meta.xml") else {
        return Ok(false);
    };
    loop {
        match part.next()? {
            Event::Start(element) if element.local_name().as_ref() == "generator" => {
                let writer = read_text(&mut part)?.to_lowercase();
                return Ok(["office", "gnumeric", "calligra", "google"]
                    .iter()
                    .any(|name| writer.contains(name)));
            }
            Event::Eof => return Ok(false),
            _ => {}
        }
    }
}

fn list_sheets(archive: &mut Archive) -> Result<Vec<Sheet>, Unreadable> {
    let mut sheets = Vec::new();
    let mut style = None;
    let mut hidden_styles = HashSet::new();
    Part::open(archive, CONTENT)?.for_each(|element| {
        match element.local_name().as_ref() {
            "style" => style = attribute(element, "name")?,
            "table-properties" if flag(element, "display")? == Some(false) => {
                hidden_styles.extend(style.take())
            }
            "table" => {
                let name = attribute(element, "name")?.unwrap_or_default();
                let style = attribute(element, "style-name")?;
                sheets.push(Sheet {
                    index: sheets.len(),
                    name: name.chars().take(1000).collect(),
                    is_hidden: style.is_some_and(|style| hidden_styles.contains(&style)),
                });
            }
            _ => {}
        }
        if sheets.len().max(hidden_styles.len()) > MAX_SHEETS {
            return Err(Unreadable::TooLarge(
                "it has more than the limit of 10,000 sheets",
            ));
        }
        Ok(())
    })?;
    Ok(sheets)
}

/// A sheet that is being read.
struct Table<'a> {
    part: Part<'a>,
    /// The depth of the sheet's own element.
    depth: usize,
    results: Results,
    /// The line of the next row in the file.
    line: u64,
    repeated_bytes: u64,
    /// The last row given out, while it has copies to follow.
    repeated: Option<SheetRow>,
}

impl Table<'_> {
    fn next_row(&mut self) -> Result<Option<SheetRow>, Unreadable> {
        if let Some(copy) = self
            .repeated
            .as_mut()
            .filter(|copy| copy.row.line + 1 < self.line)
        {
            copy.row.line += 1;
            return Ok(Some(copy.clone()));
        }
        self.repeated = None;
        while self.part.depth() >= self.depth {
            let Event::Start(element) = self.part.next()? else {
                continue;
            };
            if element.local_name().as_ref() != "table-row" {
                continue;
            }
            let times = u64::from(count(&element, "number-rows-repeated")?);
            let mut row = SheetRow::new(self.line);
            row.row.is_hidden =
                attribute(&element, "visibility")?.is_some_and(|state| state != "visible");
            self.read_cells(&mut row)?;
            self.line = self.line.saturating_add(times);
            if row.row.is_blank() {
                continue;
            }
            self.repeated_bytes += (times - 1) * row.bytes as u64;
            if self.repeated_bytes > MAX_REPEATED_BYTES {
                return Err(Unreadable::TooLarge(
                    "its repeated rows hold more than the limit of 256 MiB; was a row filled down \
                     to the sheet's end?",
                ));
            }
            self.repeated = (times > 1).then(|| row.clone());
            return Ok(Some(row));
        }
        Ok(None)
    }

    fn read_cells(&mut self, row: &mut SheetRow) -> Result<(), Unreadable> {
        let depth = self.part.depth();
        let mut column = 0_usize;
        while self.part.depth() >= depth {
            let Event::Start(element) = self.part.next()? else {
                continue;
            };
            if !matches!(
                element.local_name().as_ref(),
                "table-cell" | "covered-table-cell"
            ) {
                continue;
            }
            let element = element.into_owned();
            let end = column.saturating_add(count(&element, "number-columns-repeated")? as usize);
            let formula = attribute(&element, "formula")?;
            let value = value(&element, read_text(&mut self.part)?, formula.is_some())?;
            let columns = std::mem::replace(&mut column, end)..end;
            if formula.is_none() && value.is_blank() {
                continue;
            }
            for column in columns.take(MAX_COLUMNS + 1) {
                match &formula {
                    // Its language comes first, as in `of:=1+2`.
                    Some(text) => {
                        let expression = text.split_once('=').map_or(&text[..], |parts| parts.1);
                        self.results
                            .put(row, column, expression, Some(value.clone()))?;
                    }
                    None => row.put(column, value.clone())?,
                }
                row.spans.extend(span(&element, row.row.line, column)?);
            }
        }
        Ok(())
    }
}

/// How many rows or columns an attribute stands for: at least one.
fn count(element: &BytesStart, name: &str) -> Result<u32, Unreadable> {
    Ok(attribute(element, name)?
        .map_or(Ok(1), |count| count.parse())?
        .max(1))
}

/// The block that begins at a cell, unless that is all of it.
fn span(cell: &BytesStart, line: u64, column: usize) -> Result<Option<Span>, Unreadable> {
    let kinds = [
        (
            SpanKind::Merged,
            "number-rows-spanned",
            "number-columns-spanned",
        ),
        (
            SpanKind::Array,
            "number-matrix-rows-spanned",
            "number-matrix-columns-spanned",
        ),
    ];
    for (kind, rows, columns) in kinds {
        let rows = count(cell, rows)?;
        let columns = count(cell, columns)?;
        if rows > 1 || columns > 1 {
            let lines = line..line.saturating_add(rows.into());
            return Ok(Some(Span {
                kind,
                lines,
                columns: column..column.saturating_add(columns as usize),
            }));
        }
    }
    Ok(None)
}

/// What a cell stores, given the text that it shows.
fn value(cell: &BytesStart, shown: String, has_formula: bool) -> Result<Cell, Unreadable> {
    // An error may be stored as 0 or as empty text. A number too wide for its column shows as
    // `###`.
    let is_error =
        shown.starts_with("Err:") || (shown.starts_with('#') && !shown.starts_with("##"));
    if has_formula && is_error {
        return Ok(Cell::Text(shown));
    }
    if let Some(date) = attribute(cell, "date-value")? {
        return Ok(Cell::Time(
            date.trim_end_matches("T00:00:00").replace('T', " "),
        ));
    }
    if let Some(time) = attribute(cell, "time-value")? {
        return Ok(Cell::Time(if shown.is_empty() { time } else { shown }));
    }
    if let Some(truth) = flag(cell, "boolean-value")? {
        return Ok(Cell::Text(truth.to_string().to_uppercase()));
    }
    let is_text = attribute(cell, "value-type")?.as_deref() == Some("string");
    if let Some(number) = attribute(cell, "value")?.filter(|_| !is_text || shown.is_empty()) {
        return Ok(number.parse().map_or(Cell::Text(number), Cell::Number));
    }
    // A spreadsheet stores no type for a formula whose result is empty text.
    let stored = attribute(cell, "string-value")?.filter(|text| !text.is_empty());
    Ok(Cell::Text(stored.unwrap_or(shown)))
}

/// The text in the element that has just begun, without its comments and drawings.
fn read_text(part: &mut Part) -> Result<String, Unreadable> {
    let depth = part.depth();
    let mut text = String::new();
    while part.depth() >= depth {
        let is_between_paragraphs = part.depth() == depth;
        match part.next()? {
            Event::Text(piece) if is_between_paragraphs && piece.trim().is_empty() => {}
            Event::Text(piece) => text += &piece.xml10_content(),
            Event::CData(piece) => text += &piece.xml10_content(),
            Event::GeneralRef(name) => {
                text += &quick_xml::escape::unescape(&format!("&{};", name.xml10_content()))?
            }
            Event::Start(element) => match element.local_name().as_ref() {
                "p" | "h" => text.extend((!text.is_empty()).then_some('\n')),
                _ if is_between_paragraphs => part.skip_element()?,
                "s" => text.extend(std::iter::repeat_n(
                    ' ',
                    MAX_PIECE_BYTES.min(count(&element, "c")? as usize),
                )),
                "tab" => text.push('\t'),
                "line-break" => text.push('\n'),
                "annotation" => part.skip_element()?,
                _ => {}
            },
            _ => {}
        }
        if text.len() > MAX_PIECE_BYTES {
            return Err(Unreadable::TooLarge(
                "a cell holds more than the limit of 1 MiB",
            ));
        }
    }
    Ok(text)
}
