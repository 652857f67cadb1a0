//! `twinstock::model`, as last released.

use super::Auto;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, Div, Index, Mul, Neg, RangeInclusive, Sub};
use std::sync::Arc;
use twinstock::*;

pin! {
    model::Formula::floor => fn(model::Formula) -> model::Formula;
    model::Formula::ln => fn(model::Formula) -> model::Formula;
    model::Formula::value => fn(&model::Formula, &dyn Fn(model::Input) -> f64) -> f64;
    model::Formula::with_derivative
        => fn(&model::Formula, &dyn Fn(model::Input) -> [f64; 2]) -> [f64; 2];
    model::Formula::interval => fn(&model::Formula, &dyn Fn(model::Input) -> [f64; 2]) -> [f64; 2];
    model::Input::Parameter => fn(usize) -> model::Input;
    model::Input::Measure => fn(usize) -> model::Input;
    model::Kind::is_continuous => fn(model::Kind) -> bool;
    model::Measure::is_reward => fn(&model::Measure) -> bool;
    model::ModelError::Invalid => fn(Arc<dyn std::error::Error + Send + Sync>) -> model::ModelError;
    model::ModelError::Excluded
        => fn(Arc<dyn std::error::Error + Send + Sync>) -> model::ModelError;
    model::ModelError::TooLarge
        => fn(Arc<dyn std::error::Error + Send + Sync>) -> model::ModelError;
    model::ModelError::Generator => fn(twinstock_generator::Error) -> model::ModelError;
    model::Parameter::with_default => fn(model::Parameter, f64) -> model::Parameter;
    model::Parameter::check => fn(&model::Parameter, f64) -> Result<(), String>;
    model::Parameters::push => fn(&mut model::Parameters, model::Parameter) -> usize;
    model::Parameters::all => fn(&model::Parameters) -> &[model::Parameter];
    model::Parameters::place => fn(&model::Parameters, &str) -> Option<usize>;
    model::Parameters::find => fn(&model::Parameters, &str) -> Result<usize, String>;
    model::Parameters::case_twin => fn(&model::Parameters, usize) -> Option<usize>;
    model::Parameters::check_alternatives => fn(&model::Parameters, &[usize]) -> Result<(), String>;
    model::Parameters::defaults => fn(&model::Parameters) -> model::Values;
    model::RewardModel::new => fn(Generator) -> model::RewardModel;
    model::RewardModel::with_start => fn(model::RewardModel, usize) -> model::RewardModel;
    model::RewardRates::new => fn(Vec<f64>, Option<Vec<f64>>) -> model::RewardRates;
    model::RewardRates::at_instant => fn(&model::RewardRates) -> &[f64];
    model::Schema::COST => &str;
    model::Schema::parameter => fn(&mut model::Schema, model::Parameter) -> model::Formula;
    model::Schema::push => fn(&mut model::Schema, model::Measure) -> model::Formula;
    model::Schema::find_measure => fn(&model::Schema, &str) -> Result<usize, String>;
    model::Values::get => fn(&model::Values, usize) -> Option<f64>;
    model::Values::set => fn(&mut model::Values, usize, f64);
    model::Values::unset => fn(&mut model::Values, usize);
    model::names::fold => fn(&str) -> String;
    model::names::unknown => fn(&str, &str, Option<model::names::Nearest<'_>>) -> String;
}

generic! {
    [T: model::Family] T::schema => fn(&T) -> model::Schema;
    [T: model::Family] T::build => fn(&T, &model::Values, &dyn model::Limits)
        -> Result<model::RewardModel, model::ModelError>;
    [T: model::Family] T::complete
        => fn(&T, &model::Values) -> Result<model::Values, model::ModelError>;
    [T: model::Family] T::assign => fn(&T, &mut model::Values, &[(usize, f64)]);
    [T: model::Family] T::using => fn(&T, &[usize]) -> Option<Arc<dyn model::Family>>;
    [T: model::Family] T::estimate_states => fn(&T, &model::Values) -> Option<f64>;
    [T: model::Family] T::default_search
        => fn(&T, &model::Values) -> Vec<(usize, RangeInclusive<u32>)>;
    [A: Into<model::Formula>] model::Formula::pow => fn(model::Formula, A) -> model::Formula;
    [A: Into<model::Formula>] model::Formula::min => fn(model::Formula, A) -> model::Formula;
    [A: Into<model::Formula>] model::Formula::max => fn(model::Formula, A) -> model::Formula;
    [A: Into<model::Formula>] model::Formula::less_than => fn(model::Formula, A) -> model::Formula;
    [A: Into<model::Formula>] model::Formula::equals => fn(model::Formula, A) -> model::Formula;
    [A: Into<model::Formula>, B: Into<model::Formula>] model::Formula::choose
        => fn(model::Formula, A, B) -> model::Formula;
    [T: model::Limits] T::check_memory => fn(&T, u64) -> Result<(), model::ModelError>;
    [T: model::Limits] T::report => fn(&T, u64) -> Result<(), model::ModelError>;
    [A: Into<String>] model::Measure::new => fn(A, Option<model::Formula>) -> model::Measure;
    [A: Into<Box<dyn std::error::Error + Send + Sync>>] model::ModelError::invalid
        => fn(A) -> model::ModelError;
    [A: Into<Box<dyn std::error::Error + Send + Sync>>] model::ModelError::excluded
        => fn(A) -> model::ModelError;
    [E: std::error::Error + 'static] model::ModelError::cause
        => fn(&model::ModelError) -> Option<&E>;
    [A: Into<String>] model::Parameter::new => fn(A, model::Kind) -> model::Parameter;
    [A: Fn(f64) -> Result<(), String> + Send + Sync + 'static] model::Parameter::with_check
        => fn(model::Parameter, A) -> model::Parameter;
    [A: IntoIterator<Item = f64>] model::RewardModel::with_reward
        => fn(model::RewardModel, A) -> model::RewardModel;
    [A: Into<String>] model::Schema::new => fn(A) -> model::Schema;
    [A: Into<String>] model::Schema::reward => fn(&mut model::Schema, A) -> model::Formula;
    [A: Into<String>] model::Schema::measure
        => fn(&mut model::Schema, A, model::Formula) -> model::Formula;
    [T: model::StateSpace] T::variables => fn(&T) -> &[model::Variable];
    [T: model::StateSpace] T::values => fn(&T, usize, &mut [i64]);
    [T: model::StateSpace] T::find => fn(&T, &[i64]) -> Option<usize>;
    [T: model::StateSpace] T::leading_variables => fn(&T) -> usize;
    [T: model::StateSpace] T::names => fn(&T) -> &[String];
    [T: model::StateSpace] T::is_grid => fn(&T) -> bool;
    [A: Into<String>] model::Variable::new => fn(A, RangeInclusive<i64>) -> model::Variable;
    [S: Clone + Eq + Hash + Sync, A: Fn(&S, &mut dyn FnMut(S, f64)) + Sync] model::explore
        => fn(S, &dyn model::Limits, A) -> Result<(Vec<S>, Generator), model::ModelError>;
    ['a, A: IntoIterator<Item = (&'a str, &'a str)>] model::names::nearest
        => fn(&str, A) -> Option<model::names::Nearest<'a>>;
}

opaque! {
    [] model::Parameters::listed
        => (this: &model::Parameters) -> impl Iterator<Item = (usize, &model::Parameter)>;
    [] model::Schema::rewards => (this: &model::Schema) -> impl Iterator<Item = &model::Measure>;
}

fields! { model::Measure {
    name: String, symbol: String, description: String, is_probability: bool, label: Option<String>,
    formula: Option<model::Formula>
} }
fields! { model::Parameter {
    name: String, symbol: String, spellings: Vec<String>, kind: model::Kind, default: Option<f64>,
    is_required: bool, restates: Option<String>, is_unused: bool, alternative: Option<usize>
} }
fields! { model::Parameters { noun: &'static str, heading: &'static str, ignores_case: bool } }
fields! { model::RewardModel {
    generator: Arc<Generator>, start: Option<usize>, rewards: Vec<Arc<model::RewardRates>>,
    states: Arc<dyn model::StateSpace>, deadlocks: Vec<u32>, self_loops: Arc<Vec<(u32, f64)>>,
    warnings: Vec<String>
} }
fields! { model::RewardRates { total: Vec<f64>, of_states: Option<Vec<f64>> } }
fields! { model::Schema {
    fingerprint: String, parameters: model::Parameters, measures: Vec<model::Measure>,
    cost: Option<usize>, cost_parts: Vec<[usize; 2]>, exclusion: &'static str
} }
fields! { model::Variable { name: String, range: RangeInclusive<i64>, is_boolean: bool } }
fields! { model::names::Nearest<'static> { name: &'static str, is_near: bool } }

variants! { model::Kind:
    model::Kind::Real, model::Kind::Share, model::Kind::Price, model::Kind::Integer,
    model::Kind::Boolean
}
variants! { model::ModelError: model::ModelError::Cancelled }

payloads! {
    model::ModelError: OutOfMemory { needed: u64, limit: u64 };
}

exhaustive! {
    model::Input: model::Input::Parameter(..) | model::Input::Measure(..),
    model::names::Nearest<'static>: model::names::Nearest { name: _, is_near: _ },
}

implements! {
    model::Formula: [Auto + Clone + Debug + Add<f64, Output = model::Formula>
        + Div<f64, Output = model::Formula> + From<f64> + From<model::Input>
        + Mul<f64, Output = model::Formula> + Neg<Output = model::Formula>
        + Sub<f64, Output = model::Formula> + Add<model::Formula, Output = model::Formula>
        + Div<model::Formula, Output = model::Formula>
        + Mul<model::Formula, Output = model::Formula>
        + Sub<model::Formula, Output = model::Formula>];
    model::Input: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    model::Kind: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    model::Measure: [Auto + Clone + Debug];
    model::ModelError: [Send + Sync + Unpin + Clone + Debug + Display + std::error::Error
        + From<twinstock_generator::Error>];
    model::NoLimits: [Auto + Clone + Copy + Debug + model::Limits];
    model::Parameter: [Send + Sync + Unpin + Clone + Debug + Display];
    model::Parameters: [Send + Sync + Unpin + Clone + Debug + Default
        + Index<usize, Output = model::Parameter>];
    model::RewardModel: [Send + Sync + Unpin + Clone + Debug];
    model::RewardRates: [Auto + Clone + Debug + PartialEq];
    model::Schema: [Send + Sync + Unpin + Clone + Debug];
    model::Values: [Auto + Clone + Debug + Default + PartialEq + FromIterator<Option<f64>>
        + Index<usize, Output = f64>];
    model::Variable: [Auto + Clone + Debug + Eq + PartialEq];
    model::names::Nearest<'static>: [Auto + Clone + Copy + Debug + Eq + PartialEq];
}
