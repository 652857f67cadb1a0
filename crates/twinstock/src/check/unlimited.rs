//! Questions about a model with an unlimited variable.
//!
//! Its cut is proven only for the long run of the family's own measures. A passage may be about the
//! very states that were cut. So the cut is moved out until the answer no longer changes.

use crate::{Error, Instance, NonConvergence, Report};

/// The most times that the cut is doubled.
const DOUBLINGS: usize = 4;

/// A larger constant in a formula is not taken for a value of the variable.
const FURTHEST_CONSTANT: f64 = 1e6;

/// The relative difference up to which two answers agree.
const AGREEMENT: f64 = 1e-8;

impl Instance {
    /// `constant` is the largest that the question compares the state with. `numbers` lists an answer's.
    pub(super) fn beyond_any_cut<T>(
        &self,
        constant: f64,
        ask: impl Fn(&Self) -> Result<T, Error>,
        numbers: impl Fn(&T) -> Vec<f64>,
    ) -> Result<T, Error> {
        let Some(variable) = self.backend.cut_variable() else {
            return ask(self);
        };
        let room = *self.space.variables()[variable].range.end() as usize;
        let mut further = constant.min(FURTHEST_CONSTANT) as usize;
        let mut before = numbers(&ask(&self.cut_later(further)?)?);
        for _ in 0..DOUBLINGS {
            further = 2 * further + room;
            let answer = ask(&self.cut_later(further)?)?;
            let after = numbers(&answer);
            let agrees = |(a, b): (&f64, &f64)| {
                a.total_cmp(b).is_eq() || (a - b).abs() <= AGREEMENT * a.abs().min(b.abs())
            };
            if before.iter().zip(&after).all(agrees) {
                return Ok(answer);
            }
            before = after;
        }
        Err(Report::new(self.solver.method).failure(NonConvergence::Cut))
    }
}
