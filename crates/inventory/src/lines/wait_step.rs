//! One step of the uniformised chain without arrivals, on the states that hold mass.

use super::Lines;
use super::inflows::Inflows;
use super::line::Exits;
use crate::SimdLevel;
use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use twinstock_generator::vector;

/// Smaller probabilities at the ends of a line are dropped.
const NEGLIGIBLE: f64 = 1e-22;

/// The states that one thread takes at a time.
const BLOCK_STATES: usize = 1 << 13;

/// The part of a line outside which it is zero.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    const EMPTY: Self = Self {
        start: u32::MAX,
        end: 0,
    };

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}

/// A distribution. The last entry of every line is zero.
struct Layer {
    masses: Vec<f64>,
    spans: Vec<Span>,
    /// For each block of phases.
    has_mass: Vec<bool>,
}

/// The chances in one step.
struct Chances {
    inflows: Inflows,
    /// For each phase: of staying, and of a service.
    own: Vec<[f64; 2]>,
    /// For each block, the blocks that lead to it, itself included.
    sources: Vec<Vec<usize>>,
    interval: f64,
    depth: usize,
    phases_a_block: usize,
}

/// The customer's chain, some steps after an admission.
pub(super) struct WaitSteps {
    chances: Chances,
    now: Layer,
    next: Layer,
}

/// Consecutive phases to step.
struct Block<'a> {
    chances: &'a Chances,
    now: &'a Layer,
    first: usize,
    masses: &'a mut [f64],
    spans: &'a mut [Span],
}

impl WithSimd for Block<'_> {
    /// The probability that the customer is served in this step, and whether any mass is left.
    type Output = (f64, bool);

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) -> (f64, bool) {
        let Chances {
            inflows,
            own,
            interval,
            depth,
            ..
        } = self.chances;
        let line_of = |index: usize| &self.now.masses[index * depth..][..*depth];
        let mut served = 0.0;
        let mut has_mass = false;
        for (at, old) in self.spans.iter_mut().enumerate() {
            let index = self.first + at;
            let sources = inflows
                .of(index)
                .iter()
                .map(|inflow| self.now.spans[inflow.source as usize]);
            let reached = sources.fold(self.now.spans[index], Span::join).join(*old);
            if reached.end == 0 {
                continue;
            }
            // Whole vectors are faster than their remainders.
            let mut start = reached.start.saturating_sub(1) as usize;
            let mut end =
                (start + (reached.end as usize - start).next_multiple_of(8)).min(depth - 1);
            let line = &mut self.masses[at * depth..][..*depth];
            let [staying, service] = own[index];
            served += service * line_of(index)[0];
            for (next, mass) in line[start..end].iter_mut().zip(&line_of(index)[start..]) {
                *next = staying * mass;
            }
            for inflow in inflows.of(index) {
                if self.now.spans[inflow.source as usize].end == 0 {
                    continue;
                }
                let source = &line_of(inflow.source as usize)[start..];
                let [plain, service] = [inflow.plain * interval, inflow.service * interval];
                for ((next, same), above) in
                    line[start..end].iter_mut().zip(source).zip(&source[1..])
                {
                    *next += plain * same + service * above;
                }
            }
            end = reached.end as usize;
            while start < end && line[end - 1] < NEGLIGIBLE {
                end -= 1;
                line[end] = 0.0;
            }
            while start < end && line[start] < NEGLIGIBLE {
                line[start] = 0.0;
                start += 1;
            }
            *old = if start < end {
                Span {
                    start: start as u32,
                    end: end as u32,
                }
            } else {
                Span::EMPTY
            };
            has_mass |= start < end;
        }
        (served, has_mass)
    }
}

impl Chances {
    fn new(lines: &Lines) -> Self {
        let phases = lines.tables.phases.len();
        let phases_a_block = BLOCK_STATES.div_ceil(lines.depth());
        let interval = lines.wait_rate().recip();
        let inflows = Inflows::new(lines);
        let own = |index| {
            let exits = Exits::of(lines.rates(), lines.phase(index));
            [1.0 - exits.leaving(1) * interval, exits.service * interval]
        };
        let sources = |first: usize| {
            let indices = first..phases.min(first + phases_a_block);
            let sources = indices
                .flat_map(|index| inflows.of(index))
                .map(|inflow| inflow.source as usize);
            let mut blocks: Vec<usize> = sources
                .chain([first])
                .map(|index| index / phases_a_block)
                .collect();
            blocks.sort_unstable();
            blocks.dedup();
            blocks.shrink_to_fit();
            blocks
        };
        Self {
            own: (0..phases).map(own).collect(),
            sources: (0..phases).step_by(phases_a_block).map(sources).collect(),
            inflows,
            interval,
            depth: lines.depth(),
            phases_a_block,
        }
    }
}

impl WaitSteps {
    /// `found` is what an admitted customer finds.
    pub fn new(lines: &Lines, found: Vec<f64>) -> Self {
        let chances = Chances::new(lines);
        let layer = |masses, span: Span| Layer {
            masses,
            spans: vec![span; chances.own.len()],
            has_mass: vec![span.end > 0; chances.sources.len()],
        };
        let whole = Span {
            start: 0,
            end: chances.depth as u32 - 1,
        };
        Self {
            next: layer(vector::zeroed(found.len()), Span::EMPTY),
            now: layer(found, whole),
            chances,
        }
    }

    /// The mean time of a step.
    pub fn interval(&self) -> f64 {
        self.chances.interval
    }

    pub fn states(&self) -> usize {
        self.now.masses.len()
    }

    pub fn has_mass(&self) -> bool {
        self.now.has_mass.contains(&true)
    }

    /// Returns the probability that the customer is served in this step.
    pub fn advance(&mut self) -> f64 {
        let Self { chances, now, next } = self;
        let phases = chances.phases_a_block;
        let simd = SimdLevel::best();
        let blocks = next
            .masses
            .chunks_mut(phases * chances.depth)
            .zip(next.spans.chunks_mut(phases));
        let is_reached = |number: usize| {
            chances.sources[number]
                .iter()
                .any(|&source| now.has_mass[source])
        };
        let all = blocks.zip(&mut next.has_mass).enumerate();
        let active: Vec<_> = all
            .filter(|(number, (_, had_mass))| **had_mass || is_reached(*number))
            .collect();
        let served: Vec<f64> = active
            .into_par_iter()
            .map(|(number, ((masses, spans), has_mass))| {
                let first = number * phases;
                let (served, is_left) = simd.run(Block {
                    chances,
                    now,
                    first,
                    masses,
                    spans,
                });
                *has_mass = is_left;
                served
            })
            .collect();
        std::mem::swap(now, next);
        served.iter().sum()
    }
}
