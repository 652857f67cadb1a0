use twinstock_generator::Generator;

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
            levels
                .iter_mut()
                .for_each(|level| *level = used.partition_point(|other| other < level) as u32);
        }
        Self { levels }
    }

    /// Levels by the fewest transitions from `root`, which make any chain block-Hessenberg.
    /// States that it does not reach follow in the same way.
    ///
    /// # Panics
    /// If `root` is not a state.
    pub fn breadth_first(generator: &Generator, root: usize) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let mut levels = vec![UNSEEN; generator.states()];
        let mut queue: Vec<u32> = Vec::with_capacity(generator.states());
        for root in std::iter::once(root).chain(0..generator.states()) {
            if levels[root] != UNSEEN {
                continue;
            }
            levels[root] = queue.last().map_or(0, |&last| levels[last as usize] + 1);
            let mut next = queue.len();
            queue.push(root as u32);
            while let Some(&from) = queue.get(next) {
                for &to in generator.row(from as usize).0 {
                    if levels[to as usize] == UNSEEN {
                        levels[to as usize] = levels[from as usize] + 1;
                        queue.push(to);
                    }
                }
                next += 1;
            }
        }
        // The farthest level goes first, so that each state is removed while its way home is short.
        let farthest = queue.last().map_or(0, |&last| levels[last as usize]);
        levels
            .iter_mut()
            .for_each(|level| *level = farthest - *level);
        Self { levels }
    }
}
