use crate::failure::{ExitStatus, Failure, usage};
use crate::files::PlotFile;
use crate::layout::Table;
use crate::output::{self, print_record};
use crate::text::{plain, rounded};
use crate::{arguments, console, input, plot};
use twinstock::{Instance, Passage, PassageQuestion, ReadOptions};

/// Without times, the plot has so many, up to so many mean times.
const DRAWN_TIMES: u32 = 200;
const DRAWN_MEANS: f64 = 4.0;

pub fn passage(arguments: &arguments::Passage) -> Result<ExitStatus, Failure> {
    let input = &arguments.input;
    let times = input::points_if_any(&arguments.times)?.unwrap_or_default();
    let solver = arguments.options.start()?;
    let plot_file = PlotFile::open(&arguments.plot)?;
    let instance = input.instance(ReadOptions::default(), &solver, arguments.format)?;
    let question = arguments
        .avoid
        .iter()
        .fold(PassageQuestion::to(&arguments.to), PassageQuestion::avoid);
    let ask = |times: &[f64]| {
        output::or_status(
            instance.passage(&question.clone().times(times)),
            &instance,
            arguments.format,
        )
    };
    let answer = ask(&times)?;
    if let Some(file) = plot_file {
        let drawn = if times.is_empty() {
            &ask(&drawn_times(&answer)?)?
        } else {
            &answer
        };
        file.write(|scales| plot::passage(drawn, scales))?;
    }
    let unit = if input.discrete {
        "number of steps"
    } else {
        "time"
    };
    print_record(&answer, arguments.format, || text(&answer, &instance, unit))?;
    answer.warnings.iter().for_each(console::warn);
    console::timing(&answer.report);
    Ok(ExitStatus::Answered)
}

fn drawn_times(answer: &Passage) -> Result<Vec<f64>, Failure> {
    let Some(mean) = answer.mean_time else {
        return usage("the passage has no mean time to scale the plot by; add --times");
    };
    Ok((0..=DRAWN_TIMES)
        .map(|at| DRAWN_MEANS * mean * f64::from(at) / f64::from(DRAWN_TIMES))
        .collect())
}

fn text(answer: &Passage, instance: &Instance, unit: &str) -> String {
    let headline = output::headline(instance, &answer.report);
    let verdict = match answer.mean_time {
        Some(mean) => format!(
            "The target is certain, and the mean {unit} to reach it is {}.",
            rounded(mean, 8)
        ),
        None if answer.probability == 0.0 => "The target is reached with probability 0.".to_owned(),
        None => format!(
            "The target is not certain. It is reached with probability {}.",
            rounded(answer.probability, 8)
        ),
    };
    let mut table = Table::of_numbers(["time", "probability by then"]);
    for point in &answer.points {
        table.row([plain(point.time), rounded(point.probability, 8)]);
    }
    let table = if answer.points.is_empty() {
        String::new()
    } else {
        format!("\n{table}")
    };
    format!("{headline}\n\n{verdict}\n{table}")
}
