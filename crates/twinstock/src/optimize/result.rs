//! What a search found.

use super::Constraint;
use super::plan::Plan;
use crate::record::{Fields, Record, number_value, parameter_value, write_rows};
use crate::{Axis, Error, Invalid, Problem, Solver, Status, grid};
use std::io::{self, Write};
use twinstock_model::{Kind, Values};

/// A longer list of values is given by its ends alone.
const LONGEST_LISTED: u64 = 100_000;

/// How much of the grid a search covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Every policy.
    Exhaustive,
    /// A coarse grid, and then ever closer neighbours of its best points.
    Local,
}

impl Coverage {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exhaustive => "exhaustive",
            Self::Local => "local",
        }
    }
}

/// Which way is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Less.
    Minimize,
    /// More.
    Maximize,
}

/// What a search seeks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Objective {
    /// The measure's place in the schema.
    pub measure: usize,
    /// Which way is better.
    pub sense: Sense,
}

impl Objective {
    /// The measure, with its sign turned so that less is better.
    pub fn loss(&self, measures: &[f64]) -> f64 {
        match self.sense {
            Sense::Minimize => measures[self.measure],
            Sense::Maximize => -measures[self.measure],
        }
    }
}

/// One combination that a search tried.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Candidate {
    /// Its value along each of [`SearchResult::axes`].
    pub policy: Vec<f64>,
    /// [`Status::Infeasible`] if it was solved but breaks a requirement.
    pub status: Status,
    /// Its measures in the order of the schema, if it was solved.
    pub measures: Option<Vec<f64>>,
    /// Why it was not.
    pub message: Option<String>,
    pub(super) states: Option<usize>,
}

impl Candidate {
    /// A queue that grows without bound is an answer: that policy is not the best.
    fn is_unsolved(&self) -> bool {
        self.measures.is_none() && self.status != Status::Unstable
    }

    /// Its measures, if it was solved and meets the requirements.
    pub fn if_feasible(&self) -> Option<&[f64]> {
        self.measures
            .as_deref()
            .filter(|_| self.status == Status::Converged)
    }
}

/// A model that a search has solved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// Its value along each of [`SearchResult::axes`].
    pub policy: Vec<f64>,
    /// The value of every parameter.
    pub values: Values,
    /// Its measures, in the order of the schema.
    pub measures: Vec<f64>,
    /// The one among them that the search is about.
    pub objective: f64,
    states: Option<usize>,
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
    /// The problem as it was given, if it could be solved.
    pub baseline: Option<Solved>,
    /// What was sought.
    pub objective: Objective,
    /// How much was searched.
    pub coverage: Coverage,
    /// The parameters and their values.
    pub axes: Vec<Axis>,
    /// The places of the parameters for which a wider range might hold a better policy.
    pub on_edge: Vec<usize>,
    /// The policies tried, with the last axis changing fastest.
    pub grid: Vec<Candidate>,
    /// The combinations that the family excludes.
    pub skipped: u64,
    /// A rough estimate of the seconds that one core takes to try every policy.
    pub exhaustive_seconds: f64,
    /// The problem that was searched.
    pub problem: Problem,
    constraints: Vec<Constraint>,
}

