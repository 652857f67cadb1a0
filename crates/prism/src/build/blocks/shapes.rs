//! Sets of inner states. A model has few, so each is kept once.

use foldhash::HashMap;
use std::sync::Arc;

/// The index of a set of inner words.
pub(super) type Shape = u32;

#[derive(Clone, Default)]
pub(super) struct Shapes {
    /// Each in rising order.
    pub all: Vec<Arc<[u64]>>,
    known: HashMap<Arc<[u64]>, Shape>,
    unions: HashMap<[Shape; 2], Shape>,
    /// The words in them all.
    pub words: usize,
}

impl Shapes {
    #[inline(always)]
    pub fn of(&self, shape: Shape) -> &Arc<[u64]> {
        &self.all[shape as usize]
    }

    /// The words may come in any order, and several times.
    pub fn add(&mut self, mut words: Vec<u64>) -> Shape {
        words.sort();
        words.dedup();
        *self.known.entry(words.into()).or_insert_with_key(|words| {
            self.words += words.len();
            self.all.push(words.clone());
            self.all.len() as Shape - 1
        })
    }

    #[inline]
    pub fn union(&mut self, first: Shape, second: Shape) -> Shape {
        if first == second {
            return first;
        } else if let Some(&known) = self.unions.get(&[first, second]) {
            return known;
        }
        let union = self.add([&self.of(first)[..], self.of(second)].concat());
        self.unions.insert([first, second], union);
        union
    }
}
