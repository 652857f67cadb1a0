//! The inventory model as a family, with its matrix-free kernels as the backend.

mod adjoint;
mod backend;
mod elimination;
mod laplace;
mod lines;
mod passage;
mod pictures;
mod solution;
mod stationary;
mod text;
mod thresholds;
mod wait;

pub use solution::Solution;

pub use backend::VectorBackend;
use lines::LineBackend;
pub use solution::{certify, solve};
use std::sync::{Arc, LazyLock};
use twinstock_engine::Options;
use twinstock_engine::stationary::{Accuracy, Mean};
use twinstock_formats::{ScenarioSource, scenario_template};
use twinstock_generator::Transposed;
use twinstock_inventory::{Key, Lines, Measure, Measures, Scenario, Stability, UsedKeys, Variant};
use twinstock_model::{Values, Variable};
use twinstock_problem::{Fields, NamedBackend, Problem, Provenance};
use twinstock_report::{Error, Method, NonConvergence, Report};

fn of_scenario(scenario: Scenario) -> NamedBackend {
    (
        Box::new(VectorBackend(scenario)),
        Arc::new(scenario.variables()),
    )
}

/// The vectorised kernels if they serve the variant, and otherwise the sweep over lines.
fn kernel(values: &Values, options: &Options) -> Result<NamedBackend, Error> {
    let variant = Variant::from_values(values)?;
    if let Ok(scenario) = Scenario::try_from(variant) {
        return Ok(of_scenario(scenario));
    }
    let mut lines = Lines::within(&variant, options)?;
    if variant.is_unlimited() {
        lines = cut(&lines, options)?;
    }
    Ok(
        Scenario::try_from(*lines.variant())
            .map_or_else(|_| LineBackend::named(lines), of_scenario),
    )
}

/// Cuts an unlimited queue where the rest no longer shows.
fn cut(lines: &Lines, options: &Options) -> Result<Lines, Error> {
    match lines.stability(&options.settings()) {
        Stability::Stable(tail) => Ok(lines.cut(tail)?),
        Stability::Unstable(critical_arrival_rate) => Err(Error::unstable(critical_arrival_rate)),
        Stability::Undecided => Err(Report::new(Method::Cycle).failure(NonConvergence::Stability)),
        Stability::Cancelled => Err(Error::Cancelled),
    }
}

/// The problem of these parameters.
pub fn problem_of(variant: &Variant) -> Problem {
    static PAPER: LazyLock<(UsedKeys, Problem)> = LazyLock::new(|| {
        let keys = UsedKeys::of(Scenario::paper().variant());
        (keys, Problem::new(keys))
    });
    static PROVENANCE: LazyLock<Arc<Provenance>> = LazyLock::new(|| {
        let names = [
            "stock_1",
            "stock_2",
            "customers",
            "stage",
            "stage_1",
            "stage_2",
        ];
        let variables = Some(names.map(|name| Variable::new(name, 0..=1)).into());
        Arc::new(Provenance {
            variables,
            ..Provenance::default()
        })
    });
    let keys = UsedKeys::of(variant);
    let mut problem = if keys == PAPER.0 {
        PAPER.1.clone()
    } else {
        Problem::new(keys)
    };
    problem.kernel = Some(kernel);
    problem.provenance = PROVENANCE.clone();
    problem.values = variant.to_values();
    problem
}

/// The problem of a scenario's keys, after each `NAME=VALUE`.
pub fn read(mut source: ScenarioSource, assignments: &[String]) -> Result<Problem, Error> {
    for assignment in assignments {
        source.set(assignment)?;
    }
    Ok(problem_of(&source.build_variant()?))
}

/// The paper's example as a scenario file, with comments.
pub fn paper_as_toml() -> String {
    scenario_template()
}

/// The paper's example as JSON.
pub fn paper_as_json() -> String {
    let paper = problem_of(Scenario::paper().variant());
    let fields = Fields::of_parameters(paper.parameters(), &paper.values);
    format!("{:#}\n", serde_json::Value::from(fields))
}

/// The paper's example in the PRISM language.
pub fn paper_as_text() -> String {
    text::of(Scenario::paper().variant())
}

fn largest_of(variant: &Variant) -> Vec<f64> {
    variant
        .rewards()
        .iter()
        .map(|&measure| variant.largest(measure))
        .collect()
}

/// The means among a variant's measures, none of which is negative.
fn means_of(variant: &Variant, measures: &Measures, accuracy: Accuracy) -> Vec<Mean> {
    let mean = |&measure: &Measure| {
        accuracy.mean(
            measures[measure],
            measures[measure],
            variant.largest(measure),
        )
    };
    variant.rewards().iter().map(mean).collect()
}

/// The bytes of the assembled matrix.
fn matrix_bytes(scenario: &Scenario) -> u64 {
    let [rows, columns] =
        [Key::ReorderLevel1, Key::ReorderLevel2].map(|key| scenario[key] as u64 + 1);
    let deliveries = rows * columns * scenario.shape()[2] as u64;
    let states = scenario.states() as u64;
    Transposed::bytes_needed(states, 5 * states + deliveries)
}
