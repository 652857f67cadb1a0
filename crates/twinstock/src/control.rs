//! The best rule of any kind.

use super::problem::Problem;
use crate::{Error, Sense};

/// Some constants of a text model that may take a value of their own in every state, and what to seek with them.
///
/// ```
/// use twinstock::{Control, Problem, Solver, TextModel};
///
/// let text = "ctmc const bool fast; module m n : [0..20];
///     [] n<20 -> 1 : (n'=n+1); [] n>0 -> (fast ? 3 : 1.2) : (n'=n-1); endmodule
///     rewards \"total_cost\" true : n + (fast ? 5 : 0); endrewards";
/// let control = Control::new(Problem::new(TextModel::parse("queue", text)?)).decide("fast")?;
/// let rule = Solver::new().control(&control)?;
/// assert!(rule.objective - rule.bound < 1e-9 && rule.saving > Some(1.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Control(pub(crate) twinstock_study::Control);

impl Control {
    /// By default it minimises the long-run mean of `total_cost`.
    pub fn new(problem: Problem) -> Self {
        Self(twinstock_study::Control::new(problem.0))
    }

    /// Adds a constant to decide, as `NAME=LIST`. A `bool` needs no list. It may not set a variable's range or start.
    pub fn decide(self, text: &str) -> Result<Self, Error> {
        self.0.decide(text).map(Self)
    }

    /// Seeks the least value of a sum of measures times fixed weights.
    pub fn minimize(self, objective: &str) -> Self {
        Self(self.0.seek(Sense::Minimize, objective))
    }

    /// Seeks the greatest value of such a sum.
    pub fn maximize(self, objective: &str) -> Self {
        Self(self.0.seek(Sense::Maximize, objective))
    }

    /// Seeks the total from the start, discounted at this rate, in place of the long-run mean.
    pub fn discount(self, rate: f64) -> Result<Self, Error> {
        self.0.discount(rate).map(Self)
    }
}
