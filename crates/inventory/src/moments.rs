//! The sums over a distribution from which every measure follows.

use crate::transitions::{Phase, Rates, real};
use crate::{Measure, Scenario, Variant};
use twinstock_generator::vector;

/// `full`, `not_full` and `lost` part the mass. Each is summed on its own, so that it survives
/// another being near 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub stocks: [f64; 2],
    pub customers: f64,
    /// Those not in service. It is summed only if they give up.
    pub waiting: f64,
    /// Orders per unit of time.
    pub orders: f64,
    pub stockout: f64,
    pub full: f64,
    pub not_full: f64,
    /// Where customers leave for want of stock.
    pub lost: f64,
}

impl Moments {
    pub fn mass(&self) -> f64 {
        self.full + self.not_full + self.lost
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.stocks = [0, 1].map(|which| self.stocks[which] + weight * other.stocks[which]);
        self.customers += weight * other.customers;
        self.waiting += weight * other.waiting;
        self.orders += weight * other.orders;
        self.stockout += weight * other.stockout;
        self.full += weight * other.full;
        self.not_full += weight * other.not_full;
        self.lost += weight * other.lost;
    }

    /// Of the states of one phase, with orders counted as they arrive.
    pub fn of_line(rates: &Rates, phase: Phase, line: &[f64]) -> Self {
        let stocks = phase.stocks;
        let not_full = line[..line.len() - 1].iter().sum::<f64>();
        let full = line[line.len() - 1];
        let mass = not_full + full;
        let beyond = |count: usize| -> f64 {
            let longer = line.iter().skip(count).enumerate();
            longer.map(|(customers, p)| real(customers) * p).sum()
        };
        let is_open = rates.open_orders(stocks);
        let is_due = |&order: &usize| is_open[order] && phase.stages[order] + 1 == rates.stages;
        let due = (0..2).filter(is_due).count();
        let only = |condition: bool, value: f64| if condition { value } else { 0.0 };
        let admits = rates.admits(stocks);
        Self {
            stocks: stocks.map(|stock| real(stock) * mass),
            customers: beyond(0),
            waiting: if rates.reneging > 0.0 {
                beyond(rates.servers_at(stocks))
            } else {
                0.0
            },
            orders: real(due) * real(rates.stages) * rates.replenish * mass,
            stockout: only(stocks == [0, 0], mass),
            full: only(admits, full),
            not_full: only(admits, not_full),
            lost: only(!admits, mass),
        }
    }

    /// Of a distribution whose lines belong to these phases.
    pub fn of_lines(
        rates: &Rates,
        phase_at: impl Fn(usize) -> Phase + Sync,
        distribution: &[f64],
    ) -> Self {
        let depth = rates.max_customers + 1;
        let parts = vector::map_ranges(distribution.len() / depth, |indices| {
            let mut sums = Self::default();
            for index in indices {
                let line = &distribution[index * depth..][..depth];
                sums.add(&Self::of_line(rates, phase_at(index), line), 1.0);
            }
            sums
        });
        let mut total = Self::default();
        for part in &parts {
            total.add(part, 1.0);
        }
        total
    }

    /// Of a scenario's distribution.
    pub fn of(rates: &Rates, distribution: &[f64]) -> Self {
        let levels_2 = rates.commodities[1].capacity + 1;
        let phase_at = |cell| Phase::at([cell / levels_2, cell % levels_2]);
        Self::of_lines(rates, phase_at, distribution)
    }

    /// Of one state that has all the mass, with orders counted as they are placed.
    pub fn of_state(rates: &Rates, phase: Phase, customers: usize) -> Self {
        let stocks = phase.stocks;
        let admits = rates.admits(stocks);
        let mut orders = 0.0;
        rates.moves(phase, customers, |event, to, _, rate| {
            orders += if rates.places_order(phase, event, to) {
                rate
            } else {
                0.0
            };
        });
        Self {
            stocks: stocks.map(real),
            customers: real(customers),
            waiting: real(customers.saturating_sub(rates.servers_at(stocks))),
            orders,
            stockout: f64::from(stocks == [0, 0]),
            full: f64::from(admits && customers == rates.max_customers),
            not_full: f64::from(admits && customers < rates.max_customers),
            lost: f64::from(!admits),
        }
    }

    /// A measure of [`Measure::REWARDS`]. Others give 0.
    pub fn mean(&self, rates: &Rates, measure: Measure) -> f64 {
        // Where an unlimited queue is cut, nobody is turned away.
        let [refused, admitted] = if rates.is_unlimited {
            [self.lost, self.not_full + self.full]
        } else {
            [self.lost + self.full, self.not_full]
        };
        let waste = |which: usize| rates.commodities[which].perish_rate * self.stocks[which];
        match measure {
            Measure::MeanStock1 => self.stocks[0],
            Measure::MeanStock2 => self.stocks[1],
            Measure::ReorderRate => self.orders,
            Measure::BalkingRate => rates.arrival * refused,
            Measure::WasteRate1 => waste(0),
            Measure::WasteRate2 => waste(1),
            Measure::MeanCustomers => self.customers,
            Measure::AdmissionRate => rates.arrival * admitted,
            Measure::StockoutProbability => self.stockout,
            Measure::AbandonmentRate => rates.reneging * self.waiting,
            Measure::MeanWait | Measure::TotalCost => 0.0,
        }
    }
}

impl Scenario {
    /// What each state adds to a measure of [`Measure::TRANSIENT`], in the paper's order.
    ///
    /// The reorder rate counts orders as they are placed. Other measures give zeros.
    pub fn reward(&self, measure: Measure) -> Vec<f64> {
        let rates = self.rates();
        let of_state = |index| {
            let state = self.state_at(index);
            Moments::of_state(rates, state.phase(), state.customers).mean(rates, measure)
        };
        (0..self.states()).map(of_state).collect()
    }
}

impl Variant {
    /// No state adds more than this to a long-run measure that is a mean.
    pub fn largest(&self, measure: Measure) -> f64 {
        let rates = &self.rates;
        let is_limited = f64::from(!rates.is_unlimited);
        let most = Moments {
            stocks: rates.commodities.map(|commodity| real(commodity.capacity)),
            customers: real(rates.max_customers),
            waiting: real(rates.max_customers),
            orders: 2.0 * real(rates.stages) * rates.replenish,
            stockout: 1.0,
            full: is_limited,
            not_full: 1.0,
            lost: f64::from(rates.has_lost_sales) * (1.0 - is_limited),
        };
        most.mean(rates, measure)
    }
}
