//! Two-pass assembly: count the entries, then write them where they will stay.

use crate::vector::{CHUNK, map_chunks, zeroed};
use crate::{Chain, Csr, Error, MAX_STATES};
use rayon::prelude::*;
use std::cmp::Reverse;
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
    let mut indices = zeroed(starts[states]);
    let mut values = zeroed(starts[states]);
    let mut free_indices = &mut indices[..];
    let mut free_values = &mut values[..];
    let mut parts = Vec::new();
    for first in (0..states).step_by(rows_per_part) {
        let rows = first..states.min(first + rows_per_part);
        let length = ..starts[rows.end] - starts[first];
        let indices = free_indices
            .split_off_mut(length)
            .expect("the parts add up to the whole");
        let values = free_values
            .split_off_mut(length)
            .expect("the parts add up to the whole");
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
    // `by_target` write rising columns in range, and fail unless each row got as many as were
    // counted. Checking again, on one thread, adds a tenth or more to the time. Debug builds still
    // do.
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

    /// See [`Chain::rows_alike`].
    #[inline(always)]
    fn alike(&self, _from: usize) -> usize {
        1
    }

    /// Calls `entry(from, to, rate)` for these rows. The sources of each target rise.
    #[inline(always)]
    fn visit_all(
        &self,
        sources: Range<usize>,
        mut entry: impl FnMut(usize, usize, f64),
    ) -> Result<(), Error> {
        let mut scratch = Row::default();
        let mut first_row = Vec::new();
        let mut from = sources.start;
        while from < sources.end {
            let rows = self.alike(from).clamp(1, sources.end - from);
            if rows == 1 {
                self.visit(
                    from,
                    &mut scratch,
                    #[inline(always)]
                    |to, rate| entry(from, to, rate),
                )?;
            } else {
                first_row.clear();
                self.visit(from, &mut scratch, |to, rate| first_row.push((to, rate)))?;
                // With the furthest target first, each target still gets its sources in order. And
                // no step of the inner loop waits for the one before it.
                first_row.sort_unstable_by_key(|&(to, _)| Reverse(to));
                for &(to, rate) in &first_row {
                    for shift in 0..rows {
                        entry(from + shift, to + shift, rate);
                    }
                }
            }
            from += rows;
        }
        Ok(())
    }
}

/// A chain, checked as it is read. The targets come in order, and the diagonal last.
pub(crate) struct CheckedRows<'a, C>(pub &'a C);

impl<C: Chain> Rows for CheckedRows<'_, C> {
    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        scratch: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let exit_rate = scratch.read(self.0, from)?;
        for &(to, rate) in &scratch.0 {
            entry(to as usize, rate);
        }
        entry(from, 0.0 - exit_rate);
        Ok(())
    }
}

/// As [`CheckedRows`] but with no buffer, for a chain whose targets already rise. Any other, and
/// any fault, spoils the exit rate.
pub(crate) struct SortedRows<'a, C> {
    chain: &'a C,
    states: usize,
}

impl<'a, C: Chain> SortedRows<'a, C> {
    pub fn new(chain: &'a C) -> Self {
        Self {
            chain,
            states: chain.states(),
        }
    }
}

impl<C: Chain> Rows for SortedRows<'_, C> {
    #[inline(always)]
    fn alike(&self, from: usize) -> usize {
        self.chain.rows_alike(from)
    }

    #[inline(always)]
    fn visit(
        &self,
        from: usize,
        _: &mut Row,
        mut entry: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let mut least = 0;
        let mut exit_rate = 0.0;
        self.chain.transitions(
            from,
            #[inline(always)]
            |to, rate| {
                if rate > 0.0 && to != from && (least..self.states).contains(&to) {
                    least = to + 1;
                    exit_rate += rate;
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

/// The fast attempt's result, unless [`SortedRows`] failed in it.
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
            let first = starts[part.rows.start];
            let span = starts[from] - first..starts[from + 1] - first;
            let indices = &mut part.indices[span.clone()];
            let values = &mut part.values[span];
            let mut count = 0;
            let mut below = 0;
            rows.visit(from, &mut row, |to, rate| {
                let at = if to == from {
                    below
                } else {
                    count + usize::from(to > from)
                };
                if let Some((index, value)) = indices.get_mut(at).zip(values.get_mut(at)) {
                    *index = to as u32;
                    *value = rate;
                }
                count += 1;
                below += usize::from(to < from);
            })?;
            if count != indices.len() {
                return Err(Error::NotRepeatable);
            }
        }
        Ok(())
    })
}

