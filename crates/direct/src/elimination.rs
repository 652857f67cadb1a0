//! Censoring a block-Hessenberg chain one level at a time.
//!
//! Only the next level leads back into a level, so removing it changes only that level's rows.
//! What is carried on is the level's *panel*: for each of its states, the chances of where the
//! chain first arrives among the later states (the *front*), or else is lost.

use crate::Error;
use crate::extended_float::{ExtendedFloat, power_of_two};
use crate::gth::{allocate, factor, solve_right, sum};
use crate::progress::WorkCounter;
use crate::structure::BlockStructure;
use rayon::prelude::*;
use std::ops::Range;

/// Scales each row by a power of two, which is exact, so that its total is near 2^`scale_bits`.
pub(crate) struct Scaling<'a> {
    pub scale_bits: i64,
    /// The rate at which a state is lost.
    pub loss: &'a (dyn Fn(usize) -> f64 + Sync),
}

/// Rates below 2^this of a row's total have lost digits to underflow.
pub(crate) const LEAST_SOUND_BITS: i64 = -1030;

impl Scaling<'_> {
    pub fn shift(&self, structure: &BlockStructure, position: usize) -> i64 {
        let state = structure.states[position] as usize;
        let total = structure.generator.exit_rates()[state].max((self.loss)(state));
        if total > 0.0 {
            self.scale_bits - ExtendedFloat::new(total).log2()
        } else {
            0
        }
    }

    pub fn least_pivot(&self) -> f64 {
        power_of_two(self.scale_bits - 1074).max(f64::MIN_POSITIVE)
    }
}

pub(crate) fn scaled(rate: f64, shift: i64) -> f64 {
    if rate == 0.0 {
        0.0
    } else {
        ExtendedFloat::new(rate).shifted(shift).to_f64()
    }
}

/// Returns the factored blocks, end to end, and shows `keep` each level's front and panel.
pub(crate) fn eliminate(
    structure: &BlockStructure,
    scaling: &Scaling,
    counter: &WorkCounter,
    mut keep: impl FnMut(&[u32], &[f64]),
) -> Result<Vec<f64>, Error> {
    let mut factors = allocate(structure.factor_doubles())?;
    let largest_panel = structure.panel_doubles().fold(0.0, f64::max);
    let mut panel = Panel::new(largest_panel)?;
    let mut previous = Panel::new(largest_panel)?;
    let mut columns = vec![0u32; structure.states.len()];
    let mut leaks = Vec::new();
    let mut free = &mut factors[..];

    for level in 0..structure.levels() {
        panel.find_front(structure, level, &previous.front);
        for (&position, column) in panel.front.iter().zip(0..) {
            columns[position as usize] = column;
        }
        let size = panel.range.len();
        let width = panel.width();
        let (block, rest) = free.split_at_mut(size * size);
        free = rest;
        let rows = &mut panel.entries[..size * width];
        let censored = CensoredLevel {
            structure,
            scaling,
            range: panel.range.clone(),
            width,
            columns: &columns,
            previous: &previous,
        };
        censored.fill(block, rows);

        leaks.clear();
        leaks.extend(rows.chunks(width).map(sum));
        factor(block, &mut leaks, scaling.least_pivot(), counter)?;
        solve_right(block, size, rows);
        counter.advance(size * size * (width - 1))?;
        keep(&panel.front, rows);
        std::mem::swap(&mut panel, &mut previous);
    }
    Ok(factors)
}

/// A row for each position in `range`, with a column for each in `front` and one for the loss.
struct Panel {
    range: Range<usize>,
    front: Vec<u32>,
    entries: Vec<f64>,
}

impl Panel {
    fn new(doubles: f64) -> Result<Self, Error> {
        Ok(Self {
            range: 0..0,
            front: Vec::new(),
            entries: allocate(doubles)?,
        })
    }

    fn width(&self) -> usize {
        self.front.len() + 1
    }

    /// Moves to `level`, and lists the later states that it or an earlier level leads to.
    fn find_front(&mut self, structure: &BlockStructure, level: usize, previous_front: &[u32]) {
        self.range = structure.range(level);
        let end = self.range.end;
        self.front.clear();
        self.front.extend(
            previous_front
                .iter()
                .filter(|&&position| position as usize >= end),
        );
        for from in self.range.clone() {
            structure.transitions(from, |to, _| {
                if to >= end {
                    self.front.push(to as u32);
                }
            });
        }
        self.front.sort();
        self.front.dedup();
    }
}

/// The rows of a level in the chain from which all earlier levels are censored.
struct CensoredLevel<'a> {
    structure: &'a BlockStructure<'a>,
    scaling: &'a Scaling<'a>,
    range: Range<usize>,
    /// The width of the level's panel, and the column there of each position in its front.
    width: usize,
    columns: &'a [u32],
    previous: &'a Panel,
}

impl CensoredLevel<'_> {
    /// Writes −rates within the level to `block`, and the rates out of it to `panel`.
    fn fill(&self, block: &mut [f64], panel: &mut [f64]) {
        const ENTRIES_WORTH_SHARING: usize = 1 << 15;
        let size = self.range.len();
        let arriving = self
            .previous
            .front
            .partition_point(|&position| (position as usize) < self.range.end);
        let fill_row = |(offset, (inside, beyond)): (usize, (&mut [f64], &mut [f64]))| {
            self.fill_row(self.range.start + offset, arriving, inside, beyond);
        };
        if size * (size + self.width) >= ENTRIES_WORTH_SHARING {
            let rows = block
                .par_chunks_mut(size)
                .zip(panel.par_chunks_mut(self.width));
            rows.enumerate().for_each(fill_row);
        } else {
            let rows = block.chunks_mut(size).zip(panel.chunks_mut(self.width));
            rows.enumerate().for_each(fill_row);
        }
    }

    /// The first `arriving` states of the previous front lie in this level.
    #[inline]
    fn fill_row(&self, from: usize, arriving: usize, inside: &mut [f64], beyond: &mut [f64]) {
        let Self {
            structure,
            scaling,
            width,
            columns,
            previous,
            ..
        } = *self;
        let Range { start, end } = self.range;
        let previous_width = previous.width();
        let (front_inside, front_beyond) = previous.front.split_at(arriving);
        let shift = scaling.shift(structure, from);
        let loss = (scaling.loss)(structure.states[from] as usize);
        beyond.fill(0.0);
        beyond[width - 1] = scaled(loss, shift);
        structure.transitions(from, |to, rate| {
            let rate = scaled(rate, shift);
            if to >= end {
                beyond[columns[to] as usize] += rate;
            } else if to >= start {
                inside[to - start] -= rate;
            } else {
                // A jump back goes on to wherever the previous level is left for.
                let first = (to - previous.range.start) * previous_width;
                let chances = &previous.entries[first..][..previous_width];
                for (&position, chance) in front_inside.iter().zip(chances) {
                    inside[position as usize - start] -= rate * chance;
                }
                for (&position, chance) in front_beyond.iter().zip(&chances[arriving..]) {
                    beyond[columns[position as usize] as usize] += rate * chance;
                }
                beyond[width - 1] += rate * chances[previous_width - 1];
            }
        });
    }
}
