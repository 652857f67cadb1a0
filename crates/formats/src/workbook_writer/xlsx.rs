//! Writing a table of results as an Excel workbook, in memory that does not grow with the rows.

use super::SheetCell;
use crate::atomic::folder_of;
use rust_xlsxwriter::{
    DocProperties, ExcelDateTime, Format, FormatAlign, IgnoreError, Workbook, Worksheet, XlsxError,
};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

/// The widths of columns, in characters. Excel shows a number in at most 11.
const NUMBER_WIDTH: usize = 12;
const TEXT_WIDTH: usize = 60;
/// Room for the filter's button beside a heading.
const BUTTON_WIDTH: usize = 4;

/// The most bytes of XML around a cell, and for a byte of its text.
const CELL_BYTES: u64 = 64;
const ESCAPE_BYTES: u64 = 7;

/// Writes the sheet `results` row by row, and then the sheet `inputs`.
pub struct WorkbookWriter {
    workbook: Workbook,
    results: Worksheet,
    widths: Vec<usize>,
    /// Below the header.
    rows: u32,
    /// An upper bound on the size of the sheet before it is compressed.
    bytes: u64,
}

impl WorkbookWriter {
    /// Starts a workbook that is meant for `path`. Its rows wait in a nameless file in the same
    /// folder, since the system's temporary folder may be small or held in memory.
    pub fn new(path: &Path, header: &[&str]) -> io::Result<Self> {
        guarded(|| {
            let mut workbook = Workbook::new();
            workbook.set_tempdir(folder_of(path))?;
            let mut results = workbook.new_worksheet_with_constant_memory()?;
            results.set_name("results")?;
            results.set_freeze_panes(1, 0)?;
            let bold = Format::new().set_bold();
            for (column, heading) in (0..=u16::MAX).zip(header) {
                results.write_string_with_format(0, column, *heading, &bold)?;
            }
            let widths = header
                .iter()
                .map(|heading| width_of(heading) + BUTTON_WIDTH)
                .collect();
            Ok(Self {
                workbook,
                results,
                widths,
                rows: 0,
                bytes: 0,
            })
        })
    }

    /// Adds a row of results, with a cell for each heading.
    pub fn add_row<'a>(&mut self, cells: impl Iterator<Item = SheetCell<'a>>) -> io::Result<()> {
        self.rows += 1;
        guarded(|| {
            for ((column, cell), width) in (0..=u16::MAX).zip(cells).zip(&mut self.widths) {
                self.bytes += CELL_BYTES;
                let needed = match cell {
                    SheetCell::Number(number) => {
                        self.results.write_number(self.rows, column, number)?;
                        if number.fract() == 0.0 && number.abs() < 1e6 {
                            8
                        } else {
                            NUMBER_WIDTH
                        }
                    }
                    SheetCell::Text(text) => {
                        self.results.write_string(self.rows, column, text)?;
                        self.bytes += ESCAPE_BYTES * text.len() as u64;
                        width_of(text) + 1
                    }
                };
                *width = needed.max(*width);
            }
            Ok(())
        })
    }

    /// Adds the named inputs, and writes the workbook. The same cells always give the same bytes.
    pub fn finish(
        mut self,
        inputs: &[(&str, SheetCell)],
        out: impl Write + Send,
    ) -> io::Result<()> {
        guarded(|| {
            for (column, &width) in (0..=u16::MAX).zip(&self.widths) {
                self.results.set_column_width(column, width as f64)?;
            }
            let last_column = self.widths.len().saturating_sub(1) as u16;
            self.results.autofilter(0, 0, self.rows, last_column)?;
            // A name such as 007 is text on purpose.
            self.results.ignore_error_range(
                0,
                0,
                self.rows,
                last_column,
                IgnoreError::NumberStoredAsText,
            )?;
            self.workbook.push_worksheet(self.results);
            self.workbook.push_worksheet(sheet_of(inputs)?);
            let fixed_date = ExcelDateTime::from_ymd(2000, 1, 1)?;
            self.workbook
                .set_properties(&DocProperties::new().set_creation_datetime(&fixed_date));
            // Not every spreadsheet reads the form for large files, so it is used only at need.
            self.workbook
                .use_zip_large_file(self.bytes > u64::from(u32::MAX));
            self.workbook.save_to_writer(out)
        })
    }

    /// Whether a panic is one that this writer catches and returns as an error.
    pub fn catches(panic: &std::panic::PanicHookInfo) -> bool {
        panic
            .location()
            .is_some_and(|index| index.file().contains("rust_xlsxwriter"))
    }
}

fn width_of(text: &str) -> usize {
    text.chars().take(TEXT_WIDTH).count()
}

fn sheet_of(inputs: &[(&str, SheetCell)]) -> Result<Worksheet, XlsxError> {
    let mut sheet = Worksheet::new();
    sheet.set_name("inputs")?;
    sheet.set_freeze_panes(1, 0)?;
    sheet.set_column_width(0, 32)?;
    sheet.set_column_width(1, 70)?;
    sheet.write_row_with_format(0, 0, ["input", "value"], &Format::new().set_bold())?;
    let left = Format::new().set_align(FormatAlign::Left);
    for (row, &(name, value)) in (1..).zip(inputs) {
        sheet.write_string(row, 0, name)?;
        match value {
            SheetCell::Number(number) => sheet.write_number_with_format(row, 1, number, &left)?,
            SheetCell::Text(text) => sheet.write_string(row, 1, text)?,
        };
    }
    Ok(sheet)
}

/// The library panics when it cannot write to its file of waiting rows, as on a full disk.
fn guarded<T>(work: impl FnOnce() -> Result<T, XlsxError>) -> io::Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(XlsxError::IoError(error) | XlsxError::TempFileError(_, error))) => Err(error),
        Ok(Err(error)) => Err(io::Error::other(error.to_string())),
        Err(_) => Err(io::Error::other(
            "the workbook's rows cannot be written; is the disk full?",
        )),
    }
}
