//! A search with its axes spelt out and its way chosen.

use super::{Range, Requirements};
use crate::thresholds::{
    EXHAUSTIVE_SECONDS, FEW_POLICIES, KERNEL_SECONDS_A_STATE, MATRIX_SECONDS_A_STATE,
    MOST_SHARING_CASES, SECONDS_A_SOLVE,
};
use crate::time_sharing::TimeSharing;
use crate::workers::Workers;
use crate::{Candidate, Coverage, Objective, Optimization, grid};
use twinstock_check::finding::{distinct, is_precise};
use twinstock_engine::thresholds::LARGE_STATES;
use twinstock_engine::{Options, WarmStart};
use twinstock_formats::{Axis, List};
use twinstock_model::option::VARY;
use twinstock_model::{ModelError, Values};
use twinstock_problem::{Evaluation, Problem, instantiate};
use twinstock_report::{Error, Invalid, Method, Progress, Status};

/// A longer list is a range, and so in order already.
const LONGEST_SORTED: u64 = 1_000_000;

/// On a larger grid, the policies that pruning leaves are not counted beforehand.
const MOST_COUNTED: f64 = 2e7;

/// Each further real range multiplies the solves by dozens.
pub(super) const MOST_REAL_RANGES: usize = 3;

/// The relative error that an objective may have.
const OBJECTIVE_ACCURACY: f64 = 1e-6;

/// What became of one combination.
pub(super) enum Trial {
    /// The family has no such model.
    Excluded,
    /// Its keys miss the requirements by so much.
    Pruned(f64),
    Tried(Candidate),
}

/// The trials of a search, in the order of its grid.
#[derive(Default)]
pub(super) struct Tally {
    pub grid: Vec<Candidate>,
    pub skipped: u64,
    pub pruned: u64,
    /// The least miss among the pruned, and that one's positions along the axes.
    pub nearest_pruned: Option<(f64, Vec<u64>)>,
}

impl Tally {
    pub fn add(&mut self, trial: Trial, positions: impl FnOnce() -> Vec<u64>) {
        match trial {
            Trial::Excluded => self.skipped += 1,
            Trial::Tried(candidate) => self.grid.push(candidate),
            Trial::Pruned(miss) => {
                self.pruned += 1;
                if self
                    .nearest_pruned
                    .as_ref()
                    .is_none_or(|nearest| miss < nearest.0)
                {
                    self.nearest_pruned = Some((miss, positions()));
                }
            }
        }
    }
}

pub(super) struct Plan<'a> {
    pub problem: &'a Problem,
    /// Each in rising order.
    pub axes: Vec<Axis>,
    /// The positions of those that stand for all real values between their ends.
    pub real: Vec<usize>,
    pub requirements: Requirements,
    /// The policies that are not pruned, or more.
    pub admitted: f64,
    tells_progress: bool,
    pub objective: Objective,
    pub coverage: Coverage,
    /// From sizes alone, so that the same input always gets the same search.
    pub seconds_a_policy: f64,
    is_large: bool,
    sharing: TimeSharing,
}

