//! A chain that ends when it leaves a set of states: whether it does, when, and what it earns until then.

pub(crate) mod analysis;
pub(crate) mod earnings;
pub(crate) mod graph;
pub(crate) mod living;
pub(crate) mod relevant;
pub(crate) mod timed;

pub(crate) use relevant::slower_model;
pub(crate) use timed::{Course, entered_by};

/// How the passage ends for the part of the start that is alive.
pub(crate) struct Ending {
    pub probability: f64,
    /// Only if all that part reaches the target.
    pub mean_time: Option<f64>,
}
