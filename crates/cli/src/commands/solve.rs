use crate::arguments::Solve;
use crate::failure::{Ending, Failure, usage};
use crate::files::{DistributionFile, PlotFile};
use crate::input::{Input, Subject};
use crate::output::{
    self, Align, Format, Likely, Record, Table, print, print_csv, print_json, rounded,
};
use crate::progress::{self, Activity};
use crate::{console, plot};
use twinstock::formats::{ChainFile, number};
use twinstock::{
    ChainSolution, Error, Key, LevelOrder, Measure, Model, Report, Scenario, Sensitivity, Solver,
    Status,
};

/// A proof that leaves a wider interval than this, relative to the measure, deserves a warning.
const WIDE_INTERVAL: f64 = 1e-4;

/// A chain's mean is an answer under `--certify` only if its interval is this narrow, relative to it.
const VOUCHING_WIDTH: f64 = 1e-6;

/// A mean that is nearly zero because rewards cancel needs this width, relative to their mean size.
const CANCELLED_WIDTH: f64 = 1e-12;

/// A measure of a scenario or a reward of a chain.
struct Line {
    name: String,
    measure: Option<Measure>,
    /// `None` if its interval cannot vouch for it.
    value: Option<f64>,
    bounds: Option<[f64; 2]>,
}

struct Answer {
    lines: Vec<Line>,
    likely: Vec<Likely>,
    sensitivity: Option<Sensitivity>,
    report: Report,
}

struct Work<'a> {
    arguments: &'a Solve,
    input: &'a Input,
    solver: Solver,
    distribution: Option<DistributionFile<'a>>,
    plot: Option<PlotFile<'a>>,
}

pub fn solve(arguments: &Solve) -> Result<Ending, Failure> {
    let (solver, plot) = (arguments.options.start()?, PlotFile::open(&arguments.plot)?);
    let distribution = DistributionFile::open(&arguments.distribution, &arguments.input)?;
    let (input, name) = (
        arguments.input.read(&arguments.options.limits)?,
        arguments.input.path.display(),
    );
    let work = Work {
        arguments,
        input: &input,
        solver,
        distribution,
        plot,
    };
    let answer = match &input.subject {
        Subject::Scenario(scenario) => work.on_scenario(scenario),
        Subject::Chain(_) if arguments.sensitivity => {
            return usage(format!(
                "{name}: --sensitivity is for scenarios, and this is a chain"
            ));
        }
        Subject::Chain(chain) if arguments.certify && chain.rewards.is_empty() => {
            return usage(format!(
                "{name}: --certify bounds a chain's rewards, and there are none; add --reward FILE"
            ));
        }
        Subject::Chain(chain) => work.on_chain(chain),
    };
    let (model, answer) = (
        input.model(),
        output::or_status(answer, input.model(), arguments.format)?,
    );
    match arguments.format {
        Format::Text => print(|out| write!(out, "{}", answer.text(model))),
        Format::Json => print_json(answer.json(model), None),
        Format::Csv => print_csv([answer.csv(model)]),
    }?;
    if let Some(message) = answer.shortfall() {
        console::error(format_args!("{name}: {message}"));
        return Ok(Ending::Unanswered);
    }
    let is_wide = |line: &&Line| {
        line.bounds
            .zip(line.value)
            .is_some_and(|([low, high], value)| high - low > WIDE_INTERVAL * value.abs() + 1e-9)
    };
    if let Some(line) = answer.lines.iter().find(is_wide) {
        console::warn(format_args!(
            "the interval for `{}` is wide: it holds, but proves few of the digits shown",
            line.name
        ));
    }
    console::timing(&answer.report);
    Ok(Ending::Answered)
}

