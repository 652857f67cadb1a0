//! A run of coarse rows: their sparsity pattern, and the sums of the fine flows into them.

use crate::multilevel::{aggregates::Aggregates, level::Level};
use std::ops::Range;

/// Keeps every aggregate connected when its flows underflow.
const LEAST_FLOW: f64 = 1e-300;

/// Coarse rows with fewer entries than this have their places stored in a byte.
const NARROW: usize = u8::MAX as usize;

/// What one task needs to compute the flows into its aggregates.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub aggregates: Range<usize>,
    /// For each fine transition, its index in its coarse row. One within an aggregate is past the
    /// end.
    pub narrow_places: Vec<u8>,
    pub wide_places: Vec<u32>,
    pub exchanges: Vec<Exchange>,
}

/// The two transitions between a pair of aggregates.
#[derive(Clone, Copy, Debug)]
pub(super) struct Exchange {
    pub entries: [u32; 2],
    /// The share of the lesser flow to take off both.
    pub excess: f32,
}

impl Exchange {
    /// `flows` start at the entry `first`.
    #[inline(always)]
    pub fn reduce(&self, flows: &mut [f64], first: usize) {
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
pub(super) struct BlockPattern {
    pub block: Block,
    /// Where each row ends among the sources, which rise within a row.
    pub ends: Vec<u32>,
    pub sources: Vec<u32>,
}

impl BlockPattern {
    pub fn new(fine: &Level, aggregates: &Aggregates, range: Range<usize>) -> Self {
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
                    .extend(row.indices(aggregate as u32).map(|index| index as u8));
            } else {
                block
                    .wide_places
                    .extend(row.indices(aggregate as u32).map(|index| index as u32));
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
    pub fn sum_flows(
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
                    let (indices, rest) = narrow_places.split_at(sources.len());
                    narrow_places = rest;
                    for (flow, &index) in flows.zip(indices) {
                        sums[usize::from(index)] += flow;
                    }
                } else {
                    let (indices, rest) = wide_places.split_at(sources.len());
                    wide_places = rest;
                    for (flow, &index) in flows.zip(indices) {
                        if let Some(sum) = row.get_mut(index as usize) {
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

    fn indices(&self, own: u32) -> impl Iterator<Item = usize> {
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
