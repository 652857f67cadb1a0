//! Running a sweep on several threads without changing its result.
//!
//! States that no transition joins can be updated at once. [`wavefront_order`] brings such states
//! together while every joined pair keeps its order, so a sweep computes what it did before.

use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use twinstock_generator::{Chain, Transposed, vector};

/// The states in an order that lets the sweeps of this crate use all threads.
///
/// Assemble a [`Subchain`](twinstock_generator::Subchain) in this order. The iterates are those
/// of the chain's own order.
pub fn wavefront_order(chain: &impl Chain) -> Vec<u32> {
    let (fronts, inflows) = find_fronts(chain);
    let (mut order, ends) = sort_by_front(&fronts);
    sort_by_row_length(&mut order, &ends, &inflows);
    order
}

/// Each state's front, which follows those of all earlier states that it is joined to, and the
/// number of transitions into it, up to 255.
fn find_fronts(chain: &impl Chain) -> (Vec<u32>, Vec<u8>) {
    let states = chain.states();
    let mut fronts: Vec<u32> = vector::zeroed(states);
    let mut later = Vec::new();
    let mut inflows = vec![0u8; states];
    for state in 0..states {
        let mut front = fronts[state];
        chain.transitions(state, |to, _| {
            if let Some(inflows) = inflows.get_mut(to) {
                *inflows = inflows.saturating_add(1);
            }
            if to < state {
                front = front.max(fronts[to] + 1);
            } else if to > state && to < states {
                later.push(to);
            }
        });
        fronts[state] = front;
        for to in later.drain(..) {
            fronts[to] = fronts[to].max(front + 1);
        }
    }
    (fronts, inflows)
}

/// A stable counting sort of the states. Also returns where each front ends.
fn sort_by_front(fronts: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut next = vec![0u32; fronts.iter().max().map_or(0, |&last| last as usize + 2)];
    for &front in fronts {
        next[front as usize + 1] += 1;
    }
    for front in 1..next.len() {
        next[front] += next[front - 1];
    }
    let mut order = vector::zeroed(fronts.len());
    for (state, &front) in fronts.iter().enumerate() {
        order[next[front as usize] as usize] = state as u32;
        next[front as usize] += 1;
    }
    (order, next)
}

/// Rows of equal length side by side let the processor predict where each ends.
fn sort_by_row_length(mut order: &mut [u32], ends: &[u32], inflows: &[u8]) {
    let mut pieces = Vec::new();
    let mut start = 0;
    for &end in ends {
        let front = order.split_off_mut(..(end - start) as usize);
        if let Some(front) = front.filter(|front| front.len() > 1) {
            pieces.extend(front.chunks_mut(SORTED_ROWS));
        }
        start = end;
    }
    pieces
        .into_par_iter()
        .for_each(|rows| rows.sort_by_key(|&state| inflows[state as usize]));
}

/// Only this many neighbours are sorted by length, so that what they read stays close together.
const SORTED_ROWS: usize = 512;

/// The fewest rows that are worth a task of their own.
const ROWS_PER_TASK: usize = 384;

/// Consecutive rows, to be done in order or, if no transition joins them, at once.
#[derive(Debug)]
struct Stage {
    rows: Range<usize>,
    independent: bool,
}

/// The rows of a matrix, grouped into stages.
#[derive(Debug)]
pub(crate) struct Schedule(Vec<Stage>);

impl Schedule {
    pub fn new(matrix: &Transposed) -> Self {
        let mut stages: Vec<Stage> = Vec::new();
        let mut close = |rows: Range<usize>| match stages.last_mut() {
            Some(last) if !last.independent && rows.len() < 2 * ROWS_PER_TASK => {
                last.rows.end = rows.end
            }
            _ => stages.push(Stage {
                independent: rows.len() >= 2 * ROWS_PER_TASK,
                rows,
            }),
        };
        // The group that starts at `first` must end before the first row that one of its rows
        // reads.
        let mut first = 0;
        let mut limit = usize::MAX;
        for row in 0..matrix.states() {
            let columns = matrix.row(row).0;
            let diagonal = columns
                .iter()
                .filter(|&&column| (column as usize) < row)
                .count();
            if row == limit || (diagonal > 0 && columns[diagonal - 1] as usize >= first) {
                close(first..row);
                first = row;
                limit = usize::MAX;
            }
            limit = columns
                .get(diagonal + 1)
                .map_or(limit, |&column| limit.min(column as usize));
        }
        close(first..matrix.states());
        Self(stages)
    }

    /// Hands `work` all rows, in a way that acts as rising order if it takes each range so.
    pub fn forward(&self, work: impl Fn(Range<usize>) + Sync) {
        for stage in &self.0 {
            stage.run(&work);
        }
    }

    /// The same, for falling order.
    pub fn backward(&self, work: impl Fn(Range<usize>) + Sync) {
        for stage in self.0.iter().rev() {
            stage.run(&work);
        }
    }
}

impl Stage {
    fn run(&self, work: &(impl Fn(Range<usize>) + Sync)) {
        let Range { start, end } = self.rows;
        let tasks = if self.independent {
            rayon::current_num_threads().min((end - start) / ROWS_PER_TASK)
        } else {
            1
        };
        if tasks == 1 {
            return work(start..end);
        }
        let boundary = |task: usize| start + (end - start) * task / tasks;
        (0..tasks)
            .into_par_iter()
            .for_each(|task| work(boundary(task)..boundary(task + 1)));
    }
}

/// A vector that the rows of one stage update side by side.
///
/// The schedule keeps them apart and orders the stages, so relaxed accesses, which are plain
/// loads and stores, are enough.
#[derive(Debug)]
pub(crate) struct SharedVector(Vec<AtomicU64>);

impl SharedVector {
    pub fn new(length: usize) -> Self {
        Self(
            vector::zeroed::<u64>(length)
                .into_iter()
                .map(AtomicU64::new)
                .collect(),
        )
    }

    #[inline(always)]
    pub fn view(&self) -> SharedView<'_> {
        SharedView(&self.0)
    }

    pub fn read_from(&mut self, values: &[f64]) {
        vector::map_chunks(&mut self.0, |range, part| {
            for (slot, value) in part.iter_mut().zip(&values[range]) {
                *slot.get_mut() = value.to_bits();
            }
        });
    }

    pub fn into_vec(self) -> Vec<f64> {
        self.0
            .into_iter()
            .map(|slot| f64::from_bits(slot.into_inner()))
            .collect()
    }

    pub fn write_to(&self, values: &mut [f64]) {
        vector::map_chunks(values, |range, part| {
            for (value, slot) in part.iter_mut().zip(&self.0[range]) {
                *value = f64::from_bits(slot.load(Relaxed));
            }
        });
    }
}

/// A loop that holds this keeps the vector's address in a register across its atomic stores.
#[derive(Clone, Copy)]
pub(crate) struct SharedView<'a>(&'a [AtomicU64]);

impl SharedView<'_> {
    #[inline(always)]
    pub fn get(&self, at: usize) -> f64 {
        f64::from_bits(self.0[at].load(Relaxed))
    }

    #[inline(always)]
    pub fn set(&self, at: usize, value: f64) {
        self.0[at].store(value.to_bits(), Relaxed);
    }

    /// Σ valueⱼ · self[columnⱼ].
    #[inline(always)]
    pub fn dot(&self, columns: &[u32], values: &[f64]) -> f64 {
        columns
            .iter()
            .zip(values)
            .fold(0.0, |sum, (&column, value)| {
                sum + value * self.get(column as usize)
            })
    }
}
