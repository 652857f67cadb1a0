use crate::arguments::Solve;
use crate::failure::{Ending, Failure, usage};
use crate::files::{DistributionFile, PlotFile};
use crate::input::Input;
use crate::output::{self, Align, Format, Record, Table, print, print_csv, print_json, rounded};
use crate::{console, plot};
use twinstock::formats::{ChainFile, number};
use twinstock::{Error, Key, LevelOrder, Measure, Model, Report, Scenario, Sensitivity, Solver, Status};

/// A proof that leaves a wider interval than this, relative to the measure, deserves a warning.
const WIDE_INTERVAL: f64 = 1e-4;

/// A measure of a scenario or a reward of a chain.
struct Line {
    name: String,
    measure: Option<Measure>,
    value: f64,
    bounds: Option<[f64; 2]>,
}

struct Answer {
    lines: Vec<Line>,
    likely: Vec<(usize, f64)>,
    sensitivity: Option<Sensitivity>,
    report: Report,
}

struct Work<'a> {
    arguments: &'a Solve,
    solver: Solver,
    distribution: Option<DistributionFile<'a>>,
    plot: Option<PlotFile<'a>>,
}

pub fn solve(arguments: &Solve) -> Result<Ending, Failure> {
    let (solver, plot) = (arguments.options.start()?, PlotFile::open(&arguments.plot)?);
    let distribution = DistributionFile::open(&arguments.distribution, &arguments.input.reward)?;
    let (input, name) = (arguments.input.read(&arguments.options.limits)?, arguments.input.path.display());
    let work = Work { arguments, solver, distribution, plot };
    let answer = match &input {
        Input::Scenario { scenario, .. } => work.on_scenario(scenario),
        Input::Chain(_) if arguments.sensitivity => {
            return usage(format!("{name}: --sensitivity is for scenarios, and this is a chain"));
        }
        Input::Chain(chain) if arguments.certify && chain.rewards.is_empty() => {
            return usage(format!("{name}: --certify bounds a chain's rewards, and there are none; add --reward FILE"));
        }
        Input::Chain(chain) => work.on_chain(chain),
    };
    let (model, answer) = (input.model(), output::or_status(answer, input.model(), arguments.format)?);
    match arguments.format {
        Format::Text => print(|out| write!(out, "{}", answer.text(model))),
        Format::Json => print_json(answer.json(model), None),
        Format::Csv => print_csv([answer.csv(model)]),
    }?;
    let is_wide =
        |line: &&Line| line.bounds.is_some_and(|[low, high]| high - low > WIDE_INTERVAL * line.value.abs() + 1e-9);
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
    fn on_scenario(self, scenario: &Scenario) -> Result<Answer, Error> {
        let (solution, began) = (self.solver.solve(scenario)?, std::time::Instant::now());
        let bounds = self.arguments.certify.then(|| solution.certify()).transpose()?;
        let sensitivity = self.arguments.sensitivity.then(|| solution.sensitivity()).transpose()?;
        let mut report = solution.report().clone();
        report.solve_seconds += began.elapsed().as_secs_f64();
        if let Some(file) = self.distribution {
            file.write(scenario.into(), None, |sink| {
                solution.for_each_level(LevelOrder::Rising, |_, level| sink(level))
            })?;
        }
        if let Some(file) = self.plot {
            file.write(plot::long_run(scenario, &solution.stocks(plot::MAP_BINS)?, &solution.queue()))?;
        }
        let line = |(measure, value): (Measure, f64)| Line {
            name: measure.to_string(),
            measure: Some(measure),
            value,
            bounds: bounds.as_ref().map(|bounds| bounds[measure]),
        };
        Ok(Answer { lines: solution.measures().iter().map(line).collect(), likely: Vec::new(), sensitivity, report })
    }

    fn on_chain(self, chain: &ChainFile) -> Result<Answer, Error> {
        let (solution, began) = (self.solver.solve_chain(&chain.generator, chain.start)?, std::time::Instant::now());
        let rewards: Vec<&[f64]> = chain.rewards.iter().map(|reward| &reward.values[..]).collect();
        let bounds = self
            .arguments
            .certify
            .then(|| self.solver.certify_chain(&chain.generator, chain.start, &solution, &rewards))
            .transpose()?;
        let mut report = solution.report().clone();
        report.solve_seconds += began.elapsed().as_secs_f64();
        let mut lines = Vec::new();
        for (at, reward) in chain.rewards.iter().enumerate() {
            let value = solution.mean(&reward.values)?;
            // With the value inside, the width also bounds its error.
            let bounds = bounds.as_ref().map(|bounds| [bounds[at][0].min(value), bounds[at][1].max(value)]);
            lines.push(Line { name: reward.name.clone(), measure: None, value, bounds });
        }
        if let Some(file) = self.distribution {
            file.write((&chain.generator).into(), None, |sink| sink(solution.distribution()))?;
        }
        if let Some(file) = self.plot {
            file.write(plot::distribution(solution.distribution()))?;
        }
        let likely = if lines.is_empty() { output::most_likely(solution.distribution()) } else { Vec::new() };
        Ok(Answer { lines, likely, sensitivity: None, report })
    }
}

