//! What a check found, as JSON and CSV.

use crate::{Fields, Head, Record, number_value, write_rows};
use std::io::{self, Write};
use twinstock_check::finding::{Outcome, warnings_of};
use twinstock_prism::{Diagnostic, Properties};
use twinstock_report::{Error, Report, Status};

/// The value of a property.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PropertyValue {
    /// It may be infinite.
    Number(f64),
    /// Whether the property holds.
    Truth(bool),
}

/// What became of one property.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PropertyResult {
    /// Its name, if it has one.
    pub name: Option<String>,
    /// Its text.
    pub property: String,
    /// [`Status::Invalid`] if it is not supported.
    pub status: Status,
    /// Its value at the start, if it was answered.
    pub value: Option<PropertyValue>,
    /// Why it was not.
    pub message: Option<String>,
    /// The place at fault, if it lies in the text.
    pub diagnostic: Option<Diagnostic>,
    /// What the user should know before relying on the value.
    pub warnings: Vec<String>,
}

/// The result of [`Instance::check`](crate::Instance::check).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Check {
    /// One for each property, in order.
    pub results: Vec<PropertyResult>,
    /// How they were found. The method is the last that ran, and the iterations are those of all.
    pub report: Report,
    head: Head,
}

impl Check {
    /// If no property is supported, the input is refused.
    pub fn new(
        properties: &Properties,
        findings: Vec<Outcome>,
        report: Report,
        head: Head,
    ) -> Result<Self, Error> {
        let result = |((name, property), outcome): ((Option<&str>, String), Outcome)| {
            let failure = outcome.as_ref().err();
            PropertyResult {
                name: name.map(str::to_owned),
                property,
                status: failure.map_or(Status::Converged, |failure| failure.status),
                value: outcome.as_ref().ok().map(|found| match found.is_truth {
                    true => PropertyValue::Truth(found.value.value != 0.0),
                    false => PropertyValue::Number(found.value.value + 0.0),
                }),
                message: failure.map(|failure| failure.message.clone()),
                diagnostic: failure.and_then(|failure| failure.diagnostic.as_deref().cloned()),
                warnings: warnings_of(&outcome).to_vec(),
            }
        };
        let results: Vec<PropertyResult> = properties.listed().zip(findings).map(result).collect();
        match results[0].diagnostic.clone() {
            Some(first) if results.iter().all(|result| result.diagnostic.is_some()) => {
                Err(first.into())
            }
            _ => Ok(Self {
                results,
                report,
                head,
            }),
        }
    }

    /// The warnings of all the properties, each after its name or else its text.
    pub fn warnings(&self) -> Vec<String> {
        let named = |result: &PropertyResult| {
            let name = result.name.as_ref().unwrap_or(&result.property);
            Vec::from_iter(
                result
                    .warnings
                    .iter()
                    .map(|warning| format!("{name}: {warning}")),
            )
        };
        self.results.iter().flat_map(named).collect()
    }

    /// That of the first property without a value, if there is one.
    pub fn status(&self) -> Status {
        let failed = self.results.iter().find(|result| result.value.is_none());
        failed.map_or(Status::Converged, |result| result.status)
    }
}

impl PropertyResult {
    fn fields(&self) -> Fields {
        let value = self.value.map(|value| match value {
            PropertyValue::Number(number) => number_value(number),
            PropertyValue::Truth(holds) => holds.into(),
        });
        Fields::default()
            .with("name", self.name.clone())
            .with("property", self.property.clone())
            .with("status", self.status.name())
            .with("value", value)
            .with("message", self.message.clone())
    }
}

impl Record for Check {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let fields = self
            .head
            .for_json(self.status(), self.warnings())
            .then(Fields::of_report(&self.report));
        let result =
            |result: &PropertyResult| result.fields().with("warnings", result.warnings.clone());
        fields.write_json(out, Some(("results", &mut self.results.iter().map(result))))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_rows(out, self.results.iter().map(PropertyResult::fields))
    }
}
