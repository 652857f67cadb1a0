//! How an answer was found, or why there is none. Every layer of twinstock reports in these types.
//!
//! [`Error`] holds the errors of the readers and of the built-in model, since programs match on them.

mod error;
mod invalid;
mod method;
mod progress;
mod report;

pub use error::Error;
pub use invalid::Invalid;
pub use method::{Method, Status, Storage};
pub use progress::{Progress, Reason};
pub use report::{Attempt, NonConvergence, Report, Truncation};
