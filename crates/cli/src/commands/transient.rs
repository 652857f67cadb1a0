use crate::failure::{Ending, Failure, usage};
use crate::files::{DistributionFile, PlotFile};
use crate::input::Input;
use crate::output::{self, Align, Format, Record, Table, print, print_csv, print_json, rounded};
use crate::plot::{self, Curve};
use crate::{arguments, console};
use twinstock::{Error, Measure, Method, Model, Point, Report, Solver, Start, Status, Transform, Transient};

const MOST_POINTS: u64 = 1_000_000;

/// A time, or an α, which has only the first three.
struct Row {
    at: f64,
    means: Vec<f64>,
    distribution: Option<Vec<f64>>,
    accumulated: Vec<f64>,
    bound: Option<Bound>,
}

#[derive(Clone, Copy)]
struct Bound {
    error: f64,
    is_proven: bool,
}

impl From<Point> for Row {
    fn from(Point { time, means, accumulated, error_bound, proven, distribution, .. }: Point) -> Self {
        Self {
            at: time,
            means,
            distribution,
            accumulated,
            bound: Some(Bound { error: error_bound, is_proven: proven }),
        }
    }
}

impl From<Transform> for Row {
    fn from(Transform { alpha, means, distribution, .. }: Transform) -> Self {
        Self { at: alpha, means, distribution, accumulated: Vec::new(), bound: None }
    }
}

impl Row {
    fn likely(&self) -> Vec<(usize, f64)> {
        self.distribution.as_deref().filter(|_| self.means.is_empty()).map_or(Vec::new(), output::most_likely)
    }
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
    if list.count() > MOST_POINTS {
        return usage(format!(
            "the list has {} values, and the limit is {}; take a longer step",
            output::grouped(list.count()),
            output::grouped(MOST_POINTS)
        ));
    }
    let (solver, plot_file) = (arguments.options.start()?, PlotFile::open(&arguments.plot)?);
    let distribution_file = DistributionFile::open(&arguments.distribution, &arguments.input.reward)?;
    let (input, values) = (arguments.input.read(&arguments.options.limits)?, list.iter().collect::<Vec<_>>());
    let (model, (mut question, names)) = (input.model(), pose(&input));
    if names.is_empty() && plot_file.is_some() {
        return usage(format!(
            "{}: --plot draws a chain's rewards, and there are none; add --reward FILE",
            arguments.input.path.display()
        ));
    } else if names.is_empty() || distribution_file.is_some() {
        question = question.with_distributions();
    }
    let found = match axis {
        Axis::Time => solver
            .transient(&question, &values)
            .map(|course| (course.points.into_iter().map(Row::from).collect(), course.report)),
        Axis::Alpha => solver
            .laplace(&question, &values)
            .map(|course| (course.points.into_iter().map(Row::from).collect(), course.report)),
    };
    let (rows, report) = output::or_status(found, model, arguments.format)?;
    let answer = Answer { axis, names, rows, report };
    if let Some(file) = distribution_file {
        file.write(model, Some((axis.name(), &values)), |sink| {
            answer.rows.iter().filter_map(|row| row.distribution.as_deref()).try_for_each(sink)
        })?;
    }
    if let Some(file) = plot_file {
        let limits = (axis == Axis::Time).then(|| {
            long_run(solver, &input)
                .inspect_err(|error| console::warn(format_args!("the plot shows no long run: {error}")))
                .ok()
        });
        file.write(plot::course(axis.name(), &answer.curves(limits.flatten())))?;
    }
    match arguments.format {
        Format::Text => print(|out| write!(out, "{}", answer.text(model))),
        Format::Json => {
            let head =
                output::json_head(Status::Converged, model).with("solver", output::solver_record(&answer.report));
            print_json(head, Some(("points", &mut answer.rows.iter().map(|row| answer.json(row)))))
        }
        Format::Csv => print_csv(answer.rows.iter().map(|row| answer.csv(row))),
    }?;
    let worst = answer.rows.iter().filter_map(|row| row.bound).fold(0.0, |worst, bound| bound.error.max(worst));
    if worst > arguments.options.limits.transient_tolerance() {
        console::warn(format_args!(
            "rounding over so many steps raises the error bound to {worst:.1e}, above the tolerance"
        ));
    }
    console::timing(&answer.report);
    Ok(Ending::Answered)
}

