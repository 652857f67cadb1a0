//! An order of the states in which most transitions lead forward, from the directions in which the variables move.

use rayon::prelude::*;
use twinstock_generator::{Chain, Generator, Motion, SweepOrder};
use twinstock_model::StateSpace;

/// About the states whose transitions are looked at.
const SAMPLE: usize = 20_000;

/// A variable has a direction if no more than this share of the jumps that it decides go the other way.
const FEW_BACKWARD: f64 = 0.1;

/// The variables, each with its direction, and the share of the jumps that go backward in their lexicographic order.
fn directions(generator: &Generator, width: usize, values: &[i64]) -> (Vec<(usize, i64)>, f64) {
    let mut jumps = Vec::new();
    // A prime step falls in with no variable's period.
    let step = [1, 3, 7, 17, 53, 163, 499]
        .into_iter()
        .find(|step| step * SAMPLE >= generator.states())
        .unwrap_or(1499);
    for from in (0..generator.states()).step_by(step) {
        generator.transitions(from, |to, rate| {
            jumps.push((from, to, rate / generator.exit_rates()[from]))
        });
    }
    let rise = |&(from, to, _): &(usize, usize, f64), variable: usize| {
        values[to * width + variable] - values[from * width + variable]
    };
    let (total, mut backward) = (jumps.iter().map(|jump| jump.2).sum::<f64>(), 0.0);
    let (mut left, mut chosen) = (Vec::from_iter(0..width), Vec::new());
    while !left.is_empty() {
        let flows = |&variable: &usize| {
            [-1, 1].map(|sign| {
                jumps
                    .iter()
                    .filter(|jump| rise(jump, variable).signum() == sign)
                    .map(|jump| jump.2)
                    .sum::<f64>()
            })
        };
        let flows = Vec::from_iter(left.iter().map(flows));
        let against = |at: usize| {
            (flows[at][0].min(flows[at][1]) / (flows[at][0] + flows[at][1])).max(FEW_BACKWARD)
        };
        // The order of the declarations is the quickest to sweep, so it settles ties.
        let at = (0..left.len())
            .min_by(|&a, &b| against(a).total_cmp(&against(b)))
            .unwrap_or(0);
        let (variable, [down, up]) = (left.remove(at), flows[at]);
        chosen.push((variable, if up >= down { 1 } else { -1 }));
        backward += down.min(up);
        jumps.retain(|jump| rise(jump, variable) == 0);
    }
    (chosen, backward / total)
}

/// The order from the graph alone, unless that by the variables is better.
pub(super) fn sweep_order(generator: &Generator, space: &dyn StateSpace) -> Vec<u32> {
    let width = space.variables().len();
    if width == 0 {
        return SweepOrder::find(generator).states;
    }
    let mut values = vec![0; width * generator.states()];
    values
        .par_chunks_mut(width)
        .enumerate()
        .for_each(|(state, own)| space.values(state, own));
    let (chosen, backward) = directions(generator, width, &values);
    if backward > FEW_BACKWARD
        && let SweepOrder {
            states,
            motion: Motion::Directed { backward_share, .. },
            ..
        } = SweepOrder::find(generator)
        && backward_share < backward
    {
        return states;
    }
    let key = |state: u32| {
        let own = &values[state as usize * width..];
        chosen
            .iter()
            .map(move |&(variable, sign)| sign * own[variable])
    };
    let mut order = Vec::from_iter(0..generator.states() as u32);
    order.par_sort_by(|&a, &b| key(a).cmp(key(b)));
    order
}
