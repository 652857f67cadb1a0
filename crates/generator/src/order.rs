//! An order of the states in which little probability flows backward.
//!
//! A Gauss-Seidel sweep carries probability along every forward transition at once, so it does
//! best in a topological order. Cycles are broken greedily: the next state is the one with the
//! least inflow from states that have no number yet. The flows are not known, so this is tried
//! twice, with rates and with jump probabilities in their place.
//!
//! Where short cycles are everywhere, no order is much better than another. A breadth-first one
//! is then taken, since it is cheap and keeps neighbours close in memory.

use crate::{BreadthFirstSearch, Generator};
use std::collections::VecDeque;

/// A greedy order is given up once more than this share of the jumps go backward in it.
const MOST_BACKWARD_SHARE: f64 = 0.125;

/// The states of a chain in an order that suits sweeps, whatever their numbers are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweepOrder {
    /// The states, from first to last. Assemble a [`Subchain`](crate::Subchain) on them.
    pub states: Vec<u32>,
    /// What the search has shown of the chain.
    pub motion: Motion,
}

/// How probability moves through a chain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// It flows one way.
    #[non_exhaustive]
    Directed {
        /// The mean chance that a state's next jump goes backward.
        backward_share: f64,
    },
    /// No order was found in which few jumps go backward.
    #[non_exhaustive]
    Diffusive {
        /// The most transitions that it takes to reach a state from the first.
        depth: usize,
    },
}

impl SweepOrder {
    /// Finds the order from the rates, in time linear in the number of transitions.
    pub fn find(generator: &Generator) -> Self {
        let (by_probability, by_rate) = rayon::join(
            || GreedyOrder::run(generator, Weight::Probability),
            || GreedyOrder::run(generator, Weight::Rate),
        );
        let root = by_probability.order[0];
        let complete = [by_probability, by_rate]
            .into_iter()
            .filter(|greedy| greedy.order.len() == generator.states());
        match complete.min_by(|a, b| a.backward_jumps.total_cmp(&b.backward_jumps)) {
            Some(best) => {
                let backward_share = best.backward_jumps / generator.states() as f64;
                Self {
                    states: best.order,
                    motion: Motion::Directed { backward_share },
                }
            }
            None => Self::breadth_first(generator, root),
        }
    }

    /// States that `root` does not reach come last.
    fn breadth_first(generator: &Generator, root: u32) -> Self {
        let mut search = BreadthFirstSearch::new(generator.states());
        search.visit(root as usize, |state| {
            generator.row(state).0.iter().copied()
        });
        let depth = search.level_sizes().len() - 1;
        let unreached: Vec<u32> = (0..generator.states() as u32)
            .filter(|&state| !search.is_reached()[state as usize])
            .collect();
        let mut states = search.into_order();
        states.extend(unreached);
        Self {
            states,
            motion: Motion::Diffusive { depth },
        }
    }
}

/// What stands in for the flow along a transition.
#[derive(Clone, Copy)]
enum Weight {
    Probability,
    Rate,
}

impl Weight {
    /// The factor from the rates out of a state to their weights, which are at most 1.
    #[inline(always)]
    fn scale(self, generator: &Generator, state: usize) -> f64 {
        let whole = match self {
            Self::Probability => generator.exit_rates()[state],
            Self::Rate => generator.max_exit_rate(),
        };
        whole.max(f64::MIN_POSITIVE).recip()
    }
}

/// A greedy order, which is incomplete if it was given up.
struct GreedyOrder {
    order: Vec<u32>,
    /// The sum of the jump probabilities that go backward.
    backward_jumps: f64,
}