fn by_key(sensitivity: &Sensitivity, keys: &[Key], value: impl Fn(&Sensitivity, Key) -> f64) -> Record {
    keys.iter().map(|&key| (key.name(), value(sensitivity, key))).collect()
}

impl Answer {
    fn measures(&self) -> Record {
        self.lines.iter().map(|line| (&line.name, line.value)).collect()
    }

    fn bounds(&self) -> impl Iterator<Item = (&String, [f64; 2])> {
        self.lines.iter().filter_map(|line| Some((&line.name, line.bounds?)))
    }

    fn json(&self, model: Model) -> Record {
        let mut record = output::json_head(Status::Converged, model).with("measures", self.measures());
        if !self.likely.is_empty() {
            record = record.with("most_likely", output::likely_records(&self.likely));
        }
        if self.bounds().next().is_some() {
            record =
                record.with("bounds", self.bounds().map(|(name, bounds)| (name, bounds.to_vec())).collect::<Record>());
        }
        if let Some(sensitivity) = &self.sensitivity {
            let of_cost = |value: fn(&Sensitivity, Key) -> f64| {
                Record::default().with(Measure::TotalCost.name(), by_key(sensitivity, &sensitivity.ranked(), value))
            };
            record = record
                .with("sensitivity", of_cost(|found, key| found[key]))
                .with("elasticity", of_cost(Sensitivity::elasticity));
        }
        record.with("solver", output::solver_record(&self.report))
    }

    fn csv(&self, model: Model) -> Record {
        let mut record =
            output::csv_head(Status::Converged, model).then(output::method_record(&self.report)).then(self.measures());
        if let Some(&(state, probability)) = self.likely.first() {
            record = record.with("most_likely_state", state).with("most_likely_probability", probability);
        }
        for (name, [lower, upper]) in self.bounds() {
            record = record.with(format!("{name}_lower"), lower).with(format!("{name}_upper"), upper);
        }
        if let Some(sensitivity) = &self.sensitivity {
            let keys: Vec<Key> = Key::ALL.iter().copied().filter(|key| !key.is_count()).collect();
            record = record.then(by_key(sensitivity, &keys, |found, key| found[key]).renamed("sensitivity_"));
            record = record.then(by_key(sensitivity, &keys, Sensitivity::elasticity).renamed("elasticity_"));
        }
        record
    }

    fn text(&self, model: Model) -> String {
        let mut tables = vec![if self.likely.is_empty() { self.measures_table(model) } else { self.likely_table() }];
        if self.bounds().next().is_some() {
            let mut table = Table::new([
                ("proven", Align::Left),
                ("at least", Align::Right),
                ("at most", Align::Right),
                ("width", Align::Right),
            ]);
            for (name, [low, high]) in self.bounds() {
                table.row([name.clone(), number::shortest(low), number::shortest(high), format!("{:.1e}", high - low)]);
            }
            tables.push(table);
        }
        if let (Some(sensitivity), Model::Scenario(scenario)) = (&self.sensitivity, model) {
            let figures = ["value", "d cost / d value", "elasticity"].map(|name| (name, Align::Right));
            let mut table =
                Table::new([("what drives the cost", Align::Left), ("symbol", Align::Left)].into_iter().chain(figures));
            for key in sensitivity.ranked() {
                let figures = [
                    output::plain(scenario[key]),
                    rounded(sensitivity[key], 6),
                    format!("{:.4}", sensitivity.elasticity(key)),
                ];
                table.row([key.to_string(), key.symbol().to_owned()].into_iter().chain(figures));
            }
            tables.push(table);
        }
        tables.iter().fold(output::headline(model, &self.report) + "\n", |text, table| format!("{text}\n{table}"))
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
            match line.measure {
                Some(measure) => {
                    table.row([&line.name, output::symbol(measure), &rounded(line.value, 6), measure.description()])
                }
                None => table.row([&line.name, &rounded(line.value, 9)]),
            }
        }
        table
    }

    fn likely_table(&self) -> Table {
        let mut table = Table::new([("most likely state", Align::Right), ("probability", Align::Right)]);
        self.likely.iter().for_each(|&(state, probability)| table.row([state.to_string(), rounded(probability, 9)]));
        table
    }
}
