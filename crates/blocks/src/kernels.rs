//! The block form as the engine sees it.

use crate::blocks::Blocks;
use crate::lanes::Direction;
use std::ops::Range;
use twinstock_generator::Chain;
use twinstock_generator::kernels::{Given, Kernels, RewardPart};

impl Kernels for Blocks {
    fn rim(&self) -> usize {
        self.rim_firsts[self.rim_blocks.len()]
    }

    fn forward(&self, entering: &[f64], given: Given, x: &mut [f64], returning: &mut [f64]) {
        self.sweep(Direction::Forward, entering, given, x);
        self.flow_back(x, returning);
    }

    fn backward(&self, on_rim: &[f64], given: Given, h: &mut [f64], at_rim: &mut [f64]) {
        self.sweep(Direction::Backward, on_rim, given, h);
        self.copy_rim(h, at_rim);
    }

    fn step(&self, rate: f64, x: &[f64], y: &mut [f64]) {
        self.uniformized(rate, x, y);
    }

    fn most_terms(&self) -> usize {
        let fan = |edges: &[crate::Edge], side: usize| {
            edges
                .iter()
                .map(|edge| self.pattern(edge).fans[side])
                .sum::<usize>()
        };
        let most =
            |of_block: &dyn Fn(usize) -> usize| (0..self.count()).map(of_block).max().unwrap_or(0);
        most(&|block| fan(self.out.of(block), 0))
            + most(&|block| fan(self.edges_out(block).0, 1) + fan(self.into.of(block), 1))
    }

    fn parts(&self) -> &[RewardPart] {
        &self.rewards.parts
    }

    fn measure(&self, x: &[f64], sums: &mut [f64]) {
        self.sum_parts(x, sums);
    }

    fn positions(&self) -> Box<dyn Iterator<Item = Range<usize>> + '_> {
        if self.numbering.is_by_block() {
            return Box::new(
                self.from_table
                    .iter()
                    .map(|&block| self.span(block as usize)),
            );
        }
        Box::new((0..self.states()).map(|state| {
            let [block, index] = self.numbering.locate(state);
            let position = self.firsts[self.from_table[block] as usize] + index;
            position..position + 1
        }))
    }

    fn position_bytes(&self) -> u64 {
        self.numbering.bytes()
    }
}
