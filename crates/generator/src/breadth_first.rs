//! Breadth-first search. Level k holds the states that are k transitions from the root.

use crate::vector::zeroed;

/// A breadth-first search from one root, or from several in turn.
#[derive(Clone, Debug)]
pub struct BreadthFirstSearch {
    is_reached: Vec<bool>,
    /// The reached states, and room for the rest and for one spare write.
    queue: Vec<u32>,
    reached: usize,
    level_sizes: Vec<u32>,
}

impl BreadthFirstSearch {
    /// A search of the states `0..states` that has reached none yet.
    pub fn new(states: usize) -> Self {
        Self {
            is_reached: vec![false; states],
            queue: zeroed(states + 1),
            reached: 0,
            level_sizes: Vec::new(),
        }
    }

    /// Adds the levels of the new states that `root` leads to. Does nothing if it is not new.
    ///
    /// # Panics
    /// If `root` or a neighbour is not a state.
    #[inline]
    pub fn visit<I: Iterator<Item = u32>>(&mut self, root: usize, neighbours: impl Fn(usize) -> I) {
        self.visit_while(root, neighbours, |_| true);
    }

    /// As [`visit`](Self::visit), up to the first level for whose size `goes_on` is false.
    #[inline]
    pub(crate) fn visit_while<I: Iterator<Item = u32>>(
        &mut self,
        root: usize,
        neighbours: impl Fn(usize) -> I,
        mut goes_on: impl FnMut(u32) -> bool,
    ) {
        let is_reached = &mut self.is_reached[..];
        let queue = &mut self.queue[..];
        if is_reached[root] {
            return;
        }
        is_reached[root] = true;
        queue[self.reached] = root as u32;
        let mut end = self.reached + 1;
        let mut level = self.reached..end;
        while !level.is_empty() {
            self.level_sizes.push(level.len() as u32);
            if !goes_on(level.len() as u32) {
                break;
            }
            for next in level.clone() {
                for other in neighbours(queue[next] as usize) {
                    // Writing first and counting after saves a branch that cannot be predicted.
                    queue[end] = other;
                    let was_reached = std::mem::replace(&mut is_reached[other as usize], true);
                    end += usize::from(!was_reached);
                }
            }
            level = level.end..end;
        }
        self.reached = end;
    }

    /// The reached states, level by level.
    pub fn order(&self) -> &[u32] {
        &self.queue[..self.reached]
    }

    /// Gives up the [`order`](Self::order), without a copy.
    pub fn into_order(mut self) -> Vec<u32> {
        self.queue.truncate(self.reached);
        self.queue
    }

    /// The number of states in each level.
    pub fn level_sizes(&self) -> &[u32] {
        &self.level_sizes
    }

    /// For each state, whether it was reached.
    pub fn is_reached(&self) -> &[bool] {
        &self.is_reached
    }
}