impl GreedyOrder {
    fn run(generator: &Generator, weight: Weight) -> Self {
        let states = generator.states();
        let mut inflows = Inflow::of_each_state(generator, weight);
        let mut queue = BucketQueue::new();
        let mut greedy = Self {
            order: Vec::new(),
            backward_jumps: 0.0,
        };
        // The order grows from one state, so that neighbours stay close in memory.
        let least = (0..states).min_by(|&a, &b| inflows[a].weight.total_cmp(&inflows[b].weight));
        let mut roots = least.into_iter().chain(0..states);
        while let Some(state) = queue.pop().or_else(|| roots.next()) {
            if inflows[state].bucket == NUMBERED {
                continue;
            }
            inflows[state].bucket = NUMBERED;
            greedy.order.push(state as u32);
            let (targets, rates) = generator.row(state);
            let scale = weight.scale(generator, state);
            let mut backward_rate = 0.0;
            for (&to, &rate) in targets.iter().zip(rates) {
                let inflow = &mut inflows[to as usize];
                if inflow.bucket == NUMBERED {
                    backward_rate += rate.max(0.0);
                    continue;
                }
                let bucket = inflow.remove((rate * scale) as f32);
                if bucket < inflow.bucket {
                    inflow.bucket = bucket;
                    queue.push(to, bucket);
                }
            }
            greedy.backward_jumps += backward_rate * Weight::Probability.scale(generator, state);
            let allowed = MOST_BACKWARD_SHARE * (greedy.order.len() + states / 32) as f64;
            if greedy.backward_jumps > allowed {
                break;
            }
        }
        greedy
    }
}

const BUCKETS: usize = 128;
const UNQUEUED: u8 = BUCKETS as u8;
const NUMBERED: u8 = u8::MAX;

/// What still flows into a state from those without a number.
#[derive(Clone, Copy)]
struct Inflow {
    weight: f32,
    /// The count wraps at a hub, which only makes the hub come early.
    transitions: u16,
    bucket: u8,
}

impl Inflow {
    fn of_each_state(generator: &Generator, weight: Weight) -> Vec<Self> {
        // The count starts at −1, since the diagonal is counted too.
        let mut inflows = vec![
            Self {
                weight: 0.0,
                transitions: u16::MAX,
                bucket: UNQUEUED
            };
            generator.states()
        ];
        for state in 0..generator.states() {
            let (targets, rates) = generator.row(state);
            let scale = weight.scale(generator, state);
            for (&to, &rate) in targets.iter().zip(rates) {
                let inflow = &mut inflows[to as usize];
                inflow.weight += (rate.max(0.0) * scale) as f32;
                inflow.transitions = inflow.transitions.wrapping_add(1);
            }
        }
        inflows
    }

    /// Takes one transition off, and returns the bucket for what is left: 0 if nothing is, and
    /// otherwise four buckets to each factor of two.
    #[inline(always)]
    fn remove(&mut self, weight: f32) -> u8 {
        const LEAST_WEIGHT: f32 = 1.0 / (1 << 24) as f32;
        self.weight -= weight;
        self.transitions = self.transitions.wrapping_sub(1);
        // The bits of a float rise with its logarithm.
        let bits_over_least = self.weight.max(LEAST_WEIGHT).to_bits() - LEAST_WEIGHT.to_bits();
        let steps = (bits_over_least + (1 << 20)) >> 21;
        if self.transitions == 0 {
            0
        } else {
            (steps + 1).min(BUCKETS as u32 - 1) as u8
        }
    }
}

/// Gives out the lowest bucket first. Bucket 0 is a stack, since any order suits states that wait
/// for none, and the latest are still in the cache. The others are first in, first out.
struct BucketQueue {
    buckets: Vec<VecDeque<u32>>,
    /// A bit for each bucket that is not empty.
    occupied: u128,
}

impl BucketQueue {
    fn new() -> Self {
        Self {
            buckets: vec![VecDeque::new(); BUCKETS],
            occupied: 0,
        }
    }

    #[inline(always)]
    fn push(&mut self, state: u32, bucket: u8) {
        self.buckets[usize::from(bucket)].push_back(state);
        self.occupied |= 1 << bucket;
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<usize> {
        let bucket = self
            .buckets
            .get_mut(self.occupied.trailing_zeros() as usize)?;
        let state = if self.occupied & 1 == 1 {
            bucket.pop_back()?
        } else {
            bucket.pop_front()?
        };
        if bucket.is_empty() {
            self.occupied &= self.occupied - 1;
        }
        Some(state as usize)
    }
}
