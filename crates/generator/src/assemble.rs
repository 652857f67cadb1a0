//! Two-pass assembly: count the entries, then write them where they will stay.

use crate::vector::{CHUNK, map_chunks, zeroed};
use crate::{Chain, Csr, Error, Generator, MAX_STATES, Subchain};
use rayon::prelude::*;
use std::ops::Range;

/// The checked off-diagonal entries of one row, sorted, with repeats summed.
#[derive(Default)]
pub(crate) struct Row(Vec<(u32, f64)>);

impl Row {
    /// Reads the row of `from` and returns its exit rate.
    #[inline]
    fn read(&mut self, chain: &impl Chain, from: usize) -> Result<f64, Error> {
        let states = chain.states();
        let entries = &mut self.0;
        entries.clear();
        let mut fault = None;
        chain.transitions(from, |to, rate| {
            if to >= states || !(0.0..=f64::MAX).contains(&rate) {
                fault.get_or_insert((to, rate));
            } else if rate > 0.0 && to != from {
                entries.push((to as u32, rate));
            }
        });
        match fault {
            Some((to, _)) if to >= states => return Err(Error::TargetOutOfRange { from, to, states }),
            Some((to, rate)) => return Err(Error::InvalidRate { from, to, rate }),
            None => {}
        }
        if !entries.is_sorted_by(|a, b| a.0 < b.0) {
            entries.sort_by_key(|entry| entry.0);
            entries.dedup_by(|later, kept| {
                if later.0 == kept.0 {
                    kept.1 += later.1;
                }
                later.0 == kept.0
            });
        }
        let exit_rate = entries.iter().fold(0.0, |sum, entry| sum + entry.1);
        if exit_rate.is_finite() { Ok(exit_rate) } else { Err(Error::ExitRateOverflow { state: from }) }
    }
}

fn checked_states(chain: &impl Chain) -> Result<usize, Error> {
    match chain.states() {
        0 => Err(Error::Empty),
        states if states > MAX_STATES => Err(Error::TooManyStates { states }),
        states => Ok(states),
    }
}

/// The stretch of the output that belongs to some consecutive rows.
struct Part<'a> {
    rows: Range<usize>,
    indices: &'a mut [u32],
    values: &'a mut [f64],
}

/// Turns row lengths, stored one place to the right, into row starts; then lets `fill` write
/// each group of `rows_per_part` rows.
fn build(
    mut starts: Vec<usize>,
    rows_per_part: usize,
    fill: impl Fn(Part, &[usize]) -> Result<(), Error> + Sync,
) -> Result<Csr, Error> {
    let states = starts.len() - 1;
    for row in 0..states {
        starts[row + 1] += starts[row];
    }
    let (mut indices, mut values) = (zeroed(starts[states]), zeroed(starts[states]));
    let (mut free_indices, mut free_values) = (&mut indices[..], &mut values[..]);
    let mut parts = Vec::new();
    for first in (0..states).step_by(rows_per_part) {
        let rows = first..states.min(first + rows_per_part);
        let length = ..starts[rows.end] - starts[first];
        let (Some(indices), Some(values)) = (free_indices.split_off_mut(length), free_values.split_off_mut(length))
        else {
            unreachable!("the parts add up to the whole")
        };
        parts.push(Part { rows, indices, values });
    }
    let results: Vec<_> = parts.into_par_iter().map(|part| fill(part, &starts)).collect();
    results.into_iter().collect::<Result<(), _>>()?;
    Csr::try_new((states, states), starts, indices, values).map_err(|_| Error::NotRepeatable)
}

/// Θ, with every diagonal entry stored.
pub(crate) fn by_source(chain: &impl Chain) -> Result<Csr, Error> {
    let mut lengths = zeroed(checked_states(chain)? + 1);
    let counted = map_chunks(&mut lengths[1..], |sources, lengths| {
        let mut row = Row::default();
        sources.zip(lengths).try_for_each(|(from, length)| row.read(chain, from).map(|_| *length = row.0.len() + 1))
    });
    counted.into_iter().collect::<Result<(), _>>()?;
    build(lengths, 8 * CHUNK, |part, starts| {
        let mut row = Row::default();
        for from in part.rows.clone() {
            let exit_rate = row.read(chain, from)?;
            if row.0.len() + 1 != starts[from + 1] - starts[from] {
                return Err(Error::NotRepeatable);
            }
            let first = starts[from] - starts[part.rows.start];
            let mut diagonal = first;
            for (at, &(to, rate)) in (first..).zip(&row.0) {
                let below = usize::from((to as usize) < from);
                diagonal += below;
                (part.indices[at + 1 - below], part.values[at + 1 - below]) = (to, rate);
            }
            (part.indices[diagonal], part.values[diagonal]) = (from as u32, 0.0 - exit_rate);
        }
        Ok(())
    })
}

