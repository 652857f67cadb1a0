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
            Some((to, _)) if to >= states => {
                return Err(Error::TargetOutOfRange { from, to, states });
            }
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
        if exit_rate.is_finite() {
            Ok(exit_rate)
        } else {
            Err(Error::ExitRateOverflow { state: from })
        }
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
/// each group of `rows_per_part` rows. It must fill every row with rising columns below the
/// number of rows, or else fail.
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
        let (Some(indices), Some(values)) = (
            free_indices.split_off_mut(length),
            free_values.split_off_mut(length),
        ) else {
            unreachable!("the parts add up to the whole")
        };
        parts.push(Part {
            rows,
            indices,
            values,
        });
    }
    let results: Vec<_> = parts
        .into_par_iter()
        .map(|part| fill(part, &starts))
        .collect();
    results.into_iter().collect::<Result<(), _>>()?;
    // SAFETY: `starts` rises from 0 to the length of both arrays, by the sum above. `by_source` and
    // `by_target` write rising columns in range, and fail unless each row got as many as were counted.
    // Checking again, on one thread, adds a tenth or more to the time. Debug builds still do.
    #[allow(unsafe_code)]
    let matrix =
        unsafe { Csr::new_unchecked(sprs::CSR, (states, states), starts, indices, values) };
    debug_assert!(matrix.check_compressed_structure().is_ok());
    Ok(matrix)
}

/// Rows of Θ, the diagonal among them, in any order and without repeats.
pub(crate) trait Rows: Sync {
    fn visit(
        &self,
        from: usize,
        scratch: &mut Row,
        entry: impl FnMut(usize, f64),
    ) -> Result<(), Error>;
}

/// A chain, checked as it is read. The targets come in order, and the diagonal last.
pub(crate) struct Checked<'a, C>(pub &'a C);

impl<C: Chain> Rows for Checked<'_, C> {
    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        scratch: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let exit_rate = scratch.read(self.0, from)?;
        scratch
            .0
            .iter()
            .for_each(|&(to, rate)| entry(to as usize, rate));
        entry(from, 0.0 - exit_rate);
        Ok(())
    }
}

/// As [`Checked`] but with no buffer, for a chain whose targets already rise. Any other, and
/// any fault, spoils the exit rate.
pub(crate) struct Rising<'a, C> {
    chain: &'a C,
    states: usize,
}

impl<'a, C: Chain> Rising<'a, C> {
    pub fn new(chain: &'a C) -> Self {
        Self {
            chain,
            states: chain.states(),
        }
    }
}

impl<C: Chain> Rows for Rising<'_, C> {
    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        _: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let (mut least, mut exit_rate) = (0, 0.0);
        self.chain.transitions(
            from,
            #[inline(always)]
            |to, rate| {
                if rate > 0.0 && to != from && (least..self.states).contains(&to) {
                    (least, exit_rate) = (to + 1, exit_rate + rate);
                    entry(to, rate);
                } else if rate != 0.0 || to >= self.states {
                    exit_rate = f64::NAN;
                }
            },
        );
        entry(from, 0.0 - exit_rate);
        if exit_rate.is_finite() {
            Ok(())
        } else {
            Err(Error::ExitRateOverflow { state: from })
        }
    }
}

/// The fast attempt's result, unless [`Rising`] failed in it.
pub(crate) fn or_checked(
    fast: Result<Csr, Error>,
    checked: impl FnOnce() -> Result<Csr, Error>,
) -> Result<Csr, Error> {
    if matches!(fast, Err(Error::ExitRateOverflow { .. })) {
        checked()
    } else {
        fast
    }
}

