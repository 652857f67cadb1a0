//! What a state earns.

use std::borrow::Cow;
use twinstock_report::Invalid;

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
    pub with_transitions: Option<Cow<'a, [f64]>>,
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
        self.with_transitions.as_ref().unwrap_or(&self.at_instant)
    }
}
