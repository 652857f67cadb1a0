//! Hidden rows, and cells that reach over several rows or columns.

use super::sheet::{MAX_COLUMNS, SheetRow, Unreadable};
use super::span::{Span, SpanKind};
use crate::cases::row::{Cell, Row};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

const MAX_ENTRIES: usize = 1 << 22;

/// What Excel's formats store apart from a sheet's cells.
#[derive(Debug, Default)]
pub(super) struct Layout {
    pub spans: Vec<Span>,
    pub hidden_lines: BTreeSet<u64>,
}

impl Layout {
    pub fn check_size(&self) -> Result<(), Unreadable> {
        if self.spans.len() + self.hidden_lines.len() > MAX_ENTRIES {
            return Err(Unreadable::TooLarge(
                "the sheet has over 4 million merged cells and hidden rows; save it as .csv",
            ));
        }
        Ok(())
    }

    /// A function that begins the row at a line. The lines must rise.
    pub fn into_rows(mut self) -> impl FnMut(u64) -> SheetRow {
        self.spans.sort_by_key(|span| Reverse(span.lines.start));
        move |line| {
            let mut begun = SheetRow::new(line);
            begun.row.is_hidden = self.hidden_lines.contains(&line);
            let reached = std::iter::from_fn(|| self.spans.pop_if(|span| span.lines.start <= line));
            begun
                .spans
                .extend(reached.filter(|span| span.lines.start == line));
            begun
        }
    }
}

/// The spans that reach down to the current row, by their first column, each with its first cell.
#[derive(Default)]
pub(super) struct OpenSpans(BTreeMap<usize, (Span, Cell)>);

impl OpenSpans {
    /// The row as the sheet shows it. An empty row stays empty, so a case may be several rows high.
    pub fn fill(&mut self, mut stored: SheetRow) -> Result<Row, Unreadable> {
        if stored.row.is_blank() {
            return Ok(stored.row);
        }
        let line = stored.row.line;
        self.0.retain(|_, (span, _)| span.lines.contains(&line));
        for span in std::mem::take(&mut stored.spans) {
            let Some(first) = stored.row.get(span.columns.start) else {
                continue;
            };
            // A calculated array stores each of its results, so only another kind leaves gaps.
            if span.kind == SpanKind::Merged
                || stored.row.is_stale
                || matches!(first, Cell::Uncalculated(_))
            {
                self.0.insert(span.columns.start, (span, first.clone()));
            }
        }
        for (span, first) in self.0.values() {
            match span.kind {
                SpanKind::Merged => {
                    if span.lines.start < line {
                        stored.put(span.columns.start, first.clone())?;
                    }
                    stored
                        .row
                        .merged
                        .extend((span.columns.len() > 1).then(|| span.columns.clone()));
                }
                SpanKind::Array => {
                    let formula = match first {
                        Cell::Uncalculated(formula) => formula,
                        _ => "{=…}",
                    };
                    for column in span.columns.start..span.columns.end.min(MAX_COLUMNS) {
                        if stored.row.get(column).is_none() {
                            stored.put(column, Cell::Uncalculated(formula.to_owned()))?;
                        }
                    }
                }
            }
        }
        Ok(stored.row)
    }
}
