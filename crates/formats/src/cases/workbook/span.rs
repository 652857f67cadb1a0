//! A block of cells that act as one.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SpanKind {
    Merged,
    /// The cells that an array formula fills.
    Array,
}

/// A block whose first cell speaks for the rest.
#[derive(Clone, Debug)]
pub(super) struct Span {
    pub kind: SpanKind,
    pub lines: Range<u64>,
    pub columns: Range<usize>,
}

impl Span {
    /// From the row and column of its first and last cell, counted from 0.
    pub fn between(kind: SpanKind, first: (u32, u32), last: (u32, u32)) -> Self {
        let lines = u64::from(first.0) + 1..u64::from(last.0) + 2;
        Self {
            kind,
            lines,
            columns: first.1 as usize..(last.1 as usize).saturating_add(1),
        }
    }
}
