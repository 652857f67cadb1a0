//! Rewards that stand apart from the generator, and are evaluated a range of states at a time.
//!
//! Their long-run means are summed as the distribution streams by, so they need no memory.

use super::{Discount, Earning, LongRun, PieceOrder, Solvable};
use crate::stationary::Mean;
use crate::transient::Transform;
use crate::{Options, vectors};
use std::borrow::Cow;
use std::ops::Range;
use std::sync::{Arc, OnceLock};
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_report::{Error, Report};
use twinstock_transient::{ErrorModel, RewardRange, Step};

/// A number for each state.
pub trait Reward: Send + Sync {
    /// Hands `sink` its values in these states, in order and a few at a time.
    fn evaluate(&self, states: Range<usize>, sink: &mut dyn FnMut(&[f64]));
}

impl dyn Reward + '_ {
    /// Its least and its greatest value, or else the first state in which it is not within ±`most`.
    pub fn range(&self, states: usize, most: f64) -> Result<[f64; 2], usize> {
        let widen = |[low, high]: [f64; 2], [least, greatest]: [f64; 2]| {
            [low.min(least), high.max(greatest)]
        };
        let parts = vector::map_ranges(states, |states| {
            let mut range = [f64::INFINITY, f64::NEG_INFINITY];
            let mut state = states.start;
            let mut fault = None;
            self.evaluate(states, &mut |values| {
                let is_fine = |value: &f64| value.abs() <= most;
                fault = fault
                    .or_else(|| Some(state + values.iter().position(|value| !is_fine(value))?));
                range = values
                    .iter()
                    .fold(range, |range, &value| widen(range, [value; 2]));
                state += values.len();
            });
            fault.map_or(Ok(range), Err)
        });
        parts
            .into_iter()
            .try_fold([f64::INFINITY, f64::NEG_INFINITY], |range, part| {
                Ok(widen(range, part?))
            })
    }

    /// Its value in each of so many states, through `convert`.
    pub fn collect<T: Send + Copy + Default>(
        &self,
        states: usize,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Vec<T> {
        let mut all = vector::zeroed(states);
        vector::map_chunks(&mut all, |states, out| {
            let mut slots = out.iter_mut();
            self.evaluate(states, &mut |values| {
                values
                    .iter()
                    .zip(&mut slots)
                    .for_each(|(&value, slot)| *slot = convert(value));
            });
        });
        all
    }

    /// Its sum over the states from `first` on, weighted by these probabilities, and that of its absolute value.
    fn sums(&self, first: usize, probabilities: &[f64]) -> [f64; 2] {
        let parts = vector::map_ranges(probabilities.len(), |range| {
            let mut sums = [0.0; 2];
            let mut rest = &probabilities[range.clone()];
            self.evaluate(first + range.start..first + range.end, &mut |values| {
                let shares = rest.split_off(..values.len()).unwrap_or_default();
                sums[0] += vector::serial_dot(values, shares);
                sums[1] += vector::serial_sum(values, shares, |value, share| value.abs() * share);
            });
            sums
        });
        [0, 1].map(|at| parts.iter().map(|sums| sums[at]).sum())
    }
}

/// The rewards that come after a generator's own.
#[derive(Default)]
pub struct AddedRewards {
    /// Each with its least and its greatest value.
    rewards: Vec<(Arc<dyn Reward>, [f64; 2])>,
    /// Every state's values, once finite times need them.
    stored: OnceLock<Vec<Vec<f64>>>,
}

impl FromIterator<(Arc<dyn Reward>, [f64; 2])> for AddedRewards {
    fn from_iter<I: IntoIterator<Item = (Arc<dyn Reward>, [f64; 2])>>(rewards: I) -> Self {
        Self {
            rewards: rewards.into_iter().collect(),
            stored: OnceLock::new(),
        }
    }
}

/// A generator with its own rewards, and further ones after them.
#[derive(Clone, Copy)]
pub struct Rewarded<'a> {
    /// The generator, with its own rewards.
    pub chain: &'a dyn Solvable,
    /// The further rewards.
    pub added: &'a AddedRewards,
}

