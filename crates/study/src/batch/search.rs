//! A batch in which each case gets its own best policy.

use super::description::listed;
use crate::optimize::Range;
use crate::workers::Workers;
use crate::{Candidate, Optimization, Searched, search};
use twinstock_formats::batch::Fingerprint;
use twinstock_formats::{Axis, number, spreadsheet_text};
use twinstock_model::Values;
use twinstock_model::option::{OPTIMIZE, VARY};
use twinstock_problem::Problem;
use twinstock_report::{Error, Invalid, Status};

#[derive(Debug)]
pub(super) struct CaseSearch {
    optimization: Optimization,
    /// The objective's name and the settings, once it is prepared.
    objective: String,
    pub settings: Vec<(&'static str, String)>,
}

impl CaseSearch {
    pub fn new(mut optimization: Optimization) -> Self {
        if optimization.ranges.is_empty() {
            let problem = &optimization.problem;
            let own = problem.family.default_search(&problem.values);
            optimization.ranges = own.into_iter().map(|own| Range::Valid(own.0)).collect();
        }
        Self {
            optimization,
            objective: String::new(),
            settings: Vec::new(),
        }
    }

    pub fn indices(&self) -> Vec<usize> {
        self.optimization.ranges.iter().map(Range::place).collect()
    }

    /// Checks it against the batch's grid, and returns the problem with the parameters that the cases `set` in use.
    pub fn prepare(&mut self, grid: &[Axis], set: &[usize]) -> Result<Problem, Error> {
        let indices = self.indices();
        let parameters = self.optimization.problem.parameters();
        if indices.is_empty() {
            return Err(Invalid::message(format!(
                "there is nothing to search; name a {} in {OPTIMIZE}",
                parameters.noun
            ))
            .into());
        }
        for (at, &index) in indices.iter().enumerate() {
            let name = &parameters[index].name;
            if indices[..at].contains(&index) {
                return Err(Invalid::message(format!("`{name}` is in {OPTIMIZE} twice")).into());
            } else if grid.iter().any(|axis| axis.place() == index) {
                return Err(Invalid::message(format!(
                    "`{name}` is in both {OPTIMIZE} and {VARY}; choose one"
                ))
                .into());
            }
        }
        self.optimization.bring_into_use(set)?;
        let problem = &self.optimization.problem;
        self.objective = problem.schema.measures[self.optimization.objective()?.measure]
            .name
            .clone();
        self.settings = self.optimization.settings()?;
        Ok(problem.clone())
    }

    /// The values that are tried for a parameter, in words.
    pub fn range_of(&self, index: usize) -> Option<String> {
        Some(
            match self
                .optimization
                .ranges
                .iter()
                .find(|range| range.place() == index)?
            {
                Range::Listed(axis) => listed(axis),
                Range::Real(axis) => format!(
                    "all real values between {}",
                    listed(axis).replace(", ", " and ")
                ),
                Range::Valid(_) => "every valid value".to_owned(),
            },
        )
    }

    /// It is stored, so what goes into it must never change.
    pub fn add_to(&self, hash: &mut Fingerprint) {
        for range in &self.optimization.ranges {
            hash.add(
                "optimize",
                self.optimization.problem.parameters()[range.place()]
                    .name
                    .as_bytes(),
            );
            if let Range::Real(_) = range {
                hash.add("real", &[]);
            }
            if let Range::Listed(axis) | Range::Real(axis) = range {
                axis.values()
                    .iter()
                    .for_each(|value| hash.add("", &value.to_le_bytes()));
            }
        }
        self.settings
            .iter()
            .for_each(|(option, text)| hash.add(option, text.as_bytes()));
    }

    /// The columns after the measures.
    pub fn headings(&self) -> Vec<String> {
        let parameters = self.optimization.problem.parameters();
        let own = self
            .indices()
            .into_iter()
            .map(|index| &parameters[index].name)
            .chain([&self.objective]);
        let own = own.map(|name| format!("baseline_{name}"));
        own.chain(["saving", "search", "on_edge"].map(str::to_owned))
            .collect()
    }

    /// The cells under [`headings`](Self::headings).
    pub fn cells(&self, values: &Values, found: Option<&Searched>) -> Vec<String> {
        let parameters = self.optimization.problem.parameters();
        let baseline = found.and_then(|found| found.baseline.as_ref());
        let values = baseline.map_or(values, |baseline| &baseline.values);
        let own = |index: usize| {
            Some(number::text_as(
                parameters[index].kind,
                values.get(index).filter(|value| !value.is_nan())?,
            ))
        };
        let answered = found.filter(|found| found.message.is_none());
        let on_edge = |found: &Searched| {
            let names: Vec<&str> = found
                .on_edge
                .iter()
                .map(|&index| &parameters[index].name[..])
                .collect();
            spreadsheet_text(&names.join(" ")).into_owned()
        };
        let others = [
            baseline.map(|baseline| number::shortest(baseline.objective)),
            answered
                .and_then(|found| found.saving)
                .filter(|saving| !saving.is_nan())
                .map(number::shortest),
            found.map(|found| found.coverage.name().to_owned()),
            answered.map(on_edge),
        ];
        self.indices()
            .into_iter()
            .map(own)
            .chain(others)
            .map(Option::unwrap_or_default)
            .collect()
    }

    pub fn run(&self, values: &Values, workers: &Workers) -> Result<Searched, Error> {
        let optimization = self.optimization.for_case(values);
        let states = optimization.problem.family.estimate_states(values);
        let is_too_large = |tried: &Candidate| tried.status == Status::TooLarge;
        let lacked_memory = |found: &Searched| found.grid.iter().any(is_too_large);
        workers.run(
            states,
            |options| search(options, &optimization),
            lacked_memory,
        )
    }
}
