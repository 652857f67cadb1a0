//! The chain itself. The rates are written here once, and the fast kernels are tested against them.
//!
//! A state is a *phase* and a number of customers. A phase is the two stocks, and the stages that
//! the orders on their way have finished.

use crate::Key;

/// What the chain needs to know of one commodity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Commodity {
    pub capacity: usize,
    pub reorder_level: usize,
    pub service_rate: f64,
    pub share: f64,
    pub perish_rate: f64,
}

impl Commodity {
    #[inline(always)]
    pub fn order_size(&self) -> usize {
        self.capacity - self.reorder_level
    }

    /// The rate at which one server hands it out, given the other commodity's stock.
    #[inline(always)]
    pub fn served_at(&self, other_stock: usize) -> f64 {
        if other_stock > 0 {
            self.share * self.service_rate
        } else {
            self.service_rate
        }
    }
}

/// All of a state but its customers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Phase {
    pub stocks: [usize; 2],
    /// By order. A joint order is the first.
    pub stages: [usize; 2],
}

impl Phase {
    #[inline(always)]
    pub fn at(stocks: [usize; 2]) -> Self {
        Self {
            stocks,
            stages: [0; 2],
        }
    }
}

/// What can happen. A number is that of a commodity, or of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Arrival,
    Reneging,
    Service(usize),
    Perishing(usize),
    Stage,
    Delivery(usize),
}

/// The keys in the form that the transitions use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rates {
    pub commodities: [Commodity; 2],
    /// For an unlimited queue, where it is cut.
    pub max_customers: usize,
    pub arrival: f64,
    pub replenish: f64,
    pub reneging: f64,
    pub servers: usize,
    pub stages: usize,
    pub is_unlimited: bool,
    pub orders_up_to: bool,
    pub has_separate_orders: bool,
    pub has_lost_sales: bool,
}

/// Counts are below 2^32, and this conversion is the cheap one.
#[inline(always)]
pub(crate) fn real(count: usize) -> f64 {
    f64::from(count as u32)
}

impl Rates {
    pub fn new(value: impl Fn(Key) -> f64) -> Self {
        let count = |key| value(key) as usize;
        let commodity =
            |[capacity, reorder_level, service_rate, share, perish_rate]: [Key; 5]| Commodity {
                capacity: count(capacity),
                reorder_level: count(reorder_level),
                service_rate: value(service_rate),
                share: value(share),
                perish_rate: value(perish_rate),
            };
        let keys = [
            [
                Key::Capacity1,
                Key::ReorderLevel1,
                Key::ServiceRate1,
                Key::DemandShare1,
                Key::PerishRate1,
            ],
            [
                Key::Capacity2,
                Key::ReorderLevel2,
                Key::ServiceRate2,
                Key::DemandShare2,
                Key::PerishRate2,
            ],
        ];
        let is_unlimited = value(Key::MaxCustomers).is_infinite();
        Self {
            commodities: keys.map(commodity),
            max_customers: if is_unlimited {
                0
            } else {
                count(Key::MaxCustomers)
            },
            arrival: value(Key::ArrivalRate),
            replenish: value(Key::ReplenishRate),
            reneging: value(Key::RenegingRate),
            servers: count(Key::Servers),
            stages: count(Key::LeadTimeStages),
            is_unlimited,
            orders_up_to: count(Key::OrderUpTo) > 0,
            has_separate_orders: count(Key::SeparateOrders) > 0 && count(Key::Capacity2) > 0,
            has_lost_sales: count(Key::LostSales) > 0,
        }
    }

    /// Every transition out of a state, as its event, its phase, its customers and its rate.
    /// Without stages or reneging, the targets come in the paper's order.
    #[inline(always)]
    pub fn moves(
        &self,
        phase: Phase,
        customers: usize,
        mut emit: impl FnMut(Event, Phase, usize, f64),
    ) {
        self.events(
            phase,
            #[inline(always)]
            |event, to, rate| {
                if let Some((after, rate)) = self.with_queue(event, phase, customers, rate) {
                    emit(event, to, after, rate);
                }
            },
        );
    }

    /// Every event of a phase, with the phase after it. A service's rate is that of one server, and
    /// reneging's that of one customer.
    #[inline(always)]
    pub fn events(&self, phase: Phase, mut emit: impl FnMut(Event, Phase, f64)) {
        self.losses(phase, 0, &mut emit);
        self.losses(phase, 1, &mut emit);
        self.customers(phase, &mut emit);
        self.orders(phase, &mut emit);
    }

    /// The customers after an event and its whole rate, if it can happen with so many.
    #[inline(always)]
    pub fn with_queue(
        &self,
        event: Event,
        phase: Phase,
        customers: usize,
        rate: f64,
    ) -> Option<(usize, f64)> {
        let busy = customers.min(self.servers_at(phase.stocks));
        match event {
            Event::Arrival => (customers < self.max_customers).then(|| (customers + 1, rate)),
            Event::Reneging => {
                (customers > busy).then(|| (customers - 1, real(customers - busy) * rate))
            }
            Event::Service(_) => (busy > 0).then(|| (customers - 1, real(busy) * rate)),
            Event::Perishing(_) | Event::Stage | Event::Delivery(_) => Some((customers, rate)),
        }
    }

