//! Gauss-Seidel sweeps, a level at a time.
//!
//! A block first gathers what the other blocks hand it, along its rows. Its own system is then solved in a lane.

use crate::blocks::Blocks;
use crate::lanes::{Direction, LANES, System};
use crate::products::share_out;
use crate::simd::{add_multiple, plus, times};
use pulp::{Arch, Simd, WithSimd};
use std::cell::RefCell;
use std::ops::Range;
use twinstock_generator::kernels::Given;

/// Fewer blocks than this are solved one by one.
const LEAST_LANES: usize = 3;

/// One thread's working space.
#[derive(Default)]
struct Scratch {
    row: Vec<f64>,
    /// Each of the generator's exit vectors that these blocks use, with its factor in each lane.
    exits: Vec<(u32, [f64; LANES])>,
    lanes: Vec<f64>,
    band: Vec<f64>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// What the blocks of one level read.
#[derive(Clone, Copy)]
struct Level<'a> {
    blocks: &'a Blocks,
    direction: Direction,
    given: Given<'a>,
    rim: &'a [f64],
    /// The blocks that this sweep has finished, and their part of the vector.
    finished: (usize, usize),
    values: &'a [f64],
}

impl Blocks {
    pub(crate) fn sweep(
        &self,
        direction: Direction,
        rim: &[f64],
        given: Given,
        vector: &mut [f64],
    ) {
        let count = self.levels.len() - 1;
        for step in 0..count {
            let level = if direction == Direction::Forward {
                step
            } else {
                count - 1 - step
            };
            let [first, end] = [self.levels[level], self.levels[level + 1]];
            let (before, rest) = vector.split_at_mut(self.firsts[first]);
            let (own, after) = rest.split_at_mut(self.firsts[end] - self.firsts[first]);
            let (finished, values) = match direction {
                Direction::Forward => ((0, first), &*before),
                Direction::Backward => ((end, self.count()), &*after),
            };
            let level = Level {
                blocks: self,
                direction,
                given,
                rim,
                finished,
                values,
            };
            share_out(&self.firsts, first..end, LANES, own, &|blocks, own| {
                SCRATCH.with_borrow_mut(|scratch| {
                    Arch::new().dispatch(Task {
                        level: &level,
                        blocks,
                        rest: own,
                        scratch,
                    })
                });
            });
        }
    }
}

/// Some consecutive blocks of a level, and their part of the vector.
struct Task<'a> {
    level: &'a Level<'a>,
    blocks: Range<usize>,
    rest: &'a mut [f64],
    scratch: &'a mut Scratch,
}

impl WithSimd for Task<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            level,
            mut blocks,
            mut rest,
            scratch,
        } = self;
        while !blocks.is_empty() {
            let kinds = &level.blocks.kinds[blocks.clone()];
            let alike = kinds
                .iter()
                .take(LANES)
                .take_while(|&&kind| kind == kinds[0])
                .count();
            let count = if alike < LEAST_LANES { 1 } else { alike };
            let size = level.blocks.within(blocks.start).size;
            let rows = rest.split_off_mut(..count * size).unwrap_or_default();
            for (block, row) in blocks.clone().zip(rows.chunks_exact_mut(size)) {
                match level.direction {
                    Direction::Forward => level.gather_flow(simd, block, row),
                    Direction::Backward => level.gather_values(simd, block, row, &mut scratch.row),
                }
            }
            match count {
                1 => level.solve_in_lanes::<S, 1>(simd, blocks.start, rows, scratch),
                _ => level.solve_in_lanes::<S, LANES>(simd, blocks.start, rows, scratch),
            }
            blocks.start += count;
        }
    }
}

