//! Any valid set of the model's keys.

use crate::key::{KEYS, MEANS};
use crate::transitions::Rates;
use crate::validity::{MAX_COUNT, MAX_STATES};
use crate::{Key, Measure, ScenarioError};
use std::fmt;
use std::ops::Index;
use twinstock_model::Values;

/// The keys that one commodity does without.
const SECOND_COMMODITY: [Key; 4] = [
    Key::ReorderLevel2,
    Key::ServiceRate2,
    Key::DemandShare1,
    Key::PerishRate2,
];

/// The value of each key, unless it is left out.
pub(crate) type Given = [Option<f64>; KEYS.len()];

/// Where an unlimited queue is cut, and proven bounds on what lies beyond.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tail {
    pub(crate) room: f64,
    /// The long-run probability of more customers than that.
    pub(crate) mass: f64,
    /// The mean number of customers beyond the room.
    pub(crate) excess: f64,
}

/// A valid set of keys. Index it by [`Key`] for the value that counts.
///
/// An unlimited queue has no states until it is [`cut`](Self::cut).
#[derive(Clone, Copy, PartialEq)]
pub struct Variant {
    /// With the paper's costs and each mean's rate filled in.
    pub(crate) given: Given,
    values: [f64; KEYS.len()],
    pub(crate) rates: Rates,
    pub(crate) tail: Option<Tail>,
}

impl Variant {
    /// Checks the values of [`Inventory::parameters`](crate::Inventory::parameters).
    pub fn from_values(values: &Values) -> Result<Self, ScenarioError> {
        Self::new(std::array::from_fn(|index| values.get(index)))
    }

    pub(crate) fn new(given: Given) -> Result<Self, ScenarioError> {
        for &key in KEYS {
            given[key as usize]
                .map(|value| key.check(value))
                .transpose()?;
        }
        let variant = Self::unchecked(with_rates_of_means(given)?);
        variant.check_complete()?;
        variant.check_reorder_levels()?;
        variant.check_shares(given[Key::DemandShare2 as usize])?;
        variant.check_size()?;

        Ok(variant)
    }

    pub(crate) fn unchecked(mut given: Given) -> Self {
        for &key in Key::ALL.iter().filter(|key| key.is_price()) {
            given[key as usize].get_or_insert(0.0);
        }
        given[Key::DemandShare2 as usize] = None;
        let value = |index: usize| given[index].or(KEYS[index].default_value());
        let mut values = std::array::from_fn(|index| value(index).unwrap_or(0.0));
        if values[Key::Capacity2 as usize] == 0.0 {
            let neutral = [0.0, values[Key::ServiceRate1 as usize], 1.0, 0.0];
            for (key, value) in SECOND_COMMODITY.into_iter().zip(neutral) {
                values[key as usize] = value;
            }
        }
        values[Key::DemandShare2 as usize] = 1.0 - values[Key::DemandShare1 as usize];
        for [mean, rate] in MEANS {
            values[mean as usize] = given[mean as usize].unwrap_or(values[rate as usize].recip());
        }
        Self {
            given,
            values,
            rates: Rates::new(|key| values[key as usize]),
            tail: None,
        }
    }

    fn check_complete(&self) -> Result<(), ScenarioError> {
        let is_spare = |key: Key| self.has_one_commodity() && SECOND_COMMODITY.contains(&key);
        let is_missing = |key: &&Key| !self.has(**key) && !is_spare(**key);
        let missing = Key::ALL.iter().find(is_missing);
        missing.map_or(Ok(()), |&key| Err(ScenarioError::Missing { key }))
    }

