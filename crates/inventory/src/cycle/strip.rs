//! One strip of rows, taken across the grid a column at a time.
//!
//! Each lane holds a run of consecutive rows and is one column behind the lane before it. So only
//! the first row of a run needs values from another lane, and those are already there.

use super::column::{Column, Feed};
use super::kernel::LIFT;
use super::layout::{Direction, Factors, Layout};
use super::observer::{Cursor, Observer};
use super::order_up_to::{Refill, copy_full_stocks};
use super::pipeline::StripSync;
use super::plan::{Extent, Pass, Plan};
use super::skipping::{STEPS_BETWEEN_LOOKS, are_negligible, is_frontier_negligible};
use super::source::Source;
use crate::simd::{Aligned, gather, lanes, lanes_mut};
use pulp::{Simd, WithSimd};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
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

/// What a strip needs to know of a layer that it crosses.
struct Layer<'a, V> {
    /// The columns to compute.
    width: usize,
    rows: Vec<Factors<V>>,
    frontier: &'a [AtomicU64],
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
        let mut layers = Vec::new();
        for layer in (0..layout.layers).take_while(|&layer| first_row < layout.rows.len_in(layer)) {
            layers.push(Layer::new(
                simd,
                plan,
                pass,
                Cursor {
                    layout,
                    layer,
                    first_row,
                    step: 0,
                },
            ));
        }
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

        let may_skip = pass.negligible > 0.0 && refill.is_none();
        let reach = plan.reach.as_ref().filter(|_| refill.is_none());
        let wanted_steps = reach.map(|reach| reach.steps(layout, first_row));
        // Whether the outermost layer's lines are all zero.
        let mut is_empty = may_skip;
        let mut skipped_steps = 0;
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
                let next_rim_of_layer = next_rim.filter(|_| index + 1 < layout.layers);
                if index == 0 {
                    if let Some(steps) = &wanted_steps {
                        is_empty = !steps.contains(&step);
                        if step == steps.end {
                            lines.fill(simd.splat_f64s(0.0));
                        }
                    } else if is_empty {
                        is_empty = !is_fed
                            && (step >= layer.width
                                || is_frontier_negligible(
                                    &layer.frontier[step * depth..][..depth],
                                    pass.negligible,
                                ));
                    }
                    if is_empty {
                        clear_outgoing::<S::f64s>(step, layer, depth);
                        if let Some(next_rim) = next_rim_of_layer {
                            write_rim(plan, next_rim, cursor, lines);
                        }
                        skipped_steps += usize::from(step < layer.width);
                        continue;
                    }
                }
                hand_over(
                    cursor,
                    layer,
                    &lines[block - layout.stride()..][..depth],
                    above,
                );

                let column = plan.column_factors::<S::f64s>(cursor);
                let delivery = simd.mul_f64s(column.fed, simd.splat_f64s(plan.shared.replenish));
                let cells = Column {
                    simd,
                    plan,
                    rows: &layer.rows,
                    column,
                };
                let feed = match (pass.source, inner) {
                    (Source::Reward(reward), None) => Some(Feed::Reward { profile, reward }),
                    _ if cells.add_source(pass.source, cursor, inner, delivery, sourced) => {
                        Some(Feed::Summed(sourced))
                    }
                    _ => inner.map(|inner| Feed::Deliveries {
                        inner,
                        rate: delivery,
                    }),
                };
                match feed {
                    Some(feed) => cells.advance::<true>(above, lines, feed),
                    None => cells.advance::<false>(above, lines, Feed::Summed(sourced)),
                }

                store_last_lane(step, layer, &lines[block - layout.stride()..][..depth]);
                if let Some(next_rim) = next_rim_of_layer {
                    write_rim(plan, next_rim, cursor, lines);
                }
                if layout.orders_up_to
                    && let Some(next_rim) =
                        next_rim.filter(|_| layout.direction == Direction::Adjoint)
                {
                    copy_full_stocks(cursor, lines, next_rim);
                }
                if let Some(refill) = refill {
                    refill.gather(&cells, lines, next);
                }
                observer.visit(simd, cursor, lines);
                if may_skip
                    && index == 0
                    && step % STEPS_BETWEEN_LOOKS == 0
                    && !is_fed
                    && are_negligible(lines, pass.negligible)
                {
                    lines.fill(simd.splat_f64s(0.0));
                    is_empty = true;
                }
            }
            sync.report(step + 1);
        }
        let rows = layout.strip_height().min(layout.rows.len() - first_row);
        plan.skipped
            .fetch_add((skipped_steps * rows * depth) as u64, Relaxed);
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

