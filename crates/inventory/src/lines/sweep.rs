//! The stationary distribution, with the flow of deliveries as the unknown.

use super::blocks::BlockSweep;
use super::inflows::Inflows;
use super::line::{Exits, add_scaled, add_served};
use super::{Lines, NO_SLOT};
use crate::moments::Moments;
use crate::rim::{self, RimOperator, Totals};
use crate::transitions::{Event, Phase};
use crate::{Measures, Variant};
use twinstock_generator::{Chain, vector};
use twinstock_iterative::{Operator, Outcome, Settings, Status, gmres_vectors};

/// Sweeps that plain GMRES gets before the queue is suspected.
const PLAIN_SWEEPS: u64 = 120;

/// Beyond this ratio of rates, a slow event may hide from the residual.
const STIFFNESS: f64 = 1e6;

/// So it may if one commodity has less than this share of the deliveries.
const LEAST_SHARE_OF_DELIVERIES: f64 = 1e-3;

/// Smaller values come from the floor of the lines.
const NEGLIGIBLE: f64 = 1e-230;

/// A stationary distribution, with its measures.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the names say it")]
pub struct LineSolution {
    pub distribution: Vec<f64>,
    pub measures: Measures,
    pub outcome: Outcome,
}

pub(super) struct Sweep<'a> {
    lines: &'a Lines,
    inflows: Inflows,
    /// Every state, as the last sweep left it.
    states: Vec<f64>,
    evaluated: Option<(Totals, f64)>,
}

impl<'a> Sweep<'a> {
    pub fn new(lines: &'a Lines) -> Self {
        Self {
            lines,
            inflows: Inflows::new(lines),
            states: vector::zeroed(lines.states()),
            evaluated: None,
        }
    }

    fn line(&self, index: u32) -> &[f64] {
        let depth = self.lines.depth();
        &self.states[index as usize * depth..][..depth]
    }

    /// Finds every state from the flow of deliveries, and from a flow into empty stocks.
    fn pass(&mut self, delivered: &[f64], into_stockout: &[f64]) {
        self.pass_by(delivered, |index, exits, line, holding| {
            if index == 0 {
                add_scaled(line, 1.0, into_stockout);
            }
            exits.solve(line, holding);
        });
    }

    /// `solve` gets each phase's index, its exits, the flow into its line, and scratch. It leaves
    /// the line's states in place of that flow.
    pub fn pass_by(
        &mut self,
        delivered: &[f64],
        mut solve: impl FnMut(usize, Exits, &mut [f64], &mut [f64]),
    ) {
        let lines = self.lines;
        let rates = lines.rates();
        let depth = lines.depth();
        let mut line = vec![0.0; depth];
        let mut holding = vec![0.0; depth];
        for index in lines.tables.order.iter().map(|&index| index as usize) {
            match lines.tables.slots[index] {
                NO_SLOT => line.fill(0.0),
                slot => line.copy_from_slice(&delivered[slot as usize * depth..][..depth]),
            }
            for inflow in self
                .inflows
                .of(index)
                .iter()
                .filter(|inflow| !inflow.is_delivery)
            {
                let source = self.line(inflow.source);
                add_scaled(&mut line, inflow.plain, source);
                if inflow.service > 0.0 {
                    let servers = rates.servers_at(lines.phase(inflow.source as usize).stocks);
                    add_served(&mut line, inflow.service, servers, &source[1..]);
                }
            }
            solve(
                index,
                Exits::of(rates, lines.phase(index)),
                &mut line,
                &mut holding,
            );
            self.states[index * depth..][..depth].copy_from_slice(&line);
        }
    }

    /// The flow of the deliveries that the states lead to.
    pub fn deliveries(&self, delivered: &mut [f64]) {
        let landings = &self.lines.tables.landings;
        for (line, &index) in delivered.chunks_mut(self.lines.depth()).zip(landings) {
            line.fill(0.0);
            for inflow in self
                .inflows
                .of(index as usize)
                .iter()
                .filter(|inflow| inflow.is_delivery)
            {
                add_scaled(line, inflow.plain, self.line(inflow.source));
            }
            for flow in line.iter_mut().filter(|flow| flow.abs() < NEGLIGIBLE) {
                *flow = 0.0;
            }
        }
    }
}

