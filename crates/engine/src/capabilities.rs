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
    /// Their number.
    fn reward_count(&self) -> usize;

    /// One reward's value in every state.
    fn reward(&self, index: usize) -> Earning<'_>;

    /// Those of them all.
    fn rewards(&self) -> Vec<Earning<'_>> {
        (0..self.reward_count())
            .map(|index| self.reward(index))
            .collect()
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
