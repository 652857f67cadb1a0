//! What any generator must do: list each state's [`Transitions`]. It may bring [`OwnRewards`].
//!
//! Every question then works, on the assembled matrix.

use crate::Earning;
use std::borrow::Cow;
use twinstock_generator::Generator;
use twinstock_report::{Error, Report};
use twinstock_transient::killed::Rows;

/// A generator that lists the transitions of any state.
pub trait Transitions: Send + Sync {
    /// The transitions of each state.
    fn rows(&self) -> &dyn Rows;

    /// The largest rate at which a state is left.
    fn max_exit_rate(&self) -> f64;

    /// The number of states.
    fn states(&self) -> usize {
        self.rows().size()
    }

    /// The bytes of the assembled matrix, whether it exists or not.
    fn matrix_bytes(&self) -> u64;

    /// The assembled matrix. The time that it takes goes into the report.
    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error>;
}

/// The rewards that come with a generator, and that its kernels may sum as they go.
pub trait OwnRewards {
    /// Each one's value in every state.
    fn rewards(&self) -> Vec<Earning<'_>>;

    /// Their number.
    fn reward_count(&self) -> usize {
        self.rewards().len()
    }

    /// The values of one reward alone.
    fn reward_at_instant(&self, index: usize) -> Vec<f64> {
        self.rewards().swap_remove(index).at_instant.into_owned()
    }

    /// For each reward, a bound on its absolute value at an instant.
    fn largest_at_instant(&self) -> Vec<f64> {
        let largest = |reward: &Earning| {
            reward
                .at_instant
                .iter()
                .fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        self.rewards().iter().map(largest).collect()
    }
}
