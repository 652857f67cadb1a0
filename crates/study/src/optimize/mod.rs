//! The search for the best values of some parameters.

mod candidate;
mod constraint;
mod exhaustive;
mod local;
mod plan;
mod real;
mod requirements;
mod result;

pub use candidate::{Candidate, Coverage, Objective, Sense};
pub use constraint::{Constraint, Relation};
pub use result::{Searched, Solved, describe};

use crate::grid;
use exhaustive::try_all;
use local::search_locally;
use plan::Plan;
use requirements::{Expression, Requirements};
use result::conclude;
use twinstock_engine::Options;
use twinstock_formats::Axis;
use twinstock_model::Values;
use twinstock_model::option::{MAXIMIZE, MINIMIZE, REQUIRE};
use twinstock_problem::Problem;
use twinstock_report::{Error, Invalid};

/// What to search.
#[derive(Clone, Debug)]
#[must_use]
pub struct Optimization {
    /// It gives the parameters that are not searched.
    pub problem: Problem,
    pub(crate) ranges: Vec<Range>,
    /// The bounds on measures.
    pub constraints: Vec<Constraint>,
    /// The requirements that are more than a bound on a measure.
    expressions: Vec<String>,
    objective: Option<Objective>,
    /// The objective as it was given.
    sought: Option<String>,
    is_exhaustive: bool,
    /// A search within a batch leaves the counting to that.
    tells_progress: bool,
}

/// The values to try for one parameter.
#[derive(Clone, Debug)]
pub(crate) enum Range {
    Listed(Box<Axis>),
    /// All real values between its two.
    Real(Box<Axis>),
    /// All that the family allows for the parameter at this index.
    Valid(usize),
}

impl Range {
    pub fn place(&self) -> usize {
        match self {
            Self::Listed(axis) | Self::Real(axis) => axis.place(),
            Self::Valid(index) => *index,
        }
    }
}

impl Optimization {
    /// By default it minimises the family's cost over the family's own policy parameters, if it
    /// names any. For a scenario those are the total cost and both reorder levels.
    pub fn new(problem: Problem) -> Self {
        let least = |measure| Objective {
            measure,
            sense: Sense::Minimize,
        };
        Self {
            objective: problem.schema.cost.map(least),
            problem,
            ranges: Vec::new(),
            expressions: Vec::new(),
            tells_progress: true,
            sought: None,
            constraints: Vec::new(),
            is_exhaustive: false,
        }
    }

    /// Adds a parameter to search, as `NAME=LIST`. A reorder level's name alone takes every valid value,
    /// and `NAME=LOW..HIGH:real` every real one in that range.
    pub fn vary(mut self, text: &str) -> Result<Self, Error> {
        let parameters = self.problem.parameters();
        let mut ones = self.problem.values.clone();
        (0..parameters.all().len()).for_each(|index| ones.set(index, 1.0));
        let has_own_range = |index: &usize| {
            self.problem
                .family
                .default_search(&ones)
                .iter()
                .any(|own| own.0 == *index)
        };
        match parameters.place(text.trim()).filter(has_own_range) {
            Some(index) => self.ranges.push(Range::Valid(index)),
            None if let Some(axis) = real::parse(text, parameters)? => {
                self.ranges.push(Range::Real(Box::new(axis)));
                self.bring_into_use(&[])?;
            }
            None => self.add_axis(Axis::parse(text, parameters)?)?,
        }
        Ok(self)
    }

    /// Adds a parameter to search, with its values.
    pub fn add_axis(&mut self, axis: Axis) -> Result<(), Error> {
        self.ranges.push(Range::Listed(Box::new(axis)));
        self.bring_into_use(&[])
    }

    /// Lists these parameters in output, beside those that are searched.
    pub(crate) fn bring_into_use(&mut self, others: &[usize]) -> Result<(), Error> {
        let indices: Vec<usize> = self
            .ranges
            .iter()
            .map(Range::place)
            .chain(others.iter().copied())
            .collect();
        self.change_problem(|problem| problem.bring_into_use(&indices))
    }

    /// The same search for one case of a batch.
    pub(crate) fn for_case(&self, values: &Values) -> Self {
        let mut search = Self {
            tells_progress: false,
            ..self.clone()
        };
        search.problem.values = values.clone();
        search
    }

    pub(crate) fn objective(&self) -> Result<Objective, Invalid> {
        self.objective.ok_or_else(|| {
            Invalid::message(format!(
                "the model has no cost of its own; give {MINIMIZE} or {MAXIMIZE}"
            ))
        })
    }

