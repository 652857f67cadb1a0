//! A scenario as a chain on numbered states.

use crate::Scenario;
use crate::transitions::{Event, Phase};
use twinstock_generator::Chain;

/// The two stock levels and the number of customers present.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct State {
    /// Items of commodity 1: the paper's i.
    pub stock_1: usize,
    /// Items of commodity 2: the paper's k.
    pub stock_2: usize,
    /// Customers waiting or in service: the paper's m.
    pub customers: usize,
}

impl State {
    /// The state (i, k, m).
    pub fn new(stock_1: usize, stock_2: usize, customers: usize) -> Self {
        Self {
            stock_1,
            stock_2,
            customers,
        }
    }
}

impl State {
    #[inline(always)]
    pub(crate) fn phase(self) -> Phase {
        Phase::at([self.stock_1, self.stock_2])
    }
}

impl Scenario {
    /// A state's index in the paper's order, (i(S2+1) + k)(N+1) + m, if the model has that state.
    pub fn index_of(&self, state: State) -> Option<usize> {
        let [levels_1, levels_2, depth] = self.shape();
        let exists =
            state.stock_1 < levels_1 && state.stock_2 < levels_2 && state.customers < depth;
        exists.then(|| (state.stock_1 * levels_2 + state.stock_2) * depth + state.customers)
    }

    /// The state at an index in the paper's order.
    #[inline(always)]
    pub fn state_at(&self, index: usize) -> State {
        let [_, levels_2, depth] = self.shape();
        State::new(
            index / depth / levels_2,
            index / depth % levels_2,
            index % depth,
        )
    }
}

/// States are numbered in the paper's order.
impl Chain for Scenario {
    fn states(&self) -> usize {
        self.states()
    }

    /// With one server, only the two ends of the queue differ from the rest.
    #[inline(always)]
    fn rows_alike(&self, from: usize) -> usize {
        let room = self.rates().max_customers;
        match from % (room + 1) {
            0 => 1,
            customers => (room - customers).max(1),
        }
    }

    #[inline(always)]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [_, levels_2, depth] = self.shape();
        let state = self.state_at(from);
        self.rates().moves(
            state.phase(),
            state.customers,
            #[inline(always)]
            |_, to, customers, rate| {
                emit(
                    (to.stocks[0] * levels_2 + to.stocks[1]) * depth + customers,
                    rate,
                );
            },
        );
    }
}

/// A scenario's chain with stocks falling and the queue rising along the numbering.
///
/// Only deliveries then go backward, so one Gauss-Seidel sweep covers a whole order cycle.
#[derive(Clone, Copy, Debug)]
pub struct FlowOrder(Scenario);

impl FlowOrder {
    /// Renumbers a scenario's states.
    pub fn new(scenario: &Scenario) -> Self {
        Self(*scenario)
    }

    /// Turns a vector in this order into one in the paper's order, or back.
    pub fn reorder(&self, values: &mut [f64]) {
        values.reverse();
        values
            .chunks_mut(self.0.shape()[2])
            .for_each(<[f64]>::reverse);
    }
}

impl Chain for FlowOrder {
    fn states(&self) -> usize {
        self.0.states()
    }

    #[inline(always)]
    fn rows_alike(&self, from: usize) -> usize {
        self.0.rows_alike(from)
    }

    #[inline(always)]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [levels_1, levels_2, depth] = self.0.shape();
        let flip = |[i, k]: [usize; 2]| [levels_1 - 1 - i, levels_2 - 1 - k];
        let rates = self.0.rates();
        let flipped = self.0.state_at(from);
        let phase = Phase::at(flip(flipped.phase().stocks));
        let emit = &mut inlined(
            #[inline(always)]
            |event, to, rate| {
                if let Some((customers, rate)) =
                    rates.with_queue(event, phase, flipped.customers, rate)
                {
                    let [i, k] = flip(to.stocks);
                    emit((i * levels_2 + k) * depth + customers, rate);
                }
            },
        );
        // In this order the targets rise, which the assembler takes fastest.
        rates.orders(phase, emit);
        rates.customers(phase, emit);
        rates.losses(phase, 1, emit);
        rates.losses(phase, 0, emit);
    }
}

/// A closure can only be given an attribute as an argument.
#[inline(always)]
fn inlined<F: FnMut(Event, Phase, f64)>(emit: F) -> F {
    emit
}
