//! The levels under which a generator is block-Hessenberg.

use twinstock_generator::{BreadthFirstSearch, Generator};

/// A division of a chain's states into levels, which may differ in size.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    /// Each state's level. Levels count from 0 and none is empty.
    pub(crate) levels: Vec<u32>,
}

impl Partition {
    /// Consecutive levels of these sizes. One size alone gives the dense GTH algorithm.
    pub fn from_sizes(sizes: &[usize]) -> Self {
        let levels = sizes.iter().filter(|&&size| size > 0).zip(0..);
        Self {
            levels: levels
                .flat_map(|(&size, level)| std::iter::repeat_n(level, size))
                .collect(),
        }
    }

    /// The levels that a function gives the states. Only their order matters.
    pub fn from_fn(states: usize, level_of: impl Fn(usize) -> u32) -> Self {
        let mut levels: Vec<u32> = (0..states).map(level_of).collect();
        let mut used = levels.clone();
        used.dedup();
        used.sort_unstable();
        used.dedup();
        if used.last().is_some_and(|&last| last as usize >= used.len()) {
            for level in &mut levels {
                *level = used.partition_point(|other| other < level) as u32;
            }
        }
        Self { levels }
    }

    /// Levels by the fewest transitions from `root`, which make any chain block-Hessenberg.
    /// States that it does not reach follow in the same way.
    ///
    /// # Panics
    /// If `root` is not a state.
    pub fn breadth_first(generator: &Generator, root: usize) -> Self {
        let mut search = BreadthFirstSearch::new(generator.states());
        for root in std::iter::once(root).chain(0..generator.states()) {
            search.visit(root, |state| generator.row(state).0.iter().copied());
        }
        // The farthest level goes first, so that each state is removed while its way home is short.
        let mut levels = vec![0; generator.states()];
        let mut farthest_first = search.order().iter().rev();
        for (&size, level) in search.level_sizes().iter().rev().zip(0..) {
            for &state in farthest_first.by_ref().take(size as usize) {
                levels[state as usize] = level;
            }
        }
        Self { levels }
    }
}
