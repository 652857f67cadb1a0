use crate::UnknownName;
use std::fmt;
use std::str::FromStr;
use twinstock_model::names::fold;

/// The values that a key may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Domain {
    PositiveCount,
    Count,
    PositiveRate,
    Rate,
    Share,
    Price,
    /// A positive count, or no limit.
    Room,
    Switch,
    /// The mean of a time whose rate is positive.
    Mean,
    /// The mean of a time that may never end.
    Life,
    Time,
}

macro_rules! keys {
    ($(
        $variant:ident $name:literal $symbol:literal $ascii:literal $domain:ident $meaning:literal,
    )*) => {
        /// A parameter of the model. It parses from its name or from the paper's symbol.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Key {
            $(#[doc = $meaning] $variant,)*
        }

        pub(crate) const KEYS: &[Key] = &[$(Key::$variant),*];

        impl Key {
            /// The name used in files and output.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            /// The paper's symbol.
            pub fn symbol(self) -> &'static str {
                match self { $(Self::$variant => $symbol,)* }
            }

            /// What it means, in a few words.
            pub fn description(self) -> &'static str {
                match self { $(Self::$variant => $meaning,)* }
            }

            /// Its symbol in ASCII.
            pub fn ascii_symbol(self) -> &'static str {
                match self { $(Self::$variant => $ascii,)* }
            }

            pub(crate) fn domain(self) -> Domain {
                match self { $(Self::$variant => Domain::$domain,)* }
            }
        }
    };
}

keys! {
    Capacity1 "capacity_1" "S1" "S1" PositiveCount "Most items of commodity 1 in stock",
    Capacity2 "capacity_2" "S2" "S2" Count "Most items of commodity 2 in stock; 0 if there is none",
    ReorderLevel1 "reorder_level_1" "s1" "s1" Count "Order when stock 1 is at or below this level",
    ReorderLevel2 "reorder_level_2" "s2" "s2" Count "and stock 2 is at or below this one",
    MaxCustomers "max_customers" "N" "N" Room
        "Room for customers, counting those in service; inf for no limit",
    ArrivalRate "arrival_rate" "λ" "lambda" PositiveRate "Customers arriving per unit of time",
    ServiceRate1 "service_rate_1" "μ1" "mu1" PositiveRate
        "1 / mean time to serve an item of commodity 1",
    ServiceRate2 "service_rate_2" "μ2" "mu2" PositiveRate
        "1 / mean time to serve an item of commodity 2",
    DemandShare1 "demand_share_1" "p1" "p1" Share "Share of customers who ask for commodity 1",
    PerishRate1 "perish_rate_1" "γ1" "gamma1" Rate
        "1 / mean life of an item of commodity 1; 0 if it keeps",
    PerishRate2 "perish_rate_2" "γ2" "gamma2" Rate
        "1 / mean life of an item of commodity 2; 0 if it keeps",
    ReplenishRate "replenish_rate" "β" "beta" PositiveRate "1 / mean lead time of an order",
    HoldingCost1 "holding_cost_1" "h1" "h1" Price "Cost per item of commodity 1 per unit of time",
    HoldingCost2 "holding_cost_2" "h2" "h2" Price "Cost per item of commodity 2 per unit of time",
    OrderCost "order_cost" "cS" "cS" Price "Cost per order",
    WaitingCost "waiting_cost" "cW" "cW" Price "Cost per unit of the mean wait",
    BalkingCost "balking_cost" "g" "g" Price "Cost per customer turned away",
    PerishCost1 "perish_cost_1" "cP1" "cP1" Price "Cost per perished item of commodity 1",
    PerishCost2 "perish_cost_2" "cP2" "cP2" Price "Cost per perished item of commodity 2",
    DemandShare2 "demand_share_2" "p2" "p2" Share "Optional, and always 1 − `demand_share_1`",
    OrderUpTo "order_up_to" "order_up_to" "order_up_to" Switch
        "A delivery fills the stock to its capacity",
    SeparateOrders "separate_orders" "separate_orders" "separate_orders" Switch
        "Each commodity is ordered on its own, when it alone is low",
    LostSales "lost_sales" "lost_sales" "lost_sales" Switch
        "A customer who finds both stocks empty leaves",
    Servers "servers" "servers" "servers" PositiveCount "Customers who can be served at once",
    RenegingRate "reneging_rate" "reneging_rate" "reneging_rate" Rate
        "1 / mean time until a waiting customer gives up",
    RenegingCost "reneging_cost" "reneging_cost" "reneging_cost" Price
        "Cost per customer who gives up",
    LeadTimeStages "lead_time_stages" "lead_time_stages" "lead_time_stages" PositiveCount
        "Erlang stages of the lead time; more make it steadier",
    TargetWait "target_wait" "target_wait" "target_wait" Time
        "The time within which `service_level` counts a customer as served",
    LeadTime "lead_time" "lead_time" "lead_time" Mean "In place of `replenish_rate`",
    ShelfLife1 "shelf_life_1" "shelf_life_1" "shelf_life_1" Life "In place of `perish_rate_1`",
    ShelfLife2 "shelf_life_2" "shelf_life_2" "shelf_life_2" Life "In place of `perish_rate_2`",
    ServiceTime1 "service_time_1" "service_time_1" "service_time_1" Mean
        "In place of `service_rate_1`",
    ServiceTime2 "service_time_2" "service_time_2" "service_time_2" Mean
        "In place of `service_rate_2`",
}