impl Plan<'_> {
    fn values_at(&self, policy: &[f64]) -> Values {
        let places = self.axes.iter().map(Axis::place);
        let changes: Vec<(usize, f64)> = places.zip(policy.iter().copied()).collect();
        self.problem.values_with(&changes)
    }

    fn solved(&self, values: Values, measures: Vec<f64>, states: Option<usize>) -> Solved {
        Solved {
            policy: self.axes.iter().map(|axis| values[axis.place()]).collect(),
            objective: measures[self.objective.measure],
            values,
            measures,
            states,
        }
    }

    fn of_candidate(&self, candidate: &Candidate) -> Option<Solved> {
        let values = self
            .problem
            .complete(&self.values_at(&candidate.policy))
            .ok()?;
        Some(self.solved(values, candidate.measures.clone()?, candidate.states))
    }

    /// Whether the best value is at an end of the axis, with valid values beyond it.
    fn is_on_edge(&self, axis: &Axis, best: &Solved) -> bool {
        let [least, most] = axis.values().extremes();
        let is_whole = axis.parameter().kind == Kind::Integer;
        let beyond = match best.values[axis.place()] {
            _ if least == most => return false,
            f64::INFINITY => return false,
            value if value == least && is_whole => least - 1.0,
            value if value == least => least.next_down(),
            value if value == most && is_whole => most + 1.0,
            value if value == most => most.next_up(),
            _ => return false,
        };
        let mut values = self.values_at(&best.policy);
        self.problem
            .family
            .assign(&mut values, &[(axis.place(), beyond)]);
        self.problem.complete(&values).is_ok()
    }
}

impl Solver {
    pub(super) fn conclude(
        &self,
        plan: Plan,
        grid: Vec<Candidate>,
        skipped: u64,
    ) -> Result<SearchResult, Error> {
        let first = grid.first().ok_or(Invalid::NoValidPolicy)?;
        let is_refused =
            |tried: &Candidate| matches!(tried.status, Status::TooLarge | Status::Invalid);
        if grid.iter().all(is_refused) {
            // The first one's own error says more than a grid of them.
            let values = plan.values_at(&first.policy);
            self.run(|| self.evaluate(plan.problem, &values, &mut None))?;
        }
        let feasible = grid
            .iter()
            .filter_map(|tried| Some((tried, plan.objective.loss(tried.if_feasible()?))));
        let best = feasible.min_by(|a, b| a.1.total_cmp(&b.1));
        let best = best.and_then(|(candidate, _)| plan.of_candidate(candidate));
        let status = match best {
            _ if grid.iter().any(Candidate::is_unsolved) => Status::NotConverged,
            Some(_) => Status::Converged,
            None if grid.iter().all(|tried| tried.status == Status::Unstable) => Status::Unstable,
            None => Status::Infeasible,
        };
        let is_on_edge = |axis: &&Axis| {
            best.as_ref()
                .is_some_and(|best| plan.is_on_edge(axis, best))
        };
        Ok(SearchResult {
            status,
            baseline: self.baseline(&plan, &grid)?,
            objective: plan.objective,
            coverage: plan.coverage,
            on_edge: plan
                .axes
                .iter()
                .filter(is_on_edge)
                .map(Axis::place)
                .collect(),
            best,
            grid,
            skipped,
            exhaustive_seconds: grid::combinations(&plan.axes) * plan.seconds_a_policy,
            problem: plan.problem.clone(),
            constraints: plan.constraints.to_vec(),
            axes: plan.axes,
        })
    }

    fn baseline(&self, plan: &Plan, grid: &[Candidate]) -> Result<Option<Solved>, Error> {
        let problem = plan.problem;
        let values = problem.own_values();
        let own: Vec<f64> = plan.axes.iter().map(|axis| values[axis.place()]).collect();
        if let Some(candidate) = grid.iter().find(|tried| tried.policy == own) {
            return Ok(plan.of_candidate(candidate));
        }
        match self.run(|| self.evaluate(problem, &problem.values, &mut None)) {
            Ok(found) => Ok(Some(plan.solved(
                found.values,
                found.measures,
                Some(found.states),
            ))),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(_) => Ok(None),
        }
    }
}

impl SearchResult {
    /// The policies that could not be solved, other than those whose queue grows without bound.
    pub fn unsolved(&self) -> impl Iterator<Item = &Candidate> {
        self.grid.iter().filter(|tried| tried.is_unsolved())
    }

    /// How much better the best is than the baseline.
    pub fn saving(&self) -> Option<f64> {
        let (best, baseline) = self.best.as_ref().zip(self.baseline.as_ref())?;
        Some(self.objective.loss(&baseline.measures) - self.objective.loss(&best.measures))
    }