impl Work<'_> {
    fn if_certifying<T>(
        &self,
        certify: impl FnOnce() -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        if !self.arguments.certify {
            return Ok(None);
        }
        progress::begin(Activity::Proving);
        let bounds = certify()?;
        progress::begin(Activity::Solving);
        Ok(Some(bounds))
    }

    /// The mean of a reward, brought into its proven interval, if that is narrow.
    fn vouched(
        &self,
        solution: &ChainSolution,
        reward: &[f64],
        [low, high]: [f64; 2],
    ) -> Result<Option<f64>, Error> {
        let value = solution.mean(reward)?.clamp(low, high);
        let sizes: Vec<f64> = reward.iter().map(|value| value.abs()).collect();
        let relative =
            VOUCHING_WIDTH.max(10.0 * self.arguments.options.limits.long_run_tolerance());
        let allowed = (relative * value.abs()).max(CANCELLED_WIDTH * solution.mean(&sizes)?);
        Ok((high - low <= allowed).then_some(value))
    }

    fn on_scenario(self, scenario: &Scenario) -> Result<Answer, Error> {
        let (solution, began) = (self.solver.solve(scenario)?, std::time::Instant::now());
        let bounds = self.if_certifying(|| solution.certify())?;
        let sensitivity = self
            .arguments
            .sensitivity
            .then(|| solution.sensitivity())
            .transpose()?;
        let mut report = solution.report().clone();
        report.solve_seconds += began.elapsed().as_secs_f64();
        if let Some(file) = self.distribution {
            file.write(self.input, None, |sink| {
                solution.for_each_level(LevelOrder::Rising, |_, level| sink(level))
            })?;
        }
        if let Some(file) = self.plot {
            file.write(plot::long_run(
                scenario,
                &solution.stocks(plot::MAP_BINS)?,
                &solution.queue(),
            ))?;
        }
        let line = |(measure, value): (Measure, f64)| Line {
            name: measure.to_string(),
            measure: Some(measure),
            value: Some(value),
            bounds: bounds.as_ref().map(|bounds| bounds[measure]),
        };
        Ok(Answer {
            lines: solution.measures().iter().map(line).collect(),
            likely: Vec::new(),
            sensitivity,
            report,
        })
    }

    fn on_chain(self, chain: &ChainFile) -> Result<Answer, Error> {
        let start = self.input.start();
        let solution = self.solver.solve_chain_from(&chain.generator, start)?;
        let began = std::time::Instant::now();
        let rewards: Vec<&[f64]> = chain
            .rewards
            .iter()
            .map(|reward| &reward.values[..])
            .collect();
        let bounds = self.if_certifying(|| {
            self.solver
                .certify_chain_from(&chain.generator, start, &solution, &rewards)
        })?;
        let mut report = solution.report().clone();
        report.solve_seconds += began.elapsed().as_secs_f64();
        let mut lines = Vec::new();
        for (at, reward) in chain.rewards.iter().enumerate() {
            let bounds = bounds.as_ref().map(|bounds| bounds[at]);
            let value = match bounds {
                Some(interval) => self.vouched(&solution, &reward.values, interval)?,
                None => Some(solution.mean(&reward.values)?),
            };
            lines.push(Line {
                name: reward.name.clone(),
                measure: None,
                value,
                bounds,
            });
        }
        if let Some(file) = self.distribution {
            file.write(self.input, None, |sink| sink(solution.distribution()))?;
        }
        if let Some(file) = self.plot {
            file.write(plot::distribution(solution.distribution()))?;
        }
        let likely = if lines.is_empty() {
            output::most_likely(solution.distribution(), &chain.state_names)
        } else {
            Vec::new()
        };
        Ok(Answer {
            lines,
            likely,
            sensitivity: None,
            report,
        })
    }
}

fn by_key(
    sensitivity: &Sensitivity,
    keys: &[Key],
    value: impl Fn(&Sensitivity, Key) -> f64,
) -> Record {
    keys.iter()
        .map(|&key| (key.name(), value(sensitivity, key)))
        .collect()
}

impl Answer {
    /// Why some reward has no value.
    fn shortfall(&self) -> Option<String> {
        let line = self.lines.iter().find(|line| line.value.is_none())?;
        let [low, high] = line.bounds?.map(number::shortest);
        Some(format!(
            "the mean of `{}` is only proven to lie from {low} to {high}, so no value is given",
            line.name
        ))
    }

    fn status(&self) -> Status {
        if self.shortfall().is_some() {
            Status::NotConverged
        } else {
            Status::Converged
        }
    }

    fn measures(&self) -> Record {
        self.lines
            .iter()
            .map(|line| (&line.name, line.value))
            .collect()
    }

    fn bounds(&self) -> impl Iterator<Item = (&String, [f64; 2])> {
        self.lines
            .iter()
            .filter_map(|line| Some((&line.name, line.bounds?)))
    }

