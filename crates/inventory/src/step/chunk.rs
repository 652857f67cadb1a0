//! A run of consecutive states for a kernel to step, and where their neighbours lie.

use crate::Scenario;
use crate::transitions::Rates;
use std::borrow::Cow;

/// Smaller probabilities become zero, as subnormal numbers are slow.
pub(super) const NEGLIGIBLE: f64 = 1e-250;

/// The states from `first` on, whose next values go to `y`.
pub(super) struct Chunk<'a> {
    pub scenario: &'a Scenario,
    pub rates: &'a Rates,
    /// The rate of uniformisation.
    pub rate: f64,
    pub x: &'a [f64],
    pub first: usize,
    pub y: &'a mut [f64],
}

impl<'a> Chunk<'a> {
    /// `length` + 1 values each, from one customer fewer, one more of stock 1, one more of stock 2,
    /// and one order less.
    pub fn neighbours(&self, length: usize) -> [Cow<'a, [f64]>; 4] {
        let [_, levels_2, depth] = self.scenario.shape();
        let [one, two] = &self.rates.commodities;
        let delivery = (one.order_size() * levels_2 + two.order_size()) * depth;
        [
            -1,
            (levels_2 * depth) as isize,
            depth as isize,
            -(delivery as isize),
        ]
        .map(|offset| window(self.x, self.first as isize + offset, length + 1))
    }
}

/// `length` values from `first` on. Those outside `x` get the weight 0, so any finite value will
/// do.
fn window(x: &[f64], first: isize, length: usize) -> Cow<'_, [f64]> {
    let start = first.clamp(0, x.len() as isize);
    let end = (first + length as isize).clamp(0, x.len() as isize);
    match &x[start as usize..end as usize] {
        inside if inside.len() == length => Cow::Borrowed(inside),
        [] if length <= x.len() => Cow::Borrowed(&x[..length]),
        inside => {
            let mut padded = vec![0.0; length];
            padded[(start - first).clamp(0, length as isize) as usize..][..inside.len()]
                .copy_from_slice(inside);
            Cow::Owned(padded)
        }
    }
}