impl Level<'_> {
    /// A block's part of the vector, if this sweep has finished it.
    #[inline(always)]
    fn finished(&self, block: u32) -> Option<&[f64]> {
        let (first, end) = self.finished;
        let firsts = &self.blocks.firsts;
        let block = Some(block as usize).filter(|block| (first..end).contains(block))?;
        Some(&self.values[firsts[block] - firsts[first]..firsts[block + 1] - firsts[first]])
    }

    #[inline(always)]
    fn gather_flow<S: Simd>(&self, simd: S, block: usize, sums: &mut [f64]) {
        match (self.given, &self.rim[self.blocks.rim_span(block)]) {
            (Given::Nothing, []) => sums.fill(0.0),
            (Given::Nothing, entering) => sums.copy_from_slice(entering),
            (_, entering) => add_multiple(simd, 1.0, entering, sums),
        }
        for edge in self.blocks.into.of(block) {
            if let Some(source) = self.finished(edge.block) {
                self.blocks
                    .pattern(edge)
                    .add_flow(simd, edge.factor, source, sums);
            }
        }
    }

    #[inline(always)]
    fn gather_values<S: Simd>(
        &self,
        simd: S,
        block: usize,
        sums: &mut [f64],
        given: &mut Vec<f64>,
    ) {
        match self.given {
            Given::Nothing => sums.fill(0.0),
            Given::Everywhere => {}
            Given::While(_) => sums.clone_into(given),
        }
        for edge in self.blocks.edges_out(block).1 {
            let target = match self.finished(edge.block) {
                Some(target) => target,
                None => &self.rim[self.blocks.rim_span(edge.block as usize)],
            };
            self.blocks
                .pattern(edge)
                .add_values(simd, edge.factor, target, sums);
        }
        if let Given::While(is_alive) = self.given {
            for ((sum, &given), &is_alive) in sums
                .iter_mut()
                .zip(&*given)
                .zip(&is_alive[self.blocks.span(block)])
            {
                *sum = if is_alive { *sum } else { given };
            }
        }
    }

    /// `rows` holds blocks of one kind, from `first` on. A lane without a block gets harmless numbers.
    #[inline(always)]
    fn solve_in_lanes<S: Simd, const L: usize>(
        &self,
        simd: S,
        first: usize,
        rows: &mut [f64],
        scratch: &mut Scratch,
    ) {
        let blocks = self.blocks;
        let within = blocks.within(first);
        let (size, count) = (within.size, rows.len() / within.size);
        let Scratch {
            exits, lanes, band, ..
        } = scratch;
        // The start is moved to a line of the cache.
        lanes.resize(lanes.len().max((3 * size + within.edges + 8) * L + 8), 0.0);
        let skipped = lanes.as_ptr().align_offset(64).min(8);
        let (values, rest) = lanes[skipped..].as_chunks_mut::<L>().0.split_at_mut(size);
        let (leaving, rest) = rest.split_at_mut(size);
        let (factors, rest) = rest.split_at_mut(within.edges);
        exits.clear();
        factors.fill([0.0; L]);
        for lane in 0..count {
            let (own, others) = blocks.edges_out(first + lane);
            for (factors, edge) in factors.iter_mut().zip(own) {
                factors[lane] = edge.factor;
            }
            for edge in others {
                let exit = blocks.pattern(edge).exit;
                let index = exits
                    .iter()
                    .position(|known| known.0 == exit)
                    .unwrap_or(exits.len());
                if index == exits.len() {
                    exits.push((exit, [0.0; LANES]));
                }
                exits[index].1[lane] += edge.factor;
            }
        }
        leaving.fill(std::array::from_fn(|lane| f64::from(lane >= count)));
        for (exit, factors) in &*exits {
            let factors: [f64; L] = std::array::from_fn(|lane| factors[lane]);
            for (sum, &rate) in leaving.iter_mut().zip(&blocks.exits[*exit as usize]) {
                *sum = plus(simd, *sum, times(simd, factors, [rate; L]));
            }
        }
        let going = match self.given {
            Given::While(is_alive) => {
                let is_alive = &is_alive[blocks.firsts[first]..][..rows.len()];
                into_lanes(is_alive, &mut rest[..size]);
                &rest[..size]
            }
            _ => &[],
        };
        into_lanes(rows, values);
        System {
            simd,
            within,
            factors,
            going,
            leaving,
            values,
            band,
        }
        .solve(self.direction);
        for (lane, row) in rows.chunks_exact_mut(size).take(L).enumerate() {
            for (value, lanes) in row.iter_mut().zip(&*values) {
                *value = lanes[lane];
            }
        }
    }
}

/// The last row fills the lanes that are left.
#[inline(always)]
fn into_lanes<T: Copy + Into<f64>, const L: usize>(rows: &[T], lanes: &mut [[f64; L]]) {
    let size = lanes.len();
    let rows: [&[T]; L] =
        std::array::from_fn(|lane| &rows[(lane * size).min(rows.len() - size)..][..size]);
    for (state, values) in lanes.iter_mut().enumerate() {
        *values = std::array::from_fn(|lane| rows[lane][state].into());
    }
}