    fn json(&self, model: Model) -> Record {
        let mut record = output::json_head(self.status(), model).with("measures", self.measures());
        if let Some(message) = self.shortfall() {
            record = record.with("message", message);
        }
        if !self.likely.is_empty() {
            record = record.with("most_likely", output::likely_records(&self.likely));
        }
        if self.bounds().next().is_some() {
            record = record.with(
                "bounds",
                self.bounds()
                    .map(|(name, bounds)| (name, bounds.to_vec()))
                    .collect::<Record>(),
            );
        }
        if let Some(sensitivity) = &self.sensitivity {
            let of_cost = |value: fn(&Sensitivity, Key) -> f64| {
                Record::default().with(
                    Measure::TotalCost.name(),
                    by_key(sensitivity, &sensitivity.ranked(), value),
                )
            };
            record = record
                .with("sensitivity", of_cost(|found, key| found[key]))
                .with("elasticity", of_cost(Sensitivity::elasticity));
        }
        record.with("solver", output::solver_record(&self.report))
    }

    fn csv(&self, model: Model) -> Record {
        let mut record = output::csv_head(self.status(), model)
            .then(output::method_record(&self.report))
            .then(self.measures());
        if let Some(likely) = self.likely.first() {
            record = record
                .with("most_likely_state", likely.state())
                .with("most_likely_probability", likely.probability);
        }
        for (name, [lower, upper]) in self.bounds() {
            record = record
                .with(format!("{name}_lower"), lower)
                .with(format!("{name}_upper"), upper);
        }
        if let Some(sensitivity) = &self.sensitivity {
            let keys: Vec<Key> = Key::ALL
                .iter()
                .copied()
                .filter(|key| !key.is_count())
                .collect();
            record = record
                .then(by_key(sensitivity, &keys, |found, key| found[key]).renamed("sensitivity_"));
            record = record
                .then(by_key(sensitivity, &keys, Sensitivity::elasticity).renamed("elasticity_"));
        }
        record
    }

    fn text(&self, model: Model) -> String {
        let mut tables = vec![if self.likely.is_empty() {
            self.measures_table(model)
        } else {
            self.likely_table()
        }];
        if self.bounds().next().is_some() {
            let mut table = Table::new([
                ("proven", Align::Left),
                ("at least", Align::Right),
                ("at most", Align::Right),
                ("width", Align::Right),
            ]);
            for (name, [low, high]) in self.bounds() {
                table.row([
                    name.clone(),
                    number::shortest(low),
                    number::shortest(high),
                    format!("{:.1e}", high - low),
                ]);
            }
            tables.push(table);
        }
        if let (Some(sensitivity), Model::Scenario(scenario)) = (&self.sensitivity, model) {
            let figures =
                ["value", "d cost / d value", "elasticity"].map(|name| (name, Align::Right));
            let mut table = Table::new(
                [
                    ("what drives the cost", Align::Left),
                    ("symbol", Align::Left),
                ]
                .into_iter()
                .chain(figures),
            );
            for key in sensitivity.ranked() {
                let figures = [
                    output::plain(scenario[key]),
                    rounded(sensitivity[key], 6),
                    format!("{:.4}", sensitivity.elasticity(key)),
                ];
                table.row(
                    [key.to_string(), key.symbol().to_owned()]
                        .into_iter()
                        .chain(figures),
                );
            }
            tables.push(table);
        }
        let headline = match self.status() {
            Status::Converged => output::headline(model, &self.report),
            status => output::failure_headline(model, status),
        };
        tables
            .iter()
            .fold(headline + "\n", |text, table| format!("{text}\n{table}"))
    }

    fn measures_table(&self, model: Model) -> Table {
        let mut table = match model {
            Model::Scenario(_) => Table::new([
                ("measure", Align::Left),
                ("symbol", Align::Left),
                ("long run", Align::Right),
                ("meaning", Align::Left),
            ]),
            _ => Table::new([("reward", Align::Left), ("long run", Align::Right)]),
        };
        for line in &self.lines {
            let value = |digits| {
                line.value
                    .map_or("unproven".to_owned(), |value| rounded(value, digits))
            };
            match line.measure {
                Some(measure) => table.row([
                    &line.name,
                    output::symbol(measure),
                    &value(6),
                    measure.description(),
                ]),
                None => table.row([&line.name, &value(9)]),
            }
        }
        table
    }

    fn likely_table(&self) -> Table {
        let mut table = Table::new([
            ("most likely state", Align::Right),
            ("probability", Align::Right),
        ]);
        self.likely
            .iter()
            .for_each(|likely| table.row([likely.text(), rounded(likely.probability, 9)]));
        table
    }
}
