//! The released names and types. The compiler checks them, and nothing here runs.
//!
//! This file has the first release's, and `since` has what the last release added to them.

#![allow(clippy::type_complexity, reason = "the types are what is tested")]

/// Each item must coerce to its type.
macro_rules! pin {
    ($($item:expr => $type:ty;)*) => { $(const _: $type = $item;)* };
}

/// Each field must be public, and of its type.
macro_rules! fields {
    ($owner:ty { $($field:ident: $type:ty),* }) => {
        $(const _: for<'a> fn(&'a $owner) -> &'a $type = |owner| &owner.$field;)*
    };
}

/// Each pattern must still be one of the type.
macro_rules! variants {
    ($owner:ty: $($variant:pat),*) => {
        $(const _: fn(&$owner) -> bool = |value| matches!(value, $variant);)*
    };
}

mod since;

/// Traits that follow from a type's private fields, and so can be lost unseen.
const _: () = {
    use std::panic::{RefUnwindSafe, UnwindSafe};

    const fn has_auto_traits<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    has_auto_traits::<twinstock::TextModel>();
};

mod engine {
    use std::time::Duration;
    use twinstock::formats::CaseTable;
    use twinstock::*;

    type Answer<T> = Result<T, Error>;

    pin! {
        available_memory => fn() -> u64;
        available_threads => fn() -> usize;
        Solver::new => fn() -> Solver;
        Solver::method => fn(Solver, Method) -> Solver;
        Solver::tolerance => fn(Solver, f64) -> Solver;
        Solver::max_iterations => fn(Solver, u64) -> Solver;
        Solver::threads => fn(Solver, usize) -> Solver;
        Solver::memory_limit => fn(Solver, u64) -> Solver;
        Solver::solve => fn(&Solver, &Scenario) -> Answer<Solution>;
        Solver::certify => fn(&Solver, &Scenario) -> Answer<Bounds>;
        Solver::solve_chain => fn(&Solver, &Generator, Option<usize>) -> Answer<ChainSolution>;
        Solver::certify_chain => fn(
            &Solver, &Generator, Option<usize>, &ChainSolution, &[&[f64]],
        ) -> Answer<Vec<[f64; 2]>>;
        Solver::transient => fn(&Solver, &Transient, &[f64]) -> Answer<Course>;
        Solver::laplace => fn(&Solver, &Transient, &[f64]) -> Answer<Course<Transform>>;
        Solver::optimize => fn(&Solver, &Search) -> Answer<Optimum>;
        Solver::compare => fn(&Solver, &Race) -> Answer<Comparison>;
        Solution::measures => fn(&Solution) -> &Measures;
        Solution::report => fn(&Solution) -> &Report;
        Solution::queue => fn(&Solution) -> Vec<f64>;
        Solution::stocks => fn(&Solution, usize) -> Answer<StockMap>;
        Solution::distribution => fn(&Solution) -> Answer<Vec<f64>>;
        Solution::certify => fn(&Solution) -> Answer<Bounds>;
        Solution::sensitivity => fn(&Solution) -> Answer<Sensitivity>;
        ChainSolution::distribution => fn(&ChainSolution) -> &[f64];
        ChainSolution::into_distribution => fn(ChainSolution) -> Vec<f64>;
        ChainSolution::mean => fn(&ChainSolution, &[f64]) -> Answer<f64>;
        ChainSolution::report => fn(&ChainSolution) -> &Report;
        Batch::new => fn(&Scenario) -> Batch;
        Batch::cases => fn(Batch, CaseTable) -> Batch;
        Batch::vary => fn(Batch, Vary) -> Batch;
        Batch::shard => fn(Batch, Shard) -> Batch;
        Batch::existing => fn(Batch, Existing) -> Batch;
        Shard::new => fn(u32, u32) -> Result<Shard, BatchError>;
        |path| Shard::from_slurm(path) => fn(&str) -> Result<Shard, BatchError>;
        Race::methods => fn(Race<'static>, &[Method]) -> Race<'static>;
        Race::time_limit => fn(Race<'static>, Duration) -> Race<'static>;
        Race::start => fn(Race<'static>, usize) -> Race<'static>;
        Model::check_start => fn(&Model<'static>, Start) -> Result<(), Invalid>;
        Model::states => fn(&Model<'static>) -> usize;
        Model::Scenario => fn(&'static Scenario) -> Model<'static>;
        Model::Chain => fn(&'static Generator) -> Model<'static>;
        Start::Levels => fn(State) -> Start<'static>;
        Start::State => fn(usize) -> Start<'static>;
        Start::Distribution => fn(&'static [f64]) -> Start<'static>;
        Search::new => fn(&Scenario) -> Search;
        Search::vary => fn(Search, Vary) -> Search;
        Search::require => fn(Search, Requirement) -> Search;
        Search::exhaustive => fn(Search) -> Search;
        Requirement::at_most => fn(Measure, f64) -> Requirement;
        Requirement::at_least => fn(Measure, f64) -> Requirement;
        Requirement::is_met => fn(&Requirement, &Measures) -> bool;
        Policy::feasible_cost => fn(&Policy) -> Option<f64>;
        Coverage::name => fn(Coverage) -> &'static str;
        Method::ALL => &[Method];
        Method::name => fn(Method) -> &'static str;
        Status::name => fn(Status) -> &'static str;
        Error::status => fn(&Error) -> Option<Status>;
        Error::Read => fn(formats::ReadError) -> Error;
        Error::Scenario => fn(ScenarioError) -> Error;
        Error::Chain => fn(twinstock_generator::Error) -> Error;
        Error::Invalid => fn(Invalid) -> Error;
        Error::Batch => fn(BatchError) -> Error;
        Error::Threads => fn(std::io::Error) -> Error;
        Invalid::Times => fn(twinstock_transient::Error) -> Invalid;
        Invalid::UnknownName => fn(twinstock_inventory::UnknownName) -> Invalid;
    }

    fields! { BatchSummary { rows: u64, resumed: u64, failed: u64 } }
    fields! { Comparison { runs: Vec<Run>, reference: Option<Method> } }
    fields! { Course { points: Vec<Point>, report: Report } }
    fields! { Explored<u8> { states: Vec<u8>, generator: Generator } }
    fields! { Transform { alpha: f64, means: Vec<f64>, distribution: Option<Vec<f64>> } }
    fields! { Point {
        time: f64, means: Vec<f64>, accumulated: Vec<f64>, error_bound: f64, proven: bool,
        distribution: Option<Vec<f64>>
    } }
    fields! { Run {
        method: Method, status: Status, report: Report, distance: Option<f64>,
        trace: Vec<[f64; 2]>, message: Option<String>
    } }
    fields! { Policy {
        values: Vec<f64>, status: Status, measures: Option<Measures>, message: Option<String>
    } }
    fields! { Optimum {
        status: Status, best: Option<(Scenario, Measures)>, baseline: Option<Measures>,
        coverage: Coverage, ranges: Vec<Vary>, on_edge: Vec<Key>, grid: Vec<Policy>, skipped: u64,
        exhaustive_seconds: f64
    } }
    fields! { Report {
        method: Method, iterations: u64, residual: Option<f64>, threads: usize, simd: &'static str,
        assembly_seconds: f64, solve_seconds: f64, memory_bytes: u64
    } }

    variants! { Existing: Existing::Refuse, Existing::Resume, Existing::Replace }
    variants! { Coverage: Coverage::Exhaustive, Coverage::Local }
    variants! { Method:
        Method::Auto, Method::Cycle, Method::Gmres, Method::Bicgstab, Method::Power,
        Method::GaussSeidel, Method::Direct, Method::Uniformization, Method::Squaring
    }
    variants! { Status:
        Status::Converged, Status::NotConverged, Status::NotUnique, Status::Infeasible,
        Status::Invalid, Status::TooLarge, Status::TimedOut
    }
    variants! { Shortfall:
        Shortfall::IterationLimit, Shortfall::Stalled, Shortfall::OutOfRange, Shortfall::WeakLinks,
        Shortfall::Rounding
    }
    variants! { Progress:
        Progress::Iterating { iterations: 0u64, residual: 0f64, .. },
        Progress::Working { share: 0f64, .. },
        Progress::Counting { done: 0u64, total: 0u64, .. }
    }
    variants! { Error:
        Error::TooLarge { needed: 0u64, limit: 0u64, fitting: Some(Method::Cycle), .. },
        Error::NotConverged { cause: Shortfall::Stalled, report: _, .. },
        Error::NotUnique { classes: 0usize, .. },
        Error::Io { path: _, cause: _, .. },
        Error::Cancelled
    }
    variants! { Invalid:
        Invalid::UnknownMethod { name: _ }, Invalid::CycleOnChain,
        Invalid::FiniteTimeMethod { method: Method::Squaring },
        Invalid::Tolerance { tolerance: 0f64 }, Invalid::Alpha { alpha: 0f64 },
        Invalid::StartState { state: 0usize, states: 0usize },
        Invalid::StartLevels { start: [0usize, _, _], most: [0usize, _, _] },
        Invalid::LevelsOnChain, Invalid::StartDistribution { states: 0usize },
        Invalid::Reward { states: 0usize }, Invalid::RewardsOnScenario,
        Invalid::Requirement { text: _ }, Invalid::VariedTwice { key: Key::Capacity1 },
        Invalid::TooManyCombinations { count: 0f64, limit: 0f64 }, Invalid::NoValidPolicy
    }
    variants! { BatchError:
        BatchError::Exists { path: _ }, BatchError::Busy { path: _ },
        BatchError::OutputIsInput { path: _ }, BatchError::Sidecar { path: _, cause: _ },
        BatchError::Newer { path: _, version: 0u64 }, BatchError::OtherInputs { path: _ },
        BatchError::OtherShard { path: _, found: _, wanted: _ },
        BatchError::Damaged { path: _, line: 0u64 }, BatchError::Unreadable { path: _, cause: _ },
        BatchError::ForeignPart { path: _, first: _, cases: _ },
        BatchError::Incomplete { faults: _ }, BatchError::OtherRows { path: _ },
        BatchError::VariedColumn { key: Key::Capacity1 }, BatchError::NoParts,
        BatchError::Shard { text: _ }, BatchError::Slurm { cause: "" }
    }
}

mod scenario {
    use twinstock::*;

    pin! {
        Key::ALL => &[Key];
        Key::name => fn(Key) -> &'static str;
        Key::symbol => fn(Key) -> &'static str;
        Key::description => fn(Key) -> &'static str;
        Key::is_count => fn(Key) -> bool;
        Key::is_share => fn(Key) -> bool;
        Key::is_price => fn(Key) -> bool;
        Key::check => fn(Key, f64) -> Result<(), ScenarioError>;
        Measure::ALL => &[Measure];
        Measure::TRANSIENT => &[Measure];
        Measure::PRICED => &[(Key, Measure)];
        Measure::name => fn(Measure) -> &'static str;
        Measure::description => fn(Measure) -> &'static str;
        Measures::of => fn(&Scenario, &[f64]) -> Option<Measures>;
        Bounds::including => fn(Bounds, &Measures) -> Bounds;
        Draft::set => fn(&mut Draft, Key, f64) -> &mut Draft;
        Draft::unset => fn(&mut Draft, Key) -> &mut Draft;
        Draft::get => fn(&Draft, Key) -> Option<f64>;
        Draft::build => fn(&Draft) -> Result<Scenario, ScenarioError>;
        Scenario::paper => fn() -> Scenario;
        Scenario::to_draft => fn(&Scenario) -> Draft;
        Scenario::with => fn(&Scenario, Key, f64) -> Result<Scenario, ScenarioError>;
        Scenario::shape => fn(&Scenario) -> [usize; 3];
        Scenario::states => fn(&Scenario) -> usize;
        Scenario::reward => fn(&Scenario, Measure) -> Vec<f64>;
        Scenario::index_of => fn(&Scenario, State) -> Option<usize>;
        Scenario::state_at => fn(&Scenario, usize) -> State;
        ScenarioError::key => fn(&ScenarioError) -> Key;
        Sensitivity::elasticity => fn(&Sensitivity, Key) -> f64;
        Sensitivity::ranked => fn(&Sensitivity) -> Vec<Key>;
        State::new => fn(usize, usize, usize) -> State;
        StockMap::of => fn(&Scenario, &[f64], usize) -> StockMap;
    }

    fields! { State { stock_1: usize, stock_2: usize, customers: usize } }

    variants! { LevelOrder: LevelOrder::Rising, LevelOrder::Falling }
    variants! { Key:
        Key::Capacity1, Key::Capacity2, Key::ReorderLevel1, Key::ReorderLevel2, Key::MaxCustomers,
        Key::ArrivalRate, Key::ServiceRate1, Key::ServiceRate2, Key::DemandShare1,
        Key::DemandShare2, Key::PerishRate1, Key::PerishRate2, Key::ReplenishRate,
        Key::HoldingCost1, Key::HoldingCost2, Key::OrderCost, Key::WaitingCost, Key::BalkingCost,
        Key::PerishCost1, Key::PerishCost2
    }
    variants! { Measure:
        Measure::MeanStock1, Measure::MeanStock2, Measure::ReorderRate, Measure::BalkingRate,
        Measure::WasteRate1, Measure::WasteRate2, Measure::MeanCustomers, Measure::AdmissionRate,
        Measure::MeanWait, Measure::StockoutProbability, Measure::TotalCost
    }
    variants! { ScenarioError:
        ScenarioError::Missing { key: _ }, ScenarioError::OutOfRange { key: _, value: 0f64 },
        ScenarioError::ReorderLevelTooHigh { key: _, level: 0u64, capacity_key: _, capacity: 0u64 },
        ScenarioError::SharesDisagree { first: 0f64, second: 0f64 },
        ScenarioError::TooManyStates { states: 0f64, largest: _ }
    }
}

mod files {
    use std::borrow::Cow;
    use std::io;
    use std::ops::RangeInclusive;
    use std::path::Path;
    use twinstock::formats::number::{self, Evidence, Notation, NumberError};
    use twinstock::formats::*;
    use twinstock::{Generator, Key, Scenario};

    type Read<T> = Result<T, ReadError>;

    pin! {
        AtomicFile::discard_all => fn();
        AtomicFile::commit => fn(AtomicFile) -> io::Result<()>;
        AtomicFile::commit_new => fn(AtomicFile) -> io::Result<()>;
        is_same_file => fn(&Path, &Path) -> bool;
        CaseTable::path => fn(&CaseTable) -> &Path;
        CaseTable::rows => fn(&CaseTable) -> u64;
        CaseTable::notes => fn(&CaseTable) -> &[String];
        ChainFormat::of => fn(&Path) -> Option<ChainFormat>;
        ChainReader::new => fn(u64) -> ChainReader;
        ChainReader::transposed => fn(ChainReader) -> ChainReader;
        DistributionFormat::of => fn(&Path) -> Option<DistributionFormat>;
        Shape::Grid => fn([usize; 3]) -> Shape;
        Shape::States => fn(usize) -> Shape;
        ReadError::line => fn(&ReadError) -> Option<u64>;
        ReadError::is_too_large => fn(&ReadError) -> bool;
        List::of => fn(&[f64]) -> Option<List>;
        List::whole => fn(RangeInclusive<u32>) -> Option<List>;
        List::count => fn(&List) -> u64;
        List::get => fn(&List, u64) -> f64;
        List::place_of => fn(&List, f64) -> u64;
        List::extremes => fn(&List) -> [f64; 2];
        Vary::new => fn(Key, List) -> Read<Vary>;
        Vary::key => fn(&Vary) -> Key;
        Vary::values => fn(&Vary) -> &List;
        ScenarioSource::has_extension => fn(&Path) -> bool;
        ScenarioSource::from_toml => fn(&str, &str) -> Read<ScenarioSource>;
        ScenarioSource::from_json => fn(&str, &str) -> Read<ScenarioSource>;
        ScenarioSource::set => fn(&mut ScenarioSource, &str) -> Read<()>;
        ScenarioSource::build => fn(&ScenarioSource) -> Read<Scenario>;
        scenario_template => fn() -> String;
        spreadsheet_text => fn(&str) -> Cow<str>;
        Evidence::see => fn(&mut Evidence, &str);
        Evidence::notation => fn(Evidence) -> Notation;
        number::parse => fn(&str, Notation) -> Result<f64, NumberError>;
        number::parse_fraction => fn(&str, Notation) -> Result<f64, NumberError>;
        number::parse_for => fn(Key, &str, Notation) -> Result<f64, NumberError>;
        number::shortest => fn(f64) -> String;
        number::value_of => fn(Key, f64) -> String;
        number::bytes => fn(u64) -> String;
    }

    fields! { Case { kept: Vec<String>, values: Vec<(Key, f64)>, fault: Option<String> } }
    fields! { Reward { name: String, values: Vec<f64> } }
    fields! { ChainFile {
        generator: Generator, rewards: Vec<Reward>, start: Option<usize>, warnings: Vec<String>
    } }

    variants! { ChainFormat: ChainFormat::MatrixMarket, ChainFormat::Transitions, ChainFormat::Drn }
    variants! { DistributionFormat: DistributionFormat::Csv, DistributionFormat::Npy }
}

#[allow(unused_imports, reason = "an import shows that a name is still there")]
mod numerical_crates {
    use std::ops::ControlFlow;
    use twinstock_direct::{self as direct, Cost, Partition, Plan, Resolvent, stationary};
    use twinstock_generator::{
        Chain, ClosedClasses, Csr, Error, Generator, MAX_STATES, Subchain, Transposed, sprs, vector,
    };
    use twinstock_inventory::{
        Bounds, Cycle, CycleOperator, CycleSolution, CycleTransform, Draft, FlowOrder, Key,
        LevelOrder, Levels, Measure, Measures, Scenario, ScenarioError, ScenarioStep, Sensitivity,
        SimdLevel, State, StockMap, UnknownName, polish,
    };
    use twinstock_iterative::{
        self as iterative, Budget, GaussSeidel, Goal, Ilu, Operator, Outcome, Progress, Settings,
        Status, Uniformized, bicgstab, gauss_seidel, gmres, gmres_vectors, poisson, power,
        wavefront_order,
    };
    use twinstock_transient::{
        self as transient, Course, Limit, MatrixStep, Point, Request, Step, square, squaring_cost,
        uniformize,
    };

    type Iteration = fn(&mut Ilu, Goal, &mut [f64], &Settings) -> Outcome;
    type Sweep = fn() -> (Option<Measures>, Vec<f64>);
    type Points = Result<Course, transient::Error>;

    pin! {
        MAX_STATES => usize;
        |matrix| matrix => fn(Csr) -> sprs::CsMatI<f64, u32, usize>;
        stationary => fn(&Generator, &Partition) -> Result<Vec<f64>, direct::Error>;
        &|_: f64| ControlFlow::Continue(()) => direct::Monitor;
        &|_: f64| ControlFlow::Continue(()) => transient::Monitor;
        &|_: Progress| ControlFlow::Continue(()) => iterative::Monitor;
        |operator, goal, x, settings| gmres(operator, goal, x, settings) => Iteration;
        |operator, goal, x, settings| bicgstab(operator, goal, x, settings) => Iteration;
        |operator, goal, x, settings| power(operator, goal, x, settings) => Iteration;
        |sweep, reward, time, values, settings| poisson(sweep, reward, time, values, settings)
            => fn(&mut Uniformized, &[f64], &[f64], &mut [f64], &Settings) -> (f64, Outcome);
        gauss_seidel => fn(&Transposed, &mut [f64], &Settings) -> Outcome;
        gmres_vectors => fn(usize) -> usize;
        wavefront_order => fn(&Generator) -> Vec<u32>;
        polish => fn(&Scenario, Option<Measures>, Outcome, &Settings, Sweep) -> Outcome;
        square => fn(&Generator, &Transposed, &[&[f64]], Vec<f64>, &Request) -> Points;
        squaring_cost => fn(&Generator, &Request) -> (u64, f64);
        |step, start, request| uniformize(step, start, request)
            => fn(&mut MatrixStep, Vec<f64>, &Request) -> Points;
    }
}