    fn check_reorder_levels(&self) -> Result<(), ScenarioError> {
        for (key, capacity_key) in [
            (Key::ReorderLevel1, Key::Capacity1),
            (Key::ReorderLevel2, Key::Capacity2),
        ] {
            let level = self[key] as u64;
            let capacity = self[capacity_key] as u64;
            if level >= capacity && capacity > 0 {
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

    fn check_shares(&self, second: Option<f64>) -> Result<(), ScenarioError> {
        match self.given(Key::DemandShare1).zip(second) {
            Some((first, second)) if (first + second - 1.0).abs() > 1e-9 => {
                Err(ScenarioError::SharesDisagree { first, second })
            }
            _ => Ok(()),
        }
    }

    fn check_size(&self) -> Result<(), ScenarioError> {
        let states = self.rates.phases() * self.shape()[2] as f64;
        if states <= MAX_STATES.min(usize::MAX as f64) {
            return Ok(());
        }
        let others = [Key::Capacity2, Key::MaxCustomers, Key::LeadTimeStages];
        let limited = others.into_iter().filter(|&key| self[key].is_finite());
        let larger = |a: Key, b: Key| if self[b] > self[a] { b } else { a };
        let largest = limited.fold(Key::Capacity1, larger);
        Err(ScenarioError::TooManyStates { states, largest })
    }

    /// Refuses several servers and reneging, which the quick way to a customer's time in the system does not know.
    pub fn check_wait(&self) -> Result<(), ScenarioError> {
        let key = if self[Key::Servers] > 1.0 {
            Key::Servers
        } else if self[Key::RenegingRate] > 0.0 {
            Key::RenegingRate
        } else {
            return Ok(());
        };
        Err(ScenarioError::NoWaitingTime { key })
    }

    /// An unlimited queue, cut where this tail begins.
    pub fn cut(mut self, tail: Tail) -> Result<Self, ScenarioError> {
        if tail.room > MAX_COUNT {
            return Err(ScenarioError::QueueTooLong { room: tail.room });
        }
        self.rates.max_customers = tail.room as usize;
        self.tail = Some(tail);
        self.check_size()?;
        Ok(self)
    }

    /// The same, with its queue cut so many customers later. A limited queue stays as it is.
    pub fn cut_later(self, further: usize) -> Result<Self, ScenarioError> {
        let later = |tail: Tail| Tail {
            room: tail.room + further as f64,
            ..tail
        };
        self.tail.map_or(Ok(self), |tail| self.cut(later(tail)))
    }

    /// Where its queue was cut, if it is unlimited.
    pub fn tail(&self) -> Option<Tail> {
        self.tail
    }

    /// The value of a key, unless it was left out.
    pub fn given(&self, key: Key) -> Option<f64> {
        self.given[key as usize]
    }

    /// Whether a key was given.
    pub fn has(&self, key: Key) -> bool {
        self.given(key).is_some()
    }

    /// The keys that were given, as values for [`Inventory::parameters`](crate::Inventory::parameters).
    pub fn to_values(&self) -> Values {
        let last = self.given.iter().rposition(Option::is_some).unwrap_or(0);
        self.given[..=last].iter().copied().collect()
    }

    /// Whether commodity 2 has no capacity.
    pub fn has_one_commodity(&self) -> bool {
        self.given(Key::Capacity2) == Some(0.0)
    }

    /// Whether the queue has no limit.
    pub fn is_unlimited(&self) -> bool {
        self.rates.is_unlimited
    }

    /// The numbers of levels of stock 1, of stock 2 and of the queue.
    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        let [one, two] = &self.rates.commodities;
        [
            one.capacity + 1,
            two.capacity + 1,
            self.rates.max_customers + 1,
        ]
    }

    /// The combinations of the stocks and of the stages of the orders on their way.
    pub fn phases(&self) -> usize {
        self.rates.phases() as usize
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.phases() * self.shape()[2]
    }

    /// The largest exit rate.
    pub fn max_exit_rate(&self) -> f64 {
        self.rates.max_exit_rate()
    }

    /// The measures that are means of rewards.
    pub fn rewards(&self) -> &'static [Measure] {
        if self.has(Key::RenegingRate) {
            Measure::REWARDS
        } else {
            Measure::TRANSIENT
        }
    }
}

/// Values that have been checked before hold both a mean and its rate, in agreement.
fn with_rates_of_means(mut given: Given) -> Result<Given, ScenarioError> {
    for [key, rate] in MEANS {
        let Some(mean) = given[key as usize] else {
            continue;
        };
        let value = *given[rate as usize].get_or_insert(mean.recip().min(1e50));
        if value != mean.recip().min(1e50) && mean != value.recip() {
            return Err(ScenarioError::MeanBesideRate { key, rate });
        }
    }
    Ok(given)
}

impl Index<Key> for Variant {
    type Output = f64;

    #[inline(always)]
    fn index(&self, key: Key) -> &f64 {
        &self.values[key as usize]
    }
}

impl fmt::Debug for Variant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = |&key: &Key| Some((key.name(), self.given(key)?));
        out.debug_map()
            .entries(KEYS.iter().filter_map(entry))
            .finish()
    }
}
