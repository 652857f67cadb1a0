//! What a family takes and gives.

use crate::{Formula, Input, Parameter, Parameters, names};

/// A named output of a family.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measure {
    /// Its name in output and in constraints.
    pub name: String,
    /// Its symbol in the literature, or nothing.
    pub symbol: String,
    /// What it means, in a few words, or nothing.
    pub description: String,
    /// Whether it is a probability, which may be written as a percentage.
    pub is_probability: bool,
    /// If it is the probability of a set of states, the name of that set.
    pub label: Option<String>,
    /// How it follows, in the long run, from parameters and earlier measures.
    /// Without a formula it is the mean of the model's next reward.
    pub formula: Option<Formula>,
    /// Set if it is neither a mean nor a formula, and the engine answers a question to find it.
    pub is_answer: bool,
}

impl Measure {
    /// The mean of a reward, or with a formula a derived measure.
    pub fn new(name: impl Into<String>, formula: Option<Formula>) -> Self {
        Self {
            name: name.into(),
            symbol: String::new(),
            description: String::new(),
            is_probability: false,
            label: None,
            formula,
            is_answer: false,
        }
    }

    /// Whether it is the mean of a reward.
    pub fn is_reward(&self) -> bool {
        self.formula.is_none() && !self.is_answer
    }
}

/// A family's parameters and measures.
///
/// ```
/// use twinstock_model::{Kind, Parameter, Schema};
///
/// let mut schema = Schema::new("M/M/1 queue, version 1");
/// let service = schema.parameter(Parameter::new("mu", Kind::Real).with_default(2.0));
/// let length = schema.reward("length");
/// schema.measure("cost", length * 3.0 + service);
/// assert_eq!(schema.find_measure("cost"), Ok(1));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Schema {
    /// Text that changes whenever the family's models do. A batch resumes only under the same.
    pub fingerprint: String,
    /// The parameters.
    pub parameters: Parameters,
    /// The measures, in the order of the output.
    pub measures: Vec<Measure>,
    /// The measure that a search minimises unless it is told another.
    pub cost: Option<usize>,
    /// The terms of that cost: the index of a price, and of the measure that it is paid on.
    pub cost_parts: Vec<[usize; 2]>,
    /// Why a search skips a combination, in a few words.
    pub exclusion: &'static str,
}

impl Schema {
    /// The name that makes a user's own measure the [`cost`](Self::cost).
    pub const COST: &str = "total_cost";

    /// A schema with no parameters or measures yet.
    pub fn new(fingerprint: impl Into<String>) -> Self {
        Self {
            fingerprint: fingerprint.into(),
            parameters: Parameters::default(),
            measures: Vec::new(),
            cost: None,
            cost_parts: Vec::new(),
            exclusion: "values that do not go together",
        }
    }

    /// Adds the next parameter, and returns it for use in formulas.
    pub fn parameter(&mut self, parameter: Parameter) -> Formula {
        Input::Parameter(self.parameters.push(parameter)).into()
    }

    /// Names the model's next reward, and returns its mean for use in formulas.
    pub fn reward(&mut self, name: impl Into<String>) -> Formula {
        self.push(Measure::new(name, None))
    }

    /// Adds a measure that follows from earlier ones, and returns it for use in later formulas.
    pub fn measure(&mut self, name: impl Into<String>, formula: Formula) -> Formula {
        self.push(Measure::new(name, Some(formula)))
    }

    /// Adds a measure of either kind.
    pub fn push(&mut self, measure: Measure) -> Formula {
        self.measures.push(measure);
        Input::Measure(self.measures.len() - 1).into()
    }

    /// The measures that are means of rewards, and so exist at finite times too.
    pub fn rewards(&self) -> impl Iterator<Item = &Measure> {
        let all = self.measures.iter();
        all.filter(|measure| measure.is_reward())
    }

    /// The index of the measure that a user means, or a message that suggests the nearest name.
    pub fn find_measure(&self, typed: &str) -> Result<usize, String> {
        let all = || self.measures.iter().map(|measure| &measure.name[..]);
        let exact = all().position(|name| name == typed.trim());
        let folded = || all().position(|name| name == names::fold(typed));
        let index = exact.or_else(|| self.parameters.ignores_case.then(folded)?);
        index.ok_or_else(|| {
            let nearest = names::nearest(typed, all().zip(all()));
            names::unknown("measure", typed, nearest)
        })
    }
}
