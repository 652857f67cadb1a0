//! The joint distribution of the stocks.

use crate::{Lines, Scenario, Variant};
use std::ops::Range;

/// The joint distribution of the two stocks, summed over bins of neighbouring levels.
#[derive(Clone, Debug, PartialEq)]
pub struct StockMap {
    levels: [usize; 2],
    widths: [usize; 2],
    columns: usize,
    masses: Vec<f64>,
}

impl StockMap {
    pub(crate) fn empty(variant: &Variant, bins: usize) -> Self {
        let levels = [0, 1].map(|axis| variant.shape()[axis]);
        let widths = levels.map(|levels| levels.div_ceil(bins.max(1)));
        let [rows, columns] = [0, 1].map(|axis| levels[axis].div_ceil(widths[axis]));
        Self {
            levels,
            widths,
            columns,
            masses: vec![0.0; rows * columns],
        }
    }

    /// From a distribution in the paper's order, with at most `bins` bins along each stock.
    ///
    /// # Panics
    /// If the distribution does not have one entry for each state.
    pub fn of(scenario: &Scenario, distribution: &[f64], bins: usize) -> Self {
        assert_eq!(distribution.len(), scenario.states());
        let mut map = Self::empty(scenario.variant(), bins);
        let [_, levels_2, depth] = scenario.shape();
        for (cell, line) in distribution.chunks(depth).enumerate() {
            map.add([cell / levels_2, cell % levels_2], line.iter().sum());
        }
        map
    }

    /// The map of a distribution over the states of `lines`.
    pub fn of_lines(lines: &Lines, distribution: &[f64], bins: usize) -> Self {
        let mut map = Self::empty(lines.variant(), bins);
        for (stocks, line) in lines
            .stocks()
            .zip(distribution.chunks(lines.variant().shape()[2]))
        {
            map.add(stocks, line.iter().sum());
        }
        map
    }

    #[inline]
    pub(crate) fn add(&mut self, stocks: [usize; 2], mass: f64) {
        self.masses[stocks[0] / self.widths[0] * self.columns + stocks[1] / self.widths[1]] += mass;
    }

    pub(crate) fn merge(&mut self, other: &Self, weight: f64) {
        for (sum, mass) in self.masses.iter_mut().zip(&other.masses) {
            *sum += weight * mass;
        }
    }

    /// Each bin's levels of stock 1 and of stock 2, and its probability.
    pub fn iter(&self) -> impl Iterator<Item = ([Range<usize>; 2], f64)> {
        let span = |axis: usize, bin: usize| {
            bin * self.widths[axis]..self.levels[axis].min((bin + 1) * self.widths[axis])
        };
        self.masses.iter().enumerate().map(move |(at, &mass)| {
            (
                [span(0, at / self.columns), span(1, at % self.columns)],
                mass,
            )
        })
    }
}