/// Θᵀ, with every diagonal entry stored.
///
/// Each thread owns a range of targets and reads, in order, the chunks of sources that reach it.
/// So rows come out sorted, and nothing is shared or written twice.
pub(crate) fn by_target(chain: &impl Chain, rows: &impl Rows) -> Result<Csr, Error> {
    let ownership = Ownership::new(checked_states(chain)?);
    let mut lengths = zeroed(ownership.states + 1);
    let reach = ownership.count_own_chunks(rows, &mut lengths[1..])?;
    ownership.count_other_chunks(rows, &reach, &mut lengths[1..])?;
    build(lengths, ownership.states_per_owner, |part, starts| {
        ownership.fill(rows, &reach, part, starts)
    })
}

/// A division of the states among at most 64 threads, in whole chunks.
#[derive(Clone, Copy)]
struct Ownership {
    states: usize,
    states_per_owner: usize,
}

/// A bit for each owner whose targets a chunk of sources may reach.
type Owners = u64;

/// The chunks of sources that may reach an owner's targets, in rising order.
fn chunks_reaching(reach: &[Owners], owner: usize) -> impl Iterator<Item = usize> {
    (0..reach.len()).filter(move |&chunk| reach[chunk] >> owner & 1 == 1)
}

impl Ownership {
    fn new(states: usize) -> Self {
        let owners = rayon::current_num_threads().min(64);
        Self {
            states,
            states_per_owner: states.div_ceil(owners).next_multiple_of(CHUNK),
        }
    }

    fn sources(self, chunk: usize) -> Range<usize> {
        chunk * CHUNK..self.states.min((chunk + 1) * CHUNK)
    }

    fn owner_of(self, state: usize) -> usize {
        state / self.states_per_owner
    }

    /// Counts one chunk's entries in one owner's targets.
    fn count(
        self,
        rows: &impl Rows,
        chunk: usize,
        owner: usize,
        lengths: &mut [usize],
    ) -> Result<Owners, Error> {
        let first_target = owner * self.states_per_owner;
        let mut lowest = usize::MAX;
        let mut highest = 0;
        rows.visit_all(
            self.sources(chunk),
            #[inline(always)]
            |_, to, _| match lengths.get_mut(to.wrapping_sub(first_target)) {
                Some(length) => *length += 1,
                None => {
                    lowest = lowest.min(to);
                    highest = highest.max(to);
                }
            },
        )?;
        let others = self.owner_of(lowest)..=self.owner_of(highest);
        Ok(others.fold(1 << owner, |owners, other| owners | 1 << other))
    }

    /// Each owner counts the entries from its own sources. Returns whom each chunk may reach.
    fn count_own_chunks(
        self,
        rows: &impl Rows,
        lengths: &mut [usize],
    ) -> Result<Vec<Owners>, Error> {
        let count_own = |(owner, lengths): (usize, &mut [usize])| {
            let first = owner * self.states_per_owner / CHUNK;
            let chunks = first..first + lengths.len().div_ceil(CHUNK);
            chunks
                .map(|chunk| self.count(rows, chunk, owner, lengths))
                .collect()
        };
        let parts = lengths.par_chunks_mut(self.states_per_owner).enumerate();
        let results: Vec<Result<Vec<Owners>, Error>> = parts.map(count_own).collect();
        let reach = results.into_iter().collect::<Result<Vec<_>, _>>()?;
        Ok(reach.concat())
    }

    /// Each owner adds the entries from the sources of the others.
    fn count_other_chunks(
        self,
        rows: &impl Rows,
        reach: &[Owners],
        lengths: &mut [usize],
    ) -> Result<(), Error> {
        let parts = lengths.par_chunks_mut(self.states_per_owner).enumerate();
        parts.try_for_each(|(owner, lengths)| {
            for chunk in chunks_reaching(reach, owner) {
                if self.owner_of(chunk * CHUNK) != owner {
                    self.count(rows, chunk, owner, lengths)?;
                }
            }
            Ok(())
        })
    }

    /// Writes the rows of one owner.
    fn fill(
        self,
        rows: &impl Rows,
        reach: &[Owners],
        part: Part,
        starts: &[usize],
    ) -> Result<(), Error> {
        let starts = &starts[part.rows.start..=part.rows.end];
        let mut next: Vec<usize> = zeroed(part.rows.len());
        for (next, start) in next.iter_mut().zip(starts) {
            *next = start - starts[0];
        }
        for chunk in chunks_reaching(reach, self.owner_of(part.rows.start)) {
            rows.visit_all(
                self.sources(chunk),
                #[inline(always)]
                |from, to, rate| {
                    let Some(next) = next.get_mut(to.wrapping_sub(part.rows.start)) else {
                        return;
                    };
                    let entry = part.indices.get_mut(*next).zip(part.values.get_mut(*next));
                    if let Some((index, value)) = entry {
                        *index = from as u32;
                        *value = rate;
                    }
                    *next += 1;
                },
            )?;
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
    }
}
