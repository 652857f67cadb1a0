//! The chain between the aggregates of a level.
//!
//! Its rate from one aggregate to another is the flow between them under the current x. So its own
//! stationary vector is the factor by which each aggregate's mass is wrong. Nothing is subtracted
//! from a flow but a share of itself, so the tiniest flows keep their relative accuracy.
//!
//! Where probability diffuses, the plain flows make the coarse chain mix too fast, since a jump
//! into an aggregate counts as a jump to its middle. So the part of the flow between two aggregates
//! that goes both ways is reduced. Net flows stay as they are, and with them the answer.

use super::aggregates::Aggregates;
use super::level::{Level, blocks, split};
use super::memory::{MemoryBudget, OutOfMemory};
use super::scale::FLOOR;
use rayon::prelude::*;
use std::ops::Range;
use twinstock_generator::vector;

/// Keeps every aggregate connected when its flows underflow.
const LEAST_FLOW: f64 = 1e-300;

/// The most that a flow is divided by. At 2, the second visit to a level would undo the first, and
/// an error could stay unseen.
const MOST_REDUCTION: f64 = 1.8;

/// How much an aggregate hinders a flow through it, against the flow's share of the aggregate's
/// weight.
const INNER_RESISTANCE: f64 = 2.5;

/// How the coarse chains are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CoarseFlows {
    /// As they are. Cycles converge more slowly, but never overshoot.
    Plain,
    /// With the flows that go both ways reduced.
    Reduced,
}

/// Coarse rows with fewer entries than this have their places stored in a byte.
const NARROW: usize = u8::MAX as usize;

/// The two transitions between a pair of aggregates.
#[derive(Clone, Copy, Debug)]
struct Exchange {
    entries: [u32; 2],
    /// The share of the lesser flow to take off both.
    excess: f32,
}

/// What one task needs to compute the flows into its aggregates.
#[derive(Clone, Debug)]
struct Block {
    aggregates: Range<usize>,
    /// For each fine transition, its place in its coarse row. One within an aggregate is past the
    /// end.
    narrow_places: Vec<u8>,
    wide_places: Vec<u32>,
    exchanges: Vec<Exchange>,
}

/// The flows from the likeliest state that keep every other above the floor.
#[derive(Clone, Debug)]
pub(super) struct FloorInflow {
    pub source: usize,
    /// The flow into each state, which is 0 for the source.
    pub flows: Vec<f64>,
    total: f64,
}

impl FloorInflow {
    pub fn of_finest(level: &Level, x: &[f64]) -> Self {
        let mut flows = vector::zeroed(x.len());
        vector::combine(&mut flows, &level.holding_times, |_, time| FLOOR / time);
        Self::new(vector::position_of_largest(x), flows)
    }

    fn new(source: usize, mut flows: Vec<f64>) -> Self {
        flows[source] = 0.0;
        Self {
            source,
            total: vector::sum(&flows),
            flows,
        }
    }

    fn between(&self, aggregates: &Aggregates) -> Self {
        Self::new(
            aggregates.of_state[self.source] as usize,
            aggregates.sums(&self.flows),
        )
    }
}

/// A level's aggregates, and the chain between them.
#[derive(Clone, Debug)]
pub(super) struct CoarseChain {
    pub aggregates: Aggregates,
    pub level: Level,
    /// The probability of each aggregate.
    pub masses: Vec<f64>,
    pub floor_inflow: FloorInflow,
    blocks: Vec<Block>,
    /// The exchanges and the entries that join two blocks.
    crossing_exchanges: Vec<Exchange>,
    crossing_entries: Vec<u32>,
}

