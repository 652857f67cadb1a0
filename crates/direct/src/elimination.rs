//! Censoring a block-Hessenberg chain one level at a time.
//!
//! Only the next level leads back into a level, so removing it changes only that level's rows.
//! What is carried on is the level's *panel*: for each of its states, the chances of where the
//! chain first arrives among the later states (the *front*), or else is lost.

use crate::Error;
use crate::dense::{allocate, factor, solve_right, sum};
use crate::structure::Structure;
use crate::watch::Watch;
use crate::wide::{Wide, power_of_two};
use rayon::prelude::*;

/// Scales each row by a power of two, which is exact, so that its total is near 2^`top`.
pub(crate) struct Scaling<'a> {
    pub top: i64,
    /// The rate at which a state is lost.
    pub loss: &'a (dyn Fn(usize) -> f64 + Sync),
}

/// Rates below 2^this of a row's total have lost digits to underflow.
pub(crate) const LEAST_SOUND_BITS: i64 = -1030;

impl Scaling<'_> {
    pub fn shift(&self, structure: &Structure, position: usize) -> i64 {
        let state = structure.states[position] as usize;
        let total = structure.generator.exit_rates()[state].max((self.loss)(state));
        if total > 0.0 {
            self.top - Wide::new(total).log2()
        } else {
            0
        }
    }

    pub fn least_pivot(&self) -> f64 {
        power_of_two(self.top - 1074).max(f64::MIN_POSITIVE)
    }
}

pub(crate) fn scaled(rate: f64, shift: i64) -> f64 {
    if rate == 0.0 {
        0.0
    } else {
        Wide::new(rate).shifted(shift).to_f64()
    }
}

/// Returns the factored blocks, end to end, and shows `keep` each level's front and panel.
pub(crate) fn eliminate(
    structure: &Structure,
    scaling: &Scaling,
    watch: &Watch,
    mut keep: impl FnMut(&[u32], &[f64]),
) -> Result<Vec<f64>, Error> {
    let mut factors = allocate(structure.factor_doubles())?;
    let largest_panel = structure.panel_doubles().fold(0.0, f64::max);
    let (mut panel, mut last_panel) = (allocate(largest_panel)?, allocate(largest_panel)?);
    let (mut front, mut last_front) = (Vec::<u32>::new(), Vec::<u32>::new());
    // A state's column in the panel.
    let mut columns = vec![0u32; structure.states.len()];
    let (mut leaks, mut free, mut last_start) = (Vec::new(), &mut factors[..], 0);

    for level in 0..structure.levels() {
        let range = structure.range(level);
        front.clear();
        front.extend(
            last_front
                .iter()
                .filter(|&&position| position as usize >= range.end),
        );
        for from in range.clone() {
            structure.links(from, |to, _| {
                front.extend((to >= range.end).then_some(to as u32))
            });
        }
        front.sort();
        front.dedup();
        front
            .iter()
            .zip(0..)
            .for_each(|(&position, column)| columns[position as usize] = column);

        let (size, width, last_width) = (range.len(), front.len() + 1, last_front.len() + 1);
        let arriving = last_front.partition_point(|&position| (position as usize) < range.end);
        let block;
        (block, free) = free.split_at_mut(size * size);
        let rows = &mut panel[..size * width];
        let fill = |(offset, (inside, beyond)): (usize, (&mut [f64], &mut [f64]))| {
            let from = range.start + offset;
            let shift = scaling.shift(structure, from);
            beyond.fill(0.0);
            beyond[width - 1] = scaled((scaling.loss)(structure.states[from] as usize), shift);
            structure.links(from, |to, rate| {
                let rate = scaled(rate, shift);
                if to >= range.end {
                    beyond[columns[to] as usize] += rate;
                } else if to >= range.start {
                    inside[to - range.start] -= rate;
                } else {
                    let chances = &last_panel[(to - last_start) * last_width..][..last_width];
                    for (&position, chance) in last_front[..arriving].iter().zip(chances) {
                        inside[position as usize - range.start] -= rate * chance;
                    }
                    for (&position, chance) in
                        last_front[arriving..].iter().zip(&chances[arriving..])
                    {
                        beyond[columns[position as usize] as usize] += rate * chance;
                    }
                    beyond[width - 1] += rate * chances[last_width - 1];
                }
            });
        };
        if size * (size + width) >= 1 << 15 {
            block
                .par_chunks_mut(size)
                .zip(rows.par_chunks_mut(width))
                .enumerate()
                .for_each(fill);
        } else {
            block
                .chunks_mut(size)
                .zip(rows.chunks_mut(width))
                .enumerate()
                .for_each(fill);
        }

        leaks.clear();
        leaks.extend(rows.chunks(width).map(sum));
        factor(block, &mut leaks, scaling.least_pivot(), watch)?;
        solve_right(block, size, rows);
        watch.advance(size * size * (width - 1))?;
        keep(&front, rows);
        std::mem::swap(&mut panel, &mut last_panel);
        std::mem::swap(&mut front, &mut last_front);
        last_start = range.start;
    }
    Ok(factors)
}
