//! What any model is, whatever it is written in.
//!
//! A [`Family`] names its parameters and measures in a [`Schema`]. For given [`Values`] of the
//! parameters it builds a [`RewardModel`]: a generator, a start and rewards. Every question that
//! twinstock answers is asked of these, so a new family gets them all.

mod error;
mod explore;
mod family;
mod formula;
mod interval;
pub mod names;
pub mod option;
mod parameter;
mod reward_model;
mod schema;
mod states;

pub use error::ModelError;
pub use explore::explore;
pub use family::{Family, Limits, NoLimits};
pub use formula::{Formula, Input};
pub use parameter::{Kind, Parameter, Parameters, Values};
pub use reward_model::{RewardModel, RewardRates};
pub use schema::{Measure, Schema};
pub use states::{StateSpace, Variable};
