//! Names from earlier releases, as thin wrappers and aliases. Programs that use them keep working.
//!
//! New code has [`Problem`](crate::Problem) and [`Instance`](crate::Instance) for all of them.

mod batch;
mod model;
mod search;

pub use model::{Course, Model, Race, Start, Transient};
pub use search::{Optimum, Policy, Requirement, Search};
pub use twinstock_formats::Vary;
pub use twinstock_inventory::Draft;
pub use twinstock_report::NonConvergence as Shortfall;

use crate::Explored;
use crate::explore::explore_here;
use std::hash::Hash;
use twinstock_engine::Options;
use twinstock_formats::batch::BatchError;
use twinstock_inventory::{Key, ScenarioError};
use twinstock_report::{Error, Invalid};

/// [`Solver::explore`](crate::Solver::explore) with the default limits.
pub fn explore<S: Clone + Eq + Hash + Sync>(
    start: S,
    transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
) -> Result<Explored<S>, Error> {
    explore_here(&Options::new(), start, transitions)
}

/// The variant that an earlier release had for this error, if it is about a scenario.
pub(crate) fn as_released(is_scenario: bool, error: Error) -> Error {
    let key = |name: &str| name.parse::<Key>().ok().filter(|_| is_scenario);
    let released = match &error {
        Error::Model(cause) => cause.cause::<ScenarioError>().cloned().map(Error::from),
        Error::Invalid(Invalid::RepeatedAxis { name }) => {
            key(name).map(|key| Invalid::VariedTwice { key }.into())
        }
        Error::Batch(BatchError::AxisIsColumn { name }) => {
            key(name).map(|key| BatchError::VariedColumn { key }.into())
        }
        _ => None,
    };
    released.unwrap_or(error)
}
