//! Results as JSON and CSV. Every front end writes them through here, so none can drift.

mod fields;
mod likely;

pub use fields::{Fields, Head, number_value, parameter_value, write_rows};
pub use likely::LikelyState;

use std::io::{self, Write};

/// A result that can write itself.
pub trait Record {
    /// One JSON object, with a line end.
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()>;

    /// A header and one or more rows. Text that a spreadsheet would run as a formula is guarded.
    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()>;
}
