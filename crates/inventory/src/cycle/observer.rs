//! How results are read off a sweep as it passes, since its states are never stored.

use super::layout::Layout;
use pulp::Simd;

/// Where a strip stands in one layer.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub layout: &'a Layout,
    pub layer: usize,
    pub first_row: usize,
    pub step: usize,
}

impl Cursor<'_> {
    /// The layer's row that a lane holds in a line.
    #[inline(always)]
    pub fn row(&self, lane: usize, line: usize) -> usize {
        self.first_row + lane * self.layout.rows_per_lane + line
    }

    /// The layer's column that a lane is at, if it is on the grid.
    #[inline(always)]
    pub fn column(&self, lane: usize) -> Option<usize> {
        self.step
            .checked_sub(lane)
            .filter(|&column| column < self.layout.columns.len_in(self.layer))
    }

    /// The lane and the line that hold a row of the layer, if this strip has it.
    #[inline(always)]
    pub fn find(&self, row: usize) -> Option<(usize, usize)> {
        let offset = row
            .checked_sub(self.first_row)
            .filter(|&offset| offset < self.layout.strip_height())?;
        Some((
            offset / self.layout.rows_per_lane,
            offset % self.layout.rows_per_lane,
        ))
    }

    /// The lane and the line that hold the grid's last cell, if this step has it.
    #[inline(always)]
    pub fn last_cell(&self) -> Option<(usize, usize)> {
        let layout = self.layout;
        let last_column = layout.columns.len_in(self.layer) - 1;
        if self.step < last_column || self.layer + 1 < layout.layers {
            return None;
        }
        let found = self.find(layout.rows.len_in(self.layer) - 1);
        found.filter(|&(lane, _)| self.column(lane) == Some(last_column))
    }

    /// The positions on the two axes where the layer starts.
    #[inline(always)]
    pub fn origin(&self) -> [usize; 2] {
        [
            self.layer * self.layout.rows.shift(),
            self.layer * self.layout.columns.shift(),
        ]
    }
}

/// Sees every column of cells as it is finished.
pub(super) trait Observer: Send {
    /// `lines` holds the strip's lines, lifted, a stride apart.
    fn visit<S: Simd>(&mut self, simd: S, cursor: Cursor, lines: &[S::f64s]);
}

impl Observer for () {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, _: S, _: Cursor, _: &[S::f64s]) {}
}
