//! The inventory model as a family, with its matrix-free kernels as the backend.

mod backend;
mod elimination;
mod laplace;
mod solution;
mod stationary;
mod text;

/// The inventory model's own types, for callers who want them.
pub(crate) mod exports {
    pub use super::solution::Solution;
    pub use twinstock_inventory::{
        Bounds, Key, LevelOrder, Measure, Measures, Scenario, ScenarioBuilder, ScenarioError,
        Sensitivity, State, StockMap,
    };
}

use crate::problem::NamedBackend;
use crate::record::Fields;
use crate::{Error, Problem};
use std::path::Path;
use std::sync::{Arc, LazyLock};
use twinstock_formats::{ScenarioSource, scenario_template};
use twinstock_generator::Transposed;
use twinstock_inventory::{Inventory, Key, Scenario, SimdLevel};
use twinstock_model::Values;

/// The name of the widest vector instructions on hand.
pub(crate) fn widest_instructions() -> &'static str {
    SimdLevel::best().name()
}

fn kernel(values: &Values) -> Result<NamedBackend, Error> {
    let scenario = Scenario::from_values(values)?;
    Ok((Box::new(scenario), Arc::new(scenario.variables())))
}

impl From<&Scenario> for Problem {
    fn from(scenario: &Scenario) -> Self {
        static FAMILY: LazyLock<Problem> = LazyLock::new(|| Problem::new(Inventory));
        Self {
            kernel: Some(kernel),
            values: scenario.to_values(),
            ..FAMILY.clone()
        }
    }
}

pub(super) fn read(path: &Path, assignments: &[String]) -> Result<Problem, Error> {
    let mut source = ScenarioSource::read(path)?;
    for assignment in assignments {
        source.set(assignment)?;
    }
    Ok(Problem::from(&source.build()?))
}

pub(super) fn paper_as_toml() -> String {
    scenario_template()
}

pub(super) fn paper_as_json() -> String {
    let paper = Problem::from(&Scenario::paper());
    let fields = Fields::of_parameters(paper.parameters(), &paper.values);
    format!("{:#}\n", serde_json::Value::from(fields))
}

pub(super) fn paper_as_text() -> String {
    text::of(&Scenario::paper())
}

/// The bytes of the assembled matrix.
fn matrix_bytes(scenario: &Scenario) -> u64 {
    let corner_sides = [Key::ReorderLevel1, Key::ReorderLevel2, Key::MaxCustomers];
    let deliveries: u64 = corner_sides
        .iter()
        .map(|&key| scenario[key] as u64 + 1)
        .product();
    let states = scenario.states() as u64;
    Transposed::bytes_needed(states, 5 * states + deliveries)
}
