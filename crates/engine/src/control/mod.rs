//! The best rule for a chain whose transitions and cost are chosen anew in each state, by policy iteration (Howard, 1960).
//!
//! Solve Poisson's equation for the rule, and then take in each state the choice with the least r + Θh. For any h at all, the
//! least of those values over the states is at most the long-run cost of every rule. That is the proof.
//!
//! A discount at the rate α is a return to the start at that rate. The long-run cost is then α times the discounted total.

mod choices;
mod components;
mod evaluation;
mod iteration;
mod order;

pub use choices::Choices;

use crate::stationary::generator_bytes;
use crate::{Options, vectors};
use twinstock_report::{Error, NonConvergence, Report};

/// A rule, with a bound on the long-run cost of any.
pub struct BestRule {
    /// The index of the choice in each state.
    pub rule: Vec<usize>,
    /// For each state and then each choice, whether that would do as well. It is empty if that is not known.
    pub ties: Vec<bool>,
    /// No rule costs less from the start.
    pub bound: f64,
}

/// Starts from the same choice in every state. The rule is only as good as its cost is near the bound.
pub fn best_rule(
    options: &Options,
    choices: &Choices,
    first: usize,
    report: &mut Report,
) -> Result<BestRule, Error> {
    let matrices = choices
        .generators
        .iter()
        .map(|generator| generator_bytes(generator));
    let held =
        vectors(45 + choices.count() / 8, choices.states()) + 6 * matrices.max().unwrap_or(0);
    options.reserve(held, report)?;
    let options = &options.beside(held);
    let found = match iteration::iterate(options, choices, first, report)? {
        Some(found) => found,
        None => components::by_components(options, choices, first, report)?,
    };
    if found.bound.is_nan() {
        Err(report.failure(NonConvergence::OutOfRange))
    } else {
        Ok(found)
    }
}
