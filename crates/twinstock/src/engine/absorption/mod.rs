//! A chain that ends when it leaves a set of states: whether it does, when, and what it earns until then.

pub(crate) mod analysis;
pub(crate) mod earnings;
pub(crate) mod graph;
pub(crate) mod living;
mod passage;
pub(crate) mod relevant;
pub(crate) mod timed;

pub(crate) use passage::{Ending, FirstPassage, ending, entered_by};
pub(crate) use relevant::slower_model;
