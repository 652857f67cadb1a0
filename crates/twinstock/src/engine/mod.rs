//! Each question about a chain, answered once against what its generator can do.
//!
//! The engine knows no file, no parameter and no measure. [`capabilities`] says what it asks of a generator.
//!
//! | Question | Module |
//! |---|---|
//! | The stationary distribution, its means, Poisson's equation and proofs | [`stationary`] |
//! | Finite times, and the Laplace transform | [`transient`] |
//! | Passages, and rewards until the chain ends | [`absorption`] |

pub(crate) mod absorption;
mod added;
mod assembled;
mod capabilities;
pub(crate) mod differences;
mod limits;
mod long_run;
pub(crate) mod options;
pub(crate) mod resources;
pub(crate) mod start;
pub(crate) mod stationary;
mod sweep;
pub(crate) mod transient;

pub(crate) use added::{AddedRewards, Reward, Rewarded};
pub(crate) use assembled::{Assembled, long_run_by_matrix};
pub(crate) use capabilities::{
    Discount, Earning, LARGEST_REWARD, OwnRewards, Solvable, Transitions, check_reward,
};
pub(crate) use long_run::{LongRun, PieceOrder, Pieces, WarmStart};
