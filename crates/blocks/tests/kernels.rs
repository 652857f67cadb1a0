//! Each kernel against the matrix that is assembled from the same table.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::sync::Arc;
use twinstock_blocks::{Blocks, Edge, Entry, Lists, Numbering, Table, Term};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::{Chain, Generator, vector};

/// Blocks of one size, in a grid whose last row leads back to its first.
#[derive(Clone, Debug)]
struct Grid {
    side: usize,
    size: usize,
    /// How far each pattern moves a state. The first two stay within the block.
    shifts: [isize; 4],
}

impl Grid {
    /// A block's edges, as the target, the pattern and the factor.
    fn edges(&self, block: usize) -> Vec<(usize, usize, f64)> {
        let (count, factor) = (self.side * self.side, 1.0 + (block % 5) as f64);
        let right = (block % self.side + 1 < self.side).then(|| (block + 1, 2, 0.5));
        let own = [
            (block, 0, factor),
            (block, 1, 0.7),
            ((block + self.side) % count, 3, 0.1 * factor),
            ((block + self.side) % count, 4, 0.3),
        ];
        own.into_iter().chain(right).collect()
    }

    fn pattern(&self, index: usize) -> Vec<Entry> {
        let entry = |from: usize| {
            let to = from
                .checked_add_signed(self.shifts.get(index).copied().unwrap_or(0))
                .filter(|&to| to < self.size)?;
            let rate = if index.is_multiple_of(2) {
                1.0
            } else {
                1.0 + from as f64
            };
            Some(Entry {
                from: from as u32,
                to: to as u32,
                rate,
            })
        };
        (0..self.size).filter_map(entry).collect()
    }

    fn blocks(&self) -> Blocks {
        let count = self.side * self.side;
        let (mut edges, mut terms) = (Lists::with_room(0, 0), Lists::with_room(0, 0));
        for block in 0..count {
            for (target, pattern, factor) in self.edges(block) {
                edges.push(Edge {
                    block: target as u32,
                    pattern: pattern as u32,
                    factor,
                });
            }
            terms.push(Term {
                reward: 0,
                is_of_transitions: false,
                values: 0,
                factor: 2.5 - block as f64,
            });
            edges.end();
            terms.end();
        }
        let table = Table {
            sizes: vec![self.size as u32; count],
            edges,
            patterns: (0..5).map(|index| self.pattern(index)).collect(),
            terms,
            values: vec![(0..self.size).map(|index| index as f64).collect()],
        };
        Blocks::new(table, None, Arc::new(self.clone()))
    }
}

impl Numbering for Grid {
    fn locate(&self, state: usize) -> [usize; 2] {
        [state / self.size, state % self.size]
    }
    fn number(&self, block: usize, index: usize) -> usize {
        block * self.size + index
    }
    fn is_by_block(&self) -> bool {
        true
    }
    fn bytes(&self) -> u64 {
        0
    }
}

impl Chain for Grid {
    fn states(&self) -> usize {
        self.side * self.side * self.size
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        for (target, pattern, factor) in self.edges(from / self.size) {
            for entry in self
                .pattern(pattern)
                .iter()
                .filter(|entry| entry.from as usize == from % self.size)
            {
                emit(target * self.size + entry.to as usize, factor * entry.rate);
            }
        }
    }
}

fn noise(length: usize, seed: usize) -> Vec<f64> {
    (0..length)
        .map(|index| 1.1 + ((index * 7 + seed) as f64).sin())
        .collect()
}

fn is_close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-11 * (1.0 + a.abs())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn kernels_agree_with_the_matrix(side in 2usize..13, size in 1usize..24, shifts in [-2isize..=2, -7isize..=1, -1isize..=1, -3isize..=3]) {
        let grid = Grid { side, size, shifts };
        let (matrix, blocks) = (Generator::assemble(&grid).unwrap(), grid.blocks());
        let kernels: &dyn Kernels = &blocks;
        let (states, rim) = (grid.states(), kernels.rim());
        let flow_of = |x: &[f64]| {
            let mut flow: Vec<f64> = x.iter().zip(matrix.exit_rates()).map(|(x, exit)| -x * exit).collect();
            (0..states).for_each(|from| matrix.transitions(from, |to, rate| flow[to] += x[from] * rate));
            flow
        };
        prop_assert!(is_close(blocks.max_exit_rate_and_deadlocks().0, matrix.max_exit_rate()));

        let (x, mut y) = (noise(states, 1), vec![0.0; states]);
        kernels.step(500.0, &kernels.arrange(&x), &mut y);
        let expected = x.iter().zip(flow_of(&x)).map(|(x, flow)| x + flow / 500.0);
        prop_assert!(expected.zip(kernels.restore(&y)).all(|(a, b)| is_close(a, b)));
        let mut sums = vec![0.0; kernels.parts().len()];
        kernels.measure(&kernels.arrange(&x), &mut sums);
        let reward = |state: usize| (2.5 - (state / size) as f64) * (state % size) as f64;
        prop_assert!(is_close((0..states).map(|state| x[state] * reward(state)).sum(), sums.iter().sum()));

        // After a forward sweep, only the rim is out of balance, by the change in the flow into it.
        let (entering, mut returning) = (noise(rim, 2), vec![0.0; rim]);
        kernels.forward(&entering, Given::Nothing, &mut y, &mut returning);
        prop_assert!(is_close(vector::norm1(&flow_of(&kernels.restore(&y))), vector::distance(&entering, &returning)));

        // A backward sweep is the adjoint of that, also where the chain stops in some states.
        for is_alive in [vec![true; states], (0..states).map(|state| state % 7 != 3).collect()] {
            let given = if is_alive.contains(&false) { Given::While(&is_alive) } else { Given::Everywhere };
            let (source, on_rim, mut at_rim) = (noise(states, 3), noise(rim, 4), vec![0.0; rim]);
            let earning: Vec<f64> = noise(states, 5).iter().zip(&is_alive).map(|(value, &is_alive)| value * f64::from(is_alive)).collect();
            let (mut x, mut h) = (source.clone(), earning.clone());
            kernels.forward(&entering, given, &mut x, &mut returning);
            kernels.backward(&on_rim, given, &mut h, &mut at_rim);
            let by_values = vector::dot(&entering, &at_rim) + vector::dot(&source, &h);
            prop_assert!(is_close(by_values, vector::dot(&x, &earning) + vector::dot(&returning, &on_rim)));
        }
    }
}
