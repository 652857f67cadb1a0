//! The model's parameters, and the checks on them.

use crate::Key;
use crate::key::{Domain, KEYS};
use std::fmt;
use std::ops::Index;

const MAX_COUNT: f64 = 1e9;
const MAX_STATES: f64 = 1e13;
/// Any ratio of two such rates leaves the kernels room to scale within the range of a double.
const RATES: std::ops::RangeInclusive<f64> = 1e-50..=1e50;
const MAX_PRICE: f64 = 1e100;

/// Why parameters do not make a scenario.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ScenarioError {
    #[error("`{key}` ({}) is missing; only costs may be left out", key.symbol())]
    Missing { key: Key },
    #[error("`{key}` is {}, but must be {}", short(*value), allowed(*key, *value))]
    OutOfRange { key: Key, value: f64 },
    #[error("`{key}` is {level}, but must be below `{capacity_key}`, which is {capacity}")]
    ReorderLevelTooHigh {
        key: Key,
        level: u64,
        capacity_key: Key,
        capacity: u64,
    },
    #[error(
        "`demand_share_2` is {second}, but must be 1 − `demand_share_1`, which is {first}; \
         correct it or leave it out"
    )]
    SharesDisagree { first: f64, second: f64 },
    #[error(
        "the model has {states:.2e} states, and the limit is {MAX_STATES:e}; lower `{largest}`"
    )]
    TooManyStates { states: f64, largest: Key },
}

impl ScenarioError {
    /// The key to mend.
    pub fn key(&self) -> Key {
        match *self {
            Self::Missing { key }
            | Self::OutOfRange { key, .. }
            | Self::ReorderLevelTooHigh { key, .. } => key,
            Self::SharesDisagree { .. } => Key::DemandShare2,
            Self::TooManyStates { largest, .. } => largest,
        }
    }
}

fn short(value: f64) -> String {
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

fn allowed(key: Key, value: f64) -> String {
    let least = RATES.start();
    let most = RATES.end();
    match key.domain() {
        Domain::PositiveCount => format!("a whole number from 1 to {MAX_COUNT}"),
        Domain::Count => format!("a whole number from 0 to {MAX_COUNT}"),
        Domain::PositiveRate if value <= 0.0 => "greater than 0".to_owned(),
        Domain::PositiveRate => format!("a finite number from {least:e} to {most:e}"),
        Domain::Rate | Domain::Price if value < 0.0 => "0 or more".to_owned(),
        Domain::Rate => format!("0, or a finite number from {least:e} to {most:e}"),
        Domain::Share => "from 0 to 1".to_owned(),
        Domain::Price => format!("a finite number from 0 to {MAX_PRICE:e}"),
    }
}

impl Key {
    /// Checks a value against this key's own range, whatever the other keys are.
    pub fn check(self, value: f64) -> Result<(), ScenarioError> {
        let is_allowed = match self.domain() {
            Domain::PositiveCount => value.fract() == 0.0 && (1.0..=MAX_COUNT).contains(&value),
            Domain::Count => value.fract() == 0.0 && (0.0..=MAX_COUNT).contains(&value),
            Domain::PositiveRate => RATES.contains(&value),
            Domain::Rate => value == 0.0 || RATES.contains(&value),
            Domain::Share => (0.0..=1.0).contains(&value),
            Domain::Price => (0.0..=MAX_PRICE).contains(&value),
        };
        if is_allowed {
            Ok(())
        } else {
            Err(ScenarioError::OutOfRange { key: self, value })
        }
    }
}

/// Parameters that have not been checked yet.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ScenarioBuilder([Option<f64>; KEYS.len()]);

impl ScenarioBuilder {
    /// Sets a key, replacing any earlier value.
    pub fn set(&mut self, key: Key, value: f64) -> &mut Self {
        // Adding zero turns −0 into 0.
        self.0[key as usize] = Some(value + 0.0);
        self
    }

    /// Leaves a key out again.
    pub fn unset(&mut self, key: Key) -> &mut Self {
        self.0[key as usize] = None;
        self
    }

    /// The value of a key, if it is set.
    pub fn get(&self, key: Key) -> Option<f64> {
        self.0[key as usize]
    }

    /// Checks everything. A cost left out is 0.
    pub fn build(&self) -> Result<Scenario, ScenarioError> {
        let mut scenario = Scenario::of([0.0; KEYS.len()]);
        for &key in KEYS {
            if let Some(value) = self.get(key) {
                key.check(value)?;
                scenario.values[key as usize] = value;
            }
        }
        if let Some(&key) = Key::ALL
            .iter()
            .find(|&&key| self.get(key).is_none() && !key.is_price())
        {
            return Err(ScenarioError::Missing { key });
        }
        scenario.check_reorder_levels()?;
        let first = scenario[Key::DemandShare1];
        if let Some(second) = self
            .get(Key::DemandShare2)
            .filter(|second| (first + second - 1.0).abs() > 1e-9)
        {
            return Err(ScenarioError::SharesDisagree { first, second });
        }
        scenario.values[Key::DemandShare2 as usize] = 1.0 - first;
        scenario.check_size()?;
        Ok(Scenario::of(scenario.values))
    }
}

/// A valid set of parameters. Index it by [`Key`].
#[derive(Clone, Copy, PartialEq)]
pub struct Scenario {
    values: [f64; KEYS.len()],
    /// The first keys again, since the assembler asks for them at every state.
    counts: [u32; 5],
}

/// What the chain needs to know of one commodity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Commodity {
    pub capacity: usize,
    pub reorder_level: usize,
    pub service_rate: f64,
    pub share: f64,
    pub perish_rate: f64,
}