    fn requirements(&self) -> Result<Requirements, Error> {
        Requirements::new(&self.constraints, &self.expressions, &self.problem.schema)
    }

    /// Its settings other than the ranges, each after its option's name.
    pub(crate) fn settings(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let Objective { measure, sense } = self.objective()?;
        let option = if sense == Sense::Minimize {
            "minimize"
        } else {
            "maximize"
        };
        let sought = self
            .sought
            .clone()
            .unwrap_or_else(|| self.problem.schema.measures[measure].name.clone());
        let mut settings = vec![(option, sought)];
        settings.extend(
            self.requirements()?
                .texts()
                .into_iter()
                .map(|text| ("require", text)),
        );
        settings.extend(
            self.is_exhaustive
                .then(|| ("exhaustive", "true".to_owned())),
        );
        Ok(settings)
    }

    /// A change may move measures, and the objective and the constraints follow theirs.
    fn change_problem<T>(
        &mut self,
        change: impl FnOnce(&mut Problem) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let before = self.problem.schema.clone();
        let result = change(&mut self.problem)?;
        let constrained = self
            .constraints
            .iter_mut()
            .map(|constraint| &mut constraint.measure);
        for index in constrained.chain(
            self.objective
                .as_mut()
                .map(|objective| &mut objective.measure),
        ) {
            let moved = self
                .problem
                .schema
                .find_measure(&before.measures[*index].name);
            *index = moved.map_err(Invalid::message)?;
        }
        Ok(result)
    }

    /// Adds a requirement over measures and parameters, such as `stockout_probability<=0.05` or
    /// `capacity_1+capacity_2<=30`. A policy that breaks one over parameters alone is not solved.
    pub fn require(mut self, text: &str) -> Result<Self, Error> {
        self.change_problem(|problem| problem.use_names_in(text))?;
        let schema = &self.problem.schema;
        match Constraint::parse(text, schema) {
            Ok(constraint) => self.constraints.push(constraint),
            Err(as_bound) => {
                let is_measure = |name: &str| schema.find_measure(name).is_ok();
                let is_bound = is_measure(Constraint::name_in(text).unwrap_or(text));
                let has_operators = text.contains(['+', '*', '/', '&', '|', '(']);
                let parsed = Expression::parse(text, schema).map_err(|error| {
                    if is_bound && !has_operators {
                        as_bound.into()
                    } else {
                        error
                    }
                })?;
                self.problem.warn(twinstock_prism::expression_warnings(
                    &REQUIRE.to_string(),
                    &parsed.text,
                ));
                self.expressions.push(text.to_owned());
            }
        }
        Ok(self)
    }

    /// Seeks the least value of a measure, or of an expression as in [`Problem::measure`].
    pub fn minimize(self, objective: &str) -> Result<Self, Error> {
        self.seek(objective, Sense::Minimize, &MINIMIZE.to_string())
    }

    /// The problem's warnings, with those about the objective and the requirements.
    pub fn warnings(&self) -> &[String] {
        self.problem.warnings()
    }

    /// Seeks the greatest value of a measure or an expression.
    pub fn maximize(self, objective: &str) -> Result<Self, Error> {
        self.seek(objective, Sense::Maximize, &MAXIMIZE.to_string())
    }

    /// An expression becomes a measure of its own.
    fn seek(mut self, objective: &str, sense: Sense, origin: &str) -> Result<Self, Error> {
        self.change_problem(|problem| problem.use_names_in(objective))?;
        let mut name = "objective".to_owned();
        while self.problem.has_name(&name) {
            name.insert_str(0, "own_");
        }
        let mut measures = self.problem.schema.measures.iter();
        let measure = match measures.position(|measure| measure.name == objective.trim()) {
            Some(measure) => measure,
            None => self.problem.add_measure(&name, objective, origin)?,
        };
        self.objective = Some(Objective { measure, sense });
        self.sought = Some(objective.trim().to_owned());
        Ok(self)
    }

    /// Tries every policy, however long that takes.
    pub fn exhaustive(self) -> Self {
        Self {
            is_exhaustive: true,
            ..self
        }
    }
}

/// The best policy.
pub fn search(options: &Options, optimization: &Optimization) -> Result<Searched, Error> {
    options.check_long_run()?;
    let plan = Plan::new(optimization, options)?;
    let tally = match plan.coverage {
        Coverage::Exhaustive => {
            let total = grid::within_limit(grid::combinations(&plan.axes))?;
            try_all(options, &plan, total)
        }
        Coverage::Local if !plan.real.is_empty() => real::search(options, &plan),
        Coverage::Local => search_locally(options, &plan),
    }?;
    conclude(options, plan, tally)
}
