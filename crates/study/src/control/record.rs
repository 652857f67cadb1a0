//! The best rule, and its output.

use crate::Sense;
use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use twinstock_formats::{DistributionFormat, StateColumn, write_state_table};
use twinstock_model::{Kind, Parameter, StateSpace};
use twinstock_problem::{Fields, Head, Record, parameter_value, write_rows};
use twinstock_report::{Report, Status};

/// What a rule does with one constant.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decision {
    /// The constant.
    pub constant: Parameter,
    /// Its value in each state.
    pub values: Vec<f64>,
    /// For each state, whether the rule comes there and another value would change something.
    pub matters: Vec<bool>,
    /// The rule in those states, if it can be said in a line.
    pub words: Option<String>,
}

/// The best choice that is the same in every state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct FixedChoice {
    /// The value of each decided constant.
    pub constants: Vec<f64>,
    /// What it attains.
    pub objective: f64,
}

/// The best rule, and what it attains.
#[derive(Clone)]
#[non_exhaustive]
pub struct Rule {
    /// [`Status::Converged`] if the bound proves it best to a relative 1e-6, and every measure has a value.
    pub status: Status,
    /// Why not, otherwise.
    pub message: Option<String>,
    /// The objective as it was given.
    pub sought: String,
    /// Which way is better.
    pub sense: Sense,
    /// The rate of discount, if there is one. The objective and the measures are then totals from the start.
    pub discount: Option<f64>,
    /// The objective under the rule.
    pub objective: f64,
    /// It is proven that no rule does better.
    pub bound: f64,
    /// Each measure's name, and its value under the rule if it has one.
    pub measures: Vec<(String, Option<f64>)>,
    /// `None` if no fixed choice could be solved.
    pub baseline: Option<FixedChoice>,
    /// How much better the rule is than that.
    pub saving: Option<f64>,
    /// One for each decided constant.
    pub decisions: Vec<Decision>,
    /// Each state's long-run probability under the rule.
    pub probabilities: Vec<f64>,
    /// The variables of the states, which are all that any choice can reach.
    pub states: Arc<dyn StateSpace>,
    /// What the user should know before relying on it.
    pub warnings: Vec<String>,
    /// The iterations are the rules that were tried.
    pub report: Report,
    pub(super) head: Head,
}

impl fmt::Debug for Rule {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Rule")
            .field("status", &self.status)
            .field("objective", &self.objective)
            .field("bound", &self.bound)
            .finish_non_exhaustive()
    }
}

impl Rule {
    /// Writes a row for each state: its variables, the decided constants, and its long-run `probability`.
    pub fn write_policy(&self, out: impl Write, format: DistributionFormat) -> io::Result<()> {
        let decided = self
            .decisions
            .iter()
            .map(|own| StateColumn::new(&own.constant.name, own.values.clone(), own.constant.kind));
        let columns = Vec::from_iter(decided.chain([StateColumn::new(
            "probability",
            self.probabilities.clone(),
            Kind::Real,
        )]));
        write_state_table(out, format, &*self.states, &columns)
    }

    fn measure_fields(&self) -> Fields {
        self.measures.iter().cloned().collect()
    }

    fn baseline_constants(&self, baseline: &FixedChoice) -> Fields {
        let values = self.decisions.iter().zip(&baseline.constants);
        values
            .map(|(own, &value)| (&own.constant.name, parameter_value(&own.constant, value)))
            .collect()
    }
}

impl Record for Rule {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let baseline = |own: &FixedChoice| {
            Fields::default()
                .with("constants", self.baseline_constants(own))
                .with("objective", own.objective)
        };
        let words: Fields = self
            .decisions
            .iter()
            .map(|own| (&own.constant.name, own.words.clone()))
            .collect();
        (self.head.for_json(self.status, self.warnings.clone()))
            .then(
                self.message
                    .iter()
                    .map(|message| ("message", &message[..]))
                    .collect(),
            )
            .with("discount", self.discount)
            .with("objective", self.objective)
            .with("bound", self.bound)
            .with("measures", self.measure_fields())
            .with("baseline", self.baseline.as_ref().map(baseline))
            .with("saving", self.saving)
            .with("rule", words)
            .then(Fields::of_report(&self.report))
            .write_json(out, None)
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let row = (Fields::default()
            .with("objective", self.objective)
            .with("bound", self.bound)
            .with("saving", self.saving))
        .with(
            "baseline_objective",
            self.baseline.as_ref().map(|own| own.objective),
        );
        write_rows(
            out,
            [self
                .head
                .fields
                .for_csv(self.status)
                .then(row)
                .then(self.measure_fields())],
        )
    }
}
