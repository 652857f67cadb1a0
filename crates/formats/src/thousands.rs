//! `1.250` in a file parted by semicolons, where a point may well part thousands.

use crate::error::quoted;
use crate::number::is_grouped;

#[derive(Default)]
pub(crate) struct UnclearPoints {
    first: Option<String>,
    /// Whether another number shows that a point is a decimal one.
    is_settled: bool,
}

impl UnclearPoints {
    pub fn see(&mut self, cell: &str) {
        if is_grouped(cell, '.') && cell.matches('.').count() == 1 {
            self.first.get_or_insert_with(|| cell.to_owned());
        } else if cell.contains('.') && cell.parse::<f64>().is_ok() {
            self.is_settled = true;
        }
    }

    pub fn doubt(&self) -> Option<String> {
        let first = self.first.as_ref().filter(|_| !self.is_settled)?;
        Some(format!(
            "{} is ambiguous: its point is read as a decimal point, but may part thousands; \
             if it does, write {}",
            quoted(first),
            first.replace('.', "")
        ))
    }
}
