//! The chain itself. The rates are written here once, and the fast kernels are tested against them.

use crate::scenario::Commodity;
use crate::{Key, Scenario};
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

/// A scenario's parameters in the form that the transitions use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rates {
    pub commodities: [Commodity; 2],
    pub max_customers: usize,
    pub arrival: f64,
    pub replenish: f64,
}

impl Rates {
    #[inline(always)]
    pub fn of(scenario: &Scenario) -> Self {
        Self {
            commodities: scenario.commodities(),
            max_customers: scenario.count(Key::MaxCustomers),
            arrival: scenario[Key::ArrivalRate],
            replenish: scenario[Key::ReplenishRate],
        }
    }

    /// Every transition out of a state, with the targets in the paper's order.
    #[inline(always)]
    pub fn moves(&self, state: State, mut emit: impl FnMut(State, f64)) {
        self.loss(state, 0, &mut emit);
        self.loss(state, 1, &mut emit);
        self.arrival(state, &mut emit);
        self.delivery(state, &mut emit);
    }

    /// An item of one commodity is handed out, or perishes.
    #[inline(always)]
    fn loss(&self, state: State, which: usize, emit: &mut impl FnMut(State, f64)) {
        let stocks = [state.stock_1, state.stock_2];
        let commodity = &self.commodities[which];
        if stocks[which] > 0 {
            let lower = State::new(stocks[0] - (1 - which), stocks[1] - which, state.customers);
            if state.customers > 0 {
                emit(
                    State {
                        customers: state.customers - 1,
                        ..lower
                    },
                    commodity.served_at(stocks[1 - which]),
                );
            }
            emit(
                lower,
                f64::from(stocks[which] as u32) * commodity.perish_rate,
            );
        }
    }

    #[inline(always)]
    fn arrival(&self, state: State, emit: &mut impl FnMut(State, f64)) {
        if state.customers < self.max_customers {
            emit(
                State {
                    customers: state.customers + 1,
                    ..state
                },
                self.arrival,
            );
        }
    }

    #[inline(always)]
    fn delivery(&self, state: State, emit: &mut impl FnMut(State, f64)) {
        let [one, two] = &self.commodities;
        if self.is_on_order([state.stock_1, state.stock_2]) {
            emit(
                State::new(
                    state.stock_1 + one.order_size(),
                    state.stock_2 + two.order_size(),
                    state.customers,
                ),
                self.replenish,
            );
        }
    }

    /// Whether these stocks lie in the reorder corner.
    #[inline(always)]
    pub fn is_on_order(&self, stocks: [usize; 2]) -> bool {
        stocks[0] <= self.commodities[0].reorder_level
            && stocks[1] <= self.commodities[1].reorder_level
    }

    /// The largest exit rate. Rates rise with each stock between these levels, so it is at one of
    /// them.
    pub fn max_exit_rate(&self) -> f64 {
        let [first, second] = self
            .commodities
            .map(|commodity| [0, commodity.reorder_level, commodity.capacity]);
        let mut most: f64 = 0.0;
        for (i, k) in first.into_iter().flat_map(|i| second.map(|k| (i, k))) {
            for m in [0, 1] {
                let mut total = 0.0;
                self.moves(State::new(i, k, m), |_, rate| total += rate);
                most = most.max(total);
            }
        }
        most
    }
}

impl Scenario {
    /// A state's place in the paper's order, (i(S2+1) + k)(N+1) + m, if the model has that state.
    pub fn index_of(&self, state: State) -> Option<usize> {
        let [levels_1, levels_2, depth] = self.shape();
        let exists =
            state.stock_1 < levels_1 && state.stock_2 < levels_2 && state.customers < depth;
        exists.then(|| (state.stock_1 * levels_2 + state.stock_2) * depth + state.customers)
    }

    /// The state at a place in the paper's order.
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

    #[inline(always)]
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [_, levels_2, depth] = self.shape();
        Rates::of(self).moves(
            self.state_at(from),
            #[inline(always)]
            |to, rate| {
                emit(
                    (to.stock_1 * levels_2 + to.stock_2) * depth + to.customers,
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
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let [levels_1, levels_2, depth] = self.0.shape();
        let flip = |state: State| {
            State::new(
                levels_1 - 1 - state.stock_1,
                levels_2 - 1 - state.stock_2,
                state.customers,
            )
        };
        let rates = Rates::of(&self.0);
        let state = flip(self.0.state_at(from));
        let emit = &mut inlined(
            #[inline(always)]
            |to, rate| {
                let to = flip(to);
                emit(
                    (to.stock_1 * levels_2 + to.stock_2) * depth + to.customers,
                    rate,
                );
            },
        );
        // In this order the targets rise, which the assembler takes fastest.
        rates.delivery(state, emit);
        rates.arrival(state, emit);
        rates.loss(state, 1, emit);
        rates.loss(state, 0, emit);
    }
}

/// A closure can only be given an attribute as an argument.
#[inline(always)]
fn inlined<F: FnMut(State, f64)>(emit: F) -> F {
    emit
}
