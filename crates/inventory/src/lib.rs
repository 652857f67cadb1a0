//! The two-commodity perishable inventory system at a service facility of Sivakumar, Anbazhagan
//! and Arivarignan (ORiON 21(2), 2005), and its matrix-free solver.
//!
//! A [`Scenario`] is a [`Chain`](twinstock_generator::Chain), so any solver can take it.
//! [`Cycle`] solves it without a matrix or a stored distribution.
//!
//! ```
//! use twinstock_inventory::{Cycle, Key, Measure, Scenario};
//! use twinstock_iterative::Settings;
//!
//! let scenario = Scenario::paper().with(Key::ReorderLevel2, 5.0)?;
//! let solution = Cycle::new(&scenario).solve(&Settings::default()).expect("it converges");
//! assert!((solution.measures()[Measure::TotalCost] - 37.6034).abs() < 1e-4);
//! # Ok::<(), twinstock_inventory::ScenarioError>(())
//! ```

mod bounds;
mod chain;
mod cycle;
mod family;
mod key;
mod lines;
mod measure;
mod measures;
mod moments;
mod names;
mod polish;
mod released;
mod rim;
mod scenario;
mod sensitivity;
mod simd;
mod step;
mod stock_map;
mod transitions;
mod validity;
mod variant;

pub use bounds::Bounds;
pub use chain::{FlowOrder, State};
pub use cycle::{Cycle, CycleOperator, CycleSolution, CycleTransform, LevelOrder, Levels};
pub use family::{Inventory, UsedKeys};
pub use key::Key;
pub use lines::{Absorption, LineSolution, Lines, Stability, Stay, WaitingTime};
pub use measure::Measure;
pub use measures::Measures;
pub use names::UnknownName;
pub use polish::polish;
pub use released::Draft;
pub use scenario::{Scenario, ScenarioBuilder};
pub use sensitivity::Sensitivity;
pub use simd::SimdLevel;
pub use step::ScenarioStep;
pub use stock_map::StockMap;
pub use validity::ScenarioError;
pub use variant::{Tail, Variant};
