//! Finds how far to reduce the part of the flow between two aggregates that goes both ways.

use super::CoarseChain;
use super::block::{Block, Exchange};
use rayon::prelude::*;

/// The most that a flow is divided by. At 2, the second visit to a level would undo the first, and
/// an error could stay unseen.
const MOST_REDUCTION: f64 = 1.8;

/// How much an aggregate hinders a flow through it, against the flow's share of the aggregate's
/// weight.
const INNER_RESISTANCE: f64 = 2.5;

impl CoarseChain {
    /// A flow that is small against the flows within both aggregates is the true bottleneck between
    /// them, and stays. One as large as those is nearly halved.
    pub(super) fn find_exchanges(&mut self, weights: &[f64]) {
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
                    let Ok(index) = level.row(other).0.binary_search(&(aggregate as u32)) else {
                        continue;
                    };
                    let reverse = level.starts[other] as usize + index;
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
}
