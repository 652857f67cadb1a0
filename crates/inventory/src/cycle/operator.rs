//! The forward sweep as an operator for the iterative solvers.

use super::layout::{Direction, Rows};
use super::source::Source;
use super::sweep::Sweep;
use super::tally::{Counted, map_and_tally};
use crate::SimdLevel;
use crate::rim::{RimOperator, Totals};
use crate::transitions::Rates;
use twinstock_generator::vector;
use twinstock_iterative::Operator;

/// One cycle sweep, as an operator on the flow into the reorder corner.
///
/// It is a stochastic matrix, and the long-run flow is its fixed point.
pub struct CycleOperator {
    pub(super) sweep: Sweep,
    rates: Rates,
    evaluated: Option<(Totals, f64)>,
}

impl CycleOperator {
    pub(super) fn new(rates: &Rates, simd: SimdLevel) -> Self {
        let sweep = Sweep::new(rates, 0.0, Direction::Forward, Rows::LongerAxis, simd);
        Self {
            sweep,
            rates: *rates,
            evaluated: None,
        }
    }
}

impl RimOperator for CycleOperator {
    fn depth(&self) -> usize {
        self.sweep.plan.layout.depth
    }

    fn evaluated(&self) -> Option<&(Totals, f64)> {
        self.evaluated.as_ref()
    }

    fn keep_rare_states(&mut self) {
        self.sweep.negligible_share = 0.0;
    }

    fn flow_after_stockout(&mut self, queue: &[f64]) -> Vec<f64> {
        let nothing = vector::zeroed(self.dimension());
        let mut flow = vector::zeroed(self.dimension());
        let source = Source::Cell {
            stocks: [0, 0],
            line: queue,
        };
        self.sweep.map(&nothing, source, &mut flow);
        flow
    }
}

impl Operator for CycleOperator {
    fn dimension(&self) -> usize {
        self.sweep.plan.layout.rim_len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.sweep.map(x, Source::None, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        let totals = map_and_tally(
            &mut self.sweep,
            &self.rates,
            x,
            Source::None,
            y,
            Counted::AllDeliveries,
        );
        self.evaluated = Some((totals, self.sweep.plan.unit_rate * vector::distance(x, y)));
    }
}
