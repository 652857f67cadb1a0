//! The sweep over lines on the kernels of the block form, with a line to a block.

use super::Lines;
use crate::Variant;
use crate::moments::Moments;
use crate::rim::{RimOperator, Totals};
use crate::transitions::{Event, Phase};
use std::sync::Arc;
use twinstock_blocks::{Blocks, Edge, Entry, Lists, Numbering, Table};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::{Chain, vector};
use twinstock_iterative::Operator;

/// Shorter lines gain nothing from vectors, and longer ones lose the cache.
const DEPTHS: std::ops::RangeInclusive<usize> = 16..=4096;

/// Fewer states do not repay the set-up.
const LEAST_STATES: usize = 200_000;

/// Each number of busy servers has patterns of its own.
const MOST_SERVERS: usize = 256;

/// What the blocks take while they are put in order, for each phase.
pub(super) const BYTES_A_PHASE: u64 = 400;

impl Variant {
    pub(super) fn suits_blocks(&self) -> bool {
        DEPTHS.contains(&self.shape()[2])
            && self.states() >= LEAST_STATES
            && self.rates.servers <= MOST_SERVERS
    }
}

impl Numbering for Lines {
    fn locate(&self, state: usize) -> [usize; 2] {
        [state / self.depth(), state % self.depth()]
    }

    fn number(&self, block: usize, index: usize) -> usize {
        block * self.depth() + index
    }

    fn is_by_block(&self) -> bool {
        true
    }

    fn bytes(&self) -> u64 {
        0
    }
}

impl Lines {
    /// The moves of the queue in an event, at the rate 1.
    fn pattern(&self, event: Event, phase: Phase) -> Vec<Entry> {
        let entry = |from: usize| {
            let (to, rate) = self.rates().with_queue(event, phase, from, 1.0)?;
            Some(Entry {
                from: from as u32,
                to: to as u32,
                rate,
            })
        };
        (0..self.depth()).filter_map(entry).collect()
    }

    fn blocks(&self) -> Blocks {
        let (rates, phases) = (self.rates(), self.tables.phases.len());
        let mut patterns: Vec<Vec<Entry>> = Vec::new();
        // By the number of servers, and the kind of event.
        let mut indices = vec![[None; 4]; rates.servers + 1];
        let mut edges = Lists::with_room(phases, 8 * phases);
        let mut terms = Lists::with_room(phases, 0);
        for phase in (0..phases).map(|index| self.phase(index)) {
            let servers = rates.servers_at(phase.stocks);
            rates.events(phase, |event, to, factor| {
                let index = match event {
                    Event::Arrival => &mut indices[0][0],
                    Event::Perishing(_) | Event::Stage | Event::Delivery(_) => &mut indices[0][1],
                    Event::Reneging => &mut indices[servers][2],
                    Event::Service(_) => &mut indices[servers][3],
                };
                let pattern = *index.get_or_insert_with(|| {
                    patterns.push(self.pattern(event, phase));
                    patterns.len() as u32 - 1
                });
                if factor > 0.0 && !patterns[pattern as usize].is_empty() {
                    edges.push(Edge {
                        block: self.place(to) as u32,
                        pattern,
                        factor,
                    });
                }
            });
            edges.end();
            terms.end();
        }
        let table = Table {
            sizes: vec![self.depth() as u32; phases],
            edges,
            patterns,
            terms,
            values: Vec::new(),
        };
        Blocks::new(table, Some(&self.tables.order), Arc::new(self.clone()))
    }
}

pub(super) struct BlockSweep<'a> {
    lines: &'a Lines,
    blocks: Blocks,
    /// Every state in the blocks' order, as the last sweep left it.
    states: Vec<f64>,
    evaluated: Option<(Totals, f64)>,
}

impl<'a> BlockSweep<'a> {
    pub fn new(lines: &'a Lines) -> Self {
        Self {
            lines,
            blocks: lines.blocks(),
            states: vector::zeroed(lines.states()),
            evaluated: None,
        }
    }

    /// Puts the lines back in their own order, without a second vector.
    pub fn into_states(mut self) -> Vec<f64> {
        let depth = self.lines.depth();
        let mut order = self.blocks.order().to_vec();
        for position in 0..order.len() {
            while order[position] as usize != position {
                let own = order[position] as usize;
                let (before, after) = self.states.split_at_mut(own * depth);
                before[position * depth..][..depth].swap_with_slice(&mut after[..depth]);
                order.swap(position, own);
            }
        }
        self.states
    }
}

impl Operator for BlockSweep<'_> {
    fn dimension(&self) -> usize {
        self.blocks.rim()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.blocks.forward(x, Given::Nothing, &mut self.states, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.apply(x, y);
        let (lines, order) = (self.lines, self.blocks.order());
        let phase_at = |position: usize| lines.phase(order[position] as usize);
        let (moments, queue) = rayon::join(
            || Moments::of_lines(lines.rates(), phase_at, &self.states),
            || lines.queue(&self.states),
        );
        self.evaluated = Some((Totals { moments, queue }, vector::distance(x, y)));
    }
}

impl RimOperator for BlockSweep<'_> {
    fn depth(&self) -> usize {
        self.lines.depth()
    }

    fn flow_after_stockout(&mut self, queue: &[f64]) -> Vec<f64> {
        let first = self
            .blocks
            .order()
            .iter()
            .position(|&phase| phase == 0)
            .unwrap_or(0)
            * self.depth();
        vector::update(&mut self.states, |_| 0.0);
        self.states[first..][..queue.len()].copy_from_slice(queue);
        let (nothing, mut flow) = (
            vector::zeroed(self.dimension()),
            vector::zeroed(self.dimension()),
        );
        self.blocks
            .forward(&nothing, Given::Everywhere, &mut self.states, &mut flow);
        flow
    }

    fn evaluated(&self) -> Option<&(Totals, f64)> {
        self.evaluated.as_ref()
    }
}