impl<'a> Plan<'a> {
    pub fn new(optimization: &'a Optimization, options: &Options) -> Result<Self, Error> {
        let problem = &optimization.problem;
        let objective = optimization.objective()?;
        let requirements = optimization.requirements()?;
        let axes = axes(optimization)?;
        problem.check_given(|index| axes.iter().any(|axis| axis.place() == index))?;
        let states = typical_states(problem, &axes, options)?;
        let is_swept =
            problem.kernel.is_some() && matches!(options.method, Method::Auto | Method::Cycle);
        let seconds_a_state = if is_swept {
            KERNEL_SECONDS_A_STATE
        } else {
            MATRIX_SECONDS_A_STATE
        };
        let seconds_a_policy = SECONDS_A_SOLVE + states * seconds_a_state;
        let count = grid::combinations(&axes);
        let is_quick =
            |count: f64| count <= FEW_POLICIES || count * seconds_a_policy <= EXHAUSTIVE_SECONDS;
        let values_at =
            |number| problem.values_with(&grid::changes(&axes, &grid::positions(&axes, number)));
        let is_admitted =
            |&number: &u64| screen(problem, &requirements, &values_at(number)).is_none();
        let admitted = if requirements.can_prune() && !is_quick(count) && count <= MOST_COUNTED {
            (0..count as u64).filter(is_admitted).count() as f64
        } else {
            count
        };
        let is_real = |&at: &usize| {
            optimization
                .ranges
                .iter()
                .any(|range| matches!(range, Range::Real(_)) && range.place() == axes[at].place())
        };
        let real = Vec::from_iter((0..axes.len()).filter(is_real));
        check_real(real.len(), optimization.is_exhaustive)?;
        let is_exhaustive = real.is_empty() && (optimization.is_exhaustive || is_quick(admitted));
        let mut sharing = TimeSharing::new(problem)
            .filter(|_| is_exhaustive && count <= MOST_SHARING_CASES as f64);
        if let Some(sharing) = &mut sharing {
            (0..count as u64)
                .filter(is_admitted)
                .for_each(|number| sharing.add(values_at(number)));
        }
        Ok(Self {
            sharing: sharing.unwrap_or_default(),
            problem,
            axes,
            requirements,
            admitted,
            real,
            tells_progress: optimization.tells_progress,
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

    pub fn tell(&self, options: &Options, done: u64, total: u64) -> Result<(), Error> {
        if self.tells_progress {
            options.tell(Progress::counting(done, total))
        } else {
            Ok(())
        }
    }

    /// Less is better: how far the keys are from meeting the requirements, how far all else is, and the objective.
    pub fn rank(&self, trial: &Trial) -> Option<[f64; 3]> {
        match trial {
            Trial::Excluded => None,
            Trial::Pruned(miss) => Some([*miss, 0.0, 0.0]),
            Trial::Tried(candidate) => Some([
                0.0,
                candidate.violation,
                self.objective.loss(candidate.measures.as_ref()?),
            ]),
        }
    }

    /// The combination at these positions along the axes.
    pub fn evaluate(
        &self,
        positions: &[u64],
        workers: &Workers,
        warm_start: &mut WarmStart,
    ) -> Result<Trial, Error> {
        self.evaluate_at(&grid::changes(&self.axes, positions), workers, warm_start)
    }

    /// The combination with this value for each axis's parameter.
    pub fn evaluate_at(
        &self,
        changes: &[(usize, f64)],
        workers: &Workers,
        warm_start: &mut WarmStart,
    ) -> Result<Trial, Error> {
        match screen(
            self.problem,
            &self.requirements,
            &self.problem.values_with(changes),
        ) {
            Some(trial) => Ok(trial),
            None => self.solve(changes, workers, warm_start),
        }
    }

    /// As [`evaluate_at`](Self::evaluate_at), without pruning.
    pub fn solve(
        &self,
        changes: &[(usize, f64)],
        workers: &Workers,
        warm_start: &mut WarmStart,
    ) -> Result<Trial, Error> {
        let values = self.problem.values_with(changes);
        let policy = changes.iter().map(|change| change.1).collect();
        let found = workers.evaluate(self.problem, &values, &self.sharing, warm_start);
        let again = |problem: &Problem| {
            workers.evaluate(problem, &values, &TimeSharing::default(), &mut None)
        };
        Ok(
            match found.and_then(|found| self.with_small_values(found, again)) {
                Err(Error::Model(ModelError::Excluded(_))) => Trial::Excluded,
                Err(error) => {
                    *warm_start = None;
                    let message = error.to_string();
                    Trial::Tried(unsolved(policy, error.status().ok_or(error)?, message))
                }
                Ok(found) => Trial::Tried(self.candidate(policy, found)),
            },
        )
    }

    /// A kernel's own measures have an absolute accuracy. If the search needs more, it solves `again`.
    pub fn with_small_values(
        &self,
        found: Evaluation,
        again: impl FnOnce(&Problem) -> Result<Evaluation, Error>,
    ) -> Result<Evaluation, Error> {
        let Objective { measure, .. } = self.objective;
        let measures = &found.measured.values;
        let is_rough = self.problem.schema.cost != Some(measure)
            && !is_precise(measures[measure], OBJECTIVE_ACCURACY);
        if self.problem.kernel.is_none()
            || (!is_rough
                && self
                    .requirements
                    .close_calls(&found.values, measures)
                    .is_empty())
        {
            return Ok(found);
        }
        let mut problem = self.problem.clone();
        problem.needs_small_values = true;
        again(&problem)
    }

    /// A policy counts as solved if it has the measures that the search is about.
    pub fn candidate(&self, policy: Vec<f64>, found: Evaluation) -> Candidate {
        let Evaluation {
            values, measured, ..
        } = &found;
        let measures = measured.numbers();
        if measured.failure.is_some()
            && (measures[self.objective.measure].is_nan()
                || self.requirements.lack_a_value(values, &measures))
        {
            return unsolved(policy, measured.status(), measured.messages().join("; "));
        }
        let violation = self.requirements.violation(values, &measures);
        let close_calls = self.requirements.close_calls(values, &measured.values);
        Candidate {
            policy,
            status: if violation > 0.0 {
                Status::Infeasible
            } else {
                Status::Converged
            },
            measures: Some(measures),
            message: None,
            warnings: distinct([measured.messages(), &found.warnings, &close_calls].concat()),
            states: Some(found.states),
            violation,
        }
    }
}

fn unsolved(policy: Vec<f64>, status: Status, message: String) -> Candidate {
    Candidate {
        policy,
        status,
        measures: None,
        message: Some(message),
        warnings: Vec::new(),
        states: None,
        violation: 0.0,
    }
}

/// The trial's end, if the requirements over keys decide it.
fn screen(problem: &Problem, requirements: &Requirements, values: &Values) -> Option<Trial> {
    match requirements.can_prune().then(|| problem.complete(values))? {
        Ok(values) => Some(requirements.violation_of_keys(&values))
            .filter(|&miss| miss > 0.0)
            .map(Trial::Pruned),
        Err(Error::Model(ModelError::Excluded(_))) => Some(Trial::Excluded),
        Err(_) => None,
    }
}

fn axes(optimization: &Optimization) -> Result<Vec<Axis>, Error> {
    let problem = &optimization.problem;
    let ranges = &optimization.ranges;
    let highest = |range: &Range| match range {
        Range::Listed(axis) | Range::Real(axis) => {
            Some((axis.place(), axis.values().extremes()[1]))
        }
        Range::Valid(_) => None,
    };
    let widest = problem.values_with(&ranges.iter().filter_map(highest).collect::<Vec<_>>());
    let list = |range: &Range| match range {
        Range::Listed(axis) | Range::Real(axis) => Some(rising(axis.values())),
        Range::Valid(index) => {
            let own = problem
                .family
                .default_search(&widest)
                .into_iter()
                .find(|own| own.0 == *index);
            // A commodity that is not stocked has nothing to choose.
            List::whole(own.map_or(0..=0, |own| own.1))
        }
    };
    let mut lists: Vec<(usize, List)> = ranges
        .iter()
        .filter_map(|range| Some((range.place(), list(range)?)))
        .collect();
    if lists.is_empty() {
        let own = problem.family.default_search(&problem.values).into_iter();
        lists.extend(own.filter_map(|(index, range)| Some((index, List::whole(range)?))));
    }
    if lists.is_empty() {
        let noun = problem.parameters().noun;
        let cause = format!("there is nothing to search; name a {noun} in {VARY}");
        return Err(Invalid::message(cause).into());
    }
    let axis = |(index, values)| Ok(Axis::new(problem.parameters(), index, values)?);
    let axes: Vec<Axis> = lists.into_iter().map(axis).collect::<Result<_, Error>>()?;
    grid::check_distinct(&axes)?;
    Ok(axes)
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
fn typical_states(problem: &Problem, axes: &[Axis], options: &Options) -> Result<f64, Error> {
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
    match instantiate(options, &typical) {
        Ok(instance) => Ok(instance.states() as f64),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(Error::TooLarge { .. }) => Ok(LARGE_STATES as f64),
        Err(_) => Ok(0.0),
    }
}

fn check_real(ranges: usize, is_exhaustive: bool) -> Result<(), Invalid> {
    match ranges {
        1.. if is_exhaustive => Err(Invalid::message(
            "no search can try every value of a real range; give it a step, or let the search be local",
        )),
        _ if ranges > MOST_REAL_RANGES => Err(Invalid::message(format!(
            "there are {ranges} real ranges, and the limit is {}",
            MOST_REAL_RANGES
        ))),
        _ => Ok(()),
    }
}
