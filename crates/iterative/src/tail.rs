//! A geometric bound on the tail of an unlimited variable, and the search for a good one.
//!
//! Take a function V = zⁿ v(phase) of the level n, with z > 1. If ΘV ≤ −δzⁿ from some level on, and ΘV ≤ b elsewhere, then
//! the levels from n on have a long-run probability of at most b / (δzⁿ) (Meyn and Tweedie, 1993). A larger z gives a
//! steeper bound, until there is no such v.

/// Each further try has a quarter of the last decay.
const TRIES: usize = 22;
const BISECTIONS: usize = 4;

/// The levels from n on have a long-run probability of at most exp(`prefactor` − `decay`·n).
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct GeometricTail {
    pub prefactor: f64,
    pub decay: f64,
}

impl GeometricTail {
    /// The steepest decay that is worth trying.
    pub const STEEPEST: f64 = 7.0;

    /// The bound from this level on.
    pub fn beyond(self, level: f64) -> f64 {
        (self.prefactor - self.decay * level).exp().max(1e-300)
    }

    /// Looks below `too_steep` for the bound that needs the least `room`. `attempt` proves one for a decay, if it can.
    pub fn search<E>(
        mut too_steep: f64,
        mut attempt: impl FnMut(f64) -> Result<Option<Self>, E>,
        room: impl Fn(Self) -> f64,
    ) -> Result<Option<Self>, E> {
        let mut decay = 0.9 * too_steep;
        let mut best = attempt(decay)?;
        for _ in 0..TRIES {
            if best.is_none() {
                too_steep = decay;
                decay /= 4.0;
                best = attempt(decay)?;
            }
        }
        for _ in 0..BISECTIONS {
            if best.is_none() || decay >= 0.89 * too_steep {
                break;
            }
            let between = (decay * too_steep).sqrt();
            match attempt(between)? {
                Some(tail) if best.is_some_and(|best| room(tail) <= room(best)) => {
                    decay = between;
                    best = Some(tail);
                }
                _ => too_steep = between,
            }
        }
        Ok(best)
    }
}