impl<'a> Rewarded<'a> {
    fn stored(self) -> &'a [Vec<f64>] {
        let values =
            |(reward, _): &(Arc<dyn Reward>, _)| reward.collect(self.chain.states(), |value| value);
        self.added
            .stored
            .get_or_init(|| self.added.rewards.iter().map(values).collect())
    }

    fn ranges(self) -> impl Iterator<Item = [f64; 2]> {
        self.added.rewards.iter().map(|reward| reward.1)
    }

    /// The number of all the rewards.
    pub fn reward_count(self) -> usize {
        self.chain.reward_count() + self.added.rewards.len()
    }

    /// Each one's value in every state.
    pub fn rewards(self) -> Vec<Earning<'a>> {
        let added = self
            .stored()
            .iter()
            .map(|values| Earning::of_states(Cow::Borrowed(values)));
        self.chain.rewards().into_iter().chain(added).collect()
    }

    /// One reward's value in every state.
    pub fn reward(self, index: usize) -> Earning<'a> {
        match index < self.chain.reward_count() {
            true => self.chain.reward(index),
            false => Earning::of_states(self.reward_at_instant(index).into()),
        }
    }

    /// The values of one reward alone.
    pub fn reward_at_instant(self, index: usize) -> Vec<f64> {
        match index.checked_sub(self.chain.reward_count()) {
            Some(added) => self.added.rewards[added]
                .0
                .collect(self.chain.states(), |value| value),
            None => self.chain.reward(index).at_instant.into_owned(),
        }
    }

    /// For each reward, a bound on its absolute value at an instant.
    pub fn largest_at_instant(self) -> Vec<f64> {
        let added = self.ranges().map(|[least, most]| most.max(-least));
        self.chain
            .largest_at_instant()
            .into_iter()
            .chain(added)
            .collect()
    }

    /// The long-run means of the added rewards.
    pub fn added_means(self, long_run: &dyn LongRun) -> Result<Vec<Mean>, Error> {
        if self.added.rewards.is_empty() {
            return Ok(Vec::new());
        }
        let mut sums = vec![[0.0; 2]; self.added.rewards.len()];
        let mut pieces = long_run.pieces(PieceOrder::Cheapest, 0)?;
        while let Some((first, piece)) = pieces.next_piece() {
            for (sums, (reward, _)) in sums.iter_mut().zip(&self.added.rewards) {
                let terms = reward.sums(first, piece);
                *sums = [sums[0] + terms[0], sums[1] + terms[1]];
            }
        }
        let mean = |([value, size], [least, most]): ([f64; 2], [f64; 2])| {
            let largest = if least == most { 0.0 } else { most.max(-least) };
            long_run
                .accuracy()
                .mean(value.clamp(least, most), size, largest)
        };
        Ok(sums.into_iter().zip(self.ranges()).map(mean).collect())
    }

    /// For each reward, an interval that is proven to hold its long-run mean.
    pub fn bounds(self, options: &Options, long_run: &dyn LongRun) -> Result<Vec<[f64; 2]>, Error> {
        let states = self.chain.states();
        let mut added = Vec::new();
        for (reward, _) in &self.added.rewards {
            options.check_memory(vectors(4, states))?;
            added.push(long_run.bound_of(reward.collect(states, |value| value))?);
        }
        Ok([long_run.bounds()?, added].concat())
    }

    /// The bytes that [`own_step`](Self::own_step) takes.
    pub fn step_bytes(self) -> u64 {
        vectors(self.added.rewards.len(), self.chain.states())
    }

    /// Negative values are left to the matrix's step, which takes the signs apart.
    pub fn own_step(self) -> Option<Box<dyn Step + 'a>> {
        let inner = self
            .chain
            .own_step()
            .filter(|_| self.ranges().all(|range| range[0] >= 0.0))?;
        Some(Box::new(StepWithRewards { model: self, inner }))
    }

    /// The Laplace transform of every reward's mean, at one α.
    pub fn transform(
        self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        if self.added.rewards.is_empty() {
            return self.chain.transform(options, discount, report);
        }
        let keeping = Discount {
            keeps_distribution: true,
            ..discount
        };
        let options = options.beside(vectors(1, self.chain.states()));
        let mut transform = self.chain.transform(&options, keeping, report)?;
        let distribution = transform.distribution.as_deref().unwrap_or_default();
        let added: Vec<f64> = self
            .added
            .rewards
            .iter()
            .map(|(reward, _)| reward.sums(0, distribution)[0])
            .collect();
        transform.means.extend(added);
        transform
            .distribution
            .take_if(|_| !discount.keeps_distribution);
        Ok(transform)
    }
}

struct StepWithRewards<'a> {
    model: Rewarded<'a>,
    inner: Box<dyn Step + 'a>,
}

impl StepWithRewards<'_> {
    fn measure_added(&self, x: &[f64], means: &mut [f64]) {
        for (mean, values) in means.iter_mut().zip(self.model.stored()) {
            *mean = vector::dot(x, values);
        }
    }
}

impl Operator for StepWithRewards<'_> {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.inner.apply(x, y);
    }
}

impl Step for StepWithRewards<'_> {
    fn rate(&self) -> f64 {
        self.inner.rate()
    }

    fn rewards(&self) -> usize {
        self.model.reward_count()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        let (own, added) = means.split_at_mut(self.inner.rewards());
        self.inner.measure(x, own);
        self.measure_added(x, added);
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.step_from(&mut 0, x, y, means)
    }

    fn step_from(&mut self, first: &mut usize, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        let (own, added) = means.split_at_mut(self.inner.rewards());
        self.measure_added(x, added);
        self.inner.step_from(first, x, y, own)
    }

    fn takes_signs(&self) -> bool {
        self.inner.takes_signs()
    }

    fn error_model(&self, start: &[f64]) -> Option<ErrorModel> {
        let mut model = self.inner.error_model(start)?;
        model.rewards.extend(
            self.model
                .ranges()
                .map(|range| RewardRange::positive(range[1], 0)),
        );
        Some(model)
    }
}
