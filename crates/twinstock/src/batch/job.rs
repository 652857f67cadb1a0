//! From a case to its row.

use crate::time_sharing::TimeSharing;
use crate::workers::Workers;
use crate::{Error, Problem, Status};
use std::io;
use twinstock_formats::{TableRow, number, spreadsheet_text};
use twinstock_model::Values;

/// The most cases, and about the most states, that one worker takes at a time.
const GROUP_CASES: usize = 32;
const GROUP_STATES: f64 = 65_536.0;

/// One case, ready to solve.
pub(super) struct Job<'a> {
    pub problem: &'a Problem,
    pub number: u64,
    pub row: TableRow,
    pub values: Values,
}

/// What all the cases of a run have in common.
pub(super) struct Run {
    /// The memory that the first run of the batch had.
    pub planned_limit: u64,
    pub sharing: TimeSharing,
}

/// Why a case has no measures.
struct Failure {
    status: Status,
    message: String,
}

impl Job<'_> {
    /// The cells of its row that come before the status.
    pub fn inputs(&self) -> Vec<String> {
        let parameters = self.problem.parameters();
        let has_gaps = parameters
            .listed()
            .any(|(place, _)| self.values.get(place).is_none());
        let complete = has_gaps
            .then(|| self.problem.complete(&self.values).ok())
            .flatten();
        let values = complete.as_ref().unwrap_or(&self.values);
        let mut cells = vec![self.number.to_string()];
        for text in &self.row.kept {
            cells.push(spreadsheet_text(text).into_owned());
        }
        for (place, parameter) in parameters.listed() {
            let is_shown = |&value: &f64| value.is_finite() || parameter.check(value).is_ok();
            let value = values.get(place).filter(is_shown);
            cells.push(value.map_or(String::new(), |value| {
                number::text_as(parameter.kind, value)
            }));
        }
        cells
    }

    fn measures(&self, workers: &Workers, run: &Run) -> Result<Result<Vec<f64>, Failure>, Error> {
        if let Some(fault) = &self.row.fault {
            return Ok(Err(Failure {
                status: Status::Invalid,
                message: fault.clone(),
            }));
        }
        match workers.evaluate(self.problem, &self.values, &run.sharing, &mut None) {
            Ok(found) => Ok(Ok(found.measures)),
            // The case fitted when the batch began, so a row saying otherwise would be wrong.
            Err(error @ Error::TooLarge { limit, .. }) if limit < run.planned_limit => Err(error),
            Err(error) => {
                let message = error.to_string();
                Ok(Err(Failure {
                    status: error.status().ok_or(error)?,
                    message,
                }))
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
        let result = self.measures(workers, run)?;
        let mut cells = self.inputs();
        match &result {
            Ok(measures) => {
                cells.push(Status::Converged.name().to_owned());
                cells.extend(measures.iter().copied().map(number::shortest));
                cells.push(String::new());
            }
            Err(Failure { status, message }) => {
                cells.push(status.name().to_owned());
                cells.extend(self.problem.schema.measures.iter().map(|_| String::new()));
                // A line end in the last cell would make a torn row look whole.
                cells.push(spreadsheet_text(&message.replace(['\r', '\n'], " ")).into_owned());
            }
        }
        // Writing to memory cannot fail.
        _ = out.write_record(cells);
        Ok(result.is_ok())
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
        // A case of unknown size goes alone.
        let estimate = job.problem.family.estimate_states(&job.values);
        states += estimate.unwrap_or(GROUP_STATES);
        group.push(job);
    }
    Ok(Some(group).filter(|group| !group.is_empty()))
}
