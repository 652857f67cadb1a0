//! Any variant of the model, as a *line* of queue lengths for each phase.
//!
//! Only the phases are tabled, so nothing here needs the chain's matrix. Without deliveries the
//! phases have no cycles, and a line's own equations are tridiagonal. So one pass over the phases
//! takes the flow of deliveries round to the next deliveries, as the [`Cycle`](crate::Cycle) does.

mod adjoint;
mod blocks;
mod inflows;
mod line;
mod passage;
mod phase_sweep;
mod queue_range;
mod sensitivity;
mod stability;
mod stay;
mod sweep;
mod wait;
mod wait_bounds;
mod wait_step;

pub use passage::Absorption;
pub(crate) use queue_range::QueueRange;
pub use stability::Stability;
pub use stay::Stay;
pub use sweep::LineSolution;
pub use wait::WaitingTime;

use crate::moments::Moments;
use crate::transitions::{Event, Phase, Rates};
use crate::{Measure, Measures, ScenarioError, Tail, Variant};
use std::sync::Arc;
use twinstock_generator::{Chain, vector};
use twinstock_model::{StateSpace, Variable};

const NO_SLOT: u32 = u32::MAX;

#[derive(Debug)]
struct Tables {
    /// Stocks, then stages.
    phases: Vec<[u32; 4]>,
    /// With the stocks falling and the stages rising, so that only deliveries go backward.
    order: Vec<u32>,
    /// The phases in which deliveries land, and each phase's index among those.
    landings: Vec<u32>,
    slots: Vec<u32>,
}

/// A variant with its phases numbered. A state's number is its phase's times N + 1, plus its
/// customers. Without stages, that is the paper's order. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Lines {
    variant: Variant,
    tables: Arc<Tables>,
    variables: Vec<Variable>,
}

/// The number of a phase: by stock 1, then by stock 2, with each order's stage after the last stock
/// that it depends on.
fn index(rates: &Rates, phase: Phase) -> usize {
    let [i, k] = phase.stocks;
    let further = rates.stages - 1;
    let low = rates
        .commodities
        .map(|commodity| commodity.reorder_level + 1);
    let levels_2 = rates.commodities[1].capacity + 1;
    if rates.has_separate_orders {
        let along = |which: usize| {
            phase.stocks[which]
                + further * phase.stocks[which].min(low[which])
                + phase.stages[which]
        };
        return along(0) * (levels_2 + further * low[1]) + along(1);
    }
    let in_this_row = if i < low[0] { k.min(low[1]) } else { 0 };
    i * levels_2 + k + further * (i.min(low[0]) * low[1] + in_this_row) + phase.stages[0]
}

impl Tables {
    fn new(rates: &Rates) -> Self {
        let count = rates.phases() as usize;
        let mut tables = Self {
            phases: vec![[0; 4]; count],
            order: Vec::with_capacity(count),
            landings: Vec::new(),
            slots: vec![NO_SLOT; count],
        };
        let [one, two] = &rates.commodities;
        for i in (0..=one.capacity).rev() {
            for stocks in (0..=two.capacity).rev().map(|k| [i, k]) {
                let [first, second] = rates
                    .open_orders(stocks)
                    .map(|is_open| if is_open { rates.stages } else { 1 });
                for both in 0..first * second {
                    let stages = [both / second, both % second];
                    tables.add(rates, Phase { stocks, stages });
                }
            }
        }
        tables
    }

    fn add(&mut self, rates: &Rates, phase: Phase) {
        let Phase {
            stocks: [i, k],
            stages: [a, b],
        } = phase;
        let own = index(rates, phase);
        self.phases[own] = [i, k, a, b].map(|count| count as u32);
        self.order.push(own as u32);
        rates.orders(phase, &mut |event, to, _| {
            let to = index(rates, to);
            if matches!(event, Event::Delivery(_)) && self.slots[to] == NO_SLOT {
                self.slots[to] = self.landings.len() as u32;
                self.landings.push(to as u32);
            }
        });
    }
}

impl Variant {
    /// The two stocks and the queue, and then the stage of each order if there are several.
    pub fn variables(&self) -> Vec<Variable> {
        let named = ["stock_1", "stock_2", "customers"]
            .into_iter()
            .zip(self.shape());
        let stages: &[&str] = match self.rates.stages {
            1 => &[],
            _ if self.rates.has_separate_orders => &["stage_1", "stage_2"],
            _ => &["stage"],
        };
        let all = named.chain(stages.iter().map(|&name| (name, self.rates.stages)));
        all.map(|(name, levels)| Variable::new(name, 0..=levels as i64 - 1))
            .collect()
    }

    /// The most phases in which deliveries land.
    fn most_landings(&self) -> u64 {
        let [one, two] = self
            .rates
            .commodities
            .map(|commodity| commodity.reorder_level as u64 + 1);
        let [levels_1, levels_2, _] = self.shape().map(|levels| levels as u64);
        let further = self.rates.stages as u64 - 1;
        let [first, second] = if self.rates.orders_up_to {
            [1, 1]
        } else {
            [one, two]
        };
        if self.rates.has_separate_orders {
            let either = first * (levels_2 + further * two) + second * (levels_1 + further * one);
            either.min(self.phases() as u64)
        } else {
            first * second
        }
    }
}

