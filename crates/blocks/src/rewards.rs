//! Rewards, as sums of terms on each block.

use crate::{Lists, Term};
use twinstock_generator::kernels::RewardPart;
use twinstock_generator::vector;

impl Term {
    /// Each reward has four slots: of states or of transitions, and then positive or negative.
    #[inline(always)]
    pub(crate) fn slot(&self) -> usize {
        4 * usize::from(self.reward)
            + 2 * usize::from(self.is_of_transitions)
            + usize::from(self.factor < 0.0)
    }
}

/// The rewards of a table, in its order of the blocks.
pub(crate) struct Rewards {
    pub parts: Vec<RewardPart>,
    /// The slot of each part, in rising order.
    pub slots: Vec<usize>,
    /// Those with the same values follow each other.
    pub terms: Lists<Term>,
    pub values: Vec<Vec<f64>>,
}

impl Rewards {
    pub fn new(blocks: usize, mut terms: Lists<Term>, values: Vec<Vec<f64>>) -> Self {
        let ends: Vec<[f64; 2]> = values
            .iter()
            .map(|values| vector::extremes(values))
            .collect();
        // For each slot, the least and the greatest absolute value: in any block, and in this one.
        let (mut ranges, mut here) = (Vec::<[f64; 2]>::new(), Vec::<[f64; 2]>::new());
        let mut slots = Vec::new();
        for block in 0..blocks {
            let terms = terms.of_mut(block);
            terms.sort_by_key(|term| term.values);
            for term in &*terms {
                let slot = term.slot();
                if ranges.len() <= slot {
                    ranges.resize(slot + 1, [0.0; 2]);
                    here.resize(slot + 1, [0.0; 2]);
                }
                if ranges[slot][1] == 0.0 && !slots.contains(&slot) {
                    slots.push(slot);
                    ranges[slot][0] = if block == 0 { f64::INFINITY } else { 0.0 };
                }
                here[slot] = [0, 1].map(|end| {
                    here[slot][end] + term.factor.abs() * ends[term.values as usize][end]
                });
            }
            for &slot in &slots {
                let [least, most] = std::mem::take(&mut here[slot]);
                ranges[slot] = [ranges[slot][0].min(least), ranges[slot][1].max(most)];
            }
        }
        slots.sort_unstable();
        let part = |&slot: &usize| {
            let [least, most] = ranges[slot];
            let range = if slot % 2 == 1 {
                [-most, -least]
            } else {
                [least, most]
            };
            RewardPart {
                reward: slot / 4,
                is_of_transitions: slot % 4 >= 2,
                range,
            }
        };
        Self {
            parts: slots.iter().map(part).collect(),
            slots,
            terms,
            values,
        }
    }
}
