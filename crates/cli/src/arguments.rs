//! The command line.

use crate::cases::CaseFile;
use crate::failure::Failure;
use crate::output::Format;
use crate::{memory, progress};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;
use twinstock::{BatchError, Error, Example, List, Method, Shard, Solver, available_threads};

const AFTER_HELP: &str = "\
Start with `twinstock init shop.toml`, then `twinstock solve shop.toml`.
A LIST is 1,2,5 or 1..7 or 0..10:0.5.
Exit codes: 0 answered, 1 the system failed, 2 input refused, 3 an answer is missing, 130 interrupted.";

/// Solves large continuous-time Markov chains: models in the PRISM language, matrices, and a perishable inventory model.
#[derive(Parser)]
#[command(name = "twinstock", version, after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Leave out progress and timings
    #[arg(short, long, global = true, display_order = 100)]
    pub quiet: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write the paper's example as a scenario, or a text model to start from
    Init(Init),
    /// Find the long run of a model or a chain
    Solve(Solve),
    /// Follow a model or a chain through time
    Transient(Transient),
    /// Find how long an admitted customer stays
    Wait(Wait),
    /// Find the chance of reaching a set of states, and how long that takes
    Passage(Passage),
    /// Answer properties in the PRISM language
    Check(Check),
    /// Find the cheapest policy
    Optimize(Optimize),
    /// Solve many cases into one CSV file or workbook
    Batch(Batch),
    /// Join the shards of a batch
    Merge(Merge),
    /// Show a batch's results as a two-way table
    Table(Table),
    /// Draw a batch's results as curves
    Plot(Plot),
    /// Race the methods against each other
    Compare(Compare),
    /// Write a model's generator for other tools, or a scenario as a text model
    Export(Export),
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    pub fn input(&self) -> Option<&Path> {
        match self {
            Self::Solve(Solve { input, .. })
            | Self::Transient(Transient { input, .. })
            | Self::Passage(Passage { input, .. })
            | Self::Check(Check { input, .. })
            | Self::Compare(Compare { input, .. }) => Some(&input.path),
            Self::Optimize(Optimize { model, .. })
            | Self::Wait(Wait { model, .. })
            | Self::Batch(Batch { model, .. })
            | Self::Export(Export { model, .. }) => Some(&model.path),
            Self::Init(_)
            | Self::Merge(_)
            | Self::Table(_)
            | Self::Plot(_)
            | Self::Completions { .. } => None,
        }
    }
}

#[derive(Args)]
pub struct Init {
    /// A new scenario (.toml, .json) or text model (.prism, .sm), or - for standard output [default: scenario.toml]
    pub file: Option<PathBuf>,
    /// The text model to write [default: the one that FILE is named after, or else paper]
    #[arg(long, value_name = "NAME", value_parser = examples(), ignore_case = true)]
    pub example: Option<Example>,
}

#[derive(Args)]
pub struct Overrides {
    /// Override a key of a scenario or a constant of a text model; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The same as PRISM spells it
    #[arg(long = "const", value_name = "A=1,B=2", value_delimiter = ',')]
    pub constants: Vec<String>,
}

impl Overrides {
    pub fn assignments(&self) -> Vec<String> {
        [&self.constants[..], &self.set].concat()
    }
}

#[derive(Args)]
pub struct Measures {
    /// A further measure, computed from keys and other measures; repeatable
    #[arg(long = "measure", value_name = "NAME=EXPR")]
    pub definitions: Vec<String>,
    #[command(flatten)]
    pub means: Means,
}

#[derive(Args)]
pub struct Means {
    /// A further measure: the mean of an expression over the state; repeatable
    #[arg(long = "mean", id = "mean", value_name = "NAME=EXPR")]
    pub definitions: Vec<String>,
}

#[derive(Args)]
pub struct PropertyFile {
    /// A file of properties, each of which becomes a measure
    #[arg(long = "properties", id = "properties", value_name = "FILE")]
    pub path: Option<PathBuf>,
}

#[derive(Args)]
pub struct ModelFile {
    /// A scenario (.toml, .json) or a text model (.prism, .sm)
    #[arg(value_name = "MODEL")]
    pub path: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
}

