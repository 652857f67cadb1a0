//! Many cases into one file.

use super::problem::Problem;
use super::search::Optimization;
use crate::{Error, Key, Scenario};
use std::fmt;
use twinstock_formats::ParameterTable;
use twinstock_formats::batch::Shard;
use twinstock_model::Parameters;
use twinstock_study::Existing;

/// The cases to solve: each row of a table, crossed with each combination of the varied parameters.
///
/// ```
/// use twinstock::{Batch, Scenario, Solver};
///
/// # let folder = tempfile::tempdir()?;
/// # let output = folder.path().join("results.csv");
/// let batch = Batch::of(&Scenario::paper()).grid("arrival_rate=0.5..3:0.5")?;
/// let summary = Solver::new().batch(batch, &output)?;
/// assert_eq!((summary.rows, summary.failed), (6, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use]
pub struct Batch(pub(crate) twinstock_study::Batch);

impl Batch {
    /// The problem gives every value that a case leaves alone.
    pub fn of(problem: impl Into<Problem>) -> Self {
        Self(twinstock_study::Batch::of(problem.into().0))
    }

    /// Each case gets its own best policy, which stands in the columns of the parameters searched.
    ///
    /// The values that the case gives those parameters are its own policy, and its row shows the saving against that.
    pub fn optimizing(optimization: Optimization) -> Self {
        Self(twinstock_study::Batch::optimizing(optimization.0))
    }

    /// Each case gets its own best rule, with the columns `objective`, `bound` and `saving`.
    pub fn controlling(control: crate::Control) -> Self {
        Self(twinstock_study::Batch::controlling(control.0))
    }

    /// The parameters of the built-in model, if this is the header of its results.
    pub fn parameters_of_results(header: &[String]) -> Option<Parameters> {
        let is_scenario = header.iter().any(|name| name == Key::ReorderLevel1.name());
        is_scenario.then(|| Problem::from(&Scenario::paper()).parameters().clone())
    }

    /// Takes the rows from this table, which was read for the problem's parameters.
    pub fn table(self, table: ParameterTable) -> Self {
        Self(self.0.table(table))
    }

    /// Adds a parameter to the grid, as `NAME=LIST`. The last one added changes fastest.
    pub fn grid(self, text: &str) -> Result<Self, Error> {
        self.0.grid(text).map(Self)
    }

    /// Solves only this share of the cases; [`merge`](crate::merge) joins the files.
    pub fn shard(self, shard: Shard) -> Self {
        Self(self.0.shard(shard))
    }

    /// What to do if the output exists.
    pub fn existing(self, existing: Existing) -> Self {
        Self(self.0.existing(existing))
    }
}

impl fmt::Debug for Batch {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
