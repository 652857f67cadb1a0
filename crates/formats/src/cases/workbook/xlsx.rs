//! `.xlsx` workbooks. calamine streams the cells; what it does not tell is read from the XML.

use super::formula::Results;
use super::layout::Layout;
use super::sheet::{Book, Rows, Sheet, SheetRow, Unreadable};
use super::span::{Span, SpanKind};
use super::stored;
use super::xml::{Archive, Part, attribute, flag};
use crate::cases::MAX_WORKBOOK_BYTES;
use calamine::{Reader, XlsxCellFormula};
use quick_xml::events::BytesStart;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

pub(super) struct Xlsx {
    cells: calamine::Xlsx<BufReader<File>>,
    archive: Archive,
    /// The part that holds each sheet, by the sheet's name.
    parts: HashMap<String, String>,
    results: Results,
}

impl Xlsx {
    pub fn open(path: &Path, mut archive: Archive) -> Result<Self, Unreadable> {
        let root = relations(&mut archive, "")?
            .into_iter()
            .find(|relation| relation.kind == "officeDocument");
        let root = root.map_or_else(|| "xl/workbook.xml".to_owned(), |relation| relation.part);
        let root = stored_name(&archive, &root).filter(|name| !name.ends_with(".bin"));
        let root = root.ok_or(Unreadable::Unsupported(
            "this is no .xlsx, .xls or .ods workbook; save it as one of those, or as .csv",
        ))?;
        let related = relations(&mut archive, &root)?;
        check_size_of_tables(&mut archive)?;
        let mut parts = HashMap::new();
        let mut results = Results::Doubtful;
        Part::open(&mut archive, &root)?.for_each(|element| {
            match element.local_name().as_ref() {
                "calcPr" => results = results_of(element)?,
                "sheet" => {
                    let id = attribute(element, "id")?;
                    let part = related
                        .iter()
                        .find(|relation| Some(&relation.id) == id.as_ref());
                    let part = part.map(|relation| relation.part.clone());
                    parts.extend(attribute(element, "name")?.zip(part));
                }
                _ => {}
            }
            Ok(())
        })?;
        Ok(Self {
            cells: calamine::open_workbook(path)?,
            archive,
            parts,
            results,
        })
    }

    fn layout(&mut self, sheet: &Sheet) -> Result<Layout, Unreadable> {
        let part = self
            .parts
            .get(&sheet.name)
            .and_then(|part| stored_name(&self.archive, part));
        let part = part.ok_or_else(|| Unreadable::damaged("a sheet is missing"))?;
        let mut layout = Layout::default();
        let mut line = 0_u64;
        Part::open(&mut self.archive, &part)?.for_each(|element| {
            match element.local_name().as_ref() {
                "row" => {
                    line = attribute(element, "r")?
                        .map_or(Ok(line.saturating_add(1)), |number| number.parse())?;
                    if flag(element, "hidden")? == Some(true) {
                        layout.hidden_lines.insert(line);
                    }
                }
                "mergeCell" => layout.spans.extend(span(SpanKind::Merged, element)?),
                "f" if matches!(
                    attribute(element, "t")?.as_deref(),
                    Some("array" | "dataTable")
                ) =>
                {
                    layout.spans.extend(span(SpanKind::Array, element)?);
                }
                _ => {}
            }
            layout.check_size()
        })?;
        Ok(layout)
    }
}

impl Book for Xlsx {
    fn sheets(&self) -> Vec<Sheet> {
        stored::sheets(self.cells.sheets_metadata())
    }

    fn rows(&mut self, sheet: &Sheet) -> Result<Rows<'_>, Unreadable> {
        let mut begin_row = self.layout(sheet)?.into_rows();
        let results = self.results;
        let mut reader = self.cells.worksheet_cells_reader(&sheet.name)?;
        let mut cells = std::iter::from_fn(move || reader.next_cell_with_formula().transpose())
            .fuse()
            .peekable();
        Ok(Box::new(std::iter::from_fn(move || {
            let index = cells.peek()?.as_ref().map_or(0, |cell| cell.pos.0);
            let mut row = begin_row(u64::from(index) + 1);
            let mut in_row = std::iter::from_fn(|| {
                cells.next_if(|cell| !cell.as_ref().is_ok_and(|cell| cell.pos.0 != index))
            });
            let filled = in_row.try_for_each(|cell| put(&mut row, cell?, results));
            Some(filled.map(|()| row))
        })))
    }
}

