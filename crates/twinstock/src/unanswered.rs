//! A failure as JSON and CSV.

use super::instance::Instance;
use super::problem::Problem;
use crate::{Error, Report, Status};
use std::io::{self, Write};
use twinstock_problem::{Fields, Record, write_rows};

/// The record of a question that was understood, but has no answer.
#[derive(Clone, Debug)]
pub struct Unanswered {
    status: Status,
    states: Option<usize>,
    head: Fields,
    details: Fields,
    report: Option<Report>,
}

impl Unanswered {
    /// `None` if the input was refused or the system failed, for which a message is enough.
    pub fn new(instance: &Instance, error: &Error) -> Option<Self> {
        let states = instance.0.is_listed().then(|| instance.states());
        Some(Self {
            states,
            ..Self::with_head(instance.0.head().fields, error)?
        })
    }

    /// As [`new`](Self::new), where there is not even an instance.
    pub fn of_problem(problem: &Problem, error: &Error) -> Option<Self> {
        Self::with_head(
            Fields::head(&problem.0, &problem.0.own_values(), None),
            error,
        )
    }

    fn with_head(head: Fields, error: &Error) -> Option<Self> {
        let is_refusal = |status: &Status| matches!(status, Status::Invalid | Status::TooLarge);
        let mut unanswered = Self {
            status: error.status().filter(|status| !is_refusal(status))?,
            states: None,
            head,
            details: Fields::default().with("message", error.to_string()),
            report: None,
        };
        match error {
            Error::NotUnique { classes, .. } => unanswered.details.push("closed_classes", *classes),
            Error::Unstable {
                critical_arrival_rate,
                ..
            } => unanswered
                .details
                .push("critical_arrival_rate", *critical_arrival_rate),
            Error::Unlimited { variable, .. } => {
                unanswered.details.push("variable", variable.clone())
            }
            Error::NotConverged { report, .. } => unanswered.report = Some((**report).clone()),
            _ => {}
        }
        Some(unanswered)
    }

    /// The number of the model's states, if they were listed.
    pub fn states(&self) -> Option<usize> {
        self.states
    }

    /// Why there is no answer.
    pub fn status(&self) -> Status {
        self.status
    }
}

impl Record for Unanswered {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut fields = self.head.for_json(self.status).then(self.details.clone());
        if let Some(report) = &self.report {
            fields.push("solver", Fields::of_solver(report));
        }
        fields.write_json(out, None)
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let method = self.report.as_ref().map(Fields::of_method);
        let row = self
            .head
            .for_csv(self.status)
            .then(method.unwrap_or_default());
        write_rows(out, [row.then(self.details.clone())])
    }
}