#[derive(Args)]
pub struct InputFile {
    /// A scenario (.toml, .json), a text model (.prism, .sm) or a chain (.mtx, .tra, .drn, .csv, each also as .gz)
    #[arg(value_name = "INPUT")]
    pub path: PathBuf,
    #[command(flatten)]
    pub overrides: Overrides,
    /// Where it starts: i,k,m for a scenario (full stocks by default), 'x=1,y=0' for a text model, or a chain's state, by name or from 0
    #[arg(long, value_name = "STATE", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// A starting distribution, in any form of state rewards
    #[arg(long, value_name = "FILE", conflicts_with = "start")]
    pub initial: Option<PathBuf>,
    /// A chain's reward: one number a state, a list of states and values, .srew, .trew or .lab; repeatable
    #[arg(long, value_name = "[NAME=]FILE")]
    pub reward: Vec<String>,
    /// Read the chain's rows as targets and its columns as sources
    #[arg(long)]
    pub transpose: bool,
    /// The chain's file holds the probabilities of a discrete-time chain
    #[arg(long)]
    pub discrete: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Limits {
    /// The L1 error to aim at [default: 1e-12, or 1e-10 at finite times]
    #[arg(long, value_name = "ERROR", allow_hyphen_values = true)]
    tolerance: Option<f64>,
    /// The most applications of the operator [default: 100000, or 1e9 at finite times]
    #[arg(long, value_name = "COUNT", value_parser = count)]
    max_iterations: Option<u64>,
    /// The threads to use [default: all that the process may use]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The most memory to plan for, such as 4G [default: 90% of what the process may use]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Options {
    /// The method
    #[arg(long, default_value = "auto", value_parser = methods(), ignore_case = true)]
    pub method: Method,
    #[command(flatten)]
    pub limits: Limits,
}

impl Limits {
    fn threads(&self) -> usize {
        self.threads.map_or_else(available_threads, usize::from)
    }

    /// `--memory-limit`, or what `ulimit -v` leaves if that is less.
    fn given_memory(&self) -> Result<Option<u64>, Failure> {
        Ok(self
            .memory_limit
            .into_iter()
            .chain(memory::room_beside(self.threads())?)
            .min())
    }

    /// Starts the threads, and returns the solver with these limits.
    pub fn start(&self) -> Result<Solver, Failure> {
        let memory = self.given_memory()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads());
        // With this thread in the pool, a small solve never waits for another to wake.
        pool.use_current_thread()
            .build_global()
            .map_err(|error| Error::Threads(std::io::Error::other(error)))?;
        let solver = self
            .tolerance
            .into_iter()
            .fold(Solver::new(), Solver::tolerance);
        let solver = self
            .max_iterations
            .into_iter()
            .fold(solver, Solver::max_iterations);
        Ok(progress::watched(
            memory.into_iter().fold(solver, Solver::memory_limit),
        ))
    }
}

impl Options {
    pub fn start(&self) -> Result<Solver, Failure> {
        Ok(self.limits.start()?.method(self.method))
    }
}

#[derive(Args)]
#[command(mut_arg("plot", |plot| plot.help("Draw the distribution (.svg, .png, .pdf)")), mut_arg("log_x", |flag| flag.hide(true)))]
pub struct Solve {
    #[command(flatten)]
    pub input: InputFile,
    #[command(flatten)]
    pub measures: Measures,
    /// Write the whole distribution (.csv, .npy)
    #[arg(long, value_name = "FILE")]
    pub distribution: Option<PathBuf>,
    /// Prove an interval for every measure
    #[arg(long)]
    pub certify: bool,
    /// Rank the rates, shares and prices by their effect on the cost, or a text model's real constants by theirs on each measure
    #[arg(long)]
    pub sensitivity: bool,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(mut_arg("plot", |plot| plot.help("Draw the measures against time (.svg, .png, .pdf)")))]
pub struct Transient {
    #[command(flatten)]
    pub input: InputFile,
    #[command(flatten)]
    pub means: Means,
    /// The times, in any order
    #[arg(
        long,
        value_name = "LIST",
        allow_hyphen_values = true,
        required_unless_present = "laplace"
    )]
    pub times: Option<List>,
    /// In place of times: the values of α at which to take the Laplace transform
    #[arg(
        long,
        value_name = "LIST",
        allow_hyphen_values = true,
        conflicts_with = "times"
    )]
    pub laplace: Option<List>,
    /// Write the whole distribution at each point (.csv, .npy)
    #[arg(long, value_name = "FILE")]
    pub distribution: Option<PathBuf>,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(mut_arg("path", |path| path.value_name("SCENARIO").help("A scenario (.toml, .json)")))]
