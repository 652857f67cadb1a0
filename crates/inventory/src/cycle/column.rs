//! The cells that a strip computes in one step, and what feeds them.

use super::kernel::{Cell, LIFT, advance};
use super::layout::Factors;
use super::observer::Cursor;

use super::plan::Plan;
use super::source::{Reward, Source};
use crate::simd::gather;
use pulp::Simd;

/// What enters the lines beside their neighbours.
#[derive(Clone, Copy)]
pub(super) enum Feed<'a, V> {
    /// From the lines of the next layer.
    Deliveries { inner: &'a [V], rate: V },
    /// `profile` is the reward's part by queue length, which all lines share.
    Reward {
        profile: &'a [V],
        reward: &'a Reward,
    },
    /// From [`Column::add_source`].
    Summed(&'a [V]),
}

/// The cells of one step.
pub(super) struct Column<'a, S: Simd> {
    pub simd: S,
    pub plan: &'a Plan,
    pub rows: &'a [Factors<S::f64s>],
    pub column: Factors<S::f64s>,
}

impl<S: Simd> Column<'_, S> {
    /// Unless `FED`, the feed is ignored.
    #[inline(never)]
    pub fn advance<const FED: bool>(
        &self,
        above: &[S::f64s],
        lines: &mut [S::f64s],
        feed: Feed<S::f64s>,
    ) {
        // A function of its own is compiled once for all observers, and has every register to
        // itself.
        self.simd.vectorize(
            #[inline(always)]
            || self.advance_pairs::<FED>(above, lines, feed),
        );
    }

    #[inline(always)]
    fn advance_pairs<const FED: bool>(
        &self,
        above: &[S::f64s],
        lines: &mut [S::f64s],
        feed: Feed<S::f64s>,
    ) {
        let stride = self.plan.layout.stride();
        let mut above = above;
        for (pair, (lines, rows)) in lines
            .chunks_exact_mut(2 * stride)
            .zip(self.rows.as_chunks::<2>().0)
            .enumerate()
        {
            let (first, upper_feed) = self.cell::<FED>(&rows[0], feed, 2 * pair * stride);
            let (second, lower_feed) = self.cell::<FED>(&rows[1], feed, (2 * pair + 1) * stride);
            let (upper, lower) = lines.split_at_mut(stride);
            advance::<S, FED>(
                [&first, &second],
                above,
                [upper, lower],
                [upper_feed, lower_feed],
            );
            above = &lower[..above.len()];
        }
    }

    /// The cell of the line that starts at `offset`, and its feed line.
    #[inline(always)]
    fn cell<'a, const FED: bool>(
        &self,
        row: &Factors<S::f64s>,
        feed: Feed<'a, S::f64s>,
        offset: usize,
    ) -> (Cell<S>, &'a [S::f64s]) {
        let simd = self.simd;
        let zero = self.simd.splat_f64s(0.0);
        let lift = self.simd.splat_f64s(LIFT);
        let (weights, line) = match feed {
            _ if !FED => ([zero; 2], &[][..]),
            Feed::Deliveries { inner, rate } => {
                ([simd.mul_f64s(row.fed, rate), zero], &inner[offset..])
            }
            Feed::Reward { profile, reward } => (
                [lift, simd.mul_f64s(lift, self.by_cell(reward, row))],
                profile,
            ),
            Feed::Summed(lines) => ([simd.splat_f64s(1.0), zero], &lines[offset..]),
        };
        (
            Cell::new(simd, &self.plan.shared, row, &self.column, weights),
            line,
        )
    }

    /// Fills `feed` with the source plus the deliveries, unless these cells have no source.
    #[inline(always)]
    pub fn add_source(
        &self,
        source: Source,
        cursor: Cursor,
        inner: Option<&[S::f64s]>,
        delivery: S::f64s,
        feed: &mut [S::f64s],
    ) -> bool {
        let simd = self.simd;
        let layout = cursor.layout;
        let origin = cursor.origin();
        let (profile, only) = match source {
            Source::None => return false,
            Source::Reward(reward) => (&reward.line[..], None),
            Source::Cell { stocks, line } => {
                let [row, column] = layout.by_commodity(stocks);
                let found = layout
                    .rows
                    .flip(row)
                    .checked_sub(origin[0])
                    .and_then(|row| cursor.find(row));
                let current = found.and_then(|(lane, _)| cursor.column(lane));
                let position = current.map(|at| at + origin[1]);
                if position != Some(layout.columns.flip(column)) {
                    return false;
                }
                (line, found)
            }
        };
        let lift = simd.splat_f64s(LIFT);
        let zero = simd.splat_f64s(0.0);
        for ((line, feed), row) in feed
            .chunks_exact_mut(layout.stride())
            .enumerate()
            .zip(self.rows)
        {
            let (weight, constant) = match source {
                Source::Reward(reward) => (lift, simd.mul_f64s(lift, self.by_cell(reward, row))),
                _ => (
                    gather(|lane| {
                        if only == Some((lane, line)) {
                            LIFT
                        } else {
                            0.0
                        }
                    }),
                    zero,
                ),
            };
            if let Some(inner) = inner {
                let delivery = simd.mul_f64s(row.fed, delivery);
                for ((slot, &value), &ordered) in feed
                    .iter_mut()
                    .zip(profile)
                    .zip(&inner[line * layout.stride()..])
                {
                    *slot = simd.mul_add_e_f64s(
                        delivery,
                        ordered,
                        simd.mul_add_e_f64s(weight, simd.splat_f64s(value), constant),
                    );
                }
            } else {
                for (slot, &value) in feed.iter_mut().zip(profile) {
                    *slot = simd.mul_add_e_f64s(weight, simd.splat_f64s(value), constant);
                }
            }
        }
        true
    }

    /// The part of a reward that depends on the stocks. Cells off the grid feed none on it.
    #[inline(always)]
    fn by_cell(&self, reward: &Reward, row: &Factors<S::f64s>) -> S::f64s {
        let simd = self.simd;
        let column = &self.column;
        let one = self.simd.splat_f64s(1.0);
        let [per_row, per_column] = self.plan.layout.by_commodity(reward.stocks);
        let is_empty = simd.mul_f64s(
            simd.sub_f64s(one, row.stocked),
            simd.sub_f64s(one, column.stocked),
        );
        let sum = simd.mul_f64s(is_empty, simd.splat_f64s(reward.stockout));
        let sum = simd.mul_add_e_f64s(
            simd.mul_f64s(row.on_order, column.on_order),
            simd.splat_f64s(reward.on_order),
            sum,
        );
        let sum = simd.mul_add_e_f64s(row.stock, simd.splat_f64s(per_row), sum);
        simd.mul_add_e_f64s(column.stock, simd.splat_f64s(per_column), sum)
    }
}
