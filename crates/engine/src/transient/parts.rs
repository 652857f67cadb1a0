//! A chain's rewards, taken apart into vectors of one sign, whose means keep their relative accuracy.

use crate::{Earning, Origin};
use std::borrow::Cow;
use twinstock_generator::{Chain, Generator};
use twinstock_transient::Point;

/// The parts that add up to a reward.
type Sum = Vec<usize>;

pub(super) struct Parts<'a> {
    vectors: Vec<Cow<'a, [f64]>>,
    /// For each reward, the parts of its value at an instant, and those of what it accumulates.
    sums: Vec<[Sum; 2]>,
}

impl<'a> Parts<'a> {
    /// Leaves out the parts that are zero wherever the chain can get, so that their means are exactly 0.
    pub fn new(generator: &Generator, origin: Origin, rewards: &'a [Earning]) -> Self {
        let mut parts = Self {
            vectors: Vec::new(),
            sums: Vec::new(),
        };
        let mut search = Search::new(generator, origin);
        for reward in rewards {
            let at_instant = parts.split(&reward.at_instant, &mut search);
            let accumulating = match &reward.with_transitions {
                Some(total) => parts.split(total, &mut search),
                None => at_instant.clone(),
            };
            parts.sums.push([at_instant, accumulating]);
        }
        parts
    }

    fn split(&mut self, reward: &'a [f64], search: &mut Search) -> Sum {
        let has_both_signs =
            reward.iter().any(|&value| value > 0.0) && reward.iter().any(|&value| value < 0.0);
        let cut = |keep: fn(f64, f64) -> f64| {
            Cow::Owned(reward.iter().map(|&value| keep(value, 0.0)).collect())
        };
        let pieces = if has_both_signs {
            vec![cut(f64::max), cut(f64::min)]
        } else {
            vec![Cow::Borrowed(reward)]
        };
        let first = self.vectors.len();
        self.vectors
            .extend(pieces.into_iter().filter(|piece| search.reaches(piece)));
        (first..self.vectors.len()).collect()
    }

    pub fn vectors(&self) -> Vec<&[f64]> {
        self.vectors.iter().map(|vector| &vector[..]).collect()
    }

    /// Turns the values of the parts into those of the rewards.
    pub fn join(&self, point: &mut Point) {
        let add = |values: &[f64], which: usize| -> Vec<f64> {
            self.sums
                .iter()
                .map(|sums| {
                    sums[which]
                        .iter()
                        .fold(0.0, |sum, &part| sum + values[part])
                })
                .collect()
        };
        point.means = add(&point.means, 0);
        point.mean_bounds = add(&point.mean_bounds, 0);
        point.accumulated = add(&point.accumulated, 1);
        point.accumulated_bounds = add(&point.accumulated_bounds, 1);
    }
}

/// A breadth-first search from the start, which goes only as far as it is asked to.
struct Search<'a> {
    generator: &'a Generator,
    is_found: Vec<bool>,
    found: Vec<u32>,
    /// The states of `found` whose transitions have been followed.
    followed: usize,
}

impl<'a> Search<'a> {
    fn new(generator: &'a Generator, origin: Origin) -> Self {
        let found: Vec<u32> = origin.support().map(|state| state as u32).collect();
        let mut is_found = vec![false; generator.states()];
        found
            .iter()
            .for_each(|&state| is_found[state as usize] = true);
        Self {
            generator,
            is_found,
            found,
            followed: 0,
        }
    }

    /// Whether the chain can get to a state where `reward` is not zero.
    fn reaches(&mut self, reward: &[f64]) -> bool {
        let mut next = 0;
        while let Some(&state) = self.found.get(next) {
            if reward[state as usize] != 0.0 {
                return true;
            }
            if next == self.followed {
                self.generator.transitions(state as usize, |to, _| {
                    if !std::mem::replace(&mut self.is_found[to], true) {
                        self.found.push(to as u32);
                    }
                });
                self.followed += 1;
            }
            next += 1;
        }
        false
    }
}
