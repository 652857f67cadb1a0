//! A search's result as JSON and CSV.

use super::{Candidate, SearchResult, Solved};
use std::io::{self, Write};
use twinstock_formats::Axis;
use twinstock_problem::{Fields, Record, number_value, parameter_value, write_rows};

/// A longer list of values is given by its ends alone.
const LONGEST_LISTED: u64 = 100_000;

impl SearchResult {
    fn measure_fields(&self, measures: Option<&[f64]>) -> Fields {
        let all = self.problem.schema().measures.iter().enumerate();
        all.map(|(index, measure)| {
            (
                &measure.name,
                measures.map(|values| number_value(values[index])),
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
        let cost_parts = &self.problem.schema().cost_parts;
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
        let problem = &self.problem.0;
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
        let schema = self.problem.schema();

        let name = |&index: &usize| schema.parameters[index].name.clone();
        let solved = |solved: &Solved| self.solved_fields(solved);
        let fields = (self.head().for_json(self.status))
            .with("warnings", self.warnings())
            .with("search", self.coverage.name())
            .with(
                "ranges",
                self.axes.iter().map(range_fields).collect::<Fields>(),
            )
            .with("requirements", self.requirements.clone())
            .with("on_edge", self.on_edge.iter().map(name).collect::<Vec<_>>())
            .with("evaluated", self.grid.len())
            .with("skipped", self.skipped)
            .with("pruned", self.pruned)
            .with("unsolved", self.unsolved().count())
            .with("best", self.best.as_ref().map(solved))
            .with(
                "closest",
                self.closest
                    .as_ref()
                    .map(|closest| solved(closest).with("misses", self.misses.clone())),
            )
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
