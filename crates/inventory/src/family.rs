//! The inventory model as a [`Family`]. A parameter's index is that of its key, and a measure's
//! that in [`Measure::ALL`].

use crate::key::{Domain, KEYS, MEANS};
use crate::{Key, Lines, Measure, Scenario, ScenarioError, Stability, Variant};
use std::ops::RangeInclusive;
use std::sync::Arc;
use twinstock_generator::{Generator, MAX_STATES, Transposed};
use twinstock_iterative::Settings;
use twinstock_model::{
    self as model, Family, Formula, Input, Kind, Limits, ModelError, Parameter, Parameters,
    RewardModel, Schema, Values, Variable,
};

/// The most transitions out of a state.
const MOST_TRANSITIONS: u64 = 8;

/// About where an unlimited queue is cut, for planning a search.
const TYPICAL_CUT: f64 = 1000.0;

/// The measure that comes with `target_wait`.
const SERVICE_LEVEL: &str = "service_level";

/// The family of all scenarios.
#[derive(Clone, Copy, Debug)]
pub struct Inventory;

/// The family, with the keys that an input uses. Only those are listed in output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UsedKeys([bool; KEYS.len()]);

impl Key {
    /// The key at this index among [`Inventory::parameters`].
    pub fn at(index: usize) -> Option<Self> {
        KEYS.get(index).copied()
    }

    fn parameter(self) -> Parameter {
        let kind = match self {
            _ if self.is_count() => Kind::Integer,
            _ if self.is_share() => Kind::Share,
            _ if self.is_price() => Kind::Price,
            _ if self.domain() == Domain::Switch => Kind::Boolean,
            _ => Kind::Real,
        };
        let check = move |value| self.check(value).map_err(|error| error.to_string());
        let mut parameter = Parameter::new(self.name(), kind).with_check(check);
        parameter.symbol = self.symbol().to_owned();
        parameter.spellings = vec![self.ascii_symbol().to_owned()];
        parameter.is_required = self == Self::TargetWait;
        parameter.alternative = self.reciprocal().map(|other| other as usize);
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
            Self::StockoutProbability | Self::AbandonmentRate => "",
            Self::TotalCost => "TC",
        }
    }

    fn described(self, cost_parts: &[[usize; 2]]) -> model::Measure {
        let of = |measure: usize| Formula::from(Input::Measure(measure));
        let part = |&[price, amount]: &[usize; 2]| of(amount) * Input::Parameter(price);
        let formula = match self {
            Self::MeanWait => {
                Some(of(Self::MeanCustomers as usize) / of(Self::AdmissionRate as usize))
            }
            Self::TotalCost => cost_parts.iter().map(part).reduce(|sum, part| sum + part),
            _ => None,
        };
        let mut described = model::Measure::new(self.name(), formula);
        described.symbol = self.symbol().to_owned();
        described.description = self.description().to_owned();
        described.is_probability = self == Self::StockoutProbability;
        described
    }
}

impl Inventory {
    /// Every key, as a parameter. The optional ones are [unused](Parameter::is_unused).
    pub fn parameters() -> Parameters {
        UsedKeys::paper().parameters()
    }
}

impl From<ScenarioError> for ModelError {
    fn from(error: ScenarioError) -> Self {
        match error {
            ScenarioError::ReorderLevelTooHigh { .. } => Self::Excluded(Arc::new(error)),
            _ if error.is_too_large() => Self::TooLarge(Arc::new(error)),
            _ => Self::Invalid(Arc::new(error)),
        }
    }
}

impl Scenario {
    /// Checks the values of [`Inventory::parameters`].
    pub fn from_values(values: &Values) -> Result<Self, ScenarioError> {
        Variant::from_values(values)?.try_into()
    }

    /// Its values for [`Inventory::parameters`].
    pub fn to_values(&self) -> Values {
        self.variant().to_values()
    }

    /// The two stocks and the queue. Its states are all their combinations, in the paper's order.
    pub fn variables(&self) -> Vec<Variable> {
        self.variant().variables()
    }
}