impl Lines {
    /// The most phases that can be numbered.
    pub const MOST_PHASES: usize = u32::MAX as usize / 8;

    /// The bytes of the tables, those of a sweep included.
    pub fn table_bytes(variant: &Variant) -> u64 {
        let of_sweep = if variant.suits_blocks() {
            blocks::BYTES_A_PHASE
        } else {
            inflows::BYTES_A_PHASE
        };
        (32 + of_sweep) * variant.phases() as u64
    }

    /// The variant must have at most [`MOST_PHASES`](Self::MOST_PHASES).
    pub fn new(variant: &Variant) -> Self {
        Self {
            variant: *variant,
            tables: Arc::new(Tables::new(&variant.rates)),
            variables: variant.variables(),
        }
    }

    /// See [`Variant::cut`].
    pub fn cut(&self, tail: Tail) -> Result<Self, ScenarioError> {
        Ok(self.with_room_of(self.variant.cut(tail)?))
    }

    /// See [`Variant::cut_later`].
    pub fn cut_later(&self, further: usize) -> Result<Self, ScenarioError> {
        Ok(self.with_room_of(self.variant.cut_later(further)?))
    }

    fn with_room_of(&self, variant: Variant) -> Self {
        Self {
            variant,
            tables: self.tables.clone(),
            variables: variant.variables(),
        }
    }

    /// Its keys.
    pub fn variant(&self) -> &Variant {
        &self.variant
    }

    #[inline(always)]
    fn rates(&self) -> &Rates {
        &self.variant.rates
    }

    #[inline(always)]
    fn depth(&self) -> usize {
        self.rates().max_customers + 1
    }

    #[inline(always)]
    fn phase(&self, index: usize) -> Phase {
        let [i, k, a, b] = self.tables.phases[index].map(|count| count as usize);
        Phase {
            stocks: [i, k],
            stages: [a, b],
        }
    }

    #[inline(always)]
    fn place(&self, phase: Phase) -> usize {
        index(self.rates(), phase)
    }

    /// The state with full stocks and no customers.
    pub fn start(&self) -> usize {
        (self.tables.phases.len() - 1) * self.depth()
    }

    /// The two stocks of each line.
    pub fn stocks(&self) -> impl Iterator<Item = [usize; 2]> {
        (0..self.tables.phases.len()).map(|index| self.phase(index).stocks)
    }

    /// A number for each state, from its phase and its customers.
    fn by_state(&self, value: impl Fn(Phase, usize) -> f64 + Sync) -> Vec<f64> {
        let depth = self.depth();
        let mut values = vector::zeroed(self.states());
        vector::map_chunks(&mut values, |states, values| {
            for (state, slot) in states.zip(values) {
                *slot = value(self.phase(state / depth), state % depth);
            }
        });
        values
    }

    /// What each state adds to a measure of [`Variant::rewards`]. Orders count as they are placed.
    pub fn reward(&self, measure: Measure) -> Vec<f64> {
        let rates = self.rates();
        self.by_state(|phase, customers| {
            Moments::of_state(rates, phase, customers).mean(rates, measure)
        })
    }

    /// The measures of a stationary distribution, unless some are not finite.
    pub fn measures(&self, distribution: &[f64]) -> Option<Measures> {
        let moments = Moments::of_lines(self.rates(), |index| self.phase(index), distribution);
        Measures::from_moments(&self.variant, &moments)
    }

    /// The distribution of the number of customers.
    pub fn queue(&self, distribution: &[f64]) -> Vec<f64> {
        let mut queue = vec![0.0; self.depth()];
        for line in distribution.chunks(queue.len()) {
            for (sum, p) in queue.iter_mut().zip(line) {
                *sum += p;
            }
        }
        queue
    }
}

impl Chain for Lines {
    fn states(&self) -> usize {
        self.tables.phases.len() * self.depth()
    }

    #[inline]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let depth = self.depth();
        self.rates().moves(
            self.phase(from / depth),
            from % depth,
            |_, to, customers, rate| {
                emit(self.place(to) * depth + customers, rate);
            },
        );
    }
}

impl StateSpace for Lines {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn values(&self, state: usize, values: &mut [i64]) {
        let Phase {
            stocks: [i, k],
            stages: [a, b],
        } = self.phase(state / self.depth());
        for (slot, value) in values.iter_mut().zip([i, k, state % self.depth(), a, b]) {
            *slot = value as i64;
        }
    }

    fn find(&self, values: &[i64]) -> Option<usize> {
        let mut all = [0; 5];
        for ((slot, value), variable) in all.iter_mut().zip(values).zip(&self.variables) {
            *slot = variable.range.contains(value).then_some(*value as usize)?;
        }
        let [i, k, customers, a, b] = all;
        let phase = Phase {
            stocks: [i, k],
            stages: [a, b],
        };
        let is_open = self.rates().open_orders(phase.stocks);
        let exists = (0..2).all(|order| is_open[order] || phase.stages[order] == 0);
        exists.then(|| self.place(phase) * self.depth() + customers)
    }

    fn leading_variables(&self) -> usize {
        3
    }

    fn is_grid(&self) -> bool {
        self.rates().stages == 1
    }
}
