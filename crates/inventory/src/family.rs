//! The inventory model as a [`Family`]. A parameter's place is that of its key, and a measure's
//! that in [`Measure::ALL`].

use crate::key::KEYS;
use crate::{Key, Measure, Scenario, ScenarioBuilder, ScenarioError};
use std::ops::RangeInclusive;
use std::sync::Arc;
use twinstock_generator::{Generator, Transposed};
use twinstock_model::{
    self as model, Family, Formula, Input, Kind, Limits, ModelError, Parameter, Parameters,
    RewardModel, Schema, Values, Variable,
};

/// The most transitions out of a state.
const MOST_TRANSITIONS: u64 = 6;

/// The family of all scenarios.
#[derive(Clone, Copy, Debug)]
pub struct Inventory;

impl Key {
    /// The key at this place among [`Inventory::parameters`].
    pub fn at(place: usize) -> Option<Self> {
        KEYS.get(place).copied()
    }

    fn parameter(self) -> Parameter {
        let kind = match self {
            _ if self.is_count() => Kind::Integer,
            _ if self.is_share() => Kind::Share,
            _ if self.is_price() => Kind::Price,
            _ => Kind::Real,
        };
        let check = move |value| self.check(value).map_err(|error| error.to_string());
        let mut parameter = Parameter::new(self.name(), kind).with_check(check);
        parameter.symbol = self.symbol().to_owned();
        parameter.spellings = vec![self.ascii_symbol().to_owned()];
        if self == Self::DemandShare2 {
            parameter.restates = Some("it is always 1 − `demand_share_1`".to_owned());
        }
        parameter
    }
}

impl Measure {
    /// The paper's symbol, if it has one.
    fn symbol(self) -> &'static str {
        match self {
            Self::MeanStock1 => "βI1",
            Self::MeanStock2 => "βI2",
            Self::ReorderRate => "βR",
            Self::BalkingRate => "βB",
            Self::WasteRate1 => "βP1",
            Self::WasteRate2 => "βP2",
            Self::MeanCustomers => "Γ",
            Self::AdmissionRate => "λa",
            Self::MeanWait => "W\u{304}",
            Self::StockoutProbability => "",
            Self::TotalCost => "TC",
        }
    }

    fn formula(self) -> Option<Formula> {
        let of = |measure: Self| Formula::from(Input::Measure(measure as usize));
        let part = |&(price, amount): &(Key, Self)| of(amount) * Input::Parameter(price as usize);
        match self {
            Self::MeanWait => Some(of(Self::MeanCustomers) / of(Self::AdmissionRate)),
            Self::TotalCost => Self::PRICED.iter().map(part).reduce(|sum, part| sum + part),
            _ => None,
        }
    }
}

impl Inventory {
    /// Every key, as a parameter.
    pub fn parameters() -> Parameters {
        let mut parameters = Parameters::default();
        parameters.noun = "key";
        parameters.heading = "scenario";
        parameters.ignores_case = true;
        for key in KEYS {
            parameters.push(key.parameter());
        }
        parameters
    }
}

impl From<ScenarioError> for ModelError {
    fn from(error: ScenarioError) -> Self {
        match error {
            ScenarioError::ReorderLevelTooHigh { .. } => Self::Excluded(Arc::new(error)),
            ScenarioError::TooManyStates { .. } => Self::TooLarge(Arc::new(error)),
            _ => Self::Invalid(Arc::new(error)),
        }
    }
}

impl Scenario {
    /// Checks the values of [`Inventory::parameters`].
    pub fn from_values(values: &Values) -> Result<Self, ScenarioError> {
        let mut builder = ScenarioBuilder::default();
        for &key in KEYS {
            if let Some(value) = values.get(key as usize) {
                builder.set(key, value);
            }
        }
        builder.build()
    }

    /// Its values for [`Inventory::parameters`].
    pub fn to_values(&self) -> Values {
        Key::ALL.iter().map(|&key| Some(self[key])).collect()
    }

    /// The two stocks and the queue. Its states are all their combinations, in the paper's order.
    pub fn variables(&self) -> Vec<Variable> {
        let named = ["stock_1", "stock_2", "customers"]
            .into_iter()
            .zip(self.shape());
        named
            .map(|(name, levels)| Variable::new(name, 0..=levels as i64 - 1))
            .collect()
    }
}

impl Family for Inventory {
    fn schema(&self) -> Schema {
        // Stored batches were hashed without one.
        let mut schema = Schema::new("");
        schema.parameters = Self::parameters();
        for &measure in Measure::ALL {
            let mut described = model::Measure::new(measure.name(), measure.formula());
            described.symbol = measure.symbol().to_owned();
            described.description = measure.description().to_owned();
            described.is_probability = measure == Measure::StockoutProbability;
            schema.push(described);
        }
        schema.cost = Some(Measure::TotalCost as usize);
        let places = |&(price, amount): &(Key, Measure)| [price as usize, amount as usize];
        schema.cost_parts = Measure::PRICED.iter().map(places).collect();
        schema.exclusion = "s ≥ S";
        schema
    }

    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let scenario = Scenario::from_values(values)?;
        let states = scenario.states() as u64;
        let rewards = 8 * states * Measure::TRANSIENT.len() as u64;
        limits
            .check_memory(Transposed::bytes_needed(states, MOST_TRANSITIONS * states) + rewards)?;
        let full_and_idle = scenario.states() - scenario.shape()[2];
        let mut model = RewardModel::new(Generator::assemble(&scenario)?).with_start(full_and_idle);
        model.states = Arc::new(scenario.variables());
        for &measure in Measure::TRANSIENT {
            model = model.with_reward(scenario.reward(measure));
        }
        Ok(model)
    }

    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        Ok(Scenario::from_values(values)?.to_values())
    }

    /// Changes that give only the second share mean the first as well.
    fn assign(&self, values: &mut Values, changes: &[(usize, f64)]) {
        let [first, second] = [Key::DemandShare1, Key::DemandShare2].map(|key| key as usize);
        let given = |place| {
            changes
                .iter()
                .find(|change| change.0 == place)
                .map(|change| change.1)
        };
        match (given(first), given(second)) {
            (None, Some(share)) if (0.0..=1.0).contains(&share) => values.set(first, 1.0 - share),
            (Some(_), None) => values.unset(second),
            _ => {}
        }
        for &(place, value) in changes {
            values.set(place, value);
        }
    }

    fn estimate_states(&self, values: &Values) -> Option<f64> {
        let levels = |key: Key| {
            values
                .get(key as usize)
                .map_or(1.0, |most| most.abs() + 1.0)
        };
        Some(
            [Key::Capacity1, Key::Capacity2, Key::MaxCustomers]
                .map(levels)
                .iter()
                .product(),
        )
    }

    /// Every valid pair of reorder levels.
    fn default_search(&self, values: &Values) -> Vec<(usize, RangeInclusive<u32>)> {
        let pairs = [
            (Key::ReorderLevel1, Key::Capacity1),
            (Key::ReorderLevel2, Key::Capacity2),
        ];
        let below = |(level, capacity): (Key, Key)| {
            let highest = (values[capacity as usize] as u32).saturating_sub(1);
            (level as usize, 0..=highest)
        };
        pairs.map(below).into()
    }
}
