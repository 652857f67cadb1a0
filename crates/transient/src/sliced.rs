//! A sparse matrix that is laid out for many products in vector instructions.
//!
//! Rows lie side by side in slices, so that no branch depends on a single row (Kreutzer and others, 2014). In most models the
//! rows of a slice also have their entries on a few diagonals, and the same rates recur. Such a matrix can be stored by those
//! diagonals, in about a byte an entry. Both layouts add a row's terms in the same order.

use rayon::prelude::*;
use std::collections::HashMap;
use twinstock_generator::lanes::{minus, plus, times};
use twinstock_generator::vector::CHUNK;

/// The rows of a slice. The matrix is padded to a multiple of this, and its vectors may be.
pub(crate) const SLICE: usize = 8;

/// Smaller numbers become zero, as subnormal ones are slow.
pub(crate) const NEGLIGIBLE: f64 = 1e-305;

/// The rows that a thread takes at a time, and the fewest that are worth a second thread.
const RUN: usize = 1024;
const FEWEST_SHARED_ROWS: usize = 6000;

/// Finding the diagonals takes about as long as so many products.
const PRODUCTS_BEFORE_COMPRESSING: u64 = 40;

/// The entries of half a slice, one for each row. Shorter rows are padded with zeros.
#[derive(Clone, Copy, Debug, Default)]
struct Scattered {
    columns: [u32; SLICE / 2],
    rates: [f64; SLICE / 2],
}

/// The entries of a slice on one diagonal.
#[derive(Clone, Copy, Debug)]
struct Diagonal {
    /// The column in the first row, plus [`SLICE`], since it may lie before the matrix.
    column: u32,
    /// The index of its rates in the part's table.
    rates: u32,
}

/// A rate for each row of a slice, in one line of the cache.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Rates([f64; SLICE]);

#[derive(Debug)]
enum Entries {
    Scattered(Vec<Scattered>),
    Diagonals(Vec<Diagonal>, Vec<Rates>),
}

/// [`CHUNK`] rows, which have one layout.
#[derive(Debug)]
struct Part {
    /// Where the entries of each slice start, or those of each half.
    starts: Vec<usize>,
    entries: Entries,
}

/// Rates, by the row that they add to and the column that they multiply.
#[derive(Debug)]
pub(crate) struct Sliced {
    parts: Vec<Part>,
    products: u64,
}

impl Part {
    fn new(lengths: &[u32]) -> Self {
        let mut starts = vec![0];
        for half in lengths.chunks(SLICE / 2) {
            starts
                .push(starts[starts.len() - 1] + half.iter().copied().max().unwrap_or(0) as usize);
        }
        let entries = Entries::Scattered(vec![Scattered::default(); starts[starts.len() - 1]]);
        Self { starts, entries }
    }

    /// The same by diagonals, if that is quicker and no larger.
    fn by_diagonals(&self) -> Option<Self> {
        let Entries::Scattered(scattered) = &self.entries else {
            return None;
        };
        let (mut starts, mut diagonals, mut table) = (vec![0], Vec::new(), Vec::new());
        let mut known: HashMap<_, _, foldhash::fast::FixedState> = HashMap::default();
        let mut of_slice = Vec::new();
        for halves in self.starts.windows(3).step_by(2) {
            of_slice.clear();
            for row in 0..SLICE {
                let (half, lane) = (row / (SLICE / 2), row % (SLICE / 2));
                let entries = scattered[halves[half]..halves[half + 1]]
                    .iter()
                    .filter(|entry| entry.rates[lane] != 0.0);
                of_slice.extend(entries.map(|entry| {
                    (
                        entry.columns[lane] + (SLICE - row) as u32,
                        row,
                        entry.rates[lane],
                    )
                }));
            }
            of_slice.sort_by_key(|entry| entry.0);
            for entries in of_slice.chunk_by(|a, b| a.0 == b.0) {
                let mut rates = [0.0; SLICE];
                entries
                    .iter()
                    .for_each(|&(_, row, rate)| rates[row] += rate);
                let index = *known.entry(rates.map(f64::to_bits)).or_insert_with(|| {
                    table.push(Rates(rates));
                    table.len() as u32 - 1
                });
                diagonals.push(Diagonal {
                    column: entries[0].0,
                    rates: index,
                });
            }
            starts.push(diagonals.len());
            let bytes = size_of_val(&diagonals[..]) + size_of_val(&table[..]);
            if diagonals.len() > 2 * scattered.len() || bytes > size_of_val(&scattered[..]) {
                return None;
            }
        }
        Some(Self {
            starts,
            entries: Entries::Diagonals(diagonals, table),
        })
    }

    /// The product of one of its slices with `x`.
    #[inline(always)]
    fn sums<S: pulp::Simd>(&self, simd: S, slice: usize, x: &[f64]) -> [f64; SLICE] {
        let mut sums = [0.0; SLICE];
        match &self.entries {
            Entries::Scattered(entries) => {
                for (half, sums) in (2 * slice..).zip(sums.as_chunks_mut().0) {
                    let mut found = [0.0; SLICE / 2];
                    for entry in &entries[self.starts[half]..self.starts[half + 1]] {
                        let values = std::array::from_fn(|lane| x[entry.columns[lane] as usize]);
                        found = plus(simd, found, times(simd, entry.rates, values));
                    }
                    *sums = found;
                }
            }
            Entries::Diagonals(diagonals, table) => {
                for diagonal in &diagonals[self.starts[slice]..self.starts[slice + 1]] {
                    let first = (diagonal.column as usize).wrapping_sub(SLICE);
                    let values = match x.array_windows().nth(first) {
                        Some(&values) => values,
                        None => over_the_edge(x, first),
                    };
                    sums = plus(
                        simd,
                        sums,
                        times(simd, table[diagonal.rates as usize].0, values),
                    );
                }
            }
        }
        sums
    }
}

