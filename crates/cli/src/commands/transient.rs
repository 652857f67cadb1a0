use crate::failure::{Ending, Failure, usage};
use crate::files::{DistributionFile, PlotFile};
use crate::input::{Input, Subject};
use crate::output::{
    self, Align, Format, Likely, Record, Table, print, print_csv, print_json, rounded,
};
use crate::plot::{self, Curve};
use crate::{arguments, console};
use twinstock::{
    Error, Measure, Method, Model, Point, Report, Solver, Start, Status, Transform, Transient,
};

const MOST_POINTS: u64 = 1_000_000;

/// A bound above this share of its value deserves a warning.
const WIDE_BOUND: f64 = 1e-5;

/// A time, or an α, which has only the first four.
struct Row {
    at: f64,
    means: Vec<f64>,
    likely: Vec<Likely>,
    distribution: Option<Vec<f64>>,
    accumulated: Vec<f64>,
    mean_bounds: Vec<f64>,
    accumulated_bounds: Vec<f64>,
    bound: Option<Bound>,
}

#[derive(Clone, Copy)]
struct Bound {
    error: f64,
    is_proven: bool,
}

impl From<Point> for Row {
    fn from(point: Point) -> Self {
        Self {
            at: point.time,
            means: point.means,
            likely: Vec::new(),
            distribution: point.distribution,
            accumulated: point.accumulated,
            mean_bounds: point.mean_bounds,
            accumulated_bounds: point.accumulated_bounds,
            bound: Some(Bound {
                error: point.error_bound,
                is_proven: point.proven,
            }),
        }
    }
}

impl From<Transform> for Row {
    fn from(
        Transform {
            alpha,
            means,
            distribution,
            ..
        }: Transform,
    ) -> Self {
        Self {
            at: alpha,
            means,
            likely: Vec::new(),
            distribution,
            accumulated: Vec::new(),
            mean_bounds: Vec::new(),
            accumulated_bounds: Vec::new(),
            bound: None,
        }
    }
}

/// A value that is below its bound shows only as the most that it can be.
fn shown(values: &[f64], bounds: &[f64]) -> Vec<String> {
    let show = |(at, &value): (usize, &f64)| match bounds.get(at) {
        Some(&bound) if value.abs() < bound && value >= 0.0 => {
            format!("<{:.1e}", (1.05 * (value + bound)).max(1e-300))
        }
        Some(&bound) if value.abs() < bound => {
            format!(">{:.1e}", (1.05 * (value - bound)).min(-1e-300))
        }
        _ => rounded(value, 6),
    };
    values.iter().enumerate().map(show).collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Axis {
    Time,
    Alpha,
}

impl Axis {
    fn name(self) -> &'static str {
        if self == Self::Time { "time" } else { "alpha" }
    }
}

struct Answer {
    axis: Axis,
    names: Vec<String>,
    rows: Vec<Row>,
    report: Report,
}

