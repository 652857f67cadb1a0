//! One strip of rows, taken across the grid a column at a time.
//!
//! Each lane holds a run of consecutive rows and is one column behind the lane before it. So only
//! the first row of a run needs values from another lane, and those are already there.

mod layer;
mod rim;
mod skipper;

use super::column::{Column, Feed};
use super::layout::{Direction, Layout};
use super::observer::{Cursor, Observer};
use super::order_up_to::{Refill, copy_full_stocks};
use super::pipeline::StripSync;
use super::plan::{Extent, Pass, Plan};
use super::source::Source;
use crate::simd::Aligned;
use layer::{Layer, clear_outgoing, hand_over, store_last_lane};
use pulp::{Simd, WithSimd};
use rim::{read_rim, write_rim};
use skipper::Skipper;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// Steps to fall behind once caught up, so that the next wait is not at the next step. A short
/// strip cannot spare them.
const MOST_SLACK: usize = 3;

pub(super) struct Strip<'a, 'rim, 'sync, O> {
    pub plan: &'a Plan,
    pub pass: &'a Pass<'a>,
    pub next_rim: Option<&'a Mutex<&'rim mut [f64]>>,
    pub index: usize,
    pub scratch: &'a mut Aligned,
    pub observer: &'a mut O,
    pub sync: &'a mut StripSync<'sync>,
}

impl<O: Observer> WithSimd for Strip<'_, '_, '_, O> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            plan,
            pass,
            next_rim,
            index,
            scratch,
            observer,
            sync,
        } = self;
        let layout = &plan.layout;
        let depth = layout.depth;
        let block = layout.rows_per_lane * layout.stride();
        let first_row = index * layout.strip_height();
        let is_narrow = pass.extent == Extent::Bands && first_row >= layout.rows.shift();
        if is_narrow && !layout.has_side_rims() {
            return;
        }
        let layers = Layer::all(simd, plan, pass, first_row);
        let (above, rest) = scratch.vectors::<S>().split_at_mut(depth);
        let (profile, rest) = rest.split_at_mut(depth);
        let (sourced, blocks) = rest.split_at_mut(block);
        if let Source::Reward(reward) = pass.source {
            profile
                .iter_mut()
                .zip(&reward.line)
                .for_each(|(slot, &value)| *slot = simd.splat_f64s(value));
        }
        // Lanes off the grid still compute, and must not find an earlier sweep's infinities.
        let used = layers.len() + usize::from(layout.orders_up_to);
        blocks[..used * block].fill(simd.splat_f64s(0.0));

        let refill = Refill::of(plan, first_row);
        if let Some(refill) = &refill {
            refill.begin(simd, pass.rim, &mut blocks[block..2 * block]);
        }

        let mut skipper = Skipper::new(plan, pass, first_row, refill.is_some());
        let mut running = layers.len();
        let slack = MOST_SLACK.min(layers[0].width / 8);
        for step in 0..layers[0].width + S::F64_LANES - 1 {
            sync.wait_for(step + S::F64_LANES, slack);
            while step >= layers[running - 1].width + S::F64_LANES - 1 {
                running -= 1;
            }
            for (index, layer) in layers[..running].iter().enumerate().rev() {
                let cursor = Cursor {
                    layout,
                    layer: index,
                    first_row,
                    step,
                };
                let (lines, next) = blocks[index * block..].split_at_mut(block);
                let refill = refill.as_ref().filter(|refill| refill.covers(step));
                let is_fed = index + 1 < running || refill.is_some_and(Refill::feeds);
                let inner = is_fed.then(|| &next[..block]);
                read_rim(plan, pass, cursor, layer, lines);
                if index == 0 && skipper.skips(simd, cursor, layer, is_fed, lines) {
                    clear_outgoing::<S::f64s>(step, layer, depth);
                    write_rim(plan, next_rim, cursor, lines);
                    continue;
                }
                let last = block - layout.stride();
                hand_over(cursor, layer, &lines[last..][..depth], above);
                // Read here, the factors stay in registers; read from `cells`, they are copied twice.
                let column = plan.column_factors::<S::f64s>(cursor);
                let rate = simd.mul_f64s(column.fed, simd.splat_f64s(plan.shared.replenish));
                let cells = Column {
                    simd,
                    plan,
                    rows: &layer.rows,
                    column,
                };
                let feed = feed_of(&cells, pass, cursor, inner, rate, profile, sourced);
                match feed {
                    Some(feed) => cells.advance::<true>(above, lines, feed),
                    None => cells.advance::<false>(above, lines, Feed::Summed(sourced)),
                }

                store_last_lane(step, layer, &lines[last..][..depth]);
                write_rim(plan, next_rim, cursor, lines);
                if layout.orders_up_to
                    && layout.direction == Direction::Adjoint
                    && let Some(next_rim) = next_rim
                {
                    copy_full_stocks(cursor, lines, next_rim);
                }
                if let Some(refill) = refill {
                    refill.gather(&cells, lines, next);
                }
                observer.visit(simd, cursor, lines);
                if index == 0 && !is_fed {
                    skipper.look(simd, step, lines);
                }
            }
            sync.report(step + 1);
        }
        let rows = layout.strip_height().min(layout.rows.len() - first_row);
        plan.skipped
            .fetch_add((skipper.skipped_steps * rows * depth) as u64, Relaxed);
        if let Some((refill, next_rim)) = refill.filter(|refill| !refill.feeds()).zip(next_rim) {
            // Sums are added in the order of the strips, whatever the threads.
            sync.wait_for_end();
            let mut next_rim = next_rim.lock().unwrap_or_else(PoisonError::into_inner);
            refill.finish(&blocks[block..], &mut next_rim);
        }
    }
}

impl<O> Strip<'_, '_, '_, O> {
    pub fn scratch_doubles(layout: &Layout) -> usize {
        let blocks = layout.layers + 1 + usize::from(layout.orders_up_to);
        layout.lanes * (2 * layout.depth + blocks * layout.rows_per_lane * layout.stride())
    }
}

/// What enters a column from the source and from the `inner` layer at this `rate`, if anything does.
#[inline(always)]
fn feed_of<'a, S: Simd>(
    cells: &Column<S>,
    pass: &'a Pass,
    cursor: Cursor,
    inner: Option<&'a [S::f64s]>,
    rate: S::f64s,
    profile: &'a [S::f64s],
    sourced: &'a mut [S::f64s],
) -> Option<Feed<'a, S::f64s>> {
    match (pass.source, inner) {
        (Source::Reward(reward), None) => Some(Feed::Reward { profile, reward }),
        _ if cells.add_source(pass.source, cursor, inner, rate, sourced) => {
            Some(Feed::Summed(sourced))
        }
        _ => inner.map(|inner| Feed::Deliveries { inner, rate }),
    }
}