impl CoarseChain {
    /// Aggregates a level under `x`, and computes the flows. `above` is the coarse chain that
    /// `fine` belongs to, unless that is the finest level.
    pub fn new(
        fine: &Level,
        x: &[f64],
        above: Option<&Self>,
        kind: CoarseFlows,
        memory: &mut MemoryBudget,
    ) -> Result<Self, OutOfMemory> {
        let fine_states = fine.states() as u64;
        let fine_transitions = fine.transitions() as u64;
        // The history of the cycles is empty now, so the search for aggregates has its memory too.
        memory.check(16 * fine_states + 9 * fine_transitions)?;
        let (aggregates, weights) = Aggregates::find(fine, x);
        let floor_inflow = match above {
            Some(above) => above.floor_inflow.between(&aggregates),
            None => FloorInflow::of_finest(fine, x).between(&aggregates),
        };
        let parts: Vec<_> = blocks(aggregates.count())
            .into_par_iter()
            .map(|range| BlockPattern::new(fine, &aggregates, range))
            .collect();
        let transitions: usize = parts.iter().map(|part| part.sources.len()).sum();
        let places: usize = parts
            .iter()
            .map(|part| part.block.narrow_places.capacity() + 4 * part.block.wide_places.capacity())
            .sum();
        memory
            .take(8 * fine_states + (places + 44 * aggregates.count() + 22 * transitions) as u64)?;
        memory.check(6 * transitions as u64)?;
        let mut starts = Vec::with_capacity(aggregates.count() + 1);
        let mut sources = Vec::with_capacity(transitions);
        let mut blocks = Vec::new();
        starts.push(0);
        for BlockPattern {
            block,
            ends,
            sources: own_sources,
        } in parts
        {
            starts.extend(ends.iter().map(|end| end + sources.len() as u32));
            sources.extend_from_slice(&own_sources);
            blocks.push(block);
        }
        let rates = vector::zeroed(sources.len());
        let level = Level {
            starts,
            sources,
            rates,
            holding_times: vector::zeroed(aggregates.count()),
        };
        let masses = vector::zeroed(aggregates.count());
        let mut coarse = Self {
            aggregates,
            level,
            masses,
            floor_inflow,
            blocks,
            crossing_exchanges: Vec::new(),
            crossing_entries: Vec::new(),
        };
        coarse.find_crossing_entries();
        coarse.restrict(
            fine,
            x,
            above.map(|above| &above.masses[..]),
            CoarseFlows::Plain,
        );
        if kind == CoarseFlows::Reduced {
            coarse.find_exchanges(&weights);
        }
        Ok(coarse)
    }

    fn find_crossing_entries(&mut self) {
        let level = &self.level;
        let crossing = |block: &Block| -> Vec<u32> {
            let entries = level.span(block.aggregates.clone());
            entries
                .filter(|&entry| !block.aggregates.contains(&(level.sources[entry] as usize)))
                .map(|entry| entry as u32)
                .collect()
        };
        self.crossing_entries = self
            .blocks
            .par_iter()
            .map(crossing)
            .collect::<Vec<_>>()
            .concat();
    }

    /// A flow that is small against the flows within both aggregates is the true bottleneck between
    /// them, and stays. One as large as those is nearly halved.
    fn find_exchanges(&mut self, weights: &[f64]) {
        let level = &self.level;
        let aggregates = &self.aggregates;
        let resistance = |aggregate: usize, flow: f64| {
            let size = aggregates.members(aggregate).len() as f64;
            INNER_RESISTANCE * (flow / weights[aggregate]) * (size - 1.0) / size
        };
        let find = |block: &mut Block| {
            let mut crossing = Vec::new();
            for aggregate in block.aggregates.clone() {
                for entry in level.span(aggregate..aggregate + 1) {
                    let other = level.sources[entry] as usize;
                    if other > aggregate {
                        break;
                    }
                    let Ok(place) = level.row(other).0.binary_search(&(aggregate as u32)) else {
                        continue;
                    };
                    let reverse = level.starts[other] as usize + place;
                    let flow = level.rates[entry].min(level.rates[reverse]);
                    let overstatement =
                        (1.0 + resistance(aggregate, flow) + resistance(other, flow))
                            .min(MOST_REDUCTION);
                    let excess = (1.0 - overstatement.recip()) as f32;
                    if excess > 0.02 {
                        let list = if other >= block.aggregates.start {
                            &mut block.exchanges
                        } else {
                            &mut crossing
                        };
                        list.push(Exchange {
                            entries: [entry as u32, reverse as u32],
                            excess,
                        });
                    }
                }
            }
            block.exchanges.shrink_to_fit();
            crossing
        };
        self.crossing_exchanges = self
            .blocks
            .par_iter_mut()
            .map(find)
            .collect::<Vec<_>>()
            .concat();
    }

