//! Takes a layer's rim from the last sweep, and leaves the rim for the next.

use super::layer::Layer;
use crate::cycle::kernel::LIFT;
use crate::cycle::layout::Direction;
use crate::cycle::observer::Cursor;
use crate::cycle::plan::{Pass, Plan};
use crate::cycle::source::Source;
use crate::simd::{lanes, lanes_mut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

/// Lays the rim around an inner layer: above the first strip, and beside a lane that is starting.
#[inline(always)]
pub(super) fn read_rim<V: bytemuck::Pod>(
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
pub(super) fn write_rim<V: bytemuck::Pod>(
    plan: &Plan,
    next_rim: Option<&Mutex<&mut [f64]>>,
    cursor: Cursor,
    lines: &[V],
) {
    let layout = cursor.layout;
    let Some(next_rim) = next_rim.filter(|_| cursor.layer + 1 < layout.layers) else {
        return;
    };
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