impl Commodity {
    pub fn order_size(&self) -> usize {
        self.capacity - self.reorder_level
    }

    /// The rate at which it is served, given the other commodity's stock.
    #[inline(always)]
    pub fn served_at(&self, other_stock: usize) -> f64 {
        if other_stock > 0 {
            self.share * self.service_rate
        } else {
            self.service_rate
        }
    }
}

impl Scenario {
    /// The paper's example: 1,280 states.
    pub fn paper() -> Self {
        let counts = [15.0, 15.0, 4.0, 4.0, 4.0];
        let costs = [0.2, 0.3, 20.0, 35.0, 3.0, 1.5, 1.0];
        let mut values = counts
            .into_iter()
            .chain([1.0, 5.0, 6.0, 0.7, 0.6, 0.8, 0.5])
            .chain(costs);
        Self::of(std::array::from_fn(|_| values.next().unwrap_or(1.0 - 0.7)))
    }

    fn of(values: [f64; KEYS.len()]) -> Self {
        Self {
            values,
            counts: std::array::from_fn(|key| values[key] as u32),
        }
    }

    fn check_reorder_levels(&self) -> Result<(), ScenarioError> {
        for (key, capacity_key) in [
            (Key::ReorderLevel1, Key::Capacity1),
            (Key::ReorderLevel2, Key::Capacity2),
        ] {
            let level = self[key] as u64;
            let capacity = self[capacity_key] as u64;
            if level >= capacity {
                return Err(ScenarioError::ReorderLevelTooHigh {
                    key,
                    level,
                    capacity_key,
                    capacity,
                });
            }
        }
        Ok(())
    }

    fn check_size(&self) -> Result<(), ScenarioError> {
        let sizes = [Key::Capacity1, Key::Capacity2, Key::MaxCustomers];
        let states: f64 = sizes.iter().map(|&key| self[key] + 1.0).product();
        if states > MAX_STATES.min(usize::MAX as f64) {
            let larger = |a: Key, b: Key| if self[b] > self[a] { b } else { a };
            let largest = sizes.into_iter().fold(sizes[0], larger);
            return Err(ScenarioError::TooManyStates { states, largest });
        }
        Ok(())
    }

    /// A builder with these parameters, for changing several at once.
    pub fn to_builder(&self) -> ScenarioBuilder {
        let mut builder = ScenarioBuilder(self.values.map(Some));
        builder.unset(Key::DemandShare2);
        builder
    }

    /// The scenario with one key changed.
    pub fn with(&self, key: Key, value: f64) -> Result<Self, ScenarioError> {
        self.to_builder().set(key, value).build()
    }

    /// The numbers of levels of stock 1, of stock 2 and of the queue.
    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        [
            self.count(Key::Capacity1) + 1,
            self.count(Key::Capacity2) + 1,
            self.count(Key::MaxCustomers) + 1,
        ]
    }

    /// The number of states.
    #[inline(always)]
    pub fn states(&self) -> usize {
        self.shape().iter().product()
    }

    #[inline(always)]
    pub(crate) fn count(&self, key: Key) -> usize {
        self.counts[key as usize] as usize
    }

    #[inline(always)]
    pub(crate) fn commodities(&self) -> [Commodity; 2] {
        let commodity = |capacity, reorder_level, service_rate, share, perish_rate| Commodity {
            capacity: self.count(capacity),
            reorder_level: self.count(reorder_level),
            service_rate: self[service_rate],
            share: self[share],
            perish_rate: self[perish_rate],
        };
        [
            commodity(
                Key::Capacity1,
                Key::ReorderLevel1,
                Key::ServiceRate1,
                Key::DemandShare1,
                Key::PerishRate1,
            ),
            commodity(
                Key::Capacity2,
                Key::ReorderLevel2,
                Key::ServiceRate2,
                Key::DemandShare2,
                Key::PerishRate2,
            ),
        ]
    }
}

impl Index<Key> for Scenario {
    type Output = f64;

    #[inline(always)]
    fn index(&self, key: Key) -> &f64 {
        &self.values[key as usize]
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_map()
            .entries(Key::ALL.iter().map(|&key| (key.name(), self[key])))
            .finish()
    }
}
