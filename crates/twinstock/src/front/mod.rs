//! The types that programs are written against.

pub(crate) mod batch;
pub(crate) mod instance;
pub(crate) mod problem;
pub(crate) mod search;
pub(crate) mod unanswered;
