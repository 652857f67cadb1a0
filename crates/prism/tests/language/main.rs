//! The language against its manual, and against a plain interpreter.

mod errors;
mod random;
mod semantics;

use std::collections::BTreeMap;
use twinstock_model::{Family, ModelError, NoLimits, RewardModel};
use twinstock_prism::TextModel;

type State = Vec<i64>;

fn build_with(text: &TextModel, constants: &[(&str, f64)]) -> Result<RewardModel, ModelError> {
    let parameters = text.schema().parameters;
    let mut values = parameters.defaults();
    for (name, value) in constants {
        values.set(parameters.find(name).unwrap(), *value);
    }
    text.build(&text.complete(&values)?, &NoLimits)
}

fn try_build(source: &str) -> Result<RewardModel, ModelError> {
    let text = TextModel::parse("m.prism", source).map_err(ModelError::invalid)?;
    build_with(&text, &[])
}

#[track_caller]
fn build(source: &str) -> RewardModel {
    try_build(source).unwrap_or_else(|error| panic!("{error}"))
}

fn state(model: &RewardModel, number: usize) -> State {
    let mut values = vec![0; model.states.variables().len()];
    model.states.values(number, &mut values);
    values
}

/// The rate between each two different states.
fn rates(model: &RewardModel) -> BTreeMap<(State, State), f64> {
    let entries = model.generator.as_csr().iter();
    entries
        .filter(|(_, (from, to))| from != to)
        .map(|(&rate, (from, to))| {
            (
                (state(model, from as usize), state(model, to as usize)),
                rate,
            )
        })
        .collect()
}
