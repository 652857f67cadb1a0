//! The names of the performance measures.

use crate::{Key, UnknownName};
use std::fmt;
use std::str::FromStr;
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
            /// With those that come with an optional key.
            pub(crate) const EVERY: &'static [Measure] = &[$(Self::$variant),*];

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
    AbandonmentRate "abandonment_rate" "Customers giving up per unit of time",
}

impl Measure {
    /// Every measure of the paper's model, in the order of the output.
    pub const ALL: &'static [Measure] = Self::EVERY.split_at(Self::AbandonmentRate as usize).0;

    /// Those that exist at finite times. The other two rest on Little's law.
    pub const TRANSIENT: &'static [Measure] = Self::REWARDS.split_at(Self::REWARDS.len() - 1).0;

    /// Every measure that is the mean of a function of the state.
    pub(crate) const REWARDS: &'static [Measure] = &[
        Self::MeanStock1,
        Self::MeanStock2,
        Self::ReorderRate,
        Self::BalkingRate,
        Self::WasteRate1,
        Self::WasteRate2,
        Self::MeanCustomers,
        Self::AdmissionRate,
        Self::StockoutProbability,
        Self::AbandonmentRate,
    ];

    /// The parts of the total cost: each price, and the measure that it is paid on.
    pub const PRICED: &'static [(Key, Measure)] = Self::PAID.split_at(Self::PAID.len() - 1).0;

    /// With the part that comes with an optional key.
    pub(crate) const PAID: &'static [(Key, Measure)] = &[
        (Key::HoldingCost1, Self::MeanStock1),
        (Key::HoldingCost2, Self::MeanStock2),
        (Key::OrderCost, Self::ReorderRate),
        (Key::WaitingCost, Self::MeanWait),
        (Key::BalkingCost, Self::BalkingRate),
        (Key::PerishCost1, Self::WasteRate1),
        (Key::PerishCost2, Self::WasteRate2),
        (Key::RenegingCost, Self::AbandonmentRate),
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