/// Θ, with every diagonal entry stored. `rows` must give rising targets, and the diagonal last.
pub(crate) fn by_source(chain: &impl Chain, rows: &impl Rows) -> Result<Csr, Error> {
    let mut lengths = zeroed(checked_states(chain)? + 1);
    let counted = map_chunks(&mut lengths[1..], |sources, lengths| {
        let mut row = Row::default();
        sources
            .zip(lengths)
            .try_for_each(|(from, length)| rows.visit(from, &mut row, |_, _| *length += 1))
    });
    counted.into_iter().collect::<Result<(), _>>()?;
    build(lengths, 4 * CHUNK, |part, starts| {
        let mut row = Row::default();
        for from in part.rows.clone() {
            let span =
                starts[from] - starts[part.rows.start]..starts[from + 1] - starts[part.rows.start];
            let (indices, values) = (&mut part.indices[span.clone()], &mut part.values[span]);
            let (mut count, mut below) = (0, 0);
            rows.visit(from, &mut row, |to, rate| {
                let at = if to == from {
                    below
                } else {
                    count + usize::from(to > from)
                };
                if let Some((index, value)) = indices.get_mut(at).zip(values.get_mut(at)) {
                    (*index, *value) = (to as u32, rate);
                }
                (count, below) = (count + 1, below + usize::from(to < from));
            })?;
            if count != indices.len() {
                return Err(Error::NotRepeatable);
            }
        }
        Ok(())
    })
}

/// A generator in a new order, which needs no more checking.
impl Rows for Subchain<'_, Generator> {
    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        _: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let (targets, rates) = self.chain.row(self.members[from] as usize);
        targets
            .iter()
            .zip(rates)
            .for_each(|(&to, &rate)| entry(self.position[to as usize] as usize, rate));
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
    let owned = states.div_ceil(owners).next_multiple_of(CHUNK);
    let sources = |chunk: usize| chunk * CHUNK..states.min((chunk + 1) * CHUNK);
    let owner_of = |chunk: usize| chunk * CHUNK / owned;
    // Counts one chunk's entries in one owner's targets. Returns a bit for each owner that it may reach.
    let count = |chunk: usize, owner: usize, lengths: &mut [usize]| {
        let (mut row, mut lowest, mut highest) = (Row::default(), usize::MAX, 0);
        for from in sources(chunk) {
            rows.visit(
                from,
                &mut row,
                #[inline(always)]
                |to, _| match lengths.get_mut(to.wrapping_sub(owner * owned)) {
                    Some(length) => *length += 1,
                    None => (lowest, highest) = (lowest.min(to), highest.max(to)),
                },
            )?;
        }
        Ok((lowest / owned..=highest / owned)
            .fold(1u64 << owner, |owners, owner| owners | 1 << owner))
    };

    let mut lengths = zeroed(states + 1);
    let own_chunks = |(owner, lengths): (usize, &mut [usize])| {
        let first = owner * owned / CHUNK;
        (first..first + lengths.len().div_ceil(CHUNK))
            .map(|chunk| count(chunk, owner, lengths))
            .collect()
    };
    let reach: Vec<Result<Vec<u64>, Error>> = lengths[1..]
        .par_chunks_mut(owned)
        .enumerate()
        .map(own_chunks)
        .collect();
    let reach = reach.into_iter().collect::<Result<Vec<_>, _>>()?.concat();
    let chunks_for = |owner: usize| {
        reach
            .iter()
            .enumerate()
            .filter(move |(_, owners)| *owners >> owner & 1 == 1)
            .map(|(chunk, _)| chunk)
    };
    lengths[1..]
        .par_chunks_mut(owned)
        .enumerate()
        .try_for_each(|(owner, lengths)| {
            chunks_for(owner)
                .filter(|&chunk| owner_of(chunk) != owner)
                .try_for_each(|chunk| count(chunk, owner, lengths).map(drop))
        })?;

    build(lengths, owned, |part, starts| {
        let starts = &starts[part.rows.start..=part.rows.end];
        let mut next: Vec<usize> = zeroed(part.rows.len());
        next.iter_mut()
            .zip(starts)
            .for_each(|(next, start)| *next = start - starts[0]);
        let mut row = Row::default();
        for chunk in chunks_for(part.rows.start / owned) {
            for from in sources(chunk) {
                rows.visit(
                    from,
                    &mut row,
                    #[inline(always)]
                    |to, rate| {
                        let Some(next) = next.get_mut(to.wrapping_sub(part.rows.start)) else {
                            return;
                        };
                        if let Some((index, value)) =
                            part.indices.get_mut(*next).zip(part.values.get_mut(*next))
                        {
                            (*index, *value) = (from as u32, rate);
                        }
                        *next += 1;
                    },
                )?;
            }
        }
        let is_complete = next
            .iter()
            .zip(&starts[1..])
            .all(|(next, end)| *next == end - starts[0]);
        if is_complete {
            Ok(())
        } else {
            Err(Error::NotRepeatable)
        }
    })
}
