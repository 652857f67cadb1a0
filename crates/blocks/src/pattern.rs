//! A pattern, laid out for products.

use crate::Entry;
use crate::simd::add_multiple;
use foldhash::HashMap;
use pulp::Simd;
use std::ops::Range;

/// Shorter runs are quicker one entry at a time.
const SHORTEST_RUN: usize = 4;

/// Entries whose sources follow each other, and whose targets do too.
#[derive(Debug)]
struct Run {
    from: usize,
    to: usize,
    length: usize,
    /// Empty if each is 1.
    rates: Vec<f64>,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    /// By rising source.
    pub entries: Vec<Entry>,
    runs: Vec<Run>,
    /// The entries in no run.
    singles: Vec<Entry>,
    /// The index of its rates out of each state, among the [`Exits`].
    pub exit: u32,
    /// The most entries that share a source, and the most that share a target.
    pub fans: [usize; 2],
}

/// The distinct vectors of rates out of a block's states.
#[derive(Default)]
pub(crate) struct Exits {
    pub vectors: Vec<Vec<f64>>,
    known: HashMap<Vec<u64>, u32>,
}

impl Exits {
    fn index(&mut self, rates: Vec<f64>) -> u32 {
        let bits = rates.iter().map(|rate| rate.to_bits()).collect();
        *self.known.entry(bits).or_insert_with(|| {
            self.vectors.push(rates);
            self.vectors.len() as u32 - 1
        })
    }
}

fn longest_stretch(sorted: &[u32]) -> usize {
    sorted
        .chunk_by(u32::eq)
        .map(<[u32]>::len)
        .max()
        .unwrap_or(0)
}

impl Pattern {
    pub fn new(entries: Vec<Entry>, exits: &mut Exits) -> Self {
        // It ends with the last source, so it serves blocks of any size.
        let mut exit = vec![0.0; entries.last().map_or(0, |last| last.from as usize + 1)];
        entries
            .iter()
            .for_each(|entry| exit[entry.from as usize] += entry.rate);
        let mut by_diagonal = entries.clone();
        by_diagonal.sort_by_key(|entry| entry.to.wrapping_sub(entry.from));
        let mut runs = Vec::new();
        let mut singles = Vec::new();
        for run in by_diagonal.chunk_by(|a, b| (a.from + 1, a.to + 1) == (b.from, b.to)) {
            if run.len() < SHORTEST_RUN {
                singles.extend_from_slice(run);
                continue;
            }
            let is_flat = run.iter().all(|entry| entry.rate == 1.0);
            runs.push(Run {
                from: run[0].from as usize,
                to: run[0].to as usize,
                length: run.len(),
                rates: run
                    .iter()
                    .filter(|_| !is_flat)
                    .map(|entry| entry.rate)
                    .collect(),
            });
        }
        let (sources, mut targets): (Vec<u32>, Vec<u32>) =
            entries.iter().map(|entry| (entry.from, entry.to)).unzip();
        targets.sort_unstable();
        let fans = [longest_stretch(&sources), longest_stretch(&targets)];
        Self {
            entries,
            runs,
            singles,
            exit: exits.index(exit),
            fans,
        }
    }

    /// The entries out of one state.
    pub fn row(&self, from: usize) -> impl Iterator<Item = &Entry> {
        let first = self
            .entries
            .partition_point(|entry| (entry.from as usize) < from);
        self.entries[first..]
            .iter()
            .take_while(move |entry| entry.from as usize == from)
    }

    /// About the nanoseconds of a product.
    pub fn cost(&self) -> f64 {
        let in_runs = self.entries.len() - self.singles.len();
        6.0 + 5.0 * self.runs.len() as f64 + 0.15 * in_runs as f64 + 0.7 * self.singles.len() as f64
    }

    /// Adds to each target the flow from `x`, which holds the sources.
    #[inline(always)]
    pub fn add_flow<S: Simd>(&self, simd: S, factor: f64, x: &[f64], sums: &mut [f64]) {
        for run in &self.runs {
            run.add(simd, factor, &x[run.sources()], &mut sums[run.targets()]);
        }
        for entry in &self.singles {
            sums[entry.to as usize] += factor * entry.rate * x[entry.from as usize];
        }
    }

    /// Adds to each source its rates times `h`, which holds the targets.
    #[inline(always)]
    pub fn add_values<S: Simd>(&self, simd: S, factor: f64, h: &[f64], sums: &mut [f64]) {
        for run in &self.runs {
            run.add(simd, factor, &h[run.targets()], &mut sums[run.sources()]);
        }
        for entry in &self.singles {
            sums[entry.from as usize] += factor * entry.rate * h[entry.to as usize];
        }
    }
}

impl Run {
    #[inline(always)]
    fn sources(&self) -> Range<usize> {
        self.from..self.from + self.length
    }

    #[inline(always)]
    fn targets(&self) -> Range<usize> {
        self.to..self.to + self.length
    }

    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, factor: f64, values: &[f64], sums: &mut [f64]) {
        if self.rates.is_empty() {
            add_multiple(simd, factor, values, sums);
        } else {
            for ((sum, value), rate) in sums.iter_mut().zip(values).zip(&self.rates) {
                *sum += factor * rate * value;
            }
        }
    }
}
