//! Results as a workbook: its cells, its limits and its writer.

#[cfg(not(feature = "workbooks"))]
mod absent;
#[cfg(feature = "workbooks")]
mod xlsx;

#[cfg(not(feature = "workbooks"))]
pub use absent::WorkbookWriter;
#[cfg(feature = "workbooks")]
pub use xlsx::WorkbookWriter;

/// What a cell holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SheetCell<'a> {
    /// A finite number.
    Number(f64),
    /// Text, which is never taken for a formula. Empty text leaves the cell blank.
    Text(&'a str),
}

impl WorkbookWriter {
    /// Whether this build can write workbooks.
    pub const IS_AVAILABLE: bool = cfg!(feature = "workbooks");
    /// The most rows below the header.
    pub const MAX_ROWS: u64 = (1 << 20) - 1;
    /// The most columns.
    pub const MAX_COLUMNS: usize = 1 << 14;
    /// The most characters in a cell, as UTF-16 counts them.
    pub const MAX_TEXT: usize = 32_767;
}
