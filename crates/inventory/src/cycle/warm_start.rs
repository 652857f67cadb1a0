//! A first guess at the rim, from the scenarios before it in a search.

use super::layout::Layout;
use twinstock_generator::vector;

/// The weights that carry a polynomial through up to four equally spaced points on by one step.
const WEIGHTS: [&[f64]; 4] = [
    &[1.0],
    &[-1.0, 2.0],
    &[1.0, -3.0, 3.0],
    &[-1.0, 4.0, -6.0, 4.0],
];

/// The two sides of a layer's rim, by commodity, each as its first line and its number of lines.
fn sides(layout: &Layout, layer: usize) -> [(usize, usize); 2] {
    let rim = layout.rim_of(layer);
    layout.by_commodity([
        (rim.above, layout.columns.len_in(layer)),
        (rim.beside, layout.side_rim_lines(layer)),
    ])
}

/// `None` if the earlier solutions have nothing to give. `rim_of` gives one's layout and rim.
pub(super) fn extrapolate<Solution>(
    layout: &Layout,
    earlier: &[Solution],
    rim_of: impl Fn(&Solution) -> (Layout, &[f64]),
) -> Option<Vec<f64>> {
    let points = earlier.len().min(WEIGHTS.len());
    let weights = WEIGHTS[points.checked_sub(1)?];
    let latest = &earlier[earlier.len() - points..];
    let mut guess = vector::zeroed(layout.rim_len());
    for (solution, &weight) in latest.iter().zip(weights) {
        let (known, rim) = rim_of(solution);
        add_rim(layout, &mut guess, &known, rim, weight);
    }
    vector::normalize(&mut guess).then_some(guess)
}

/// Adds `weight` times a rim that has the layout `known`, wherever the two overlap.
fn add_rim(layout: &Layout, guess: &mut [f64], known: &Layout, rim: &[f64], weight: f64) {
    if layout.orders_up_to && known.orders_up_to {
        for (sum, flow) in guess.iter_mut().zip(rim) {
            *sum += weight * flow;
        }
    }
    for layer in 1..layout.layers.min(known.layers) {
        let pairs = sides(layout, layer).into_iter().zip(sides(known, layer));
        for ((first, count), (known_first, known_count)) in pairs {
            let side = &mut guess[first * layout.depth..][..count * layout.depth];
            let known_side = &rim[known_first * known.depth..][..known_count * known.depth];
            // A side ends where the other stock is 0, so lines are matched from that end.
            let lines = side.rchunks_mut(layout.depth);
            for (line, known_line) in lines.zip(known_side.rchunks(known.depth)) {
                for (sum, flow) in line.iter_mut().zip(known_line) {
                    *sum += weight * flow;
                }
            }
        }
    }
}
