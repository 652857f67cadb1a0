//! One module a command.

mod batch;
mod check;
mod compare;
mod control;
mod cost_table;
mod curves;
mod optimize;
mod passage;
mod solve;
mod table;
mod transient;
mod wait;
mod write;

pub use batch::{batch, merge};
pub use check::check;
pub use compare::compare;
pub use control::control;
pub use curves::plot;
pub use optimize::optimize;
pub use passage::passage;
pub use solve::solve;
pub use table::table;
pub use transient::transient;
pub use wait::wait;
pub use write::{completions, export, init};
