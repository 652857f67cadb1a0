//! Whether the result that is stored with a formula can be trusted.

use super::sheet::{SheetRow, Unreadable};
use crate::cases::row::Cell;

/// What a workbook says of its formulas' stored results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Results {
    /// A spreadsheet calculated them.
    Calculated,
    /// Nothing says that they are up to date.
    Doubtful,
    /// A library wrote them. It stores 0 or nothing, unless its caller supplies a result.
    Placeholders,
}

/// Whether a library might have stored this for want of a result.
pub(super) fn is_placeholder(cell: &Cell) -> bool {
    cell.is_blank() || cell.text() == "0"
}

impl Results {
    /// Puts a formula's cell in its row. The formula is given without its `=`.
    pub fn put(
        self,
        into: &mut SheetRow,
        column: usize,
        formula: &str,
        stored: Option<Cell>,
    ) -> Result<(), Unreadable> {
        let is_total = ["SUM(", "SUBTOTAL(", "AVERAGE("]
            .iter()
            .any(|start| formula.starts_with(start));
        into.row.has_total |= is_total && formula.contains(':');
        match stored.filter(|cell| self != Self::Placeholders || !is_placeholder(cell)) {
            Some(cell) => {
                into.row.is_stale |= self != Self::Calculated;
                into.put(column, cell)
            }
            None => into.put(column, Cell::Uncalculated(format!("={formula}"))),
        }
    }
}
