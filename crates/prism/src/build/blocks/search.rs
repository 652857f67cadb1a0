//! The reachable blocks, each with its set of states.
//!
//! A block is visited again whenever its set has grown, until none grows any more.

use super::effects::{Effects, Stop};
use super::events::Role;
use super::shapes::Shape;
use super::split::Split;
use crate::build::growth;
use crate::build::packing::Layout;
use crate::compile::Program;
use foldhash::HashMap;
use std::collections::VecDeque;

/// Up to so many bits, an outer word is itself an index.
const MOST_DIRECT_BITS: u32 = 25;

/// The number of each block that has been found.
pub(super) enum Index {
    /// By the word's highest bits. It holds the number plus 1, or else 0.
    Direct {
        numbers: Vec<u32>,
        shift: u32,
    },
    Hashed(HashMap<u64, u32>),
}

impl Index {
    pub fn new(outer_bits: u32) -> Self {
        match outer_bits {
            1..=MOST_DIRECT_BITS => Self::Direct {
                numbers: vec![0; 1 << outer_bits],
                shift: u64::BITS - outer_bits,
            },
            _ => Self::Hashed(HashMap::default()),
        }
    }

    #[inline(always)]
    pub fn get(&self, word: u64) -> Option<u32> {
        match self {
            Self::Direct { numbers, shift } => numbers[(word >> shift) as usize].checked_sub(1),
            Self::Hashed(numbers) => numbers.get(&word).copied(),
        }
    }

    #[inline(always)]
    pub fn set(&mut self, word: u64, number: u32) {
        match self {
            Self::Direct { numbers, shift } => numbers[(word >> *shift) as usize] = number + 1,
            Self::Hashed(numbers) => _ = numbers.insert(word, number),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    pub word: u64,
    pub shape: Shape,
    pub is_waiting: bool,
}

pub(super) struct Search {
    pub blocks: Vec<Block>,
    pub index: Index,
    /// The states in all the blocks.
    pub states: usize,
    pub visits: usize,
    waiting: VecDeque<u32>,
}

impl Search {
    pub fn new(effects: &mut Effects, index: Index, start: &[i64]) -> Self {
        let [word, inner] = effects.split.pack(start);
        let mut search = Self {
            blocks: Vec::new(),
            index,
            states: 0,
            visits: 0,
            waiting: VecDeque::new(),
        };
        let shape = effects.shapes.add(vec![inner]);
        search.reach(effects, word, shape);
        search
    }

    #[inline(always)]
    fn reach(&mut self, effects: &mut Effects, word: u64, shape: Shape) {
        let Some(number) = self.index.get(word) else {
            self.index.set(word, self.blocks.len() as u32);
            self.waiting.push_back(self.blocks.len() as u32);
            self.blocks.push(Block {
                word,
                shape,
                is_waiting: true,
            });
            self.states += effects.shapes.of(shape).len();
            return;
        };
        let union = effects
            .shapes
            .union(self.blocks[number as usize].shape, shape);
        if self.grow(effects, number, union)
            && !std::mem::replace(&mut self.blocks[number as usize].is_waiting, true)
        {
            self.waiting.push_back(number);
        }
    }

    /// False if the block has that shape already.
    #[inline(always)]
    fn grow(&mut self, effects: &Effects, number: u32, shape: Shape) -> bool {
        let old = std::mem::replace(&mut self.blocks[number as usize].shape, shape);
        if old != shape {
            self.states += effects.shapes.of(shape).len() - effects.shapes.of(old).len();
        }
        old != shape
    }

    /// How far it has come, and which of the outer variables are still growing.
    pub fn describe(&self, program: &Program, split: &Split) -> String {
        let outer = program
            .variables
            .iter()
            .zip(&split.is_inner)
            .filter(|entry| !entry.1);
        let layout = Layout::new(&Vec::from_iter(outer.map(|entry| entry.0.clone())));
        let words: Vec<[u64; 1]> = self.blocks.iter().map(|block| [block.word]).collect();
        growth::describe(&layout, &words, self.states)
    }

    /// Visits blocks until none waits, or `goes_on` says no. That is asked after each few.
    pub fn run(
        &mut self,
        effects: &mut Effects,
        mut goes_on: impl FnMut(&Self, &Effects) -> Result<bool, Stop>,
    ) -> Result<(), Stop> {
        let events = effects.events;
        let moves = effects.moves();
        let steps = effects.outer_steps(0..moves);
        let (mut words, mut enabled, mut staying, mut key) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while !self.waiting.is_empty() && goes_on(self, effects)? {
            let wave = self
                .waiting
                .iter()
                .take(effects.outer.stride().min(1 + self.visits / 4));
            words.clear();
            words.extend(wave.map(|&number| self.blocks[number as usize].word));
            effects.look_at(&steps, &words);
            for (lane, &word) in words.iter().enumerate() {
                let number = self.waiting.pop_front().unwrap_or_default();
                enabled.clear();
                staying.clear();
                for (index, event) in events[..moves].iter().enumerate() {
                    let Some(factor) = event.outer.value(Role::Move, &effects.outer, lane) else {
                        continue;
                    };
                    enabled.push((index, factor));
                    let is_inner = || {
                        event
                            .inner_updates
                            .iter()
                            .all(|update| effects.split.is_inner[update.0])
                    };
                    if factor > 0.0
                        && effects.outer_target(event, word, lane) == Some(word)
                        && is_inner()
                    {
                        staying.push(index);
                    }
                }
                let shape = effects.closure(
                    word,
                    self.blocks[number as usize].shape,
                    lane,
                    &staying,
                    &mut key,
                )?;
                self.grow(effects, number, shape);
                self.blocks[number as usize].is_waiting = false;
                // The table checks the moves that stay.
                for &(index, factor) in enabled.iter().filter(|entry| !staying.contains(&entry.0)) {
                    let Some((effect, target)) =
                        effects.checked(index, (word, shape), lane, factor)?
                    else {
                        continue;
                    };
                    for piece in effect.pieces {
                        let piece = &effects.pieces[piece];
                        let (target, image) = (target | piece.jumps[0].target[0], piece.image);
                        self.reach(effects, target, image);
                    }
                }
            }
            self.visits += words.len();
        }
        Ok(())
    }
}
