//! A proof that a chain has no wells, and with it a bound on the error from the residual.
//!
//! Let τ be the longest mean time from any state to one root state. Then any distribution x has
//! ‖x − π‖₁ ≤ 2τ‖xΘ‖₁. Each backward sweep follows all paths for one more backward jump, and gives
//! every state's chance h of having reached the root and its mean time t so far. The rest of the
//! way takes at most τ, so τ ≤ max t/h. A second well leaves h tiny, whatever its mass in x.

use twinstock_generator::{Transposed, vector};

/// The most sweeps that are spent on a bound.
const MOST_SWEEPS: usize = 40;

/// A bound on the mean time from any state to a busy one.
#[derive(Clone, Copy, Debug)]
pub struct HittingTime(f64);

impl HittingTime {
    /// Looks for a bound of at most `most_jumps` times the mean time between jumps. The rough
    /// distribution `x` only guides the choice of the root.
    pub fn bound(matrix: &Transposed, x: &[f64], most_jumps: f64) -> Option<Self> {
        let exit_rates = matrix.exit_rates();
        let flow = |state: usize| x[state] * exit_rates[state];
        let root = (0..x.len()).fold(0, |best, state| {
            if flow(state) > flow(best) {
                state
            } else {
                best
            }
        });
        let allowed = most_jumps * vector::sum(x) / vector::dot(x, exit_rates);
        let mut gathered = vector::zeroed(x.len());
        let mut before = f64::INFINITY;
        for done in 0..MOST_SWEEPS {
            let time = sweep(matrix, root, &mut gathered);
            // Sweeps go on while they halve the bound, which spares the solver iterations.
            let is_falling_fast = time < 0.5 * before && time > 0.3 * allowed;
            if time <= allowed && !is_falling_fast {
                return Some(Self(time));
            }
            let hoped_for = time * (time / before).powi((MOST_SWEEPS - done) as i32);
            if before.is_finite() && hoped_for > allowed {
                return None;
            }
            before = time;
        }
        (before <= allowed).then_some(Self(before))
    }

    /// A bound on the L1 error of a distribution with this ‖xΘ‖₁.
    pub fn error_bound(self, imbalance: f64) -> f64 {
        2.0 * self.0 * imbalance
    }
}

/// A sweep from the last state to the first, which returns max t/h.
///
/// The matrix is stored by targets, so each state hands its values on to its sources at once.
/// `gathered` holds what each has been handed since its last turn.
fn sweep(matrix: &Transposed, root: usize, gathered: &mut [[f64; 2]]) -> f64 {
    let mut longest = 0.0;
    for (state, exit_rate) in matrix.exit_rates().iter().enumerate().rev() {
        let [chance, time] = gathered[state];
        let [chance, time] = if state == root {
            [1.0, 0.0]
        } else {
            [chance / exit_rate, (time + 1.0) / exit_rate]
        };
        let is_within = time <= longest * chance;
        if !is_within {
            longest = if chance > 0.0 {
                (time / chance).max(longest)
            } else {
                f64::INFINITY
            };
        }
        let (sources, rates) = matrix.row(state);
        for (&source, rate) in sources.iter().zip(rates) {
            let sums = &mut gathered[source as usize];
            *sums = [sums[0] + rate * chance, sums[1] + rate * time];
        }
        // This also takes off what the diagonal has just added.
        gathered[state] = [0.0; 2];
    }
    longest
}