fn put(row: &mut SheetRow, cell: XlsxCellFormula, results: Results) -> Result<(), Unreadable> {
    let column = cell.pos.1 as usize;
    match (cell.formula, stored::cell(cell.value.into())) {
        (Some(formula), value) => results.put(row, column, &formula, value),
        (None, Some(value)) => row.put(column, value),
        (None, None) => Ok(()),
    }
}

/// From a workbook's settings for calculation.
fn results_of(settings: &BytesStart) -> Result<Results, Unreadable> {
    let is_manual = attribute(settings, "calcMode")?.as_deref() == Some("manual");
    let is_put_off = is_manual && flag(settings, "calcOnSave")? == Some(false);
    Ok(if flag(settings, "fullCalcOnLoad")? == Some(true) {
        Results::Placeholders
    } else if is_put_off || flag(settings, "calcCompleted")? == Some(false) {
        Results::Doubtful
    } else {
        Results::Calculated
    })
}

/// The block that an element refers to, such as `B2:C4`, unless it is a single cell.
fn span(kind: SpanKind, element: &BytesStart) -> Result<Option<Span>, Unreadable> {
    let reference = attribute(element, "ref")?.unwrap_or_default();
    let Some((first, last)) = reference.split_once(':') else {
        return Ok(None);
    };
    let corners = position(first).zip(position(last));
    let (first, last) =
        corners.ok_or_else(|| Unreadable::damaged("a range of cells is malformed"))?;
    let block = calamine::Dimensions::new(first, last);
    Ok(Some(Span::between(kind, block.start, block.end)))
}

/// The row and column of a cell such as `B2`, from 0.
fn position(cell: &str) -> Option<(u32, u32)> {
    let cell = cell.replace('$', "");
    let (letters, digits) = cell.split_at(cell.find(|letter: char| !letter.is_ascii_alphabetic())?);
    let column = letters.chars().try_fold(0_u32, |sum, letter| {
        sum.checked_mul(26)?.checked_add(letter.to_digit(36)? - 9)
    })?;
    let row: u32 = digits.parse().ok()?;
    Some((row.checked_sub(1)?, column.checked_sub(1)?))
}

/// A link from one part to another.
struct Relation {
    id: String,
    kind: String,
    part: String,
}

/// The links of a part, or of the whole package if the name is empty.
fn relations(archive: &mut Archive, part: &str) -> Result<Vec<Relation>, Unreadable> {
    let (folder, file) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    let mut found = Vec::new();
    let Some(name) = stored_name(archive, &format!("{folder}_rels/{file}.rels")) else {
        return Ok(found);
    };
    Part::open(archive, &name)?.for_each(|element| {
        if found.len() > 1 << 16 {
            return Err(Unreadable::TooLarge(
                "the workbook has too many parts; save the table as .csv",
            ));
        }
        let id = attribute(element, "Id")?;
        let target = attribute(element, "Target")?;
        if let Some((id, target)) = id.zip(target) {
            let address = attribute(element, "Type")?.unwrap_or_default();
            let kind = address.rsplit('/').next().unwrap_or_default().to_owned();
            let part = target
                .strip_prefix('/')
                .map_or_else(|| format!("{folder}{target}"), str::to_owned);
            found.push(Relation { id, kind, part });
        }
        Ok(())
    })?;
    Ok(found)
}

/// A part's name in the archive. Writers differ in letter case and slashes, and in where a path
/// starts.
fn stored_name(archive: &Archive, part: &str) -> Option<String> {
    let fold = |name: &str| name.replace('\\', "/").to_lowercase();
    let wanted = fold(part)
        .replace("xl/../", "")
        .replace("/./", "/")
        .replace("xl/xl/", "xl/");
    archive
        .file_names()
        .flatten()
        .find(|name| fold(name) == wanted)
        .map(String::from)
}

/// calamine holds the workbook's texts and styles in memory. Their stated sizes may be false.
fn check_size_of_tables(archive: &mut Archive) -> Result<(), Unreadable> {
    let is_held = |name: &str| {
        ["sharedstrings.xml", "styles.xml"]
            .iter()
            .any(|end| name.to_lowercase().ends_with(end))
    };
    let held: Vec<String> = archive
        .file_names()
        .flatten()
        .filter(|name| is_held(name))
        .map(String::from)
        .collect();
    for name in held {
        let part = archive.by_name(&name)?;
        if part.size() > MAX_WORKBOOK_BYTES
            || io::copy(&mut part.take(MAX_WORKBOOK_BYTES + 1), &mut io::sink())?
                > MAX_WORKBOOK_BYTES
        {
            return Err(Unreadable::TooLarge(
                "its texts or styles unpack to more than the limit of 256 MiB; save it as .csv",
            ));
        }
    }
    Ok(())
}
