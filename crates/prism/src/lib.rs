//! Continuous-time Markov chains in the PRISM language.

mod diagnostic;

pub use diagnostic::Diagnostic;
