//! Finding sets of states that the chain hardly ever leaves, where a residual hides the error.
//!
//! As in Borůvka's algorithm, each set joins the one that its heaviest flow leads to, unless only a
//! tiny share of its jumps leave it. Flows, unlike rates, also show a barrier of many ordinary steps.

use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{GaussSeidel, Operator};

/// A set is weakly linked if less than this share of its jumps leave it. Otherwise the error
/// between sets is at most about the residual over this.
const WEAK_SHARE: f64 = 1e-5;

/// A division of the states into weakly linked blocks.
pub(super) struct Blocks {
    pub of_state: Vec<u32>,
    pub count: usize,
}

pub(super) enum Verdict {
    Sound,
    /// States too fast or too slow to show in the residual are out of balance.
    Unbalanced,
    Weak(Blocks),
}

/// Judges a distribution whose error is supposed to be well under `allowed`.
pub(super) fn examine(matrix: &Transposed, sweep: &mut GaussSeidel, x: &[f64], allowed: f64) -> Verdict {
    // A sweep also fills the entries that a Krylov method left at zero.
    let mut swept = vector::zeroed(x.len());
    sweep.apply(x, &mut swept);
    if !vector::normalize(&mut swept) {
        return Verdict::Unbalanced;
    }
    let blocks = find(matrix, &swept);
    let imbalance = || matrix.residual(&swept) * matrix.max_exit_rate();
    if blocks.count > 1 {
        Verdict::Weak(blocks)
    } else if vector::distance(x, &swept) <= allowed
        && imbalance() <= 1e3 * allowed * vector::dot(&swept, matrix.exit_rates())
    {
        Verdict::Sound
    } else {
        Verdict::Unbalanced
    }
}

#[derive(Clone, Copy, Default)]
struct Exits {
    total: f64,
    heaviest: f64,
    leads_to: u32,
}

fn root(parents: &mut [u32], mut set: u32) -> u32 {
    while parents[set as usize] != set {
        parents[set as usize] = parents[parents[set as usize] as usize];
        set = parents[set as usize];
    }
    set
}

fn find(matrix: &Transposed, x: &[f64]) -> Blocks {
    let mut of_state: Vec<u32> = (0..x.len() as u32).collect();
    let mut jumps: Vec<f64> = x.iter().zip(matrix.exit_rates()).map(|(p, rate)| p * rate).collect();
    while jumps.len() > 1 {
        let mut exits: Vec<Exits> = vector::zeroed(jumps.len());
        for (state, &target) in of_state.iter().enumerate() {
            let (sources, rates) = matrix.row(state);
            for (&from, rate) in sources.iter().zip(rates) {
                let source = of_state[from as usize];
                if source != target {
                    let (exits, flow) = (&mut exits[source as usize], x[from as usize] * rate);
                    exits.total += flow;
                    if flow >= exits.heaviest {
                        (exits.heaviest, exits.leads_to) = (flow, target);
                    }
                }
            }
        }
        let mut parents: Vec<u32> = (0..jumps.len() as u32).collect();
        for (set, (exits, jumps)) in exits.iter().zip(&jumps).enumerate() {
            if exits.total >= WEAK_SHARE * jumps {
                let (own, other) = (root(&mut parents, set as u32), root(&mut parents, exits.leads_to));
                parents[own.max(other) as usize] = own.min(other);
            }
        }
        // A parent comes before its children, so it already has its new number.
        let mut merged = Vec::new();
        for set in 0..parents.len() {
            let parent = parents[set] as usize;
            parents[set] = if parent == set { merged.len() as u32 } else { parents[parent] };
            merged.extend((parent == set).then_some(0.0));
            merged[parents[set] as usize] += jumps[set];
        }
        if merged.len() == jumps.len() {
            break;
        }
        vector::map_chunks(&mut of_state, |_, part| part.iter_mut().for_each(|set| *set = parents[*set as usize]));
        jumps = merged;
    }
    Blocks { of_state, count: jumps.len() }
}