impl<'a, V: bytemuck::Pod> Layer<'a, V> {
    #[inline(always)]
    fn new<S: Simd<f64s = V>>(simd: S, plan: &'a Plan, pass: &Pass, cursor: Cursor) -> Self {
        let layout = &plan.layout;
        let columns = layout.columns.len_in(cursor.layer);
        let is_narrow = pass.extent == Extent::Bands && cursor.first_row >= layout.rows.shift();
        let mut rows = Vec::with_capacity(layout.rows_per_lane);
        let mut positions = gather(|lane| (cursor.origin()[0] + cursor.row(lane, 0)) as f64);
        // A copy is known not to change as `rows` is written.
        let axis = layout.rows;
        for _ in 0..layout.rows_per_lane {
            rows.push(axis.factors_in_lanes(simd, positions));
            positions = simd.add_f64s(positions, simd.splat_f64s(1.0));
        }
        if cursor.layer == 0 && cursor.first_row == 0 {
            // The line above the first cell is what enters that cell from outside.
            lanes_mut(&mut rows[0].perish_link)[0] = 1.0;
        }
        let first = Layout::total_len(&layout.columns, cursor.layer) * layout.depth;
        Self {
            width: if is_narrow {
                columns.min(layout.columns.shift())
            } else {
                columns
            },
            rows,
            frontier: &plan.frontier[first..][..columns * layout.depth],
        }
    }
}

/// Builds the line above the first: each lane takes the last line of the lane before it, and the
/// first lane takes the frontier.
#[inline(always)]
fn hand_over<V: bytemuck::Pod>(cursor: Cursor, layer: &Layer<V>, last: &[V], above: &mut [V]) {
    let depth = above.len();
    let width = size_of::<V>() / 8;
    // Past the last column any finite line will do.
    let incoming = &layer.frontier[cursor.step.min(layer.width - 1) * depth..][..depth];
    for ((above, last), incoming) in above.iter_mut().zip(last).zip(incoming) {
        let mut shifted = *last;
        lanes_mut(&mut shifted)[1..].copy_from_slice(&lanes(last)[..width - 1]);
        lanes_mut(&mut shifted)[0] = f64::from_bits(incoming.load(Relaxed));
        *above = shifted;
    }
}

/// The last lane's line, which no lane takes, joins the frontier.
#[inline(always)]
fn store_last_lane<V: bytemuck::Pod>(step: usize, layer: &Layer<V>, last: &[V]) {
    let width = size_of::<V>() / 8;
    if let Some(column) = step.checked_sub(width - 1) {
        for (outgoing, last) in layer.frontier[column * last.len()..].iter().zip(last) {
            outgoing.store(lanes(last)[width - 1].to_bits(), Relaxed);
        }
    }
}

/// Passes on zeros in place of [`store_last_lane`], as a step that is skipped must.
#[inline(always)]
fn clear_outgoing<V>(step: usize, layer: &Layer<V>, depth: usize) {
    if let Some(column) = step.checked_sub(size_of::<V>() / 8 - 1) {
        let outgoing = &layer.frontier[column * depth..][..depth];
        outgoing.iter().for_each(|slot| slot.store(0, Relaxed));
    }
}

