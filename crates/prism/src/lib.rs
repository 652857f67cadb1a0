//! Continuous-time Markov chains in the PRISM language.

mod build;
mod compile;
mod diagnostic;
mod syntax;

pub use diagnostic::Diagnostic;
