//! The readers of earlier releases, which speak in the inventory model's own types.

mod cases;
mod scenario;
mod vary;

pub use cases::{Case, CaseTable};
pub use scenario::{ScenarioSource, scenario_template};
pub use vary::Vary;