pub fn transient(arguments: &arguments::Transient) -> Result<Ending, Failure> {
    let (axis, list) = match (&arguments.times, &arguments.laplace) {
        (Some(list), _) => (Axis::Time, list),
        (None, Some(list)) => (Axis::Alpha, list),
        (None, None) => return usage("give --times or --laplace"),
    };
    if arguments.input.discrete {
        return usage(
            "--discrete: a discrete-time chain has steps, and no finite times; use `solve`",
        );
    } else if list.count() > MOST_POINTS {
        return usage(format!(
            "the list has {} values, and the limit is {}; take a longer step",
            output::grouped(list.count()),
            output::grouped(MOST_POINTS)
        ));
    }
    let (solver, plot_file) = (arguments.options.start()?, PlotFile::open(&arguments.plot)?);
    let distribution_file = DistributionFile::open(&arguments.distribution, &arguments.input)?;
    let (input, values) = (
        arguments.input.read(&arguments.options.limits)?,
        list.iter().collect::<Vec<_>>(),
    );
    input.check_start_is_clear()?;
    let (model, (mut question, names)) = (input.model(), pose(&input));
    if names.is_empty() && plot_file.is_some() {
        return usage(format!(
            "{}: --plot draws a chain's rewards, and there are none; add --reward FILE",
            arguments.input.path.display()
        ));
    } else if distribution_file.is_some() {
        question = question.with_small_probabilities();
    } else if names.is_empty() {
        question = question.with_distributions();
    }
    let found = match axis {
        Axis::Time => solver.transient(&question, &values).map(|course| {
            (
                course.points.into_iter().map(Row::from).collect(),
                course.report,
            )
        }),
        Axis::Alpha => solver.laplace(&question, &values).map(|course| {
            (
                course.points.into_iter().map(Row::from).collect(),
                course.report,
            )
        }),
    };
    let (mut rows, report): (Vec<Row>, _) = output::or_status(found, model, arguments.format)?;
    for row in rows.iter_mut().filter(|_| names.is_empty()) {
        row.likely = output::most_likely(
            row.distribution.as_deref().unwrap_or_default(),
            input.state_names(),
        );
    }
    let answer = Answer {
        axis,
        names,
        rows,
        report,
    };
    if let Some(file) = distribution_file {
        file.write(&input, Some((axis.name(), &values)), |sink| {
            answer
                .rows
                .iter()
                .filter_map(|row| row.distribution.as_deref())
                .try_for_each(sink)
        })?;
    }
    if let Some(file) = plot_file {
        let limits = (axis == Axis::Time).then(|| {
            long_run(solver, &input)
                .inspect_err(|error| {
                    console::warn(format_args!("the plot shows no long run: {error}"))
                })
                .ok()
        });
        file.write(plot::course(axis.name(), &answer.curves(limits.flatten())))?;
    }
    match arguments.format {
        Format::Text => print(|out| write!(out, "{}", answer.text(model))),
        Format::Json => {
            let head = output::json_head(Status::Converged, model)
                .with("solver", output::solver_record(&answer.report));
            print_json(
                head,
                Some((
                    "points",
                    &mut answer.rows.iter().map(|row| answer.json(row)),
                )),
            )
        }
        Format::Csv => print_csv(answer.rows.iter().map(|row| answer.csv(row))),
    }?;
    let worst = answer
        .rows
        .iter()
        .filter_map(|row| row.bound)
        .fold(0.0, |worst, bound| bound.error.max(worst));
    if worst > arguments.options.limits.transient_tolerance() {
        console::warn(format_args!(
            "rounding over so many steps raises the error bound to {worst:.1e}, above the tolerance"
        ));
    }
    answer.tell_of_small_values();
    console::timing(&answer.report);
    Ok(Ending::Answered)
}

/// The question, and the names of its means.
fn pose(input: &Input) -> (Transient<'_>, Vec<String>) {
    let question = input
        .start()
        .into_iter()
        .fold(Transient::new(input.model()), Transient::start);
    match &input.subject {
        Subject::Scenario(_) => (
            question,
            Measure::TRANSIENT.iter().map(Measure::to_string).collect(),
        ),
        Subject::Chain(chain) => (
            chain.rewards.iter().fold(question, Transient::full_reward),
            chain
                .rewards
                .iter()
                .map(|reward| reward.name.clone())
                .collect(),
        ),
    }
}

fn long_run(solver: Solver, input: &Input) -> Result<Vec<f64>, Error> {
    let solver = solver.method(Method::Auto);
    match &input.subject {
        Subject::Scenario(scenario) => {
            let solution = solver.solve(scenario)?;
            Ok(Measure::TRANSIENT
                .iter()
                .map(|&measure| solution.measures()[measure])
                .collect())
        }
        Subject::Chain(chain) => {
            let solution = solver
                .solve_chain_from(&chain.generator, input.start().or(Some(Start::State(0))))?;
            chain
                .rewards
                .iter()
                .map(|reward| solution.mean(reward.at_instant()))
                .collect()
        }
    }
}

impl Answer {
    fn named(&self, values: &[f64]) -> Record {
        self.names.iter().zip(values.iter().copied()).collect()
    }

    fn bound(row: &Row) -> Record {
        row.bound.map_or(Record::default(), |bound| {
            Record::default()
                .with("error_bound", bound.error)
                .with("proven", bound.is_proven)
        })
    }

    fn json(&self, row: &Row) -> Record {
        let mut record = Record::default()
            .with(self.axis.name(), row.at)
            .with("measures", self.named(&row.means));
        if self.axis == Axis::Time {
            record = record
                .with("accumulated", self.named(&row.accumulated))
                .then(Self::bound(row));
            record = record.with("measure_bounds", self.named(&row.mean_bounds));
            record = record.with("accumulated_bounds", self.named(&row.accumulated_bounds));
        }
        if self.names.is_empty() {
            record.with("most_likely", output::likely_records(&row.likely))
        } else {
            record
        }
    }

