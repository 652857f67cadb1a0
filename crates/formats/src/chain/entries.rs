//! From a file's transitions, in any order, to a generator.

use crate::ReadError;
use std::path::Path;
use twinstock_generator::{Chain, Generator, RowWriter, vector};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    pub from: u32,
    pub to: u32,
    pub rate: f64,
}

impl Entry {
    #[inline(always)]
    pub fn new(from: u32, to: u32, rate: f64) -> Self {
        Self { from, to, rate }
    }
}

/// Moves the runs into the writer while they are in order. After that it is given up, and all is in `runs`.
pub(super) fn write_in_order(writer: &mut Option<RowWriter>, runs: &mut Vec<Vec<Entry>>) {
    let Some(open) = writer else { return };
    let before = open.taken();
    let mut entries = runs.iter().flatten();
    if entries.all(|entry| open.push(entry.from, entry.to, entry.rate)) {
        runs.clear();
    } else if let Some(given_up) = writer.take() {
        let mut earlier: Vec<Vec<Entry>> = Vec::new();
        let mut count = 0;
        given_up.unwind(|from, to, rate| {
            if count < before {
                earlier.resize_with((count >> RUN_BITS) + 1, Vec::new);
                earlier[count >> RUN_BITS].push(Entry { from, to, rate });
            }
            count += 1;
        });
        runs.splice(..0, earlier);
    }
}

/// Entries in order of their source, in one or more runs.
struct Sorted {
    runs: Vec<Vec<Entry>>,
    /// The run and the place where each state's entries start.
    starts: Vec<[u32; 2]>,
}

impl Chain for Sorted {
    fn states(&self) -> usize {
        self.starts.len()
    }

    #[inline]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [run, mut at] = self.starts[from].map(|index| index as usize);
        for run in &self.runs[run..] {
            for entry in &run[std::mem::take(&mut at)..] {
                if entry.from as usize != from {
                    return;
                }
                emit(entry.to as usize, entry.rate);
            }
        }
    }
}

/// Entries to a run after sorting, so that places fit 32 bits.
const RUN_BITS: u32 = 24;

/// A counting sort, which keeps the order within a row and so the rounding of repeats.
fn sort(runs: Vec<Vec<Entry>>, states: usize) -> Vec<Vec<Entry>> {
    let mut next: Vec<usize> = vector::zeroed(states + 1);
    runs.iter()
        .flatten()
        .for_each(|entry| next[entry.from as usize + 1] += 1);
    (0..states).for_each(|state| next[state + 1] += next[state]);
    let lengths = (0..next[states])
        .step_by(1 << RUN_BITS)
        .map(|first| (next[states] - first).min(1 << RUN_BITS));
    let mut sorted: Vec<Vec<Entry>> = lengths.map(vector::zeroed).collect();
    for entry in runs.into_iter().flatten() {
        let at = &mut next[entry.from as usize];
        sorted[*at >> RUN_BITS][*at % (1 << RUN_BITS)] = entry;
        *at += 1;
    }
    sorted
}

/// Where each state's entries start, if they are in order.
fn index(runs: &[Vec<Entry>], states: usize) -> Option<Vec<[u32; 2]>> {
    let mut starts = Vec::with_capacity(states);
    for (run, entries) in runs.iter().enumerate() {
        for (at, entry) in entries.iter().enumerate() {
            let needed = entry.from as usize + 1;
            if needed < starts.len() {
                return None;
            }
            starts.resize(needed, [run as u32, at as u32]);
        }
    }
    starts.resize(states, [runs.len() as u32, 0]);
    Some(starts)
}

/// The entries whose source and target occur more than once, sorted by those and then in the
/// file's order.
fn repeats(sorted: &Sorted, generator: &Generator) -> Vec<Entry> {
    let listed: usize = sorted.runs.iter().map(Vec::len).sum();
    let mut repeats = Vec::new();
    if listed + generator.states() == generator.as_csr().nnz() {
        return repeats;
    }
    let mut row = Vec::new();
    for from in 0..generator.states() {
        row.clear();
        sorted.transitions(from, |to, rate| {
            row.push(Entry::new(from as u32, to as u32, rate))
        });
        if row.len() >= generator.row(from).0.len() {
            row.sort_by_key(|entry| entry.to);
            let by_target = row.chunk_by(|one, other| one.to == other.to);
            repeats.extend(by_target.filter(|alike| alike.len() > 1).flatten());
        }
    }
    repeats
}

/// The generator, and the repeated entries that it has added up.
pub(super) fn assemble(
    path: &Path,
    mut writer: Option<RowWriter>,
    mut runs: Vec<Vec<Entry>>,
    states: usize,
) -> Result<(Generator, Vec<Entry>), ReadError> {
    let located = |error| ReadError::in_file(path, error);
    write_in_order(&mut writer, &mut runs);
    if let Some(writer) = writer {
        return Ok((writer.finish(states).map_err(located)?, Vec::new()));
    }
    let starts = loop {
        match index(&runs, states) {
            Some(starts) => break starts,
            None => runs = sort(runs, states),
        }
    };
    let sorted = Sorted { runs, starts };
    let generator = Generator::assemble(&sorted).map_err(located)?;
    let repeats = repeats(&sorted, &generator);
    Ok((generator, repeats))
}
