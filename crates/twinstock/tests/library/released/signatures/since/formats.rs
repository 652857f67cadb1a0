//! `twinstock::formats`, as last released.

use super::Auto;
use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};
use twinstock::*;

pin! {
    formats::CaseReader::new => fn(&model::Parameters) -> formats::CaseReader;
    formats::CaseReader::encoding
        => fn(formats::CaseReader, &str) -> Result<formats::CaseReader, formats::ReadError>;
    formats::CaseTable::warnings => fn(&formats::CaseTable) -> &[String];
    formats::ChainFile::initial_state
        => fn(&formats::ChainFile) -> Result<Option<usize>, formats::ReadError>;
    formats::ChainFile::first_state => fn(&formats::ChainFile) -> usize;
    formats::ChainReader::discrete => fn(formats::ChainReader) -> formats::ChainReader;
    formats::Label::indicator => fn(&formats::Label, usize) -> Vec<f64>;
    formats::ParameterTable::path => fn(&formats::ParameterTable) -> &Path;
    formats::ParameterTable::rows => fn(&formats::ParameterTable) -> u64;
    formats::ParameterTable::notes => fn(&formats::ParameterTable) -> &[String];
    formats::ParameterTable::warnings => fn(&formats::ParameterTable) -> &[String];
    formats::parse_assignment
        => fn(&str, &model::Parameters) -> Result<(usize, f64), formats::ReadError>;
    formats::parse_state => fn(&str, &dyn model::StateSpace, usize) -> Result<usize, String>;
    formats::state_name => fn(usize, &dyn model::StateSpace) -> Option<String>;
    |same| same => fn(formats::Axis) -> Axis;
    |same| same => fn(formats::List) -> List;
    |same| same => fn(formats::Reward) -> Reward;
    |same| same => fn(formats::Vary) -> Vary;
}

generic! {
    [A: AsRef<Path>] formats::AtomicFile::create => fn(A) -> std::io::Result<formats::AtomicFile>;
    [A: Into<String>] formats::CaseReader::keep
        => fn(formats::CaseReader, A) -> formats::CaseReader;
    [A: Into<String>] formats::CaseReader::sheet
        => fn(formats::CaseReader, A) -> formats::CaseReader;
    [A: AsRef<Path>] formats::CaseReader::read
        => fn(&formats::CaseReader, A) -> Result<formats::ParameterTable, formats::ReadError>;
    [A: AsRef<Path>] formats::CaseTable::read
        => fn(A, &[String]) -> Result<formats::CaseTable, formats::ReadError>;
    [A: AsRef<Path>] formats::ChainFile::add_reward
        => fn(&mut formats::ChainFile, Option<&str>, A) -> Result<(), formats::ReadError>;
    [A: AsRef<Path>] formats::ChainReader::read
        => fn(&formats::ChainReader, A) -> Result<formats::ChainFile, formats::ReadError>;
    ['a, W: std::io::Write] formats::DistributionWriter::new => fn(W, formats::DistributionFormat,
        formats::Shape, Option<(&str, &'a [f64])>)
        -> std::io::Result<formats::DistributionWriter<'a, W>>;
    ['a, W: std::io::Write] formats::DistributionWriter::for_states => fn(W,
        formats::DistributionFormat, usize, &'a dyn model::StateSpace, Option<(&str,
        &'a [f64])>) -> std::io::Result<formats::DistributionWriter<'a, W>>;
    ['a, W: std::io::Write] formats::DistributionWriter::write
        => fn(&mut formats::DistributionWriter<'a, W>, &[f64]) -> std::io::Result<()>;
    [A: AsRef<Path>] formats::ScenarioSource::read
        => fn(A) -> Result<formats::ScenarioSource, formats::ReadError>;
    [A: AsRef<Path>] formats::read_initial => fn(A, usize, &dyn model::StateSpace, usize)
        -> Result<formats::Initial, formats::ReadError>;
    [A: AsRef<Path>] formats::read_reward => fn(A, usize) -> Result<Vec<f64>, formats::ReadError>;
    [A: Chain, B: std::io::Write] formats::write_chain => fn(&A, &Path, B) -> std::io::Result<()>;
}

opaque! {
    [] formats::CaseTable::kept => (this: &formats::CaseTable) -> impl Iterator<Item = &str>;
    [] formats::CaseTable::keys => (this: &formats::CaseTable) -> impl Iterator<Item = Key>;
    [] formats::CaseTable::cases => (this: &mut formats::CaseTable)
        -> std::io::Result<impl Iterator<Item = std::io::Result<formats::Case>> + Send>;
    [] formats::ParameterTable::kept
        => (this: &formats::ParameterTable) -> impl Iterator<Item = &str>;
    [] formats::ParameterTable::parameters
        => (this: &formats::ParameterTable) -> impl Iterator<Item = usize>;
    [] formats::ParameterTable::cases => (this: &mut formats::ParameterTable)
        -> std::io::Result<impl Iterator<Item = std::io::Result<formats::TableRow>> + Send>;
}

fields! { formats::ChainFile {
    labels: Vec<formats::Label>, start_file: Option<PathBuf>, state_names: Vec<String>
} }
fields! { formats::Initial { distribution: Vec<f64>, warnings: Vec<String> } }
fields! { formats::Label { name: String, states: Vec<u32> } }
fields! { formats::TableRow {
    kept: Vec<String>, values: Vec<(usize, f64)>, fault: Option<String>
} }

variants! { formats::ChainFormat: formats::ChainFormat::Table }

implements! {
    formats::AtomicFile: [Auto + Debug + std::io::Write];
    formats::Case: [Auto + Clone + Debug + Default + PartialEq];
    formats::CaseReader: [Send + Sync + Unpin + Clone + Debug];
    formats::CaseTable: [Send + Sync + Unpin + Debug + From<formats::ParameterTable>];
    formats::ChainFile: [Auto + Clone + Debug];
    formats::ChainFormat: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    formats::ChainReader: [Auto + Clone + Copy + Debug];
    formats::DistributionFormat: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    formats::DistributionWriter<'static, u8>: [Send + Sync + Unpin + Debug];
    formats::Initial: [Auto + Clone + Debug + PartialEq];
    formats::Label: [Auto + Clone + Debug + Eq + PartialEq];
    formats::ParameterTable: [Send + Sync + Unpin + Debug + From<formats::CaseTable>];
    formats::ReadError: [Auto + Clone + Debug + Display + Eq + PartialEq + std::error::Error];
    formats::ScenarioSource: [Auto + Clone + Debug];
    formats::Shape: [Auto + Clone + Copy + Debug + Eq + PartialEq];
    formats::TableRow: [Auto + Clone + Debug + Default + PartialEq];
}
