//! From a case to its row.

use crate::crew::Crew;
use crate::{Draft, Error, Key, Measure, Status};
use std::io;
use twinstock_formats::{Case, number, spreadsheet_text};

/// The most cases, and about the most states, that one worker takes at a time.
const GROUP_CASES: usize = 32;
const GROUP_STATES: f64 = 65_536.0;

/// One case, ready to solve.
pub(super) struct Job {
    pub number: u64,
    pub case: Case,
    pub draft: Draft,
}

impl Job {
    fn states(&self) -> f64 {
        [Key::Capacity1, Key::Capacity2, Key::MaxCustomers]
            .map(|key| self.draft.get(key).map_or(1.0, |most| most.abs() + 1.0))
            .iter()
            .product()
    }

    /// The cells of its row that come before the status.
    pub fn inputs(&self) -> impl Iterator<Item = String> {
        let value = |&key| {
            self.draft
                .get(key)
                .filter(|value| value.is_finite())
                .map_or(String::new(), |value| number::value_of(key, value))
        };
        let kept = self
            .case
            .kept
            .iter()
            .map(|text| spreadsheet_text(text).into_owned());
        [self.number.to_string()]
            .into_iter()
            .chain(kept)
            .chain(Key::ALL.iter().map(value))
    }

    /// Solves the case and writes its row. True if it has an answer.
    pub fn solve(
        &self,
        crew: &Crew,
        planned_limit: u64,
        out: &mut csv::Writer<Vec<u8>>,
    ) -> Result<bool, Error> {
        let result = match &self.case.fault {
            Some(fault) => Err((Status::Invalid, fault.clone())),
            None => match self
                .draft
                .build()
                .map_err(Error::from)
                .and_then(|scenario| crew.solve(&scenario, &[]))
            {
                Ok(solution) => Ok(*solution.measures()),
                // The case fitted when the batch began, so a row saying otherwise would be wrong.
                Err(error @ Error::TooLarge { limit, .. }) if limit < planned_limit => {
                    return Err(error);
                }
                Err(error) => {
                    let message = error.to_string();
                    Err((error.status().ok_or(error)?, message))
                }
            },
        };
        // Writing to memory cannot fail.
        let mut cell = |text: &str| _ = out.write_field(text);
        self.inputs().for_each(|text| cell(&text));
        cell(
            result
                .as_ref()
                .map_or_else(|failure| failure.0, |_| Status::Converged)
                .name(),
        );
        for &measure in Measure::ALL {
            cell(&result.as_ref().map_or(String::new(), |measures| {
                number::shortest(measures[measure])
            }));
        }
        // A line end in the last cell would make a torn row look whole.
        cell(&spreadsheet_text(&result.as_ref().map_or_else(
            |failure| failure.1.replace(['\r', '\n'], " "),
            |_| String::new(),
        )));
        _ = out.write_record(None::<&[u8]>);
        Ok(result.is_ok())
    }
}

pub(super) fn next_group(
    jobs: &mut impl Iterator<Item = io::Result<Job>>,
) -> io::Result<Option<Vec<Job>>> {
    let (mut group, mut states) = (Vec::new(), 0.0);
    while group.len() < GROUP_CASES
        && states < GROUP_STATES
        && let Some(job) = jobs.next().transpose()?
    {
        states += job.states();
        group.push(job);
    }
    Ok(Some(group).filter(|group| !group.is_empty()))
}
