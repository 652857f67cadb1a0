//! Standard output, in each format.

mod records;
mod text;

pub use records::{Record, print_csv, print_json};
pub use text::{Align, Table, counted, grouped, rounded, symbol};

use crate::failure::{Ending, Failure, ending_of};
use crate::progress;
use serde_json::Value;
use std::io::{self, BufWriter, Write};
use twinstock::formats::number;
use twinstock::{Error, Key, Measures, Model, Report, Scenario, Status};

/// The most likely states that are shown for a chain without rewards.
const LIKELY_STATES: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
}

pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    progress::finish();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    write(&mut out)
        .and_then(|()| out.flush())
        .map_err(Failure::Stdout)
}

pub fn key_value(key: Key, value: f64) -> Value {
    if key.is_count() {
        (value as u64).into()
    } else {
        value.into()
    }
}

/// Every digit, without a needless `.0`.
pub fn plain(value: f64) -> String {
    let text = number::shortest(value);
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

pub fn scenario_record(scenario: &Scenario) -> Record {
    Key::ALL
        .iter()
        .map(|&key| (key.name(), key_value(key, scenario[key])))
        .collect()
}

pub fn measures_record(measures: &Measures) -> Record {
    measures
        .iter()
        .map(|(measure, value)| (measure.name(), value))
        .collect()
}

/// How every JSON answer begins.
pub fn json_head(status: Status, model: Model) -> Record {
    let head = Record::default()
        .with("schema", 1)
        .with("status", status.name())
        .with("states", model.states());
    if let Model::Scenario(scenario) = model {
        head.with("scenario", scenario_record(scenario))
    } else {
        head
    }
}

/// How the CSV row of a single solve begins.
pub fn csv_head(status: Status, model: Model) -> Record {
    let head = Record::default()
        .with("status", status.name())
        .with("states", model.states());
    if let Model::Scenario(scenario) = model {
        head.then(scenario_record(scenario))
    } else {
        head
    }
}

/// The figures that are the same in every run.
pub fn method_record(report: &Report) -> Record {
    Record::default()
        .with("method", report.method.name())
        .with("iterations", report.iterations)
        .with("residual", report.residual)
}

pub fn solver_record(report: &Report) -> Record {
    let record = method_record(report)
        .with("threads", report.threads)
        .with("simd", report.simd);
    record
        .with("assembly_seconds", report.assembly_seconds)
        .with("solve_seconds", report.solve_seconds)
        .with("memory_bytes", report.memory_bytes)
}

/// The first line of a text answer.
pub fn headline(model: Model, report: &Report) -> String {
    let iterations = if report.iterations > 0 {
        format!(
            " in {}",
            counted(report.iterations, "iteration", "iterations")
        )
    } else {
        String::new()
    };
    let residual = report.residual.map_or(String::new(), |residual| {
        format!(", residual {residual:.1e}")
    });
    format!(
        "{}, converged by {}{iterations}{residual}",
        counted(model.states() as u64, "state", "states"),
        report.method
    )
}

pub fn failure_headline(model: Model, status: Status) -> String {
    format!("{} states, {status}", grouped(model.states() as u64))
}

/// One of the most likely states.
pub struct Likely {
    number: usize,
    name: Option<String>,
    pub probability: f64,
}

impl Likely {
    /// Its name, or else its number.
    pub fn state(&self) -> Value {
        self.name.clone().map_or(self.number.into(), Value::from)
    }

    pub fn text(&self) -> String {
        self.name.clone().unwrap_or_else(|| self.number.to_string())
    }
}

/// The likeliest states first, and of equals the lowest.
pub fn most_likely(distribution: &[f64], names: &[String]) -> Vec<Likely> {
    let mut best: Vec<(usize, f64)> = Vec::new();
    for (state, &probability) in distribution.iter().enumerate() {
        if probability > best.get(LIKELY_STATES - 1).map_or(0.0, |last| last.1) {
            best.insert(
                best.partition_point(|other| other.1 >= probability),
                (state, probability),
            );
            best.truncate(LIKELY_STATES);
        }
    }
    best.into_iter()
        .map(|(number, probability)| Likely {
            number,
            name: names.get(number).cloned(),
            probability,
        })
        .collect()
}

pub fn likely_records(likely: &[Likely]) -> Vec<Record> {
    let record = |likely: &Likely| {
        Record::default()
            .with("state", likely.state())
            .with("probability", likely.probability)
    };
    likely.iter().map(record).collect()
}

/// Prints the status of a run that gave no answer, and passes its error on.
pub fn or_status<T>(result: Result<T, Error>, model: Model, format: Format) -> Result<T, Failure> {
    let Err(error) = &result else {
        return Ok(result?);
    };
    if let Some(status) = error
        .status()
        .filter(|_| ending_of(error) == Ending::Unanswered)
    {
        let mut details = Record::default().with("message", error.to_string());
        match error {
            Error::NotUnique { classes, .. } => details = details.with("closed_classes", *classes),
            Error::NotConverged { report, .. } if format == Format::Json => {
                details = details.with("solver", solver_record(report))
            }
            Error::NotConverged { report, .. } => details = method_record(report).then(details),
            _ => {}
        }
        match format {
            Format::Text => print(|out| writeln!(out, "{}", failure_headline(model, status))),
            Format::Json => print_json(json_head(status, model).then(details), None),
            Format::Csv => print_csv([csv_head(status, model).then(details)]),
        }?;
    }
    Ok(result?)
}
