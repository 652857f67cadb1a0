//! The search over a scenario, in the inventory model's own types.

use super::as_released;
use crate::{Optimization, Problem, Solver};
use std::fmt;
use std::str::FromStr;
use twinstock_formats::Vary;
use twinstock_inventory::{Inventory, Key, Measure, Measures, Scenario};
use twinstock_model::Family;
use twinstock_report::{Error, Invalid, Status};
use twinstock_study::{Candidate, Constraint, Coverage, Relation};

/// A constraint on a measure. It parses from text such as `stockout_probability<=0.05`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Requirement(Constraint);

impl Requirement {
    /// The measure must not exceed `bound`.
    pub fn at_most(measure: Measure, bound: f64) -> Self {
        Self(Constraint {
            measure: measure as usize,
            relation: Relation::AtMost,
            bound,
        })
    }

    /// The measure must not fall below `bound`.
    pub fn at_least(measure: Measure, bound: f64) -> Self {
        Self(Constraint {
            measure: measure as usize,
            relation: Relation::AtLeast,
            bound,
        })
    }

    /// Whether these measures meet it.
    pub fn is_met(&self, measures: &Measures) -> bool {
        self.0.holds_for(measures[Measure::ALL[self.0.measure]])
    }
}

impl FromStr for Requirement {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        if let Some(name) = Constraint::name_in(text) {
            name.parse::<Measure>().map_err(Invalid::UnknownName)?;
        }
        Constraint::parse(text, &Inventory.schema()).map(Self)
    }
}

impl fmt::Display for Requirement {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", Measure::ALL[self.0.measure], self.0)
    }
}

/// An [`Optimization`] of a scenario's total cost.
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    scenario: Scenario,
    varied: Vec<Vary>,
    requirements: Vec<Requirement>,
    is_exhaustive: bool,
}

impl Search {
    /// Until [`vary`](Self::vary) is called, every valid pair of reorder levels is searched.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: *scenario,
            varied: Vec::new(),
            requirements: Vec::new(),
            is_exhaustive: false,
        }
    }

    /// Adds a key to search.
    pub fn vary(mut self, vary: Vary) -> Self {
        self.varied.push(vary);
        self
    }

    /// Adds a constraint.
    pub fn require(mut self, requirement: Requirement) -> Self {
        self.requirements.push(requirement);
        self
    }

    /// Tries every policy, however long that takes.
    pub fn exhaustive(self) -> Self {
        Self {
            is_exhaustive: true,
            ..self
        }
    }
}

/// One combination that a [`Search`] tried.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// The value of each key in [`Optimum::ranges`].
    pub values: Vec<f64>,
    /// [`Status::Infeasible`] if it was solved but breaks a requirement.
    pub status: Status,
    /// Its measures, if it was solved.
    pub measures: Option<Measures>,
    /// Why it was not.
    pub message: Option<String>,
}

impl Policy {
    /// Its total cost, if it was solved and meets the requirements.
    pub fn feasible_cost(&self) -> Option<f64> {
        let measures = self.measures.filter(|_| self.status == Status::Converged)?;
        Some(measures[Measure::TotalCost])
    }

    fn of(candidate: Candidate) -> Self {
        Self {
            values: candidate.policy,
            status: candidate.status,
            measures: candidate.measures.as_deref().and_then(of_paper),
            message: candidate.message,
        }
    }
}

/// The measures that come with optional keys follow the paper's.
fn of_paper(measures: &[f64]) -> Option<Measures> {
    Measures::from_slice(measures.get(..Measure::ALL.len())?)
}

/// What a [`Search`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Optimum {
    /// [`Status::NotConverged`] if any policy went unsolved, since that one might be the best.
    pub status: Status,
    /// The cheapest solved policy that meets the requirements.
    pub best: Option<(Scenario, Measures)>,
    /// The measures of the scenario as it was given, if it could be solved.
    pub baseline: Option<Measures>,
    /// How much was searched.
    pub coverage: Coverage,
    /// The keys and their values.
    pub ranges: Vec<Vary>,
    /// The keys for which a wider range might hold a better policy.
    pub on_edge: Vec<Key>,
    /// The policies tried, with the last key changing fastest.
    pub grid: Vec<Policy>,
    /// The combinations passed over because a reorder level was not below its capacity.
    pub skipped: u64,
    /// A rough estimate of the seconds that one core takes to try every policy.
    pub exhaustive_seconds: f64,
}

impl Solver {
    /// [`search`](Self::search), for a scenario. Look at [`Optimum::status`] before relying on it.
    pub fn optimize(&self, search: &Search) -> Result<Optimum, Error> {
        let problem = Problem::from(&search.scenario);
        let mut optimization = Optimization::new(&problem);
        for vary in &search.varied {
            optimization.0.add_axis(vary.clone().into())?;
        }
        optimization
            .0
            .constraints
            .extend(search.requirements.iter().map(|requirement| requirement.0));
        if search.is_exhaustive {
            optimization = optimization.exhaustive();
        }
        let found = self
            .search(&optimization)
            .map_err(|error| as_released(true, error))?;
        let best = match found.best {
            Some(best) => Some(Scenario::from_values(&best.values)?).zip(of_paper(&best.measures)),
            None => None,
        };
        let ranges = found
            .axes
            .iter()
            .filter_map(|axis| Some(Vary::new(Key::at(axis.place())?, axis.values().clone())));
        Ok(Optimum {
            status: found.status,
            best,
            baseline: found.baseline.and_then(|own| of_paper(&own.measures)),
            coverage: found.coverage,
            ranges: ranges.collect::<Result<_, _>>()?,
            on_edge: found
                .on_edge
                .iter()
                .filter_map(|&index| Key::at(index))
                .collect(),
            grid: found.grid.into_iter().map(Policy::of).collect(),
            skipped: found.skipped,
            exhaustive_seconds: found.exhaustive_seconds,
        })
    }
}
