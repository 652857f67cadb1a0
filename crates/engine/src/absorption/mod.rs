//! A chain that ends when it leaves a set of states: whether it does, when, and what it earns until then.

pub mod analysis;
pub mod earnings;
pub mod graph;
pub mod living;
mod passage;
pub mod relevant;
pub mod timed;

pub use passage::{Ending, FirstPassage, ending, entered_by};
pub use relevant::slower_model;
