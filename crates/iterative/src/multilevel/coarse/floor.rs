//! The flows that keep a state's probability from underflowing.

use crate::multilevel::{aggregates::Aggregates, level::Level, scale::FLOOR};
use twinstock_generator::vector;

/// The flows from the likeliest state that keep every other above the floor.
#[derive(Clone, Debug)]
pub(crate) struct FloorInflow {
    pub source: usize,
    /// The flow into each state, which is 0 for the source.
    pub flows: Vec<f64>,
    pub total: f64,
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

    pub fn between(&self, aggregates: &Aggregates) -> Self {
        Self::new(
            aggregates.of_state[self.source] as usize,
            aggregates.sums(&self.flows),
        )
    }
}
