//! The Gauss-Seidel sweep on a function of the state.
//!
//! What a state earns from now on is h(i) = (r(i) + Σⱼ θ(i, j)h(j)) / θ(i), where θ(i) is its exit rate.
//! A sweep puts that in for each state in turn. Poisson's equation and the rewards until a chain ends
//! are both solved so.

use twinstock_generator::Generator;

/// Smaller values become zero, as subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-300;

/// Sweeps `N` functions at once, over these states in their order. Each of those has a transition.
pub fn sweep<const N: usize>(
    generator: &Generator,
    states: impl Iterator<Item = usize>,
    h: &mut [[f64; N]],
    reward: impl Fn(usize) -> [f64; N],
) {
    for state in states {
        // With its own entry at zero, the row's diagonal drops out without a branch.
        h[state] = [0.0; N];
        let mut sums = reward(state);
        let (targets, rates) = generator.row(state);
        for (&to, rate) in targets.iter().zip(rates) {
            sums = std::array::from_fn(|at| sums[at] + rate * h[to as usize][at]);
        }
        let exit_rate = generator.exit_rates()[state];
        h[state] = sums
            .map(|sum| sum / exit_rate)
            .map(|value| if value.abs() < NEGLIGIBLE { 0.0 } else { value });
    }
}
