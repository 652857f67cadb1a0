//! The parameters of a model that the vectorised kernels serve.

use crate::key::KEYS;
use crate::transitions::Rates;
use crate::variant::Given;
use crate::{Key, ScenarioError, Variant};
use std::fmt;
use std::ops::Index;

/// Parameters that have not been checked yet.
#[derive(Clone, Debug, PartialEq)]
pub struct ScenarioBuilder(pub(crate) Given);

impl Default for ScenarioBuilder {
    fn default() -> Self {
        Self([None; KEYS.len()])
    }
}

impl ScenarioBuilder {
    /// Sets a key, replacing any earlier value. A mean replaces its rate, and a rate its mean.
    pub fn set(&mut self, key: Key, value: f64) -> &mut Self {
        if let Some(other) = key.reciprocal() {
            self.unset(other);
        }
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
        Variant::new(self.0)?.try_into()
    }
}

/// A valid set of parameters. Index it by [`Key`].
///
/// It has one server, a limited room, and a joint order with an exponential lead time, and nobody
/// gives up. The keys that change those are set on a `twinstock::Problem`.
#[derive(Clone, Copy, PartialEq)]
pub struct Scenario(Variant);

impl TryFrom<Variant> for Scenario {
    type Error = ScenarioError;

    fn try_from(variant: Variant) -> Result<Self, ScenarioError> {
        let rates = &variant.rates;
        let obstacles = [
            (
                Key::MaxCustomers,
                rates.is_unlimited && variant.tail.is_none(),
            ),
            (Key::SeparateOrders, rates.has_separate_orders),
            (Key::Servers, rates.servers > 1),
            (Key::RenegingRate, rates.reneging > 0.0),
            (Key::LeadTimeStages, rates.stages > 1),
        ];
        match obstacles.into_iter().find(|obstacle| obstacle.1) {
            Some((key, _)) => Err(ScenarioError::NeedsProblem { key }),
            None => Ok(Self(variant)),
        }
    }
}

impl Scenario {
    /// The paper's example: 1,280 states.
    pub fn paper() -> Self {
        let counts = [15.0, 15.0, 4.0, 4.0, 4.0];
        let rates = [1.0, 5.0, 6.0, 0.7, 0.6, 0.8, 0.5];
        let costs = [0.2, 0.3, 20.0, 35.0, 3.0, 1.5, 1.0];
        let mut values = counts.into_iter().chain(rates).chain(costs);
        Self(Variant::unchecked(std::array::from_fn(|_| values.next())))
    }

    /// A builder with these parameters, for changing several at once.
    pub fn to_builder(&self) -> ScenarioBuilder {
        ScenarioBuilder(self.0.given)
    }

    /// The scenario with one key changed.
    pub fn with(&self, key: Key, value: f64) -> Result<Self, ScenarioError> {
        self.to_builder().set(key, value).build()
    }

    /// The numbers of levels of stock 1, of stock 2 and of the queue.
    #[inline(always)]
    pub fn shape(&self) -> [usize; 3] {
        self.0.shape()
    }

    /// The number of states.
    #[inline(always)]
    pub fn states(&self) -> usize {
        self.shape().iter().product()
    }

    /// The same keys as a [`Variant`].
    pub fn variant(&self) -> &Variant {
        &self.0
    }

    #[inline(always)]
    pub(crate) fn rates(&self) -> &Rates {
        &self.0.rates
    }
}

impl Index<Key> for Scenario {
    type Output = f64;

    #[inline(always)]
    fn index(&self, key: Key) -> &f64 {
        &self.0[key]
    }
}

impl fmt::Debug for Scenario {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
