//! Standard output, in each format.

use crate::failure::Failure;
use crate::layout::fitted;
use crate::progress;
use crate::text::counted;
use std::io::{self, BufWriter, Write};
use twinstock::{Error, Instance, Problem, Record, Report, Solver, Storage, Unanswered};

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

/// `text` is the form for people.
pub fn print_record(
    record: &dyn Record,
    format: Format,
    text: impl FnOnce() -> String,
) -> Result<(), Failure> {
    print(|out| match format {
        Format::Text => out.write_all(fitted(&text()).as_bytes()),
        Format::Json => record.write_json(out),
        Format::Csv => record.write_csv(out),
    })
}

/// Those that an answer rests on.
pub fn states(instance: &Instance, report: &Report) -> String {
    let count = report
        .truncation
        .as_ref()
        .map_or_else(|| instance.states(), |kept| kept.states);
    counted(count as u64, "state", "states")
}

/// The first line of a text answer.
pub fn headline(instance: &Instance, report: &Report) -> String {
    let mut line = format!(
        "{}, converged by {}",
        states(instance, report),
        report.method
    );
    if report.storage == Storage::Blocks {
        line += " on blocks";
    }
    if report.iterations > 0 {
        line += &format!(
            " in {}",
            counted(report.iterations, "iteration", "iterations")
        );
    }
    if let Some(residual) = report.residual {
        line += &format!(", residual {residual:.1e}");
    }
    line + &truncation(report)
}

/// A further line, if only some of the states were kept.
pub fn truncation(report: &Report) -> String {
    let Some(kept) = report
        .truncation
        .as_ref()
        .filter(|kept| kept.error.is_finite())
    else {
        return String::new();
    };
    let ranges = kept
        .ranges
        .iter()
        .map(|(name, [least, most])| format!("{name} in {least}..{most}, "));
    let kind = if kept.proven {
        "a proven"
    } else {
        "an estimated"
    };
    format!(
        "\nTruncated, with {}{kind} relative error of {:.0e}",
        String::from_iter(ranges),
        kept.error
    )
}

/// Builds the model, or prints why it has no answers, such as that its queue grows without bound.
pub fn instantiate(
    problem: &Problem,
    solver: &Solver,
    format: Format,
) -> Result<Instance, Failure> {
    let result = solver.instantiate(problem);
    if let Err(error) = &result
        && let Some(unanswered) = Unanswered::of_problem(problem, error)
    {
        print_record(&unanswered, format, || format!("{}\n", unanswered.status()))?;
    }
    Ok(result?)
}

/// Prints the status of a run that gave no answer, and passes its error on.
pub fn or_status<T>(
    result: Result<T, Error>,
    instance: &Instance,
    format: Format,
) -> Result<T, Failure> {
    if let Err(error) = &result
        && let Some(unanswered) = Unanswered::new(instance, error)
    {
        let states = unanswered.states().map_or(String::new(), |states| {
            counted(states as u64, "state", "states") + ", "
        });
        let text = || format!("{states}{}\n", unanswered.status());
        print_record(&unanswered, format, text)?;
    }
    Ok(result?)
}
