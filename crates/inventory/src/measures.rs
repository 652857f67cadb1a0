//! The performance measures, and the sums that they follow from.

use crate::transitions::Rates;
use crate::{Key, Scenario, State, UnknownName};
use std::fmt;
use std::ops::Index;
use std::str::FromStr;
use twinstock_generator::vector;
use twinstock_model::names::fold;

macro_rules! measures {
    ($($variant:ident $name:literal $meaning:literal,)*) => {
        /// A performance measure of the model.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Measure {
            $(#[doc = $meaning] $variant,)*
        }

        impl Measure {
            /// Every measure, in the order of the output.
            pub const ALL: &'static [Measure] = &[$(Self::$variant),*];

            /// The name used in output and in constraints.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// What it means, in a few words.
            pub fn description(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }
        }
    };
}

measures! {
    MeanStock1 "mean_stock_1" "Items of commodity 1 in stock",
    MeanStock2 "mean_stock_2" "Items of commodity 2 in stock",
    ReorderRate "reorder_rate" "Orders per unit of time",
    BalkingRate "balking_rate" "Customers turned away per unit of time",
    WasteRate1 "waste_rate_1" "Items of commodity 1 perishing per unit of time",
    WasteRate2 "waste_rate_2" "Items of commodity 2 perishing per unit of time",
    MeanCustomers "mean_customers" "Customers waiting or in service",
    AdmissionRate "admission_rate" "Customers let in per unit of time",
    MeanWait "mean_wait" "Time in the system, service included",
    StockoutProbability "stockout_probability" "Share of time with both stocks empty",
    TotalCost "total_cost" "Cost per unit of time",
}

impl Measure {
    /// The measures that exist at finite times. The other two rest on Little's law.
    pub const TRANSIENT: &'static [Measure] = &[
        Self::MeanStock1,
        Self::MeanStock2,
        Self::ReorderRate,
        Self::BalkingRate,
        Self::WasteRate1,
        Self::WasteRate2,
        Self::MeanCustomers,
        Self::AdmissionRate,
        Self::StockoutProbability,
    ];

    /// The parts of the total cost: each price, and the measure that it is paid on.
    pub const PRICED: &'static [(Key, Measure)] = &[
        (Key::HoldingCost1, Self::MeanStock1),
        (Key::HoldingCost2, Self::MeanStock2),
        (Key::OrderCost, Self::ReorderRate),
        (Key::WaitingCost, Self::MeanWait),
        (Key::BalkingCost, Self::BalkingRate),
        (Key::PerishCost1, Self::WasteRate1),
        (Key::PerishCost2, Self::WasteRate2),
    ];
}

impl FromStr for Measure {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, UnknownName> {
        let typed = fold(text);
        let unknown = || {
            UnknownName::new(
                "measure",
                text,
                Self::ALL
                    .iter()
                    .map(|measure| (measure.name(), measure.name())),
            )
        };
        Self::ALL
            .iter()
            .copied()
            .find(|measure| measure.name() == typed)
            .ok_or_else(unknown)
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// The sums over a distribution from which every measure follows.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Moments {
    pub stocks: [f64; 2],
    pub customers: f64,
    /// Orders per unit of time.
    pub orders: f64,
    pub stockout: f64,
    pub full: f64,
    /// Summed on its own, so that it survives `full` ≈ 1.
    pub not_full: f64,
}

impl Moments {
    pub fn mass(&self) -> f64 {
        self.full + self.not_full
    }

    pub fn add(&mut self, other: &Self, weight: f64) {
        self.stocks = [0, 1].map(|which| self.stocks[which] + weight * other.stocks[which]);
        self.customers += weight * other.customers;
        self.orders += weight * other.orders;
        self.stockout += weight * other.stockout;
        self.full += weight * other.full;
        self.not_full += weight * other.not_full;
    }

    pub fn of(rates: &Rates, distribution: &[f64]) -> Self {
        let levels_2 = rates.commodities[1].capacity + 1;
        let depth = rates.max_customers + 1;
        let parts = vector::map_ranges(distribution.len() / depth, |cells| {
            let mut sums = Self::default();
            for cell in cells {
                let stocks = [cell / levels_2, cell % levels_2];
                let line = &distribution[cell * depth..][..depth];
                let not_full = line[..depth - 1].iter().sum::<f64>();
                let full = line[depth - 1];
                let mass = not_full + full;
                let of_cell = Self {
                    stocks: stocks.map(|stock| stock as f64 * mass),
                    customers: line
                        .iter()
                        .enumerate()
                        .map(|(customers, p)| customers as f64 * p)
                        .sum(),
                    orders: if rates.is_on_order(stocks) {
                        rates.replenish * mass
                    } else {
                        0.0
                    },
                    stockout: if cell == 0 { mass } else { 0.0 },
                    full,
                    not_full,
                };
                sums.add(&of_cell, 1.0);
            }
            sums
        });
        let mut total = Self::default();
        for part in &parts {
            total.add(part, 1.0);
        }
        total
    }

