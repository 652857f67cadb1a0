//! An engine for large continuous-time Markov chains, and the two-commodity perishable inventory
//! model of Sivakumar, Anbazhagan and Arivarignan (2005).
//!
//! ```
//! use twinstock::{Key, Measure, Scenario, Solver};
//!
//! let scenario = Scenario::paper().with(Key::ReorderLevel2, 5.0)?;
//! let solution = Solver::new().solve(&scenario)?;
//! assert!((solution.measures()[Measure::TotalCost] - 37.6034).abs() < 1e-4);
//! # Ok::<(), twinstock::Error>(())
//! ```
//!
//! A [`Solver`] holds the options, and has one method for each question:
//!
//! | Question | Method |
//! |---|---|
//! | The long run of a scenario, its bounds and derivatives | [`Solver::solve`] |
//! | The long run of any [`Chain`], and bounds on its rewards | [`Solver::solve_chain`], [`Solver::certify_chain`] |
//! | Finite times | [`Solver::transient`], [`Solver::laplace`] |
//! | The cheapest policy | [`Solver::optimize`] |
//! | Many cases, into a file | [`Solver::batch`], [`merge`] |
//! | Which method is fastest | [`Solver::compare`] |
//!
//! A solve that does not converge is an [`Error`], never a number.

mod batch;
mod chain;
mod compare;
mod crew;
mod error;
mod explore;
mod grid;
mod method;
mod model;
mod optimize;
mod report;
mod resources;
mod scenario;
mod solver;
mod transient;

pub use batch::{Batch, BatchError, BatchSummary, Existing, Shard, merge};
pub use chain::ChainSolution;
pub use compare::{Comparison, Race, Run};
pub use error::{Error, Invalid, Shortfall};
pub use explore::{Explored, explore};
pub use method::{Method, Status};
pub use model::{Model, Start};
pub use optimize::{Coverage, Optimum, Policy, Requirement, Search};
pub use report::{Progress, Reason, Report};
pub use resources::{available_memory, available_threads};
pub use scenario::Solution;
pub use solver::Solver;
pub use transient::{Course, Transform, Transient};

pub use twinstock_formats as formats;
pub use twinstock_formats::{List, Reward, Vary};
pub use twinstock_generator::{Chain, Csr, Generator, sprs};
pub use twinstock_inventory::{
    Bounds, Draft, Key, LevelOrder, Measure, Measures, Scenario, ScenarioError, Sensitivity, State,
    StockMap,
};
pub use twinstock_transient::Point;
