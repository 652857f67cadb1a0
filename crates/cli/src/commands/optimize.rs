use super::cost_table::{CostTable, latex_summary};
use crate::arguments::{Optimize, SearchFormat};
use crate::failure::{Ending, Failure};
use crate::files::PlotFile;
use crate::output::{
    self, Align, Record, Table, grouped, key_value, plain, print, print_csv, print_json, rounded,
};
use crate::{console, plot};
use std::time::Instant;
use twinstock::{
    Coverage, Measure, Measures, Optimum, Policy, Requirement, Scenario, Search, Status, Vary,
};

/// A longer list of values is given by its ends alone.
const LONGEST_LISTED: u64 = 100_000;

/// The cheapest policies that the text lists where it has no table of costs.
const RUNNERS_UP: usize = 10;

pub fn optimize(arguments: &Optimize) -> Result<Ending, Failure> {
    let (began, solver, plot_file) = (
        Instant::now(),
        arguments.options.start()?,
        PlotFile::open(&arguments.plot)?,
    );
    let scenario = arguments.scenario.read()?;
    let search = arguments
        .vary
        .iter()
        .cloned()
        .fold(Search::new(&scenario), Search::vary);
    let search = arguments
        .require
        .iter()
        .copied()
        .fold(search, Search::require);
    let optimum = solver.optimize(&if arguments.exhaustive {
        search.exhaustive()
    } else {
        search
    })?;
    if let Some(file) = plot_file {
        file.write(plot::costs(&optimum))?;
    }
    let mut policies = optimum
        .grid
        .iter()
        .map(|policy| policy_record(&optimum, policy, arguments.format));
    match arguments.format {
        SearchFormat::Text => print(|out| write!(out, "{}", text(&optimum, &scenario))),
        SearchFormat::Json => print_json(
            json(&optimum, &scenario, &arguments.require),
            Some(("grid", &mut policies)),
        ),
        SearchFormat::Csv => print_csv(policies),
        SearchFormat::Latex => print(|out| {
            write!(
                out,
                "{}",
                CostTable::of(&optimum).map_or_else(
                    || latex_summary(&optimum, &cheapest(&optimum)),
                    |table| table.latex()
                )
            )
        }),
    }?;
    if optimum.coverage == Coverage::Local {
        let time = console::duration(optimum.exhaustive_seconds);
        console::note(format_args!(
            "trying every policy would take one core roughly {time}, so the search was local and may miss the best; --exhaustive insists"
        ));
    }
    if arguments.format != SearchFormat::Text {
        edge_advice(&optimum).iter().for_each(console::note);
    }
    console::remark(format_args!(
        "searched in {}",
        console::duration(began.elapsed().as_secs_f64())
    ));
    let name = arguments.scenario.path.display();
    if let Some(first) = unsolved(&optimum).next() {
        let (count, policy, cause) = (
            unsolved(&optimum).count(),
            describe(&optimum.ranges, &first.values),
            first.message.as_deref().unwrap_or_default(),
        );
        console::error(format_args!(
            "{name}: {count} policies went unsolved, and one of them may be the best; the first is {policy}: {cause}"
        ));
    } else if optimum.best.is_none() {
        console::error(format_args!(
            "{name}: no policy tried meets the requirements; loosen them or vary more keys"
        ));
    }
    Ok(if optimum.status == Status::Converged {
        Ending::Answered
    } else {
        Ending::Unanswered
    })
}

fn unsolved(optimum: &Optimum) -> impl Iterator<Item = &Policy> {
    optimum
        .grid
        .iter()
        .filter(|policy| policy.measures.is_none())
}

fn cheapest(optimum: &Optimum) -> Vec<(&Policy, f64)> {
    let mut feasible: Vec<_> = optimum
        .grid
        .iter()
        .filter_map(|policy| Some((policy, policy.feasible_cost()?)))
        .collect();
    feasible.sort_by(|a, b| a.1.total_cmp(&b.1));
    feasible.truncate(RUNNERS_UP);
    feasible
}

fn values_of(optimum: &Optimum, scenario: &Scenario) -> Vec<f64> {
    optimum
        .ranges
        .iter()
        .map(|vary| scenario[vary.key()])
        .collect()
}

fn describe(ranges: &[Vary], values: &[f64]) -> String {
    ranges
        .iter()
        .zip(values)
        .map(|(vary, &value)| format!("{} = {}", vary.key(), plain(value)))
        .collect::<Vec<_>>()
        .join(", ")
}

fn edge_advice(optimum: &Optimum) -> Option<String> {
    let keys: Vec<&str> = optimum.on_edge.iter().map(|key| key.name()).collect();
    (!keys.is_empty()).then(|| {
        format!(
            "the best policy is on the edge of the range of {}, so a wider range may hold a better one",
            keys.join(" and ")
        )
    })
}

fn parts(scenario: &Scenario, measures: &Measures) -> Record {
    Measure::PRICED
        .iter()
        .map(|&(price, amount)| (price.name(), scenario[price] * measures[amount]))
        .collect()
}

fn policy_record(optimum: &Optimum, policy: &Policy, format: SearchFormat) -> Record {
    let keys: Record = optimum
        .ranges
        .iter()
        .zip(&policy.values)
        .map(|(vary, &value)| (vary.key().name(), key_value(vary.key(), value)))
        .collect();
    let record = keys.with("status", policy.status.name());
    match &policy.measures {
        _ if format == SearchFormat::Csv => {
            let measures = Measure::ALL.iter().map(|&measure| {
                (
                    measure.name(),
                    policy.measures.map(|measures| measures[measure]),
                )
            });
            record
                .then(measures.collect())
                .with("message", policy.message.clone())
        }
        Some(measures) => record.then(output::measures_record(measures)),
        None => record.with("message", policy.message.clone()),
    }
}

