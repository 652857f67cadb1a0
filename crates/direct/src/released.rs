//! Names from earlier releases, which keep working.

pub use twinstock_generator::Monitor;