/// Each mean, and the rate that is its reciprocal.
pub(crate) const MEANS: [[Key; 2]; 5] = [
    [Key::LeadTime, Key::ReplenishRate],
    [Key::ShelfLife1, Key::PerishRate1],
    [Key::ShelfLife2, Key::PerishRate2],
    [Key::ServiceTime1, Key::ServiceRate1],
    [Key::ServiceTime2, Key::ServiceRate2],
];

impl Key {
    /// The keys of the paper's model, in the order of files and output.
    /// [`DemandShare2`](Self::DemandShare2) follows from the others and is left out.
    pub const ALL: &'static [Key] = KEYS.split_at(Self::DemandShare2 as usize).0;

    /// The keys that vary the model, or give a mean in place of a rate. They may be left out.
    pub const OPTIONAL: &'static [Key] = KEYS.split_at(Self::OrderUpTo as usize).1;

    /// Whether its values are whole numbers.
    pub fn is_count(self) -> bool {
        matches!(
            self.domain(),
            Domain::Count | Domain::PositiveCount | Domain::Room
        )
    }

    /// Whether it is a share, from 0 to 1.
    pub fn is_share(self) -> bool {
        self.domain() == Domain::Share
    }

    /// Whether it enters only the cost, and not the chain.
    pub fn is_price(self) -> bool {
        self.domain() == Domain::Price
    }

    /// The rate of a mean, or the mean of a rate.
    pub(crate) fn reciprocal(self) -> Option<Self> {
        let pair = MEANS.iter().find(|pair| pair.contains(&self))?;
        pair.iter().copied().find(|&other| other != self)
    }

    /// What it counts as when it is left out, if it has such a value.
    pub fn default_value(self) -> Option<f64> {
        match self {
            Self::Servers | Self::LeadTimeStages => Some(1.0),
            Self::RenegingRate => Some(0.0),
            _ => matches!(self.domain(), Domain::Price | Domain::Switch).then_some(0.0),
        }
    }

    fn spellings(self) -> [&'static str; 3] {
        [self.name(), self.symbol(), self.ascii_symbol()]
    }
}

impl FromStr for Key {
    type Err = UnknownName;

    /// Letter case matters only in `S1`, `s1`, `S2` and `s2`; a space or hyphen is an underscore.
    fn from_str(text: &str) -> Result<Self, UnknownName> {
        let exact = || {
            KEYS.iter()
                .find(|key| key.spellings().contains(&text.trim()))
        };
        let folded = || {
            let typed = fold(text);
            KEYS.iter().find(|key| {
                key.spellings()
                    .iter()
                    .any(|spelling| fold(spelling) == typed)
            })
        };
        exact().or_else(folded).copied().ok_or_else(|| {
            UnknownName::new(
                "key",
                text,
                KEYS.iter()
                    .flat_map(|key| key.spellings().map(|spelling| (spelling, key.name()))),
            )
        })
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}