    fn measure_fields(&self, measures: Option<&[f64]>) -> Fields {
        let all = self.problem.schema.measures.iter().enumerate();
        all.map(|(place, measure)| {
            (
                &measure.name,
                measures.map(|values| number_value(values[place])),
            )
        })
        .collect()
    }

    fn solved_fields(&self, solved: &Solved) -> Fields {
        let parameters = self.problem.parameters();
        let mut fields = Fields::default()
            .with(
                parameters.heading,
                Fields::of_parameters(parameters, &solved.values),
            )
            .with("measures", self.measure_fields(Some(&solved.measures)));
        let cost_parts = &self.problem.schema.cost_parts;
        if !cost_parts.is_empty() {
            let part = |&[price, amount]: &[usize; 2]| {
                (
                    &parameters[price].name,
                    solved.values[price] * solved.measures[amount],
                )
            };
            fields.push(
                "cost_parts",
                cost_parts.iter().map(part).collect::<Fields>(),
            );
        }
        fields.with("objective", number_value(solved.objective))
    }

    /// A candidate's policy and status.
    fn policy_fields(&self, candidate: &Candidate) -> Fields {
        let field = |(axis, &value): (&Axis, &f64)| {
            (
                axis.parameter().name.clone(),
                parameter_value(axis.parameter(), value),
            )
        };
        let policy: Fields = self.axes.iter().zip(&candidate.policy).map(field).collect();
        policy.with("status", candidate.status.name())
    }

    fn head(&self) -> Fields {
        let problem = &self.problem;
        let estimate = || Some(problem.family.estimate_states(&problem.values)? as usize);
        match &self.baseline {
            Some(baseline) => Fields::head(problem, &baseline.values, baseline.states),
            None => Fields::head(problem, &problem.values, estimate()),
        }
    }
}

fn range_fields(axis: &Axis) -> (String, Fields) {
    let value = |value| parameter_value(axis.parameter(), value);
    let list = axis.values();
    let [from, to] = list.extremes().map(value);
    let listed: Option<Vec<_>> =
        (list.count() <= LONGEST_LISTED).then(|| list.iter().map(value).collect());
    let fields = Fields::default()
        .with("from", from)
        .with("to", to)
        .with("count", list.count())
        .with("values", listed);
    (axis.parameter().name.clone(), fields)
}

impl Record for SearchResult {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let schema = &self.problem.schema;
        let requirement = |constraint: &Constraint| {
            format!("{}{constraint}", schema.measures[constraint.measure].name)
        };
        let name = |&place: &usize| schema.parameters[place].name.clone();
        let solved = |solved: &Solved| self.solved_fields(solved);
        let fields = (self.head().for_json(self.status))
            .with("search", self.coverage.name())
            .with(
                "ranges",
                self.axes.iter().map(range_fields).collect::<Fields>(),
            )
            .with(
                "requirements",
                self.constraints.iter().map(requirement).collect::<Vec<_>>(),
            )
            .with("on_edge", self.on_edge.iter().map(name).collect::<Vec<_>>())
            .with("evaluated", self.grid.len())
            .with("skipped", self.skipped)
            .with("unsolved", self.unsolved().count())
            .with("best", self.best.as_ref().map(solved))
            .with("baseline", self.baseline.as_ref().map(solved))
            .with("saving", self.saving());
        let mut grid = self.grid.iter().map(|candidate| {
            let policy = self.policy_fields(candidate);
            match &candidate.measures {
                Some(measures) => policy.then(self.measure_fields(Some(measures))),
                None => policy.with("message", candidate.message.clone()),
            }
        });
        fields.write_json(out, Some(("grid", &mut grid)))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let row = |candidate: &Candidate| {
            self.policy_fields(candidate)
                .then(self.measure_fields(candidate.measures.as_deref()))
                .with("message", candidate.message.clone())
        };
        write_rows(out, self.grid.iter().map(row))
    }
}
