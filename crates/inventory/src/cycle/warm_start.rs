//! A first guess at the rim, from the scenarios before it in a search.

use super::CycleSolution;
use super::layout::{Direction, Layout, Rows};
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
        (rim.beside, layout.rows.len_in(layer)),
    ])
}

/// `None` if the earlier solutions have nothing to give.
pub(super) fn extrapolate(layout: &Layout, earlier: &[CycleSolution]) -> Option<Vec<f64>> {
    let weights = WEIGHTS[earlier.len().min(WEIGHTS.len()).checked_sub(1)?];
    let mut guess = vector::zeroed(layout.rim_len());
    for (solution, weight) in earlier[earlier.len() - weights.len()..].iter().zip(weights) {
        let known = solution.cycle.layout(Direction::Forward, Rows::LongerAxis);
        for layer in 1..layout.layers.min(known.layers) {
            for ((first, count), (known_first, known_count)) in
                sides(layout, layer).into_iter().zip(sides(&known, layer))
            {
                // A side ends where the other stock is 0, so lines are matched from that end.
                let lines =
                    guess[first * layout.depth..][..count * layout.depth].rchunks_mut(layout.depth);
                let known_lines = solution.rim[known_first * known.depth..]
                    [..known_count * known.depth]
                    .rchunks(known.depth);
                for (line, known) in lines.zip(known_lines) {
                    line.iter_mut()
                        .zip(known)
                        .for_each(|(sum, flow): (&mut f64, _)| *sum += weight * flow);
                }
            }
        }
    }
    vector::normalize(&mut guess).then_some(guess)
}
