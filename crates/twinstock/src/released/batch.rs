use crate::Batch;
use twinstock_formats::{CaseTable, Vary};
use twinstock_inventory::Scenario;

impl Batch {
    /// [`of`](Self::of), for a scenario.
    pub fn new(scenario: &Scenario) -> Self {
        Self::of(scenario)
    }

    /// [`table`](Self::table), for a scenario.
    pub fn cases(self, table: CaseTable) -> Self {
        self.table(table.into())
    }

    /// [`grid`](Self::grid), for a scenario.
    pub fn vary(mut self, vary: Vary) -> Self {
        self.0.axes.push(vary.into());
        self
    }
}
