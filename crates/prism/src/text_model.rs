//! A model's text as a family.

use crate::Diagnostic;
use crate::budget::Budget;
use crate::build::{self, Structure};
use crate::compile::{self, Symbols};
use crate::diagnostic::Fault;
use crate::syntax::{Model, Type, parse_model};
use foldhash::HashSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use twinstock_model::{
    Family, Limits, Measure, ModelError, Parameter, RewardModel, Schema, Values,
};

/// The source is held once, and its fingerprint, which may be twice as long, twice.
const COPIES: usize = 5;

const NO_STATE_YET: &str = "the text was still being compiled, and no state had been reached";

/// The last structure that was built, with the values of the constants that are no real numbers.
type Remembered = (Vec<f64>, Arc<Structure>);

/// A CTMC in the PRISM language.
///
/// It remembers the states of the last model that it built, and uses them again when only rates
/// have changed.
pub struct TextModel {
    origin: String,
    source: String,
    model: Model,
    symbols: Symbols,
    /// What these take.
    bytes: u64,
    last: Mutex<Option<Remembered>>,
}

impl TextModel {
    /// Checks the syntax, the names and the types. `origin` names the text in messages.
    pub fn parse(origin: &str, source: &str) -> Result<Self, Diagnostic> {
        let parsed = Self::analyse(source, &Budget::unlimited());
        let parsed = parsed.map_err(|fault| fault.locate(origin, source))?;
        Ok(parsed.with_source(origin, source.to_owned()))
    }

    /// As [`parse`](Self::parse), within a limit on memory.
    pub fn parse_within(
        origin: &str,
        source: String,
        limits: &dyn Limits,
    ) -> Result<Self, ModelError> {
        let budget = Budget::new(limits);
        let parsed = Self::analyse(&source, &budget).map_err(|fault| {
            let fault = budget.explain(fault, || NO_STATE_YET.to_owned());
            fault.into_error(|fault| fault.locate(origin, &source))
        })?;
        Ok(parsed.with_source(origin, source))
    }

    /// All but the source and its name.
    fn analyse(source: &str, budget: &Budget) -> Result<Self, Fault> {
        budget.take(COPIES * source.len())?;
        let model = parse_model(source, budget)?;
        let symbols = Symbols::new(&model, budget)?;
        compile::check(&model, &symbols, &budget.stage())?;
        Ok(Self {
            origin: String::new(),
            source: String::new(),
            model,
            symbols,
            bytes: budget.taken(),
            last: Mutex::new(None),
        })
    }

    fn with_source(self, origin: &str, source: String) -> Self {
        Self {
            origin: origin.to_owned(),
            source,
            ..self
        }
    }

    pub(crate) fn syntax(&self) -> (&Model, &Symbols) {
        (&self.model, &self.symbols)
    }

    fn invalid(&self, fault: Fault) -> ModelError {
        fault.into_error(|fault| fault.locate(&self.origin, &self.source))
    }

    /// An unnamed reward goes by its position, and a label gives way to a reward of its name.
    fn measures(&self) -> Vec<Measure> {
        let rewards = &self.model.rewards;
        let written = rewards.iter().filter_map(|rewards| rewards.name.as_ref());
        let mut taken: HashSet<String> = written.map(|name| name.text.clone()).collect();
        let mut distinct = |mut name: String, prefix: &str| {
            while taken.contains(&name) {
                name.insert_str(0, prefix);
            }
            taken.insert(name.clone());
            name
        };
        let mut measures = Vec::new();
        for (position, rewards) in (1..).zip(rewards) {
            let name = match &rewards.name {
                Some(name) => name.text.clone(),
                None => distinct(format!("reward_{position}"), "reward_"),
            };
            measures.push(Measure::new(name, None));
        }
        for label in &self.model.labels {
            let mut measure = Measure::new(distinct(label.name.text.clone(), "label_"), None);
            measure.is_probability = true;
            measure.label = Some(label.name.text.clone());
            measures.push(measure);
        }
        measures
    }

    /// Real constants mostly stand in rates, and the others mostly shape the states.
    fn shape(&self, values: &Values) -> Vec<f64> {
        let constants = self.model.constants.iter().enumerate();
        let whole = constants.filter(|(_, constant)| constant.kind != Type::Double);
        whole.map(|(index, _)| values[index]).collect()
    }
}

impl Family for TextModel {
    fn schema(&self) -> Schema {
        // Comments and layout do not count, so that a batch resumes after the file is tidied.
        let mut schema = Schema::new(crate::syntax::normalized(&self.source));
        schema.parameters.noun = "constant";
        schema.parameters.heading = "constants";
        for constant in &self.model.constants {
            let mut parameter = Parameter::new(&constant.name.text, constant.kind.into());
            parameter.is_required = constant.definition.is_none();
            schema.parameters.push(parameter);
        }
        schema.measures = self.measures();
        schema.cost = schema.find_measure(Schema::COST).ok();
        schema
    }

    fn warnings(&self) -> Vec<String> {
        Fault::as_warnings(&self.model.warnings, &self.origin, &self.source)
    }

    fn bytes(&self) -> u64 {
        self.bytes
    }

    fn as_any(&self) -> Option<&dyn std::any::Any> {
        Some(self)
    }

    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        compile::constants(&self.model, &self.symbols, values).map_err(|fault| self.invalid(fault))
    }

    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let budget = Budget::new(limits);
        let program = compile::compile(&self.model, &self.symbols, values, &budget)
            .map_err(|fault| self.invalid(budget.explain(fault, || NO_STATE_YET.to_owned())))?;
        let shape = self.shape(values);
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = {
            let mut last = last();
            // One of another shape would only hold memory.
            last.take_if(|(earlier, _)| *earlier != shape);
            last.as_ref().map(|(_, structure)| structure.clone())
        };
        let (mut model, structure) = build::build(&program, earlier.as_ref(), &budget)
            .map_err(|fault| self.invalid(fault))?;
        *last() = Some((shape, structure));
        for warning in &mut model.warnings {
            *warning = format!("{}: {warning}", self.origin);
        }
        model.warnings.extend(Fault::as_warnings(
            &program.warnings,
            &self.origin,
            &self.source,
        ));
        Ok(model)
    }
}

impl fmt::Debug for TextModel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TextModel")
            .field("origin", &self.origin)
            .finish_non_exhaustive()
    }
}
