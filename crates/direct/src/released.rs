//! Names from earlier releases, which keep working.

pub use crate::stationary_distribution as stationary;
pub use twinstock_generator::Monitor;
