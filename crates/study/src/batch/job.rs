//! From a case to its row.

use super::control::CaseControl;
use super::search::CaseSearch;
use crate::time_sharing::TimeSharing;
use crate::workers::Workers;
use crate::{Rule, Searched};
use std::io;
use twinstock_check::finding::distinct;
use twinstock_formats::{TableRow, number, spreadsheet_text};
use twinstock_model::Values;
use twinstock_problem::{Evaluation, Problem};
use twinstock_report::{Error, Status};

/// The most cases, and about the most states, that one worker takes at a time.
const GROUP_CASES: usize = 32;
const GROUP_STATES: f64 = 65_536.0;

/// One case, ready to solve.
pub(super) struct Job<'a> {
    pub problem: &'a Problem,
    pub search: Option<&'a CaseSearch>,
    pub control: Option<&'a CaseControl>,
    pub number: u64,
    pub row: TableRow,
    pub values: Values,
}

/// What all the cases of a run have in common.
pub struct Run {
    /// The memory that the first run of the batch had.
    pub planned_limit: u64,
    pub sharing: TimeSharing,
}

/// What became of a case.
struct Answer {
    status: Status,
    /// Empty if there are none, and NaN where one is missing.
    measures: Vec<f64>,
    /// Why some are missing, and then the warnings.
    remarks: Vec<String>,
}

impl Answer {
    fn none(status: Status, message: String) -> Self {
        Self {
            status,
            measures: Vec::new(),
            remarks: vec![message],
        }
    }

    fn of(found: Evaluation) -> Self {
        Self {
            status: found.measured.status(),
            measures: found.measured.numbers(),
            remarks: distinct(
                found
                    .measured
                    .messages()
                    .iter()
                    .cloned()
                    .chain(found.warnings),
            ),
        }
    }

    fn of_rule(rule: &Rule) -> Self {
        Self {
            status: rule.status,
            measures: rule
                .measures
                .iter()
                .map(|measure| measure.1.unwrap_or(f64::NAN))
                .collect(),
            remarks: rule.message.iter().chain(&rule.warnings).cloned().collect(),
        }
    }

    fn of_search(found: &Searched) -> Self {
        match (found.message.clone(), &found.best) {
            (None, Some(best)) => Self {
                status: Status::Converged,
                measures: best.measures.clone(),
                remarks: best.warnings.clone(),
            },
            (message, _) => Self::none(found.status, message.unwrap_or_default()),
        }
    }
}

impl Job<'_> {
    /// The cells of its row that come before the status. Those of a policy that is sought are empty.
    pub fn inputs(&self) -> Vec<String> {
        let mut values = self.values.clone();
        if self
            .problem
            .parameters()
            .listed()
            .any(|(index, _)| values.get(index).is_none())
        {
            values = self.problem.complete(&values).unwrap_or(values);
        }
        self.search
            .iter()
            .flat_map(|search| search.indices())
            .chain(self.control.iter().flat_map(|control| control.0.indices()))
            .for_each(|index| values.unset(index));
        self.cells_of(&values)
    }

    fn cells_of(&self, values: &Values) -> Vec<String> {
        let parameters = self.problem.parameters();
        let mut cells = vec![self.number.to_string()];
        for text in &self.row.kept {
            cells.push(spreadsheet_text(text).into_owned());
        }
        for (index, parameter) in parameters.listed() {
            let is_shown = |&value: &f64| value.is_finite() || parameter.check(value).is_ok();
            let value = values.get(index).filter(is_shown);
            cells.push(value.map_or(String::new(), |value| {
                number::text_as(parameter.kind, value)
            }));
        }
        cells
    }

    /// `found` gets the result of its search or its rule, if it has one.
    fn answer(
        &self,
        workers: &Workers,
        run: &Run,
        (found, rule): (&mut Option<Searched>, &mut Option<Rule>),
    ) -> Result<Answer, Error> {
        if let Some(fault) = &self.row.fault {
            return Ok(Answer::none(Status::Invalid, fault.clone()));
        }
        let result = match self.search {
            Some(search) => search
                .run(&self.values, workers)
                .map(|result| Answer::of_search(found.insert(result))),
            None if let Some(control) = self.control => control
                .run(&self.values, workers)
                .map(|found| Answer::of_rule(rule.insert(found))),
            None => workers
                .evaluate(self.problem, &self.values, &run.sharing, &mut None)
                .map(Answer::of),
        };
        match result {
            Ok(answer) => Ok(answer),
            // The case fitted when the batch began, so a row saying otherwise would be wrong.
            Err(error @ Error::TooLarge { limit, .. }) if limit < run.planned_limit => Err(error),
            Err(error) => {
                let message = error.to_string();
                Ok(Answer::none(error.status().ok_or(error)?, message))
            }
        }
    }

    /// Solves the case and writes its row. True if it has an answer.
    pub fn solve(
        &self,
        workers: &Workers,
        run: &Run,
        out: &mut csv::Writer<Vec<u8>>,
    ) -> Result<bool, Error> {
        let (mut found, mut rule) = (None, None);
        let answer = self.answer(workers, run, (&mut found, &mut rule))?;
        let is_answered = answer.status == Status::Converged;
        let best = found
            .as_ref()
            .and_then(|found| found.best.as_ref())
            .filter(|_| is_answered);
        let mut cells = best.map_or_else(|| self.inputs(), |best| self.cells_of(&best.values));
        cells.push(answer.status.name().to_owned());
        cells.extend((0..self.problem.schema.measures.len()).map(|at| {
            let value = answer
                .measures
                .get(at)
                .copied()
                .filter(|value| !value.is_nan());
            value.map_or(String::new(), number::shortest)
        }));
        cells.extend(
            self.search
                .iter()
                .flat_map(|search| search.cells(&self.values, found.as_ref())),
        );
        cells.extend(
            self.control
                .iter()
                .flat_map(|_| CaseControl::cells(rule.as_ref())),
        );
        // A line end in the last cell would make a torn row look whole.
        cells.push(
            spreadsheet_text(&answer.remarks.join("; ").replace(['\r', '\n'], " ")).into_owned(),
        );
        // Writing to memory cannot fail.
        _ = out.write_record(cells);
        Ok(is_answered)
    }
}

pub(super) fn next_group<'a>(
    jobs: &mut impl Iterator<Item = io::Result<Job<'a>>>,
) -> io::Result<Option<Vec<Job<'a>>>> {
    let mut group = Vec::new();
    let mut states = 0.0;
    while group.len() < GROUP_CASES
        && states < GROUP_STATES
        && let Some(job) = jobs.next().transpose()?
    {
        // A search, or a case of unknown size, goes alone.
        let estimate = job
            .problem
            .family
            .estimate_states(&job.values)
            .filter(|_| job.search.is_none());
        states += estimate.unwrap_or(GROUP_STATES);
        group.push(job);
    }
    Ok(Some(group).filter(|group| !group.is_empty()))
}