impl Lines {
    /// The bytes of the assembled matrix.
    pub fn matrix_bytes(variant: &Variant) -> u64 {
        let states = variant.states() as u64;
        Transposed::bytes_needed(states, MOST_TRANSITIONS * states)
    }

    /// The lines of a variant that is not cut yet, within these limits.
    pub fn within(variant: &Variant, limits: &dyn Limits) -> Result<Self, ModelError> {
        let cutting = if variant.is_unlimited() {
            Self::stability_bytes_needed(variant)
        } else {
            0
        };
        limits.check_memory(Self::table_bytes(variant).max(cutting))?;
        if variant.phases() > Self::MOST_PHASES {
            let cause = format!(
                "these keys allow {} combinations of stocks and stages, and this has {}",
                Self::MOST_PHASES,
                variant.phases()
            );
            return Err(ModelError::TooLarge(
                Box::<dyn std::error::Error + Send + Sync>::from(cause).into(),
            ));
        }
        Ok(Self::new(variant))
    }

    /// The assembled chain, with every reward.
    pub fn reward_model(&self, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let variant = self.variant();
        let states = variant.states();
        let rewards = 8 * (states * variant.rewards().len()) as u64;
        limits.check_memory(Self::matrix_bytes(variant) + rewards)?;
        if states > MAX_STATES {
            return Err(twinstock_generator::Error::TooManyStates { states }.into());
        }
        let mut model = RewardModel::new(Generator::assemble(self)?).with_start(self.start());
        model.states = Arc::new(self.clone());
        for &measure in variant.rewards() {
            model = model.with_reward(self.reward(measure));
        }
        Ok(model)
    }
}

impl UsedKeys {
    fn paper() -> Self {
        Self(std::array::from_fn(|index| index < Key::ALL.len()))
    }

    /// Those that a variant was given.
    pub fn of(variant: &Variant) -> Self {
        Self(std::array::from_fn(|index| variant.has(KEYS[index])))
    }

    fn has(&self, key: Key) -> bool {
        self.0[key as usize]
    }

    fn parameters(&self) -> Parameters {
        let mut parameters = Parameters::default();
        parameters.noun = "key";
        parameters.heading = "scenario";
        parameters.ignores_case = true;
        for &key in KEYS {
            let mut parameter = key.parameter();
            parameter.is_unused = !self.has(key) && parameter.restates.is_none();
            parameters.push(parameter);
        }
        parameters
    }
}