/// Rows of Θ, the diagonal among them, in any order and without repeats.
pub(crate) trait Rows: Sync {
    fn visit(&self, from: usize, scratch: &mut Row, entry: impl FnMut(usize, f64)) -> Result<(), Error>;
}

/// A chain, checked as it is read.
pub(crate) struct Checked<'a, C>(pub &'a C);

impl<C: Chain> Rows for Checked<'_, C> {
    #[inline(always)]
    fn visit(&self, from: usize, scratch: &mut Row, mut entry: impl FnMut(usize, f64)) -> Result<(), Error> {
        let exit_rate = scratch.read(self.0, from)?;
        scratch.0.iter().for_each(|&(to, rate)| entry(to as usize, rate));
        entry(from, 0.0 - exit_rate);
        Ok(())
    }
}

/// A generator in a new order, which needs no more checking.
impl Rows for Subchain<'_, Generator> {
    #[inline(always)]
    fn visit(&self, from: usize, _: &mut Row, mut entry: impl FnMut(usize, f64)) -> Result<(), Error> {
        let (targets, rates) = self.chain.row(self.members[from] as usize);
        targets.iter().zip(rates).for_each(|(&to, &rate)| entry(self.position[to as usize] as usize, rate));
        Ok(())
    }
}

/// Θᵀ, with every diagonal entry stored.
///
/// Each thread owns a range of targets and reads, in order, the chunks of sources that reach it.
/// So rows come out sorted, and nothing is shared or written twice.
pub(crate) fn by_target(chain: &impl Chain, rows: &impl Rows) -> Result<Csr, Error> {
    let states = checked_states(chain)?;
    let owners = rayon::current_num_threads().min(64);
    let owned = states.div_ceil(owners).max(CHUNK);
    let reach = owners_reached(chain, owned);
    let sources_for = |targets: &Range<usize>| {
        let owner = 1 << (targets.start / owned);
        let chunks = reach.iter().enumerate().filter(move |(_, owners)| *owners & owner != 0);
        chunks.flat_map(move |(chunk, _)| chunk * CHUNK..states.min((chunk + 1) * CHUNK))
    };

    let mut lengths = zeroed(states + 1);
    let counted: Vec<Result<(), (usize, Error)>> = (lengths[1..].par_chunks_mut(owned).enumerate())
        .map(|(owner, lengths)| {
            let targets = owner * owned..owner * owned + lengths.len();
            let mut row = Row::default();
            sources_for(&targets).try_for_each(|from| {
                let count = |to: usize, _| {
                    if let Some(length) = lengths.get_mut(to.wrapping_sub(targets.start)) {
                        *length += 1;
                    }
                };
                rows.visit(from, &mut row, count).map_err(|error| (from, error))
            })
        })
        .collect();
    if let Some((_, error)) = counted.into_iter().filter_map(Result::err).min_by_key(|fault| fault.0) {
        return Err(error);
    }

    build(lengths, owned, |part, starts| {
        let starts = &starts[part.rows.start..=part.rows.end];
        let mut next: Vec<usize> = zeroed(part.rows.len());
        next.iter_mut().zip(starts).for_each(|(next, start)| *next = start - starts[0]);
        let mut row = Row::default();
        sources_for(&part.rows).try_for_each(|from| {
            rows.visit(from, &mut row, |to, rate| {
                let Some(next) = next.get_mut(to.wrapping_sub(part.rows.start)) else { return };
                if let Some((index, value)) = part.indices.get_mut(*next).zip(part.values.get_mut(*next)) {
                    (*index, *value) = (from as u32, rate);
                }
                *next += 1;
            })
        })?;
        let is_complete = next.iter().zip(&starts[1..]).all(|(next, end)| *next == end - starts[0]);
        if is_complete { Ok(()) } else { Err(Error::NotRepeatable) }
    })
}

/// For each chunk of sources, one bit for each owner whose targets it may write.
fn owners_reached(chain: &impl Chain, owned: usize) -> Vec<u64> {
    let states = chain.states();
    crate::vector::map_ranges(states, |sources| {
        if owned >= states {
            return 1;
        }
        let (mut lowest, mut highest) = (sources.start, sources.end - 1);
        for from in sources {
            chain.transitions(from, |to, _| (lowest, highest) = (lowest.min(to), highest.max(to)));
        }
        (lowest / owned..=highest.min(states - 1) / owned).fold(0, |owners, owner| owners | 1 << owner)
    })
}
