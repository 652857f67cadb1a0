//! The order for sweeps, of the blocks or of the states within one.

use twinstock_generator::{Chain, Generator, Motion, SweepOrder};

/// The sum over the states of the chance that the next jump goes backward.
fn backward_jumps(generator: &Generator, order: &[u32]) -> f64 {
    let mut is_done = vec![false; order.len()];
    let mut sum = 0.0;
    for state in order.iter().map(|&state| state as usize) {
        let exit_rate = generator.exit_rates()[state];
        generator.transitions(state, |to, rate| {
            sum += if is_done[to] { rate / exit_rate } else { 0.0 }
        });
        is_done[state] = true;
    }
    sum
}

/// Where short cycles are everywhere, the lexicographic order or its reverse is often the best, and keeps neighbours
/// close in memory.
pub(crate) fn sweep_order(chain: &impl Chain) -> Vec<u32> {
    let rising = || (0..chain.states() as u32).collect::<Vec<u32>>();
    // Rates that overflow only cost the order its quality.
    let Ok(generator) = Generator::assemble(chain) else {
        return rising();
    };
    let found = SweepOrder::find(&generator);
    if matches!(found.motion, Motion::Directed { .. }) {
        return found.states;
    }
    let orders = [rising(), rising().into_iter().rev().collect(), found.states];
    let scored = orders
        .into_iter()
        .zip([1.0, 1.0, 1.2])
        .map(|(order, handicap)| (handicap * backward_jumps(&generator, &order), order));
    scored
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
        .unwrap_or_default()
}
