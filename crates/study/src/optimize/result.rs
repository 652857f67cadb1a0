//! What a search found.

use super::plan::{Plan, Tally, Trial};
use crate::workers::{Workers, in_order};
use crate::{Candidate, Coverage, Objective};
use twinstock_engine::Options;
use twinstock_formats::{Axis, number};
use twinstock_model::{Kind, Values};
use twinstock_problem::{Problem, evaluate};
use twinstock_report::{Error, Invalid, Status};

/// A model that a search has solved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solved {
    /// Its value along each axis.
    pub policy: Vec<f64>,
    /// The value of every parameter.
    pub values: Values,
    /// Its measures, as in [`Candidate::measures`].
    pub measures: Vec<f64>,
    /// What the user should know before relying on them.
    pub warnings: Vec<String>,
    /// The one among them that the search is about.
    pub objective: f64,
    /// The number of its states.
    pub states: Option<usize>,
}

/// What a search found.
#[derive(Clone, Debug)]
#[allow(
    missing_docs,
    reason = "`twinstock::SearchResult` describes the fields"
)]
pub struct Searched {
    pub status: Status,
    pub best: Option<Solved>,
    pub closest: Option<Solved>,
    pub baseline: Option<Solved>,
    pub objective: Objective,
    pub coverage: Coverage,
    pub axes: Vec<Axis>,
    pub on_edge: Vec<usize>,
    pub grid: Vec<Candidate>,
    pub skipped: u64,
    pub pruned: u64,
    pub exhaustive_seconds: f64,
    pub saving: Option<f64>,
    pub message: Option<String>,
    pub requirements: Vec<String>,
    pub misses: Vec<String>,
}

impl Plan<'_> {
    fn values_at(&self, policy: &[f64]) -> Values {
        let indices = self.axes.iter().map(Axis::place);
        let changes: Vec<(usize, f64)> = indices.zip(policy.iter().copied()).collect();
        self.problem.values_with(&changes)
    }

    fn solved(&self, values: Values, candidate: &Candidate) -> Option<Solved> {
        let measures = candidate.measures.clone()?;
        Some(Solved {
            policy: self.axes.iter().map(|axis| values[axis.place()]).collect(),
            objective: measures[self.objective.measure],
            values,
            measures,
            warnings: candidate.warnings.clone(),
            states: candidate.states,
        })
    }

    fn of_candidate(&self, candidate: &Candidate) -> Option<Solved> {
        let values = self.problem.complete(&self.values_at(&candidate.policy));
        self.solved(values.ok()?, candidate)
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

pub(super) fn conclude(options: &Options, plan: Plan, tally: Tally) -> Result<Searched, Error> {
    let Tally {
        mut grid,
        skipped,
        mut pruned,
        nearest_pruned,
    } = tally;
    if let Some((_, positions)) = nearest_pruned.filter(|_| grid.is_empty()) {
        // With nothing left, the nearest is solved to show what it attains.
        let solve = |(), workers: &Workers| {
            plan.solve(
                &crate::grid::changes(&plan.axes, &positions),
                workers,
                &mut None,
            )
        };
        in_order(options, 1, [()].into_iter(), solve, |trial| {
            if let Trial::Tried(candidate) = trial {
                grid.push(candidate);
                pruned -= 1;
            }
            Ok(())
        })?;
    }
    let first = grid.first().ok_or(Invalid::NoValidPolicy)?;
    let is_refused = |tried: &Candidate| matches!(tried.status, Status::TooLarge | Status::Invalid);
    if grid.iter().all(is_refused) {
        // The first one's own error says more than a grid of them.
        let values = plan.values_at(&first.policy);
        options.run(|| evaluate(options, plan.problem, &values, &mut None))?;
    }
    let feasible = grid
        .iter()
        .filter_map(|tried| Some((tried, plan.objective.loss(tried.if_feasible()?))));
    let best = feasible.min_by(|a, b| a.1.total_cmp(&b.1));
    let best = best.and_then(|(candidate, _)| plan.of_candidate(candidate));
    let infeasible = grid
        .iter()
        .filter_map(|tried| Some((tried, plan.objective.loss(tried.measures.as_ref()?))))
        .filter(|_| best.is_none());
    let closest = infeasible.min_by(|a, b| {
        a.0.violation
            .total_cmp(&b.0.violation)
            .then(a.1.total_cmp(&b.1))
    });
    let closest = closest.and_then(|(candidate, _)| plan.of_candidate(candidate));
    let misses = closest
        .iter()
        .flat_map(|closest| plan.requirements.misses(&closest.values, &closest.measures))
        .collect();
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
    let baseline = baseline(options, &plan, &grid)?;
    let loss = |solved: &Solved| plan.objective.loss(&solved.measures);
    let both = baseline.as_ref().zip(best.as_ref());
    let mut found = Searched {
        saving: both.map(|(baseline, best)| loss(baseline) - loss(best)),
        message: None,
        status,
        baseline,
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
        exhaustive_seconds: if plan.real.is_empty() {
            plan.admitted * plan.seconds_a_policy
        } else {
            f64::INFINITY
        },
        requirements: plan.requirements.texts(),
        closest,
        misses,
        pruned,
        axes: plan.axes,
    };
    found.message = found.fault();
    Ok(found)
}

fn baseline(options: &Options, plan: &Plan, grid: &[Candidate]) -> Result<Option<Solved>, Error> {
    let problem = plan.problem;
    let values = problem.own_values();
    let own: Vec<f64> = plan.axes.iter().map(|axis| values[axis.place()]).collect();
    if let Some(candidate) = grid.iter().find(|tried| tried.policy == own) {
        return Ok(plan.of_candidate(candidate));
    }
    let solve = |problem: &Problem| evaluate(options, problem, &problem.values, &mut None);
    match options.run(|| plan.with_small_values(solve(problem)?, solve)) {
        Ok(found) => Ok(plan.solved(found.values.clone(), &plan.candidate(own, found))),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(_) => Ok(None),
    }
}

/// A policy in words, such as `reorder_level_1 = 4, reorder_level_2 = 5`.
pub fn describe(axes: &[Axis], policy: &[f64]) -> String {
    let setting = |(axis, &value): (&Axis, &f64)| {
        let text = number::text_as(axis.parameter().kind, value);
        let text = text.strip_suffix(".0").unwrap_or(&text);
        format!("{} = {text}", axis.parameter())
    };
    let settings: Vec<String> = axes.iter().zip(policy).map(setting).collect();
    settings.join(", ")
}

impl Searched {
    /// Why there is no best policy that can be relied on, unless the search converged.
    fn fault(&self) -> Option<String> {
        let mut unsolved = self.grid.iter().filter(|tried| tried.is_unsolved());
        if let Some(first) = unsolved.next() {
            let count = 1 + unsolved.count();
            let noun = if count == 1 { "policy" } else { "policies" };
            let policy = describe(&self.axes, &first.policy);
            let cause = first.message.as_deref().unwrap_or_default();
            return Some(format!(
                "{count} {noun} went unsolved, and one of them may be the best; the first is {policy}: {cause}"
            ));
        }
        if self.status == Status::Unstable {
            let advice = "under every policy tried the queue grows without bound; lower `arrival_rate`, serve faster, or limit `max_customers`";
            return Some(advice.to_owned());
        }
        let closest = self.closest.as_ref()?;
        Some(format!(
            "no policy tried meets the requirements; the closest is {}, which misses {}; loosen them or vary more keys",
            describe(&self.axes, &closest.policy),
            self.misses.join(" and ")
        ))
    }
}
