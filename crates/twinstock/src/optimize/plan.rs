//! A search with its axes spelt out and its way chosen.

use super::{Candidate, Constraint, Coverage, Objective, Optimization};
use crate::backend::WarmStart;
use crate::thresholds::{
    EXHAUSTIVE_SECONDS, FEW_POLICIES, KERNEL_SECONDS_A_STATE, LARGE_STATES, MATRIX_SECONDS_A_STATE,
    MOST_SHARING_CASES, SECONDS_A_SOLVE,
};
use crate::time_sharing::TimeSharing;
use crate::workers::Workers;
use crate::{Axis, Error, Invalid, List, Method, Problem, Solver, Status, grid};
use twinstock_model::ModelError;

/// A longer list is a range, and so in order already.
const LONGEST_SORTED: u64 = 1_000_000;

pub(super) struct Plan<'a> {
    pub problem: &'a Problem,
    /// Each in rising order.
    pub axes: Vec<Axis>,
    pub constraints: &'a [Constraint],
    pub objective: Objective,
    pub coverage: Coverage,
    /// From sizes alone, so that the same input always gets the same search.
    pub seconds_a_policy: f64,
    is_large: bool,
    sharing: TimeSharing,
}

impl<'a> Plan<'a> {
    pub fn new(optimization: &'a Optimization, solver: &Solver) -> Result<Self, Error> {
        let problem = &optimization.problem;
        let objective = optimization.objective.ok_or_else(|| {
            Invalid::message("the model has no cost of its own; give the option `minimize` or the option `maximize`")
        })?;
        let axes = axes(optimization)?;
        problem.check_given(|place| axes.iter().any(|axis| axis.place() == place))?;
        let states = typical_states(problem, &axes, solver)?;
        let is_swept =
            problem.kernel.is_some() && matches!(solver.method, Method::Auto | Method::Cycle);
        let seconds_a_state = if is_swept {
            KERNEL_SECONDS_A_STATE
        } else {
            MATRIX_SECONDS_A_STATE
        };
        let seconds_a_policy = SECONDS_A_SOLVE + states * seconds_a_state;
        let count = grid::combinations(&axes);
        let is_exhaustive = optimization.is_exhaustive
            || count <= FEW_POLICIES
            || count * seconds_a_policy <= EXHAUSTIVE_SECONDS;
        let mut sharing = TimeSharing::new(problem)
            .filter(|_| is_exhaustive && count <= MOST_SHARING_CASES as f64);
        if let Some(sharing) = &mut sharing {
            for number in 0..count as u64 {
                sharing.add(
                    problem.values_with(&grid::changes(&axes, &grid::positions(&axes, number))),
                );
            }
        }
        Ok(Self {
            sharing: sharing.unwrap_or_default(),
            problem,
            axes,
            constraints: &optimization.constraints,
            objective,
            coverage: if is_exhaustive {
                Coverage::Exhaustive
            } else {
                Coverage::Local
            },
            seconds_a_policy,
            is_large: states >= LARGE_STATES as f64,
        })
    }

    /// How many of these jobs may run side by side.
    pub fn workers_for(&self, jobs: u64) -> u64 {
        if self.is_large { 1 } else { jobs }
    }

    /// How far a candidate is from meeting the constraints, and then its objective. Less is better.
    pub fn rank(&self, candidate: &Candidate) -> Option<[f64; 2]> {
        let measures = candidate.measures.as_ref()?;
        let violations = self
            .constraints
            .iter()
            .map(|constraint| constraint.violation(measures));
        Some([violations.sum(), self.objective.loss(measures)])
    }

    /// The candidate at these positions along the axes. `None` if the family excludes it.
    pub fn evaluate(
        &self,
        positions: &[u64],
        workers: &Workers,
        warm_start: &mut WarmStart,
    ) -> Result<Option<Candidate>, Error> {
        let changes = grid::changes(&self.axes, positions);
        let values = self.problem.values_with(&changes);
        let mut candidate = Candidate {
            policy: changes.iter().map(|change| change.1).collect(),
            status: Status::Converged,
            measures: None,
            message: None,
            states: None,
        };
        match workers.evaluate(self.problem, &values, &self.sharing, warm_start) {
            Err(Error::Model(ModelError::Excluded(_))) => return Ok(None),
            Err(error) => {
                *warm_start = None;
                candidate.message = Some(error.to_string());
                candidate.status = error.status().ok_or(error)?;
            }
            Ok(found) => {
                let holds = |constraint: &Constraint| {
                    constraint.holds_for(found.measures[constraint.measure])
                };
                if !self.constraints.iter().all(holds) {
                    candidate.status = Status::Infeasible;
                }
                candidate.states = Some(found.states);
                candidate.measures = Some(found.measures);
            }
        }
        Ok(Some(candidate))
    }
}

fn axes(optimization: &Optimization) -> Result<Vec<Axis>, Error> {
    grid::check_distinct(&optimization.axes)?;
    let problem = &optimization.problem;
    let given = optimization.axes.iter();
    let mut lists: Vec<(usize, List)> = given
        .map(|axis| (axis.place(), rising(axis.values())))
        .collect();
    if lists.is_empty() {
        let own = problem.family.default_search(&problem.values).into_iter();
        lists.extend(own.filter_map(|(place, range)| Some((place, List::whole(range)?))));
    }
    if lists.is_empty() {
        let noun = problem.parameters().noun;
        let cause = format!("there is nothing to search; name a {noun} in the option `vary`");
        return Err(Invalid::message(cause).into());
    }
    let axis = |(place, values)| Ok(Axis::new(problem.parameters(), place, values)?);
    lists.into_iter().map(axis).collect()
}

fn rising(list: &List) -> List {
    if list.count() > LONGEST_SORTED {
        return list.clone();
    }
    let mut values: Vec<f64> = list.iter().collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    List::of(&values).unwrap_or_else(|| list.clone())
}

/// The size of the model in the middle of the grid.
fn typical_states(problem: &Problem, axes: &[Axis], solver: &Solver) -> Result<f64, Error> {
    let mean = |axis: &Axis| {
        (
            axis.place(),
            axis.values().extremes().iter().sum::<f64>() / 2.0,
        )
    };
    let means: Vec<_> = axes.iter().map(mean).collect();
    if let Some(states) = problem.family.estimate_states(&problem.values_with(&means)) {
        return Ok(states);
    }
    let middle: Vec<u64> = axes.iter().map(|axis| axis.values().count() / 2).collect();
    let mut typical = problem.clone();
    typical.values = problem.values_with(&grid::changes(axes, &middle));
    // If the middle is no model, the search itself will say which are.
    match solver.instantiate(&typical) {
        Ok(instance) => Ok(instance.states() as f64),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(Error::TooLarge { .. }) => Ok(LARGE_STATES as f64),
        Err(_) => Ok(0.0),
    }
}
