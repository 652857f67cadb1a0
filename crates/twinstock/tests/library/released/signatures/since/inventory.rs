//! The inventory model, as last released.

use super::Auto;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Index, Range};
use std::str::FromStr;
use twinstock::*;

pin! {
    Key::at => fn(usize) -> Option<Key>;
    Key::OPTIONAL => &'static [Key];
    Measures::from_slice => fn(&[f64]) -> Option<Measures>;
    Scenario::from_values => fn(&model::Values) -> Result<Scenario, ScenarioError>;
    Scenario::to_values => fn(&Scenario) -> model::Values;
    Scenario::variables => fn(&Scenario) -> Vec<model::Variable>;
    Scenario::to_builder => fn(&Scenario) -> Draft;
    |same| same => fn(ScenarioBuilder) -> Draft;
}

generic! {
    [A: FnMut(usize, &[f64]) -> Result<(), Error> + Send] Solution::for_each_level
        => fn(&Solution, LevelOrder, A) -> Result<(), Error>;
}

opaque! {
    [] Bounds::iter => (this: &Bounds) -> impl Iterator<Item = (Measure, [f64; 2])>;
    [] Measures::iter => (this: &Measures) -> impl Iterator<Item = (Measure, f64)>;
    [] StockMap::iter => (this: &StockMap) -> impl Iterator<Item = ([Range<usize>; 2], f64)>;
}

variants! { Key:
    Key::OrderUpTo, Key::SeparateOrders, Key::LostSales, Key::Servers, Key::RenegingRate,
    Key::RenegingCost, Key::LeadTimeStages, Key::TargetWait, Key::LeadTime, Key::ShelfLife1,
    Key::ShelfLife2, Key::ServiceTime1, Key::ServiceTime2
}
variants! { Measure: Measure::AbandonmentRate }

payloads! {
    ScenarioError: Missing { key: Key };
    ScenarioError: OutOfRange { key: Key };
    ScenarioError: ReorderLevelTooHigh { key: Key, capacity_key: Key };
    ScenarioError: TooManyStates { largest: Key };
    ScenarioError: MeanBesideRate { key: Key, rate: Key };
    ScenarioError: NoWaitingTime { key: Key };
    ScenarioError: NeedsProblem { key: Key };
    ScenarioError: QueueTooLong { room: f64 };
}

exhaustive! {
    LevelOrder: LevelOrder::Rising | LevelOrder::Falling,
}

implements! {
    Bounds: [Auto + Clone + Copy + Debug + PartialEq + Index<Measure, Output = [f64; 2]>];
    Draft: [Auto + Clone + Debug + Default + PartialEq];
    Key: [Auto + Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd
        + FromStr<Err = twinstock_inventory::UnknownName>];
    LevelOrder: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    Measure: [Auto + Clone + Copy + Debug + Display + Eq + Hash + Ord + PartialEq + PartialOrd
        + FromStr<Err = twinstock_inventory::UnknownName>];
    Measures: [Auto + Clone + Copy + Debug + PartialEq + Index<Measure, Output = f64>];
    Scenario: [Auto + Chain + Clone + Copy + Debug + PartialEq + Index<Key, Output = f64>];
    ScenarioError: [Auto + Clone + Debug + Display + PartialEq + std::error::Error];
    Sensitivity: [Auto + Clone + Debug + PartialEq + Index<Key, Output = f64>];
    Solution: [Send + Sync + Unpin + Clone + Debug];
    State: [Auto + Clone + Copy + Debug + Eq + Hash + PartialEq];
    StockMap: [Auto + Clone + Debug + PartialEq];
}
