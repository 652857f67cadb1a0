//! Names from earlier releases.

use crate::{Scenario, ScenarioBuilder};

pub use crate::scenario::ScenarioBuilder as Draft;

impl Scenario {
    /// [`to_builder`](Self::to_builder).
    pub fn to_draft(&self) -> ScenarioBuilder {
        self.to_builder()
    }
}
