//! The solver, its chains, errors and reports, as last released.

use super::Auto;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use twinstock::*;

pin! {
    Axis::new => fn(&model::Parameters, usize, List) -> Result<Axis, formats::ReadError>;
    Axis::parse => fn(&str, &model::Parameters) -> Result<Axis, formats::ReadError>;
    Axis::place => fn(&Axis) -> usize;
    Axis::parameter => fn(&Axis) -> &model::Parameter;
    Axis::values => fn(&Axis) -> &List;
    Batch::optimizing => fn(Optimization) -> Batch;
    Batch::table => fn(Batch, formats::ParameterTable) -> Batch;
    Batch::grid => fn(Batch, &str) -> Result<Batch, Error>;
    |same| same => fn(Csr) -> sprs::CsMatI<f64, u32, usize>;
    Diagnostic::position => fn(&Diagnostic) -> (usize, usize);
    Diagnostic::excerpt => fn(&Diagnostic) -> String;
    Error::Model => fn(model::ModelError) -> Error;
    Error::diagnostic => fn(&Error) -> Option<&Diagnostic>;
    Generator::states => fn(&Generator) -> usize;
    Generator::exit_rates => fn(&Generator) -> &[f64];
    Generator::max_exit_rate => fn(&Generator) -> f64;
    Generator::row => fn(&Generator, usize) -> (&[u32], &[f64]);
    Generator::as_csr => fn(&Generator) -> &Csr;
    Generator::into_csr => fn(Generator) -> Csr;
    Generator::multiply => fn(&Generator, &[f64], &mut [f64]);
    Generator::breadth_first_level_sizes => fn(&Generator, usize) -> Vec<u32>;
    Generator::from_csr => fn(Csr) -> Result<Generator, twinstock_generator::Error>;
    Generator::residual => fn(&Generator, &[f64]) -> f64;
    Generator::shells => fn(&Generator, usize) -> Vec<u32>;
    Point::is_precise => fn(&Point) -> bool;
    Point::improve => fn(&mut Point, Point);
    Reward::with_transitions => fn(Reward, &[f64]) -> Reward;
    Reward::at_instant => fn(&Reward) -> &[f64];
    Solver::instantiate => fn(&Solver, &Problem) -> Result<Instance, Error>;
    Solver::search => fn(&Solver, &Optimization) -> Result<SearchResult, Error>;
    TextModel::parse => fn(&str, &str) -> Result<TextModel, Diagnostic>;
    Unanswered::new => fn(&Instance, &Error) -> Option<Unanswered>;
    Unanswered::of_problem => fn(&Problem, &Error) -> Option<Unanswered>;
    Unanswered::status => fn(&Unanswered) -> Status;
    |same| same => fn(Shortfall) -> NonConvergence;
}

generic! {
    [A: Into<Problem>] Batch::of => fn(A) -> Batch;
    [A: AsRef<Path>] Batch::slurm_shard => fn(&mut Batch, &Solver, A) -> Result<Shard, Error>;
    [T: Chain] T::states => fn(&T) -> usize;
    [T: Chain, A: FnMut(usize, f64)] T::transitions => fn(&T, usize, A);
    [A: Fn(usize, f64) -> f64 + Sync] Generator::multiply_then
        => fn(&Generator, &[f64], &mut [f64], A);
    [A: Chain] Generator::assemble => fn(&A) -> Result<Generator, twinstock_generator::Error>;
    [T: Record] T::write_json => fn(&T, &mut dyn std::io::Write) -> std::io::Result<()>;
    [T: Record] T::write_csv => fn(&T, &mut dyn std::io::Write) -> std::io::Result<()>;
    [A: Into<String>] Reward::new => fn(A, Vec<f64>) -> Reward;
    [A: AsRef<Path>] Solver::batch => fn(&Solver, Batch, A) -> Result<BatchSummary, Error>;
    [S: Clone + Eq + Hash + Send + Sync, A: Fn(&S, &mut dyn FnMut(S, f64)) + Sync] Solver::explore
        => fn(&Solver, S, A) -> Result<Explored<S>, Error>;
    [A: Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static] Solver::monitor
        => fn(Solver, A) -> Solver;
    [A: AsRef<Path>, B: AsRef<Path>] merge => fn(&[A], B, Existing) -> Result<BatchSummary, Error>;
}

opaque! {
    [] Error::at => (path: &Path) -> impl Fn(std::io::Error) -> Error;
    [] List::iter => (this: &List) -> impl Iterator<Item = f64>;
}

