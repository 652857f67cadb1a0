//! The search for the best values of some parameters.

mod constraint;
mod exhaustive;
mod local;
mod plan;
mod result;

pub(crate) use constraint::{Constraint, Relation};
pub use result::{Candidate, Coverage, Objective, SearchResult, Sense, Solved};

use crate::{Axis, Error, Invalid, Problem, Solver, grid};
use plan::Plan;

/// What to search.
///
/// ```
/// use twinstock::{Optimization, Scenario, Solver};
///
/// let search = Optimization::new(&Scenario::paper())
///     .vary("reorder_level_2=0..9")?
///     .require("stockout_probability<=0.25")?;
/// let result = Solver::new().search(&search)?;
/// let best = result.best.expect("some policy meets the requirement");
/// assert_eq!(best.policy, [5.0]);
/// # Ok::<(), twinstock::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Optimization {
    problem: Problem,
    axes: Vec<Axis>,
    pub(crate) constraints: Vec<Constraint>,
    objective: Option<Objective>,
    is_exhaustive: bool,
}

impl Optimization {
    /// By default it minimises the family's cost over the family's own policy parameters, if it
    /// names any. For a scenario those are the total cost and both reorder levels.
    pub fn new(problem: impl Into<Problem>) -> Self {
        let problem = problem.into();
        let least = |measure| Objective {
            measure,
            sense: Sense::Minimize,
        };
        Self {
            objective: problem.schema.cost.map(least),
            problem,
            axes: Vec::new(),
            constraints: Vec::new(),
            is_exhaustive: false,
        }
    }

    /// Adds a parameter to search, as `NAME=LIST`.
    pub fn vary(mut self, text: &str) -> Result<Self, Error> {
        self.add_axis(Axis::parse(text, self.problem.parameters())?)?;
        Ok(self)
    }

    pub(crate) fn add_axis(&mut self, axis: Axis) -> Result<(), Error> {
        self.axes.push(axis);
        let places = grid::places(&self.axes);
        self.change_problem(|problem| problem.bring_into_use(&places))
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
        for place in constrained.chain(
            self.objective
                .as_mut()
                .map(|objective| &mut objective.measure),
        ) {
            let moved = self
                .problem
                .schema
                .find_measure(&before.measures[*place].name);
            *place = moved.map_err(Invalid::message)?;
        }
        Ok(result)
    }

    /// Adds a constraint on a measure, such as `stockout_probability<=0.05`.
    pub fn require(mut self, text: &str) -> Result<Self, Error> {
        self.change_problem(|problem| problem.use_names_in(text))?;
        self.constraints
            .push(Constraint::parse(text, &self.problem.schema)?);
        Ok(self)
    }

    /// Seeks the least value of a measure, or of an expression as in [`Problem::measure`].
    pub fn minimize(self, objective: &str) -> Result<Self, Error> {
        self.seek(objective, Sense::Minimize, "the option `minimize`")
    }

    /// Seeks the greatest value of a measure or an expression.
    pub fn maximize(self, objective: &str) -> Result<Self, Error> {
        self.seek(objective, Sense::Maximize, "the option `maximize`")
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

impl Solver {
    /// The best policy. Look at [`SearchResult::status`] before relying on it.
    pub fn search(&self, optimization: &Optimization) -> Result<SearchResult, Error> {
        self.check_long_run()?;
        let plan = Plan::new(optimization, self)?;
        let (grid, skipped) = match plan.coverage {
            Coverage::Exhaustive => {
                let total = grid::within_limit(grid::combinations(&plan.axes))?;
                self.try_all(&plan, total)
            }
            Coverage::Local => self.search_locally(&plan),
        }?;
        self.conclude(plan, grid, skipped)
    }
}