    /// Computes the flows and the masses under `x`. Each entry of `x` is a probability, or else a
    /// factor on `fine_masses`.
    pub fn restrict(
        &mut self,
        fine: &Level,
        x: &[f64],
        fine_masses: Option<&[f64]>,
        kind: CoarseFlows,
    ) {
        self.sum_flows_and_masses(fine, x, fine_masses, kind);
        self.find_holding_times();
    }

    /// Also clears the holding times, in whose place the exit rates are then summed.
    fn sum_flows_and_masses(
        &mut self,
        fine: &Level,
        x: &[f64],
        fine_masses: Option<&[f64]>,
        kind: CoarseFlows,
    ) {
        let Level {
            starts,
            rates,
            holding_times: exits,
            ..
        } = &mut self.level;
        let sizes = || self.blocks.iter().map(|block| block.aggregates.len());
        let lengths = self
            .blocks
            .iter()
            .map(|block| (starts[block.aggregates.end] - starts[block.aggregates.start]) as usize);
        let work = |(block, flows, exits, masses): (&Block, &mut [f64], &mut [f64], &mut [f64])| {
            let first = starts[block.aggregates.start] as usize;
            block.sum_flows(fine, &self.aggregates, x, starts, flows);
            for (aggregate, mass) in block.aggregates.clone().zip(masses) {
                let members = self
                    .aggregates
                    .members(aggregate)
                    .iter()
                    .map(|&state| state as usize);
                *mass = match fine_masses {
                    Some(fine_masses) => members.map(|state| x[state] * fine_masses[state]).sum(),
                    None => members.map(|state| x[state]).sum(),
                };
            }
            if kind == CoarseFlows::Reduced {
                for exchange in &block.exchanges {
                    exchange.reduce(flows, first);
                }
            }
            exits.fill(0.0);
        };
        if let [block] = &self.blocks[..] {
            work((block, rates, exits, &mut self.masses));
        } else {
            let parts = (
                &self.blocks,
                split(rates, lengths),
                split(exits, sizes()),
                split(&mut self.masses, sizes()),
            );
            parts.into_par_iter().for_each(work);
        }
        if kind == CoarseFlows::Reduced {
            for exchange in &self.crossing_exchanges {
                exchange.reduce(rates, 0);
            }
        }
    }

    /// Sums the flows out of each aggregate, and inverts them.
    fn find_holding_times(&mut self) {
        let Level {
            starts,
            sources,
            rates,
            holding_times: exits,
        } = &mut self.level;
        let sizes = || self.blocks.iter().map(|block| block.aggregates.len());
        exits[self.floor_inflow.source] += self.floor_inflow.total;
        for &entry in &self.crossing_entries {
            exits[sources[entry as usize] as usize] += rates[entry as usize];
        }
        let invert_exits = |(block, exits): (&Block, &mut [f64])| {
            let entries =
                starts[block.aggregates.start] as usize..starts[block.aggregates.end] as usize;
            for (&source, flow) in sources[entries.clone()].iter().zip(&rates[entries]) {
                if let Some(exit) =
                    exits.get_mut((source as usize).wrapping_sub(block.aggregates.start))
                {
                    *exit += flow;
                }
            }
            for exit in exits.iter_mut() {
                *exit = exit.recip();
            }
        };
        if let [block] = &self.blocks[..] {
            invert_exits((block, exits));
        } else {
            (&self.blocks, split(exits, sizes()))
                .into_par_iter()
                .for_each(invert_exits);
        }
    }
}

impl Exchange {
    /// `flows` start at the entry `first`.
    #[inline(always)]
    fn reduce(&self, flows: &mut [f64], first: usize) {
        let [there, back] = self.entries.map(|entry| entry as usize - first);
        let lesser = if flows[there] < flows[back] {
            flows[there]
        } else {
            flows[back]
        };
        let excess = lesser * f64::from(self.excess);
        flows[there] -= excess;
        flows[back] -= excess;
    }
}

/// A block, with the sparsity pattern of its coarse rows.
struct BlockPattern {
    block: Block,
    /// Where each row ends among the sources, which rise within a row.
    ends: Vec<u32>,
    sources: Vec<u32>,
}

