//! The search for the best values of some parameters, and what it found.

mod record;

use super::problem::Problem;
use crate::{Axis, Error, Status};
use std::fmt;
use twinstock_study::{Candidate, Coverage, Objective, Searched, Solved, describe};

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
#[derive(Clone)]
#[must_use]
pub struct Optimization(pub(crate) twinstock_study::Optimization);

impl Optimization {
    /// By default it minimises the family's cost over the family's own policy parameters, if it
    /// names any. For a scenario those are the total cost and both reorder levels.
    pub fn new(problem: impl Into<Problem>) -> Self {
        Self(twinstock_study::Optimization::new(problem.into().0))
    }

    /// Adds a parameter to search, as `NAME=LIST`. A reorder level's name alone takes every valid value.
    pub fn vary(self, text: &str) -> Result<Self, Error> {
        self.0.vary(text).map(Self)
    }

    /// Adds a requirement over measures and parameters, such as `stockout_probability<=0.05` or
    /// `capacity_1+capacity_2<=30`. A policy that breaks one over parameters alone is not solved.
    pub fn require(self, text: &str) -> Result<Self, Error> {
        self.0.require(text).map(Self)
    }

    /// Seeks the least value of a measure, or of an expression as in [`Problem::measure`].
    pub fn minimize(self, objective: &str) -> Result<Self, Error> {
        self.0.minimize(objective).map(Self)
    }

    /// The problem's warnings, with those about the objective and the requirements.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// Seeks the greatest value of a measure or an expression.
    pub fn maximize(self, objective: &str) -> Result<Self, Error> {
        self.0.maximize(objective).map(Self)
    }

    /// Tries every policy, however long that takes.
    pub fn exhaustive(self) -> Self {
        Self(self.0.exhaustive())
    }
}

impl fmt::Debug for Optimization {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// What a search found.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct SearchResult {
    /// [`Status::NotConverged`] if any policy went unsolved, since that one might be the best.
    pub status: Status,
    /// The best solved policy that meets the requirements.
    pub best: Option<Solved>,
    /// If there is no best: the policy whose relative misses of the requirements add up to the least.
    pub closest: Option<Solved>,
    /// The problem as it was given, if it could be solved.
    pub baseline: Option<Solved>,
    /// What was sought.
    pub objective: Objective,
    /// How much was searched.
    pub coverage: Coverage,
    /// The parameters and their values.
    pub axes: Vec<Axis>,
    /// The indices of the parameters for which a wider range might hold a better policy.
    pub on_edge: Vec<usize>,
    /// The policies tried, with the last axis changing fastest.
    pub grid: Vec<Candidate>,
    /// The combinations that the family excludes.
    pub skipped: u64,
    /// The combinations that were not solved, since their keys break a requirement.
    pub pruned: u64,
    /// A rough estimate of the seconds that one core takes to try every policy.
    pub exhaustive_seconds: f64,
    /// The problem that was searched.
    pub problem: Problem,
    requirements: Vec<String>,
    /// What the closest policy misses.
    misses: Vec<String>,
    message: Option<String>,
    saving: Option<f64>,
}

impl SearchResult {
    pub(crate) fn new(found: Searched, problem: Problem) -> Self {
        Self {
            status: found.status,
            best: found.best,
            closest: found.closest,
            baseline: found.baseline,
            objective: found.objective,
            coverage: found.coverage,
            axes: found.axes,
            on_edge: found.on_edge,
            grid: found.grid,
            skipped: found.skipped,
            pruned: found.pruned,
            exhaustive_seconds: found.exhaustive_seconds,
            requirements: found.requirements,
            misses: found.misses,
            message: found.message,
            saving: found.saving,
            problem,
        }
    }

    /// Those of the best policy, or else of the closest.
    pub fn warnings(&self) -> &[String] {
        let shown = self.best.as_ref().or(self.closest.as_ref());
        shown.map_or(self.problem.warnings(), |solved| &solved.warnings)
    }

    /// The policies that could not be solved, other than those whose queue grows without bound.
    pub fn unsolved(&self) -> impl Iterator<Item = &Candidate> {
        self.grid.iter().filter(|tried| tried.is_unsolved())
    }

    /// A policy in words, such as `reorder_level_1 = 4, reorder_level_2 = 5`.
    pub fn describe(&self, policy: &[f64]) -> String {
        describe(&self.axes, policy)
    }

    /// Why there is no best policy that can be relied on, unless the search converged.
    pub fn message(&self) -> Option<String> {
        self.message.clone()
    }

    /// How much better the best is than the baseline.
    pub fn saving(&self) -> Option<f64> {
        self.saving
    }
}