    /// A measure that is the mean of some function of the state.
    pub fn mean(&self, scenario: &Scenario, measure: Measure) -> Option<f64> {
        Some(match measure {
            Measure::MeanStock1 => self.stocks[0],
            Measure::MeanStock2 => self.stocks[1],
            Measure::ReorderRate => self.orders,
            Measure::BalkingRate => scenario[Key::ArrivalRate] * self.full,
            Measure::WasteRate1 => scenario[Key::PerishRate1] * self.stocks[0],
            Measure::WasteRate2 => scenario[Key::PerishRate2] * self.stocks[1],
            Measure::MeanCustomers => self.customers,
            Measure::AdmissionRate => scenario[Key::ArrivalRate] * self.not_full,
            Measure::StockoutProbability => self.stockout,
            Measure::MeanWait | Measure::TotalCost => return None,
        })
    }
}

impl Scenario {
    /// What each state adds to a measure of [`Measure::TRANSIENT`], in the paper's order.
    ///
    /// The reorder rate counts orders as they are placed. Other measures give zeros.
    pub fn reward(&self, measure: Measure) -> Vec<f64> {
        let rates = Rates::of(self);
        let is_on_order = |state: State| rates.is_on_order([state.stock_1, state.stock_2]);
        let of_state = |state: State| {
            let mut moments = Moments {
                stocks: [state.stock_1 as f64, state.stock_2 as f64],
                customers: state.customers as f64,
                orders: 0.0,
                stockout: f64::from(state.stock_1 + state.stock_2 == 0),
                full: f64::from(state.customers == rates.max_customers),
                not_full: f64::from(state.customers < rates.max_customers),
            };
            rates.moves(state, |to, rate| {
                let places_order =
                    is_on_order(to) && (!is_on_order(state) || to.stock_1 > state.stock_1);
                moments.orders += if places_order { rate } else { 0.0 };
            });
            moments.mean(self, measure).unwrap_or(0.0)
        };
        (0..self.states())
            .map(|index| of_state(self.state_at(index)))
            .collect()
    }
}

/// The long-run measures and the cost. Index it by [`Measure`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measures([f64; Measure::ALL.len()]);

impl Measures {
    /// The measures of a stationary distribution, given in the paper's order.
    ///
    /// `None` if they are not all finite, as when the distribution never lets a customer in.
    ///
    /// # Panics
    /// If the distribution does not have one entry for each state.
    pub fn of(scenario: &Scenario, distribution: &[f64]) -> Option<Self> {
        assert_eq!(distribution.len(), scenario.states());
        Self::from_moments(scenario, &Moments::of(&Rates::of(scenario), distribution))
    }

    /// `sums` may have any total mass.
    pub(crate) fn from_moments(scenario: &Scenario, sums: &Moments) -> Option<Self> {
        let mut moments = Moments::default();
        moments.add(sums, sums.mass().recip());
        let mut values = Self([0.0; Measure::ALL.len()]);
        for &measure in Measure::ALL {
            let mean = moments.mean(scenario, measure);
            values.0[measure as usize] = mean.unwrap_or_else(|| values.derived(scenario, measure));
        }
        let is_finite = values.0.iter().all(|value| value.is_finite());
        is_finite.then_some(values)
    }

    /// The mean wait, by Little's law, or the cost, from the measures before it.
    fn derived(&self, scenario: &Scenario, measure: Measure) -> f64 {
        if measure == Measure::MeanWait {
            return self[Measure::MeanCustomers] / self[Measure::AdmissionRate];
        }
        let paid = |&(price, amount): &(Key, Measure)| scenario[price] * self[amount];
        Measure::PRICED.iter().map(paid).sum()
    }

    /// From a value for each of [`Measure::ALL`]. `None` for another number of values.
    pub fn from_slice(values: &[f64]) -> Option<Self> {
        values.try_into().ok().map(Self)
    }

    /// Each measure with its value.
    pub fn iter(&self) -> impl Iterator<Item = (Measure, f64)> + use<> {
        Measure::ALL.iter().copied().zip(self.0)
    }
}

impl Index<Measure> for Measures {
    type Output = f64;

    fn index(&self, measure: Measure) -> &f64 {
        &self.0[measure as usize]
    }
}