    fn csv(&self, row: &Row) -> Record {
        let record = Record::default()
            .with(self.axis.name(), row.at)
            .then(Self::bound(row));
        match row.likely.first() {
            Some(likely) => record
                .with("most_likely_state", likely.state())
                .with("most_likely_probability", likely.probability),
            None => record
                .then(self.named(&row.means))
                .then(self.named(&row.accumulated).renamed("accumulated_")),
        }
    }

    /// Names the first value that is below its bound or has few digits above it, and counts the rest.
    fn tell_of_small_values(&self) {
        let mut doubts = self
            .rows
            .iter()
            .flat_map(|row| {
                let means = row
                    .means
                    .iter()
                    .zip(&row.mean_bounds)
                    .zip(&self.names)
                    .map(|entry| ("", entry));
                let accumulated = row
                    .accumulated
                    .iter()
                    .zip(&row.accumulated_bounds)
                    .zip(&self.names);
                means
                    .chain(accumulated.map(|entry| ("accumulated ", entry)))
                    .map(|(kind, ((&value, &bound), name))| (row.at, kind, name, value, bound))
            })
            .filter(|&(.., value, bound)| bound > WIDE_BOUND * value.abs());
        let Some((time, kind, name, value, bound)) = doubts.next() else {
            return;
        };
        let verdict = if value.abs() < bound {
            format!(
                "is below its error bound of {:.1e}, so it has no known digits",
                bound.max(1e-300)
            )
        } else {
            format!("has an error bound of {bound:.1e}, so it has few known digits")
        };
        let others = match doubts.count() as u64 {
            0 => String::new(),
            more => format!(
                " (and {})",
                output::counted(more, "more value", "more values")
            ),
        };
        console::warn(format_args!(
            "at time {}, the {kind}value of `{name}` {verdict}{others}",
            output::plain(time)
        ));
    }

    fn curves(&self, limits: Option<Vec<f64>>) -> Vec<Curve> {
        let curve = |(at, name): (usize, &String)| Curve {
            name: name.clone(),
            points: self
                .rows
                .iter()
                .map(|row| [row.at, row.means[at]])
                .collect(),
            limit: limits.as_ref().map(|limits| limits[at]),
        };
        self.names.iter().enumerate().map(curve).collect()
    }

    fn table(&self, names: &[String], cells: impl Fn(&Row) -> Vec<String>) -> Table {
        let mut table = Table::new(
            [self.axis.name()]
                .into_iter()
                .chain(names.iter().map(String::as_str))
                .map(|name| (name, Align::Right)),
        );
        self.rows
            .iter()
            .for_each(|row| table.row([output::plain(row.at)].into_iter().chain(cells(row))));
        table
    }

    fn text(&self, model: Model) -> String {
        let mut names = if self.names.is_empty() {
            vec!["most likely state".to_owned(), "probability".to_owned()]
        } else {
            self.names.clone()
        };
        names.extend((self.axis == Axis::Time).then(|| "error_bound".to_owned()));
        let means = self.table(&names, |row| {
            let cells = row.likely.first().map_or_else(
                || shown(&row.means, &row.mean_bounds),
                |likely| vec![likely.text(), rounded(likely.probability, 6)],
            );
            let bound = row.bound.map(|bound| {
                format!(
                    "{}{:.1e}",
                    if bound.is_proven { "" } else { "~" },
                    bound.error
                )
            });
            cells.into_iter().chain(bound).collect()
        });
        let title = if self.axis == Axis::Alpha {
            "Laplace transforms\n"
        } else {
            ""
        };
        let mut text = format!(
            "{}\n\n{title}{means}",
            output::headline(model, &self.report)
        );
        if self
            .rows
            .iter()
            .any(|row| row.bound.is_some_and(|bound| !bound.is_proven))
        {
            text += "~ not proven: it leans on an estimate\n";
        }
        if self.axis == Axis::Time && !self.names.is_empty() {
            text += &format!(
                "\nAccumulated from time 0\n{}",
                self.table(&self.names, |row| shown(
                    &row.accumulated,
                    &row.accumulated_bounds
                ))
            );
        }
        text
    }
}