impl BlockPattern {
    fn new(fine: &Level, aggregates: &Aggregates, range: Range<usize>) -> Self {
        let members = || {
            range
                .clone()
                .flat_map(|aggregate| aggregates.members(aggregate))
        };
        let transitions = members()
            .map(|&state| fine.row(state as usize).0.len())
            .sum();
        let mut block = Block {
            aggregates: range.clone(),
            narrow_places: Vec::with_capacity(transitions),
            wide_places: Vec::new(),
            exchanges: Vec::new(),
        };
        let mut ends = Vec::with_capacity(range.len());
        let mut sources = Vec::new();
        let mut row = Row::default();
        for aggregate in range.clone() {
            row.origins.clear();
            for &state in aggregates.members(aggregate) {
                row.origins.extend(
                    fine.row(state as usize)
                        .0
                        .iter()
                        .map(|&source| aggregates.of_state[source as usize]),
                );
            }
            row.list_sources(aggregate as u32);
            if row.sources.len() < NARROW {
                block
                    .narrow_places
                    .extend(row.places(aggregate as u32).map(|place| place as u8));
            } else {
                block
                    .wide_places
                    .extend(row.places(aggregate as u32).map(|place| place as u32));
            }
            sources.extend_from_slice(&row.sources);
            ends.push(sources.len() as u32);
        }
        block.narrow_places.shrink_to_fit();
        block.wide_places.shrink_to_fit();
        sources.shrink_to_fit();
        Self {
            block,
            ends,
            sources,
        }
    }
}

impl Block {
    /// Writes the flows into this block's aggregates. `starts` are those of the coarse level.
    fn sum_flows(
        &self,
        fine: &Level,
        aggregates: &Aggregates,
        x: &[f64],
        starts: &[u32],
        mut flows: &mut [f64],
    ) {
        let mut narrow_places = &self.narrow_places[..];
        let mut wide_places = &self.wide_places[..];
        let mut sums = [LEAST_FLOW; NARROW + 1];
        for aggregate in self.aggregates.clone() {
            let Some(row) =
                flows.split_off_mut(..(starts[aggregate + 1] - starts[aggregate]) as usize)
            else {
                return;
            };
            let is_narrow = row.len() < NARROW;
            if !is_narrow {
                row.fill(LEAST_FLOW);
            }
            for &state in aggregates.members(aggregate) {
                let (sources, rates) = fine.row(state as usize);
                let flows = sources
                    .iter()
                    .zip(rates)
                    .map(|(&source, rate)| rate * x[source as usize]);
                if is_narrow {
                    let (places, rest) = narrow_places.split_at(sources.len());
                    narrow_places = rest;
                    for (flow, &place) in flows.zip(places) {
                        sums[usize::from(place)] += flow;
                    }
                } else {
                    let (places, rest) = wide_places.split_at(sources.len());
                    wide_places = rest;
                    for (flow, &place) in flows.zip(places) {
                        if let Some(sum) = row.get_mut(place as usize) {
                            *sum += flow;
                        }
                    }
                }
            }
            if is_narrow {
                for (flow, sum) in row.iter_mut().zip(&mut sums) {
                    *flow = std::mem::replace(sum, LEAST_FLOW);
                }
            }
        }
    }
}

/// Room for finding the pattern of one coarse row.
#[derive(Default)]
struct Row {
    /// The aggregate that each fine transition comes from.
    origins: Vec<u32>,
    sources: Vec<u32>,
}

impl Row {
    fn list_sources(&mut self, own: u32) {
        self.sources.clear();
        self.sources
            .extend(self.origins.iter().filter(|&&origin| origin != own));
        self.sources.sort_unstable();
        self.sources.dedup();
    }

    fn places(&self, own: u32) -> impl Iterator<Item = usize> {
        self.origins
            .iter()
            .map(move |&origin| match self.sources.len() {
                _ if origin == own => usize::MAX,
                ..=16 => self
                    .sources
                    .iter()
                    .filter(|&&source| source < origin)
                    .count(),
                _ => self.sources.partition_point(|&source| source < origin),
            })
    }
}