#[cold]
#[inline(always)]
fn over_the_edge(x: &[f64], first: usize) -> [f64; SLICE] {
    let mut values = [0.0; SLICE];
    for (row, value) in values.iter_mut().enumerate() {
        *value = x.get(first.wrapping_add(row)).copied().unwrap_or(0.0);
    }
    values
}

/// A step of some rows of one part.
struct PartStep<'a> {
    part: &'a Part,
    first_slice: usize,
    x: &'a [f64],
    own: &'a [f64],
    exit_rates: &'a [f64],
    interval: f64,
    y: &'a mut [f64],
}

impl pulp::WithSimd for PartStep<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let inputs = self
            .own
            .as_chunks::<SLICE>()
            .0
            .iter()
            .zip(self.exit_rates.as_chunks::<SLICE>().0);
        let (whole, rest) = self.y.as_chunks_mut::<SLICE>();
        if !rest.is_empty() {
            let (sums, first) = (
                self.part.sums(simd, self.first_slice + whole.len(), self.x),
                SLICE * whole.len(),
            );
            for ((y, sum), (own, exit_rate)) in rest
                .iter_mut()
                .zip(sums)
                .zip(self.own[first..].iter().zip(&self.exit_rates[first..]))
            {
                let next = own + self.interval * (sum - exit_rate * own);
                *y = if next.abs() < NEGLIGIBLE { 0.0 } else { next };
            }
        }
        for (slice, (y, (own, exit_rates))) in whole.iter_mut().zip(inputs).enumerate() {
            let flows = minus(
                simd,
                self.part.sums(simd, self.first_slice + slice, self.x),
                times(simd, *exit_rates, *own),
            );
            *y = plus(simd, *own, times(simd, [self.interval; SLICE], flows));
            // No vector instruction is wider than a slice.
            for next in S::as_mut_simd_f64s(y).0 {
                let is_negligible =
                    simd.less_than_f64s(simd.abs_f64s(*next), simd.splat_f64s(NEGLIGIBLE));
                *next = simd.select_f64s(is_negligible, simd.splat_f64s(0.0), *next);
            }
        }
    }
}

impl Sliced {
    /// The bytes of a matrix whose rows have these lengths.
    pub fn bytes_needed(lengths: &[u32]) -> u64 {
        let longest = |half: &[u32]| u64::from(half.iter().copied().max().unwrap_or(0));
        lengths.chunks(SLICE / 2).map(longest).sum::<u64>() * size_of::<Scattered>() as u64
    }

    /// `entries` gives each row, column and rate to its argument. A row's columns ascend.
    pub fn new(
        mut lengths: Vec<u32>,
        entries: impl FnOnce(&mut dyn FnMut(usize, u32, f64)),
    ) -> Self {
        let mut parts: Vec<Part> = lengths.chunks(CHUNK).map(Part::new).collect();
        lengths.fill(0);
        entries(&mut |row, column, rate| {
            if let Part {
                starts,
                entries: Entries::Scattered(entries),
            } = &mut parts[row / CHUNK]
            {
                let entry = &mut entries[starts[row % CHUNK / (SLICE / 2)] + lengths[row] as usize];
                entry.columns[row % (SLICE / 2)] = column;
                entry.rates[row % (SLICE / 2)] = rate;
                lengths[row] += 1;
            }
        });
        Self { parts, products: 0 }
    }

    /// Stores by diagonals what gains from that.
    fn compress(&mut self) {
        self.parts.par_iter_mut().for_each(|part| {
            if let Some(compressed) = part.by_diagonals() {
                *part = compressed;
            }
        });
    }

    /// One step of the uniformised chain with these exit rates, which takes `interval` on average.
    pub fn step(&mut self, exit_rates: &[f64], interval: f64, x: &[f64], y: &mut [f64]) {
        self.products += 1;
        if self.products == PRODUCTS_BEFORE_COMPRESSING {
            self.compress();
        }
        let run = |(number, y): (usize, &mut [f64])| {
            let first = number * RUN;
            let step = PartStep {
                part: &self.parts[first / CHUNK],
                first_slice: first % CHUNK / SLICE,
                x,
                own: &x[first..],
                exit_rates: &exit_rates[first..],
                interval,
                y,
            };
            pulp::Arch::new().dispatch(step);
        };
        if y.len() < FEWEST_SHARED_ROWS {
            y.chunks_mut(RUN).enumerate().for_each(run);
        } else {
            let share = y.len() / RUN / rayon::current_num_threads();
            y.par_chunks_mut(RUN)
                .with_min_len(share.clamp(1, CHUNK / RUN))
                .enumerate()
                .for_each(run);
        }
    }
}
