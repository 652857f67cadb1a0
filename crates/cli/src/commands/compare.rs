use crate::arguments::Compare;
use crate::console::{self, duration};
use crate::failure::{Ending, Failure};
use crate::files::PlotFile;
use crate::output::{
    Align, Format, Record, Table, grouped, json_head, print, print_csv, print_json,
};
use crate::plot;
use twinstock::formats::number::bytes;
use twinstock::{Comparison, Method, Race, Run, Status};

pub fn compare(arguments: &Compare) -> Result<Ending, Failure> {
    let (solver, plot_file) = (arguments.limits.start()?, PlotFile::open(&arguments.plot)?);
    let input = arguments.input.read(&arguments.limits)?;
    let mut race = Race::new(input.model()).time_limit(arguments.time_limit);
    if !arguments.methods.is_empty() {
        race = race.methods(&arguments.methods);
    }
    race = input.start().into_iter().fold(race, Race::start_from);
    let comparison = solver.compare(&race)?;
    if let Some(file) = plot_file {
        file.write(plot::race(&comparison))?;
    }
    let Comparison {
        runs, reference, ..
    } = &comparison;
    let status = runs
        .first()
        .filter(|_| reference.is_none())
        .map_or(Status::Converged, |run| run.status);
    match arguments.format {
        Format::Text => print(|out| write!(out, "{}", text(&comparison, input.model().states()))),
        Format::Json => print_json(
            json_head(status, input.model()).with("reference", reference.map(Method::name)),
            Some(("runs", &mut runs.iter().map(record))),
        ),
        Format::Csv => print_csv(runs.iter().map(record)),
    }?;
    if reference.is_some() {
        return Ok(Ending::Answered);
    }
    console::error(format_args!(
        "{}: no method gave an answer",
        arguments.input.path.display()
    ));
    Ok(Ending::Unanswered)
}

fn has_run(run: &Run) -> bool {
    matches!(
        run.status,
        Status::Converged | Status::NotConverged | Status::TimedOut
    )
}

fn memory(run: &Run) -> Option<u64> {
    Some(run.report.memory_bytes).filter(|&bytes| bytes > 0)
}

fn record(run: &Run) -> Record {
    let report = has_run(run).then_some(&run.report);
    Record::default()
        .with("method", run.method.name())
        .with("status", run.status.name())
        .with("solve_seconds", report.map(|report| report.solve_seconds))
        .with(
            "assembly_seconds",
            report.map(|report| report.assembly_seconds),
        )
        .with("iterations", report.map(|report| report.iterations))
        .with("memory_bytes", memory(run))
        .with("residual", run.report.residual)
        .with("distance", run.distance)
        .with("message", run.message.clone())
}

fn text(comparison: &Comparison, states: usize) -> String {
    let figures = [
        "solve",
        "assembly",
        "iterations",
        "memory",
        "residual",
        "distance",
    ]
    .map(|name| (name, Align::Right));
    let mut table = Table::new(
        [("method", Align::Left), ("status", Align::Left)]
            .into_iter()
            .chain(figures),
    );
    let mut notes = String::new();
    for run in &comparison.runs {
        let (report, small) = (&run.report, |value: f64| format!("{value:.1e}"));
        let figures = [
            has_run(run).then(|| duration(report.solve_seconds)),
            (report.assembly_seconds > 0.0).then(|| duration(report.assembly_seconds)),
            (report.iterations > 0).then(|| grouped(report.iterations)),
            memory(run).map(bytes),
            report.residual.map(small),
            run.distance.map(small),
        ];
        table.row(
            [run.method.to_string(), run.status.to_string()]
                .into_iter()
                .chain(figures.map(|cell| cell.unwrap_or("-".to_owned()))),
        );
        notes.extend(
            run.message
                .iter()
                .map(|message| format!("\n{}: {message}", run.method)),
        );
    }
    let reference = comparison.reference.map_or(String::new(), |method| {
        format!("; distance is in L1, to the answer of {method}")
    });
    format!(
        "{} states{reference}\n\n{table}{notes}{}",
        grouped(states as u64),
        if notes.is_empty() { "" } else { "\n" }
    )
}
