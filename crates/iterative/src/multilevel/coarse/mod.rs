//! The chain between the aggregates of a level.
//!
//! Its rate from one aggregate to another is the flow between them under the current x. So its own
//! stationary vector is the factor by which each aggregate's mass is wrong. Nothing is subtracted
//! from a flow but a share of itself, so the tiniest flows keep their relative accuracy.
//!
//! Where probability diffuses, the plain flows make the coarse chain mix too fast, since a jump
//! into an aggregate counts as a jump to its middle. So the part of the flow between two aggregates
//! that goes both ways is reduced. Net flows stay as they are, and with them the answer.

mod block;
mod exchange;
mod floor;

use super::aggregates::Aggregates;
use super::level::{Level, blocks, split};
use super::memory::{MemoryBudget, OutOfMemory};
use block::{Block, BlockPattern, Exchange};
pub(super) use floor::FloorInflow;
use rayon::prelude::*;
use twinstock_generator::vector;

/// How the coarse chains are made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CoarseFlows {
    /// As they are. Cycles converge more slowly, but never overshoot.
    Plain,
    /// With the flows that go both ways reduced.
    Reduced,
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
        let indices: usize = parts
            .iter()
            .map(|part| part.block.narrow_places.capacity() + 4 * part.block.wide_places.capacity())
            .sum();
        memory.take(
            8 * fine_states + (indices + 44 * aggregates.count() + 22 * transitions) as u64,
        )?;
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
