//! One module a command.

mod batch;
mod compare;
mod cost_table;
mod optimize;
mod solve;
mod transient;
mod wait;
mod write;

pub use batch::{batch, merge};
pub use compare::compare;
pub use optimize::optimize;
pub use solve::solve;
pub use transient::transient;
pub use wait::wait;
pub use write::{completions, export, init};
