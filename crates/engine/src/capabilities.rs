//! What a generator can do.
//!
//! It must list each state's [`Transitions`], and it may bring [`OwnRewards`]. Every question then works,
//! on the assembled matrix. Where it has a faster way of its own, it says so in [`Solvable`].

use super::assembled::{long_run_by_matrix, transform_by_matrix};
use super::long_run::{LongRun, WarmStart};
use crate::absorption::{Ending, FirstPassage};
use crate::stationary::{Mean, narrow_levels};
use crate::transient::Transform;
use crate::{Options, Origin};
use std::borrow::Cow;
use twinstock_direct::Partition;
use twinstock_generator::Generator;
use twinstock_report::{Error, Invalid, Method, Report};
use twinstock_transient::Step;
use twinstock_transient::killed::Rows;

/// The bound keeps sums over states, times and transforms within the range of a double.
pub const LARGEST_REWARD: f64 = 1e200;

/// Refuses a reward of the wrong length, or with a value beyond [`LARGEST_REWARD`].
pub fn check_reward(reward: &[f64], states: usize) -> Result<(), Invalid> {
    if reward.len() == states && reward.iter().all(|value| value.abs() <= LARGEST_REWARD) {
        Ok(())
    } else {
        Err(Invalid::Reward { states })
    }
}

/// What each state earns per unit of time.
#[derive(Clone, Debug)]
pub struct Earning<'a> {
    /// What it earns by itself.
    pub at_instant: Cow<'a, [f64]>,
    /// With what its transitions earn, if they earn anything.
    pub with_transitions: Option<&'a [f64]>,
}

impl<'a> Earning<'a> {
    /// For a reward to which transitions add nothing.
    pub fn of_states(at_instant: Cow<'a, [f64]>) -> Self {
        Self {
            at_instant,
            with_transitions: None,
        }
    }

    /// All that it earns.
    pub fn total(&self) -> &[f64] {
        self.with_transitions.unwrap_or(&self.at_instant)
    }
}

/// One α of a Laplace transform.
#[derive(Clone, Copy)]
pub struct Discount<'a> {
    /// The start.
    pub origin: Origin<'a>,
    /// α.
    pub alpha: f64,
    /// Whether the transform of the distribution is wanted too.
    pub keeps_distribution: bool,
}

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

/// A generator's own ways to answer. Each falls back to the assembled matrix.
pub trait Solvable: Transitions + OwnRewards {
    /// Whether it can be solved by this method.
    fn supports(&self, method: Method) -> bool {
        method != Method::Cycle
    }

    /// The stationary distribution. `start` matters only if there are several closed classes.
    /// `earlier` is what the last of a series of similar models has left.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        _ = earlier;
        long_run_by_matrix(self, options, start)
    }

    /// The rewards' long-run means, if there is a quicker way to those alone.
    fn quick_means(&self, options: &Options) -> Option<Vec<Mean>> {
        _ = options;
        None
    }

    /// How a passage ends, if that can be found without the matrix.
    fn own_passage(
        &self,
        options: &Options,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        _ = (options, passage, report);
        Ok(None)
    }

    /// A step of uniformisation that needs no matrix.
    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        None
    }

    /// Levels for a factorisation, if that fits the memory and these multiply-adds.
    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        options.check_memory(self.matrix_bytes()).ok()?;
        let generator = self.generator(&mut Report::new(options.method)).ok()?;
        narrow_levels(options, &generator, multiply_adds)
    }

    /// The Laplace transform at one α.
    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        transform_by_matrix(self, options, discount, report)
    }
}