impl Family for UsedKeys {
    fn schema(&self) -> Schema {
        // Stored batches were hashed without one.
        let mut schema = Schema::new("");
        schema.parameters = self.parameters();
        let exists =
            |measure: Measure| measure != Measure::AbandonmentRate || self.has(Key::RenegingRate);
        let paid = Measure::PAID
            .iter()
            .filter(|&&(price, amount)| self.has(price) && exists(amount));
        schema.cost_parts = paid
            .map(|&(price, amount)| [price as usize, amount as usize])
            .collect();
        for &measure in Measure::EVERY.iter().filter(|&&measure| exists(measure)) {
            schema.push(measure.described(&schema.cost_parts));
        }
        if self.has(Key::TargetWait) {
            let mut described = model::Measure::new(SERVICE_LEVEL, None);
            described.description =
                "Share of admitted customers served within the target".to_owned();
            described.is_probability = true;
            described.is_answer = true;
            schema.push(described);
        }
        schema.cost = Some(Measure::TotalCost as usize);
        schema.exclusion = "s ≥ S";
        schema
    }

    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let variant = Variant::from_values(values)?;
        let lines = Lines::within(&variant, limits)?;
        if !variant.is_unlimited() {
            return lines.reward_model(limits);
        }
        match lines.stability(&Settings::default()) {
            Stability::Stable(tail) => lines.cut(tail)?.reward_model(limits),
            _ => Err(ModelError::invalid("the queue is not shown to be stable")),
        }
    }

    fn using(&self, indices: &[usize]) -> Option<Arc<dyn Family>> {
        let mut used = *self;
        for &index in indices.iter().filter(|&&index| index < KEYS.len()) {
            used.0[index] = true;
        }
        for [mean, rate] in MEANS {
            used.0[rate as usize] |= used.has(mean);
        }
        Some(Arc::new(used))
    }

    /// Keys that are in use get their defaults, and means follow from their rates.
    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        let variant = Variant::from_values(values)?;
        let mut complete = variant.to_values();
        for &key in Key::OPTIONAL
            .iter()
            .filter(|&&key| self.has(key) && !variant.has(key))
        {
            match key.reciprocal() {
                Some(rate) => variant
                    .given(rate)
                    .into_iter()
                    .for_each(|rate| complete.set(key as usize, rate.recip())),
                None => complete.set(
                    key as usize,
                    key.default_value().ok_or(ScenarioError::Missing { key })?,
                ),
            }
        }
        Ok(complete)
    }

    /// Changes that give only the second share mean the first as well. A mean replaces its rate.
    fn assign(&self, values: &mut Values, changes: &[(usize, f64)]) {
        let [first, second] = [Key::DemandShare1, Key::DemandShare2].map(|key| key as usize);
        let given = |index| {
            changes
                .iter()
                .find(|change| change.0 == index)
                .map(|change| change.1)
        };
        match (given(first), given(second)) {
            (None, Some(share)) if (0.0..=1.0).contains(&share) => values.set(first, 1.0 - share),
            (Some(_), None) => values.unset(second),
            _ => {}
        }
        for other in changes
            .iter()
            .filter_map(|change| Key::at(change.0)?.reciprocal())
        {
            values.unset(other as usize);
        }
        for &(index, value) in changes {
            values.set(index, value);
        }
    }

    fn estimate_states(&self, values: &Values) -> Option<f64> {
        let levels = |key: Key| match values.get(key as usize) {
            Some(f64::INFINITY) => TYPICAL_CUT,
            most => most.map_or(1.0, |most| most.abs() + 1.0),
        };
        let stages = values
            .get(Key::LeadTimeStages as usize)
            .unwrap_or(1.0)
            .abs();
        let grid: f64 = [Key::Capacity1, Key::Capacity2, Key::MaxCustomers]
            .map(levels)
            .iter()
            .product();
        let exact = || {
            Variant::from_values(values)
                .ok()
                .map(|variant| variant.phases() as f64)
        };
        let phases = (stages > 1.0).then(exact).flatten();
        Some(phases.map_or(grid, |phases| phases * levels(Key::MaxCustomers)))
    }

    /// Every valid reorder level of each commodity.
    fn default_search(&self, values: &Values) -> Vec<(usize, RangeInclusive<u32>)> {
        let pairs = [
            (Key::ReorderLevel1, Key::Capacity1),
            (Key::ReorderLevel2, Key::Capacity2),
        ];
        let below = |(level, capacity): (Key, Key)| {
            let highest = (values[capacity as usize] as u32).checked_sub(1)?;
            Some((level as usize, 0..=highest))
        };
        pairs.into_iter().filter_map(below).collect()
    }
}

impl Family for Inventory {
    fn schema(&self) -> Schema {
        UsedKeys::paper().schema()
    }

    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        UsedKeys::paper().build(values, limits)
    }

    fn using(&self, indices: &[usize]) -> Option<Arc<dyn Family>> {
        UsedKeys::paper().using(indices)
    }

    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        UsedKeys::paper().complete(values)
    }

    fn assign(&self, values: &mut Values, changes: &[(usize, f64)]) {
        UsedKeys::paper().assign(values, changes);
    }

    fn estimate_states(&self, values: &Values) -> Option<f64> {
        UsedKeys::paper().estimate_states(values)
    }

    fn default_search(&self, values: &Values) -> Vec<(usize, RangeInclusive<u32>)> {
        UsedKeys::paper().default_search(values)
    }
}