#[command(mut_arg("plot", |plot| plot.help("Draw the distribution (.svg, .png, .pdf)")))]
pub struct Wait {
    #[command(flatten)]
    pub model: ModelFile,
    /// The times by which to give the probability of having left
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub times: Option<List>,
    /// The shares of customers for which to give the time [default: 0.5,0.9,0.95,0.99]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub quantiles: Option<List>,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(mut_arg("plot", |plot| plot.help("Draw the probability against time (.svg, .png, .pdf)")))]
pub struct Passage {
    #[command(flatten)]
    pub input: InputFile,
    /// The target: an expression such as 'stock_1=0' or a label's name; for a chain, a label's name or a LIST of states
    #[arg(long, value_name = "SET", allow_hyphen_values = true)]
    pub to: String,
    /// The passage fails if it comes to this set first
    #[arg(long, value_name = "SET", allow_hyphen_values = true)]
    pub avoid: Option<String>,
    /// The times by which to give the probability
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    pub times: Option<List>,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(mut_arg("initial", |initial| initial.hide(true)), mut_arg("discrete", |discrete| discrete.hide(true)))]
pub struct Check {
    #[command(flatten)]
    pub input: InputFile,
    /// A file of properties (.props, .csl)
    #[arg(required_unless_present = "property")]
    pub properties: Option<PathBuf>,
    /// A property, such as 'P=? [ F<=7 stock_1=0 ]'; repeatable
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub property: Vec<String>,
    #[command(flatten)]
    pub means: Means,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub options: Options,
}

/// What a search seeks.
#[derive(Args)]
pub struct Goal {
    /// What to minimise: a measure, or an expression over keys and measures [default: total_cost]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub minimize: Option<String>,
    /// What to maximise instead
    #[arg(
        long,
        value_name = "EXPR",
        allow_hyphen_values = true,
        conflicts_with = "minimize"
    )]
    pub maximize: Option<String>,
    /// A constraint such as 'stockout_probability<=0.05' or 'S1+S2<=30'; repeatable
    #[arg(long, value_name = "CONSTRAINT")]
    pub require: Vec<String>,
    /// Try every policy, however long that takes
    #[arg(long)]
    pub exhaustive: bool,
}

#[derive(Args)]
pub struct Picture {
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// Make the picture's horizontal axis logarithmic
    #[arg(long, requires = "plot")]
    pub log_x: bool,
    /// Make its vertical axis logarithmic
    #[arg(long, requires = "plot")]
    pub log_y: bool,
}

#[derive(Args)]
pub struct ResultFile {
    /// A batch's results (.csv, .xlsx)
    #[arg(value_name = "RESULTS")]
    pub path: PathBuf,
    /// Take only the cases with this value; repeatable
    #[arg(long = "where", value_name = "KEY=VALUE")]
    pub conditions: Vec<String>,
}

#[derive(Args)]
pub struct Table {
    #[command(flatten)]
    pub results: ResultFile,
    /// The key that goes down
    #[arg(long, value_name = "KEY")]
    pub rows: String,
    /// The key that goes across
    #[arg(long, value_name = "KEY")]
    pub columns: String,
    /// What the cells show
    #[arg(long, value_name = "MEASURE", default_value = "total_cost")]
    pub value: String,
    /// Mark the greatest of each row and column, and not the least
    #[arg(long)]
    pub greatest: bool,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: SearchFormat,
}

#[derive(Args)]
pub struct Plot {
    #[command(flatten)]
    pub results: ResultFile,
    /// The key along the horizontal axis
    #[arg(long, value_name = "KEY")]
    pub x: String,
    /// What to draw against it
    #[arg(long, value_name = "MEASURE", default_value = "total_cost")]
    pub y: String,
    /// Draw a curve for each value of this key
    #[arg(long, value_name = "KEY")]
    pub by: Option<String>,
    /// The file for the picture (.svg, .png, .pdf)
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Make the horizontal axis logarithmic
    #[arg(long)]
    pub log_x: bool,
    /// Make the vertical axis logarithmic
    #[arg(long)]
    pub log_y: bool,
    /// The form in which to print the values as well; text prints none
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum SearchFormat {
    Text,
    Json,
    Csv,
    Latex,
}

#[derive(Args)]
#[command(mut_arg("plot", |plot| plot.help("Draw the cost of each policy (.svg, .png, .pdf)")))]
pub struct Optimize {
    #[command(flatten)]
    pub model: ModelFile,
    #[command(flatten)]
    pub measures: Measures,
    #[command(flatten)]
    pub properties: PropertyFile,
    #[command(flatten)]
    pub goal: Goal,
    /// A key to search, and its values; repeatable [default: every pair of reorder levels]
    #[arg(long, value_name = "KEY=LIST")]
    pub vary: Vec<String>,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: SearchFormat,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Clone, Copy)]
