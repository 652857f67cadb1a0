//! Continuous-time Markov chains in the PRISM language.

mod diagnostic;
mod syntax;

pub use diagnostic::Diagnostic;
