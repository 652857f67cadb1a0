//! Chains whose states are too many to list: which of them a question needs, and what the others can change.

mod projection;

pub use projection::{Frontier, escape, explore_up_to, widen};