/// The question, and the names of its means.
fn pose(input: &Input) -> (Transient<'_>, Vec<String>) {
    let question = Transient::new(input.model());
    match input {
        Input::Scenario { start, .. } => (
            start.map(Start::Levels).into_iter().fold(question, Transient::start),
            Measure::TRANSIENT.iter().map(Measure::to_string).collect(),
        ),
        Input::Chain(chain) => {
            let question = chain.rewards.iter().fold(question, |question, reward| question.reward(&reward.values));
            (
                question.start(Start::State(chain.start.unwrap_or(0))),
                chain.rewards.iter().map(|reward| reward.name.clone()).collect(),
            )
        }
    }
}

fn long_run(solver: Solver, input: &Input) -> Result<Vec<f64>, Error> {
    let solver = solver.method(Method::Auto);
    match input {
        Input::Scenario { scenario, .. } => {
            let solution = solver.solve(scenario)?;
            Ok(Measure::TRANSIENT.iter().map(|&measure| solution.measures()[measure]).collect())
        }
        Input::Chain(chain) => {
            let solution = solver.solve_chain(&chain.generator, chain.start.or(Some(0)))?;
            chain.rewards.iter().map(|reward| solution.mean(&reward.values)).collect()
        }
    }
}

impl Answer {
    fn named(&self, values: &[f64]) -> Record {
        self.names.iter().zip(values.iter().copied()).collect()
    }

    fn bound(row: &Row) -> Record {
        row.bound.map_or(Record::default(), |bound| {
            Record::default().with("error_bound", bound.error).with("proven", bound.is_proven)
        })
    }

    fn json(&self, row: &Row) -> Record {
        let mut record = Record::default().with(self.axis.name(), row.at).with("measures", self.named(&row.means));
        if self.axis == Axis::Time {
            record = record.with("accumulated", self.named(&row.accumulated)).then(Self::bound(row));
        }
        if self.names.is_empty() { record.with("most_likely", output::likely_records(&row.likely())) } else { record }
    }

    fn csv(&self, row: &Row) -> Record {
        let record = Record::default().with(self.axis.name(), row.at).then(Self::bound(row));
        match row.likely().first() {
            Some(&(state, probability)) => {
                record.with("most_likely_state", state).with("most_likely_probability", probability)
            }
            None => record.then(self.named(&row.means)).then(self.named(&row.accumulated).renamed("accumulated_")),
        }
    }

    fn curves(&self, limits: Option<Vec<f64>>) -> Vec<Curve> {
        let curve = |(at, name): (usize, &String)| Curve {
            name: name.clone(),
            points: self.rows.iter().map(|row| [row.at, row.means[at]]).collect(),
            limit: limits.as_ref().map(|limits| limits[at]),
        };
        self.names.iter().enumerate().map(curve).collect()
    }

    fn table(&self, names: &[String], cells: impl Fn(&Row) -> Vec<String>) -> Table {
        let mut table = Table::new(
            [self.axis.name()].into_iter().chain(names.iter().map(String::as_str)).map(|name| (name, Align::Right)),
        );
        self.rows.iter().for_each(|row| table.row([output::plain(row.at)].into_iter().chain(cells(row))));
        table
    }

    fn text(&self, model: Model) -> String {
        let shown = |values: &[f64]| values.iter().map(|&value| rounded(value, 6)).collect::<Vec<_>>();
        let mut names = if self.names.is_empty() {
            vec!["most likely state".to_owned(), "probability".to_owned()]
        } else {
            self.names.clone()
        };
        names.extend((self.axis == Axis::Time).then(|| "error_bound".to_owned()));
        let means = self.table(&names, |row| {
            let cells = row.likely().first().map_or_else(
                || shown(&row.means),
                |&(state, probability)| vec![state.to_string(), rounded(probability, 6)],
            );
            let bound = row.bound.map(|bound| format!("{}{:.1e}", if bound.is_proven { "" } else { "~" }, bound.error));
            cells.into_iter().chain(bound).collect()
        });
        let title = if self.axis == Axis::Alpha { "Laplace transforms\n" } else { "" };
        let mut text = format!("{}\n\n{title}{means}", output::headline(model, &self.report));
        if self.rows.iter().any(|row| row.bound.is_some_and(|bound| !bound.is_proven)) {
            text += "~ not proven: it leans on a long run whose error is an estimate\n";
        }
        if self.axis == Axis::Time && !self.names.is_empty() {
            text += &format!("\nAccumulated from time 0\n{}", self.table(&self.names, |row| shown(&row.accumulated)));
        }
        text
    }
}