fn json(optimum: &Optimum, scenario: &Scenario, requirements: &[Requirement]) -> Record {
    let range = |vary: &Vary| {
        let (key, values) = (vary.key(), vary.values());
        let [from, to] = values.extremes().map(|value| key_value(key, value));
        let range = Record::default()
            .with("from", from)
            .with("to", to)
            .with("count", values.count());
        let listed = (values.count() <= LONGEST_LISTED).then(|| {
            values
                .iter()
                .map(|value| key_value(key, value))
                .collect::<Vec<_>>()
        });
        (key.name(), range.with("values", listed))
    };
    let policy = |scenario: &Scenario, measures: &Measures| {
        let record = Record::default().with("scenario", output::scenario_record(scenario));
        record
            .with("measures", output::measures_record(measures))
            .with("cost_parts", parts(scenario, measures))
    };
    let saving = optimum
        .best
        .zip(optimum.baseline)
        .map(|((_, best), own)| own[Measure::TotalCost] - best[Measure::TotalCost]);
    output::json_head(optimum.status, scenario.into())
        .with("search", optimum.coverage.name())
        .with(
            "ranges",
            optimum.ranges.iter().map(range).collect::<Record>(),
        )
        .with(
            "requirements",
            requirements
                .iter()
                .map(Requirement::to_string)
                .collect::<Vec<_>>(),
        )
        .with(
            "on_edge",
            optimum
                .on_edge
                .iter()
                .map(|key| key.name())
                .collect::<Vec<_>>(),
        )
        .with("evaluated", optimum.grid.len())
        .with("skipped", optimum.skipped)
        .with("unsolved", unsolved(optimum).count())
        .with(
            "best",
            optimum
                .best
                .as_ref()
                .map(|(scenario, measures)| policy(scenario, measures)),
        )
        .with(
            "baseline",
            optimum
                .baseline
                .as_ref()
                .map(|measures| policy(scenario, measures)),
        )
        .with("saving", saving)
}

fn text(optimum: &Optimum, scenario: &Scenario) -> String {
    let count = |status: Status| {
        optimum
            .grid
            .iter()
            .filter(|policy| policy.status == status)
            .count() as u64
    };
    let others = [
        (count(Status::Infeasible), "infeasible"),
        (unsolved(optimum).count() as u64, "unsolved"),
        (optimum.skipped, "more skipped for s ≥ S"),
    ];
    let others: String = others
        .iter()
        .filter(|other| other.0 > 0)
        .map(|(count, label)| format!(", {} {label}", grouped(*count)))
        .collect();
    let mut text = format!(
        "{}, {} search, {}{others}\n",
        output::counted(optimum.grid.len() as u64, "policy", "policies"),
        optimum.coverage.name(),
        optimum.status
    );
    let Some((best, measures)) = &optimum.best else {
        return text;
    };
    let (cost, title) = (
        measures[Measure::TotalCost],
        if optimum.status == Status::Converged {
            "Best"
        } else {
            "Best of those solved"
        },
    );
    text += &format!(
        "\n{title}: {}, at a total cost of {}\n",
        describe(&optimum.ranges, &values_of(optimum, best)),
        rounded(cost, 6)
    );
    if let Some(own) = optimum.baseline.map(|own| own[Measure::TotalCost]) {
        let share = if own > 0.0 {
            format!(" ({}%)", rounded(100.0 * (own - cost).abs() / own, 2))
        } else {
            String::new()
        };
        let verb = if cost <= own { "saves" } else { "adds" };
        let policy = describe(&optimum.ranges, &values_of(optimum, scenario));
        text += &format!(
            "It {verb} {}{share} against the scenario's own {policy}, at {}\n",
            rounded((own - cost).abs(), 4),
            rounded(own, 6)
        );
    }
    text.extend(edge_advice(optimum).map(|advice| format!("Note: {advice}\n")));
    let costs = CostTable::of(optimum)
        .map_or_else(|| runners_up(optimum).to_string(), |table| table.text());
    format!("{text}\n{costs}\n{}", parts_table(best, measures))
}

fn runners_up(optimum: &Optimum) -> Table {
    let names = optimum
        .ranges
        .iter()
        .map(|vary| vary.key().name())
        .chain([Measure::TotalCost.name()]);
    let mut table = Table::new(
        ["rank"]
            .into_iter()
            .chain(names)
            .map(|name| (name, Align::Right)),
    );
    for ((policy, cost), rank) in cheapest(optimum).into_iter().zip(1..) {
        let values = policy.values.iter().copied().map(plain);
        table.row(
            [format!("{rank}")]
                .into_iter()
                .chain(values)
                .chain([rounded(cost, 6)]),
        );
    }
    table
}

fn parts_table(scenario: &Scenario, measures: &Measures) -> Table {
    let mut table = Table::new([
        ("part of the cost", Align::Left),
        ("price", Align::Right),
        ("paid on", Align::Left),
        ("amount", Align::Right),
        ("cost", Align::Right),
        ("share", Align::Right),
    ]);
    for &(price, amount) in Measure::PRICED {
        let (cost, total) = (
            scenario[price] * measures[amount],
            measures[Measure::TotalCost],
        );
        let share = if total > 0.0 {
            format!("{:.1}%", 100.0 * cost / total)
        } else {
            "-".to_owned()
        };
        table.row([
            price.to_string(),
            plain(scenario[price]),
            amount.to_string(),
            rounded(measures[amount], 6),
            rounded(cost, 6),
            share,
        ]);
    }
    table
}
