//! A model's text as a family.

use crate::Diagnostic;
use crate::build::{self, Failure, Structure};
use crate::compile::{self, Symbols};
use crate::diagnostic::Fault;
use crate::syntax::{Model, Type, parse_model};
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use twinstock_model::{
    Family, Limits, Measure, ModelError, Parameter, RewardModel, Schema, Values,
};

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
    last: Mutex<Option<Remembered>>,
}

impl TextModel {
    /// Checks the syntax, the names and the types. `origin` names the text in messages.
    pub fn parse(origin: &str, source: &str) -> Result<Self, Diagnostic> {
        let locate = |fault: Fault| fault.locate(origin, source);
        let model = parse_model(source).map_err(locate)?;
        let symbols = Symbols::new(&model).map_err(locate)?;
        compile::check(&model, &symbols).map_err(locate)?;
        Ok(Self {
            origin: origin.to_owned(),
            source: source.to_owned(),
            symbols,
            model,
            last: Mutex::new(None),
        })
    }

    pub(crate) fn syntax(&self) -> (&Model, &Symbols) {
        (&self.model, &self.symbols)
    }

    fn invalid(&self, fault: Fault) -> ModelError {
        ModelError::invalid(fault.locate(&self.origin, &self.source))
    }

    /// An unnamed reward goes by its position, and a label gives way to a reward of its name.
    fn measures(&self) -> Vec<Measure> {
        let rewards = &self.model.rewards;
        let written = rewards.iter().filter_map(|rewards| rewards.name.as_ref());
        let mut taken: Vec<String> = written.map(|name| name.text.clone()).collect();
        let mut distinct = |mut name: String, prefix: &str| {
            while taken.contains(&name) {
                name.insert_str(0, prefix);
            }
            taken.push(name.clone());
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
        whole.map(|(place, _)| values[place]).collect()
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

    fn as_any(&self) -> Option<&dyn std::any::Any> {
        Some(self)
    }

    fn complete(&self, values: &Values) -> Result<Values, ModelError> {
        compile::constants(&self.model, &self.symbols, values).map_err(|fault| self.invalid(fault))
    }

    fn build(&self, values: &Values, limits: &dyn Limits) -> Result<RewardModel, ModelError> {
        let program = compile::compile(&self.model, &self.symbols, values)
            .map_err(|fault| self.invalid(fault))?;
        let shape = self.shape(values);
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        let earlier = {
            let mut last = last();
            // One of another shape would only hold memory.
            last.take_if(|(earlier, _)| *earlier != shape);
            last.as_ref().map(|(_, structure)| structure.clone())
        };
        let (mut model, structure) = match build::build(&program, earlier.as_ref(), limits) {
            Ok(built) => built,
            Err(Failure::Fault(fault)) => return Err(self.invalid(fault)),
            Err(Failure::Other(error)) => return Err(error),
        };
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