    /// An item of one commodity is handed out, or perishes.
    #[inline(always)]
    pub fn losses(&self, phase: Phase, which: usize, emit: &mut impl FnMut(Event, Phase, f64)) {
        let stocks = phase.stocks;
        let commodity = &self.commodities[which];
        if stocks[which] > 0 {
            let mut lower = phase;
            lower.stocks[which] -= 1;
            emit(
                Event::Service(which),
                lower,
                commodity.served_at(stocks[1 - which]),
            );
            emit(
                Event::Perishing(which),
                lower,
                real(stocks[which]) * commodity.perish_rate,
            );
        }
    }

    /// A customer comes, or gives up.
    #[inline(always)]
    pub fn customers(&self, phase: Phase, emit: &mut impl FnMut(Event, Phase, f64)) {
        if self.reneging > 0.0 {
            emit(Event::Reneging, phase, self.reneging);
        }
        if self.admits(phase.stocks) {
            emit(Event::Arrival, phase, self.arrival);
        }
    }

    /// An order finishes a stage of its lead time, and after the last it arrives.
    #[inline(always)]
    pub fn orders(&self, phase: Phase, emit: &mut impl FnMut(Event, Phase, f64)) {
        let is_open = self.open_orders(phase.stocks);
        for order in (0..2).filter(|&order| is_open[order]) {
            let rate = real(self.stages) * self.replenish;
            let mut next = phase;
            next.stages[order] += 1;
            if next.stages[order] < self.stages {
                emit(Event::Stage, next, rate);
                continue;
            }
            next.stages[order] = 0;
            for which in (0..2).filter(|&which| which == order || !self.has_separate_orders) {
                next.stocks[which] = self.after_delivery(which, phase.stocks[which]);
            }
            emit(Event::Delivery(order), next, rate);
        }
    }

    #[inline(always)]
    fn after_delivery(&self, which: usize, stock: usize) -> usize {
        let commodity = &self.commodities[which];
        if self.orders_up_to {
            commodity.capacity
        } else {
            stock + commodity.order_size()
        }
    }

    /// Which orders are on their way.
    #[inline(always)]
    pub fn open_orders(&self, stocks: [usize; 2]) -> [bool; 2] {
        let is_low = |which: usize| stocks[which] <= self.commodities[which].reorder_level;
        if self.has_separate_orders {
            [is_low(0), is_low(1)]
        } else {
            [is_low(0) && is_low(1), false]
        }
    }

    /// Whether the first order is on its way. For a joint order, that is the reorder corner.
    #[inline(always)]
    pub fn is_on_order(&self, stocks: [usize; 2]) -> bool {
        self.open_orders(stocks)[0]
    }

    /// Whether a customer who finds room stays.
    #[inline(always)]
    pub fn admits(&self, stocks: [usize; 2]) -> bool {
        !self.has_lost_sales || stocks[0] + stocks[1] > 0
    }

    /// The most customers in service. Each needs an item.
    #[inline(always)]
    pub fn servers_at(&self, stocks: [usize; 2]) -> usize {
        self.servers.min(stocks[0] + stocks[1])
    }

    /// Whether an event places an order: it opens one, or is a delivery too small to close it.
    pub fn places_order(&self, from: Phase, event: Event, to: Phase) -> bool {
        let [before, after] = [from, to].map(|phase| self.open_orders(phase.stocks));
        (0..2).any(|order| after[order] && (!before[order] || event == Event::Delivery(order)))
    }

    /// The number of phases. Only an order that is on its way has stages.
    pub fn phases(&self) -> f64 {
        let further = self.stages as f64 - 1.0;
        let levels = self
            .commodities
            .map(|commodity| commodity.capacity as f64 + 1.0);
        let low = self
            .commodities
            .map(|commodity| commodity.reorder_level as f64 + 1.0);
        if self.has_separate_orders {
            (levels[0] + further * low[0]) * (levels[1] + further * low[1])
        } else {
            levels[0] * levels[1] + further * low[0] * low[1]
        }
    }

    /// The largest exit rate. Rates rise with each stock between these levels, and with the queue
    /// until it is full, so it is at one of these states.
    pub fn max_exit_rate(&self) -> f64 {
        let [first, second] = self
            .commodities
            .map(|commodity| [0, commodity.reorder_level, commodity.capacity]);
        let mut most: f64 = 0.0;
        for stocks in first.into_iter().flat_map(|i| second.map(|k| [i, k])) {
            for customers in [self.max_customers.saturating_sub(1), self.max_customers] {
                let mut total = 0.0;
                self.moves(Phase::at(stocks), customers, |_, _, _, rate| total += rate);
                most = most.max(total);
            }
        }
        most
    }
}