impl Operator for Sweep<'_> {
    fn dimension(&self) -> usize {
        self.lines.tables.landings.len() * self.lines.depth()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.pass(x, &[]);
        self.deliveries(y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.apply(x, y);
        let lines = self.lines;
        vector::update(
            &mut self.states,
            |mass| if mass < NEGLIGIBLE { 0.0 } else { mass },
        );
        let totals = Totals {
            moments: Moments::of_lines(lines.rates(), |index| lines.phase(index), &self.states),
            queue: lines.queue(&self.states),
        };
        self.evaluated = Some((totals, vector::distance(x, y)));
    }
}

impl RimOperator for Sweep<'_> {
    fn depth(&self) -> usize {
        self.lines.depth()
    }

    fn flow_after_stockout(&mut self, queue: &[f64]) -> Vec<f64> {
        let mut flow = vector::zeroed(self.dimension());
        self.pass(&flow, queue);
        self.deliveries(&mut flow);
        flow
    }

    fn evaluated(&self) -> Option<&(Totals, f64)> {
        self.evaluated.as_ref()
    }
}

impl Lines {
    /// The most bytes that a solve takes with this restart length, if it holds so many numbers for
    /// each state.
    pub fn bytes_needed(variant: &Variant, restart: usize, numbers_a_state: u64) -> u64 {
        let depth = variant.shape()[2] as u64;
        let rims = (gmres_vectors(restart) as u64 + 4)
            .saturating_mul(variant.most_landings() * (depth + 1));
        let small_arrays = 8 * depth + (restart * restart) as u64;
        let doubles = rims.saturating_add(numbers_a_state * variant.states() as u64 + small_arrays);
        doubles
            .saturating_mul(8)
            .saturating_add(Self::table_bytes(variant))
    }

    /// Whether the sweep's residual can be taken for its error.
    ///
    /// The correction for a slow queue assumes that its drift is the same at every length.
    pub fn suits_sweep(&self) -> bool {
        let variant = &self.variant;
        variant.stiffness() < STIFFNESS
            && !(variant.rates.reneging > 0.0 && variant.queue_is_slow())
    }

    /// Finds the stationary distribution. If it does not converge, the error says how it ended.
    pub fn solve(&self, settings: &Settings) -> Result<LineSolution, Outcome> {
        let (mut found, mut distribution) = if self.variant.suits_blocks() {
            let mut sweep = BlockSweep::new(self);
            (
                rim::solve(&mut sweep, &self.variant, None, PLAIN_SWEEPS, settings)?,
                sweep.into_states(),
            )
        } else {
            let mut sweep = Sweep::new(self);
            (
                rim::solve(&mut sweep, &self.variant, None, PLAIN_SWEEPS, settings)?,
                sweep.states,
            )
        };
        let total = found.sums.mass();
        vector::update(&mut distribution, |mass| mass / total);
        if self.has_rare_order(&distribution) {
            found.outcome.status = Status::Stalled;
            return Err(found.outcome);
        }
        Ok(LineSolution {
            distribution,
            measures: found.measures,
            outcome: found.outcome,
        })
    }

    /// A commodity that is hardly ever ordered keeps the stock that the iteration began with.
    fn has_rare_order(&self, distribution: &[f64]) -> bool {
        if !self.rates().has_separate_orders {
            return false;
        }
        let mut flows = [0.0; 2];
        for (index, line) in distribution.chunks(self.depth()).enumerate() {
            let mut add = |event, _: Phase, rate: f64| {
                if let Event::Delivery(order) = event {
                    flows[order] += rate * line.iter().sum::<f64>();
                }
            };
            self.rates().orders(self.phase(index), &mut add);
        }
        flows[0].min(flows[1]) < LEAST_SHARE_OF_DELIVERIES * flows[0].max(flows[1])
    }
}