fields! { LikelyState { number: usize, name: Option<String>, probability: f64 } }
fields! { Point {
    mean_bounds: Vec<f64>, accumulated_bounds: Vec<f64>, has_small_probabilities: bool
} }
fields! { Report { states_swept: Option<u64> } }

variants! { Method: Method::Multilevel }
variants! { NonConvergence:
    NonConvergence::Adjoint, NonConvergence::Stability, NonConvergence::Cut
}
variants! { Progress: Progress::Ordering, Progress::Checking }
variants! { Reason: Reason::Narrow, Reason::MixesFast, Reason::MixesSlowly, Reason::Fallback }
variants! { Status: Status::Unstable }

payloads! {
    BatchError: Exists { path: PathBuf };
    BatchError: Busy { path: PathBuf };
    BatchError: OutputIsInput { path: PathBuf };
    BatchError: Sidecar { path: PathBuf, cause: String };
    BatchError: Newer { path: PathBuf };
    BatchError: OtherInputs { path: PathBuf };
    BatchError: OtherShard { path: PathBuf, found: Shard, wanted: Shard };
    BatchError: Damaged { path: PathBuf };
    BatchError: Unreadable { path: PathBuf, cause: String };
    BatchError: ForeignPart { path: PathBuf, first: PathBuf, cases: String };
    BatchError: Incomplete { faults: String };
    BatchError: OtherRows { path: PathBuf };
    BatchError: Shard { text: String };
    BatchError: BeyondWorkbook { path: PathBuf, excess: String };
    BatchError: OtherWorkbook { path: PathBuf };
    BatchError: AxisIsColumn { name: String };
    Error: NotConverged { report: Box<Report> };
    Error: Unstable { critical_arrival_rate: f64 };
    Error: Io { path: PathBuf, cause: std::io::Error };
    Invalid: UnknownMethod { name: String };
    Invalid: Requirement { text: String };
    Invalid: RepeatedAxis { name: String };
    Invalid: Unsuitable { cause: String };
    Progress: Chosen { method: Method, reason: Reason };
    Progress: Building { states: u64 };
}

implements! {
    Axis: [Send + Sync + Unpin + Clone + Debug + PartialEq + From<Vary>];
    Batch: [Send + Sync + Unpin + Debug];
    BatchError: [Auto + Clone + Debug + Display + Eq + PartialEq + std::error::Error];
    BatchSummary: [Auto + Clone + Copy + Debug + Default + Eq + PartialEq];
    ChainSolution: [Auto + Clone + Debug];
    Diagnostic: [Auto + Clone + Debug + Display + Eq + PartialEq + std::error::Error];
    Error: [Send + Sync + Unpin + Debug + Display + std::error::Error + From<BatchError>
        + From<Diagnostic> + From<Invalid> + From<ScenarioError> + From<formats::ReadError>
        + From<model::ModelError> + From<twinstock_generator::Error>];
    Existing: [Auto + Clone + Copy + Debug + Default + Eq + PartialEq];
    Explored<u8>: [Auto + Clone + Debug];
    Generator: [Auto + Chain + Clone + Debug];
    Invalid: [Auto + Clone + Debug + Display + PartialEq + std::error::Error];
    LikelyState: [Auto + Clone + Debug + Display + PartialEq];
    List: [Auto + Clone + Debug + PartialEq + FromStr<Err = formats::ReadError>];
    Method: [Auto + Clone + Copy + Debug + Default + Display + Eq + Hash + PartialEq
        + FromStr<Err = Invalid>];
    NonConvergence: [Auto + Clone + Copy + Debug + Display + Eq + PartialEq + std::error::Error];
    Point: [Auto + Clone + Debug + Default + PartialEq];
    Progress: [Auto + Clone + Copy + Debug + PartialEq];
    Reason: [Auto + Clone + Copy + Debug + Display + Eq + PartialEq];
    Report: [Auto + Clone + Debug + PartialEq];
    Reward: [Auto + Clone + Debug + PartialEq];
    Shard: [Auto + Clone + Copy + Debug + Display + Eq + PartialEq + FromStr<Err = BatchError>];
    Solver: [Send + Sync + Unpin + Clone + Debug + Default + model::Limits];
    Status: [Auto + Clone + Copy + Debug + Display + Eq + Hash + PartialEq];
    TextModel: [Unpin + Debug + model::Family];
    Unanswered: [Auto + Clone + Debug + Record];
    Vary: [Auto + Clone + Debug + PartialEq + FromStr<Err = formats::ReadError>];
}