pub enum Share {
    Given(Shard),
    Slurm,
}

impl FromStr for Share {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self, BatchError> {
        if text.eq_ignore_ascii_case("slurm") {
            Ok(Self::Slurm)
        } else {
            text.parse().map(Self::Given)
        }
    }
}

#[derive(Args)]
#[command(mut_group("Goal", |goal| goal.requires("optimize")))]
pub struct Batch {
    #[command(flatten)]
    pub model: ModelFile,
    #[command(flatten)]
    pub cases: CaseFile,
    #[command(flatten)]
    pub measures: Measures,
    #[command(flatten)]
    pub properties: PropertyFile,
    /// The file for the results (.csv, .xlsx)
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// A key and its values; several make a grid, which is crossed with the rows
    #[arg(long, value_name = "KEY=LIST")]
    pub vary: Vec<String>,
    /// A key of which each case gets its own best value; a scenario's reorder level needs no LIST; repeatable
    #[arg(long, value_name = "KEY[=LIST]")]
    pub optimize: Vec<String>,
    #[command(flatten)]
    pub goal: Goal,
    /// Carry on where the output ends, or start it if there is none
    #[arg(long)]
    pub resume: bool,
    /// Replace an existing output
    #[arg(long, conflicts_with = "resume")]
    pub force: bool,
    /// Solve only share K of N, or with `slurm` this array task's share
    #[arg(long, value_name = "K/N")]
    pub shard: Option<Share>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
pub struct Merge {
    /// The shards' files, each beside its .meta.json
    #[arg(required = true, value_name = "PART")]
    pub parts: Vec<PathBuf>,
    /// The file for the results (.csv, .xlsx)
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,
    /// Replace an existing output
    #[arg(long)]
    pub force: bool,
}

#[derive(Args)]
#[command(mut_arg("plot", |plot| plot.help("Draw the residuals against time (.svg, .png, .pdf)")), mut_arg("log_x", |flag| flag.hide(true)), mut_arg("log_y", |flag| flag.hide(true)))]
pub struct Compare {
    #[command(flatten)]
    pub input: InputFile,
    /// The methods to run [default: all that apply]
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = methods(), ignore_case = true)]
    pub methods: Vec<Method>,
    /// The time for each method
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, allow_hyphen_values = true)]
    pub time_limit: Duration,
    #[command(flatten)]
    pub plot: Picture,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true)]
    pub format: Format,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    pub model: ModelFile,
    /// The file to write (.mtx, .tra, each also as .gz; for a scenario also .prism)
    pub file: PathBuf,
}

fn methods() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()))
        .try_map(|name| name.parse::<Method>())
}

fn examples() -> impl TypedValueParser<Value = Example> {
    let described = |example: &Example| PossibleValue::new(example.name()).help(example.summary());
    PossibleValuesParser::new(Example::ALL.iter().map(described))
        .try_map(|name| Example::named(&name).ok_or("unknown example"))
}

fn count(text: &str) -> Result<u64, &'static str> {
    let count = text
        .parse::<f64>()
        .ok()
        .filter(|count| *count >= 1.0 && count.fract() == 0.0);
    count
        .map(|count| count.min(1e18) as u64)
        .ok_or("expected a whole number from 1")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| *seconds > 0.0)
        .ok_or("expected a number of seconds above 0")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Units are powers of 1024, as in Slurm.
pub fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let text = text
        .strip_suffix("IB")
        .or(text.strip_suffix('B'))
        .unwrap_or(&text);
    let unit = ['K', 'M', 'G', 'T', 'P']
        .into_iter()
        .zip(1..)
        .find_map(|(letter, power)| Some((text.strip_suffix(letter)?, power)));
    let (number, power) = unit.unwrap_or((text, 0));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .map(|number| number * 1024f64.powi(power));
    bytes
        .filter(|bytes| bytes.is_finite() && *bytes >= 1.0)
        .map(|bytes| bytes.min(1e18) as u64)
        .ok_or("expected a size such as 500M or 4G")
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn the_definition_is_consistent() {
        Arguments::command().debug_assert();
    }

    #[test]
    fn sizes_take_units() {
        assert_eq!(
            ["4G", "4 gb", "1.5KiB", "100"].map(size),
            [Ok(4 << 30), Ok(4 << 30), Ok(1536), Ok(100)]
        );
        assert!(
            ["", "G", "0", "-1G", "nan", "inf", "4X"]
                .map(size)
                .iter()
                .all(Result::is_err)
        );
    }
}