/// Lays the rim around an inner layer: above the first strip, and beside a lane that is starting.
#[inline(always)]
fn read_rim<V: bytemuck::Pod>(
    plan: &Plan,
    pass: &Pass,
    cursor: Cursor,
    layer: &Layer<V>,
    lines: &mut [V],
) {
    let layout = cursor.layout;
    let values = |line: usize| {
        let [first, rest] =
            plan.rim_weights[line].map(|weight| if weight > 0.0 { weight.recip() } else { 0.0 });
        let values = &pass.rim[line * layout.depth..][..layout.depth];
        (
            values[0] * first,
            values.iter().map(move |value| value * rest),
        )
    };
    if cursor.first_row == 0 && cursor.step < layer.width {
        let frontier = &layer.frontier[cursor.step * layout.depth..][..layout.depth];
        if cursor.layer == 0 {
            frontier.iter().for_each(|slot| slot.store(0, Relaxed));
            let entering = match (layout.direction, pass.source) {
                _ if cursor.step > 0 => &[],
                (Direction::Forward, _) if layout.orders_up_to => pass.rim,
                (Direction::Adjoint, Source::Reward(reward)) => &reward.stockout_line[..],
                _ => &[],
            };
            for (slot, value) in frontier.iter().zip(entering) {
                slot.store((value * LIFT).to_bits(), Relaxed);
            }
        } else {
            let (first, all) = values(layout.rim_of(cursor.layer).above + cursor.step);
            frontier
                .iter()
                .zip(all)
                .for_each(|(slot, value)| slot.store(value.to_bits(), Relaxed));
            frontier[0].store(first.to_bits(), Relaxed);
        }
    }
    let lane = cursor.step;
    if cursor.layer > 0 && layout.has_side_rims() && lane < size_of::<V>() / 8 {
        let rows = cursor.row(lane, 0)..layout.rows.len_in(cursor.layer);
        for (line, row) in lines.chunks_mut(layout.stride()).zip(rows) {
            let (first, all) = values(layout.rim_of(cursor.layer).beside + row);
            line.iter_mut()
                .zip(all)
                .for_each(|(vector, value)| lanes_mut(vector)[lane] = value);
            lanes_mut(&mut line[0])[lane] = first;
        }
    }
}

/// Copies out the finished cells that belong to the next layer's rim.
#[inline(always)]
fn write_rim<V: bytemuck::Pod>(
    plan: &Plan,
    next_rim: &Mutex<&mut [f64]>,
    cursor: Cursor,
    lines: &[V],
) {
    let layout = cursor.layout;
    let down = layout.rows.shift();
    let across = layout.columns.shift();
    let lock = || {
        (
            layout.rim_of(cursor.layer + 1),
            next_rim.lock().unwrap_or_else(PoisonError::into_inner),
        )
    };
    let copy = |target: &mut [f64], rim_line: usize, lane: usize, line: usize| {
        let [first, rest] = plan.rim_weights[rim_line];
        let target = &mut target[rim_line * layout.depth..][..layout.depth];
        let line = &lines[line * layout.stride()..];
        target
            .iter_mut()
            .zip(line)
            .for_each(|(slot, vector)| *slot = lanes(vector)[lane] * rest);
        target[0] = lanes(&line[0])[lane] * first;
    };
    if let Some((lane, line)) = cursor.find(down - 1)
        && let Some(column) = cursor
            .column(lane)
            .and_then(|column| column.checked_sub(across))
    {
        let (rim, mut target) = lock();
        copy(&mut target, rim.above + column, lane, line);
    }
    if let Some(lane) = (cursor.step + 1)
        .checked_sub(across)
        .filter(|&lane| lane < size_of::<V>() / 8)
        && cursor.row(lane + 1, 0) > down
        && layout.has_side_rims()
    {
        let (rim, mut target) = lock();
        for line in 0..layout.rows_per_lane {
            if (down..layout.rows.len_in(cursor.layer)).contains(&cursor.row(lane, line)) {
                copy(
                    &mut target,
                    rim.beside + cursor.row(lane, line) - down,
                    lane,
                    line,
                );
            }
        }
    }
}
