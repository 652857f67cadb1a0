//! The solution h of Poisson's equation for each reward, and what it says of a nearby model.

use super::certify::potentials;
use super::ordered::restrict;
use super::poisson::StationaryEstimate;
use super::potential::Potential;
use super::{generator_bytes, mean_size};
use crate::differences::Change;
use crate::{Options, vectors};
use twinstock_generator::{Chain, Generator, Subchain, vector};
use twinstock_model::RewardModel;
use twinstock_report::{Error, Invalid, Method};

const OUTSIDE: u32 = u32::MAX;

/// For each reward, the h of Poisson's equation.
pub struct RelativeValues {
    /// The states of the closed class, and each state's index among them.
    members: Vec<u32>,
    indices: Vec<u32>,
    /// On the closed class.
    distribution: Vec<f64>,
    potentials: Vec<Potential>,
    /// For each reward, about the relative error of its h.
    pub errors: Vec<f64>,
}

/// The same reward but for a constant, which h does not depend on. Its mean is of the size of its
/// variation, since h is found to a share of the mean.
fn without_offset(mut reward: Vec<f64>, distribution: &[f64]) -> Vec<f64> {
    let likeliest = reward[vector::position_of_largest(distribution)];
    vector::update(&mut reward, |value| value - likeliest);
    let size = mean_size(distribution, &reward);
    if vector::dot(distribution, &reward).abs() < 0.5 * size {
        vector::update(&mut reward, |value| value + 2.0 * size);
    }
    reward
}

impl RelativeValues {
    /// `distribution` is the model's stationary one, and `method` found it.
    pub fn find(
        options: &Options,
        model: &RewardModel,
        distribution: &[f64],
        method: Method,
    ) -> Result<Self, Error> {
        let generator = &*model.generator;
        let states = generator.states();
        let held = 2 * generator_bytes(generator) + vectors(12 + 3 * model.rewards.len(), states);
        options.check_memory(held)?;
        let members = only_closed_class(generator, distribution)?;
        let mut indices = vec![OUTSIDE; states];
        for (index, &state) in (0..).zip(&members) {
            indices[state as usize] = index;
        }
        let within = |values: &[f64]| restrict(values, &members);
        let distribution = within(distribution);
        let rewards: Vec<Vec<f64>> = model
            .rewards
            .iter()
            .map(|reward| without_offset(within(&reward.total), &distribution))
            .collect();
        let estimate = StationaryEstimate {
            distribution,
            method,
        };
        let class = Subchain::new(generator, &members);
        let (potentials, distribution) =
            potentials(&options.beside(held), &class, estimate, &rewards)?;
        let error = |(potential, reward): (&Potential, &Vec<f64>)| {
            potential.spread / mean_size(&distribution, reward).max(f64::MIN_POSITIVE)
        };
        let errors = potentials.iter().zip(&rewards).map(error).collect();
        Ok(Self {
            members,
            indices,
            distribution,
            potentials,
            errors,
        })
    }

    /// For each reward, the change in its mean from one model to another, to first order.
    /// It is NaN if either leaves the closed class.
    pub fn changes(&self, low: &RewardModel, high: &RewardModel) -> Vec<Change> {
        let parts = vector::map_ranges(self.members.len(), |range| {
            let mut sums = vec![Change::default(); self.potentials.len()];
            let mut changed = Vec::new();
            for index in range {
                let state = self.members[index] as usize;
                let share = self.distribution[index];
                changed_rates(&low.generator, &high.generator, state, &mut changed);
                for (reward, sum) in sums.iter_mut().enumerate() {
                    sum.add(
                        share,
                        [low, high].map(|model| model.rewards[reward].total[state]),
                    );
                    for &(target, rates) in &changed {
                        sum.add(share * self.rise(reward, index, target), rates);
                    }
                }
            }
            sums
        });
        let total = |reward: usize| {
            let sum =
                |field: fn(&Change) -> f64| parts.iter().map(|sums| field(&sums[reward])).sum();
            Change {
                value: sum(|change| change.value),
                gross: sum(|change| change.gross),
                rounding: sum(|change| change.rounding),
            }
        };
        (0..self.potentials.len()).map(total).collect()
    }

    /// h(target) − h(here).
    fn rise(&self, reward: usize, here: usize, target: usize) -> f64 {
        match self.indices[target] {
            OUTSIDE => f64::NAN,
            index => self.potentials[reward].rise(here, index as usize),
        }
    }
}

/// The targets of a state whose rate differs between two generators, with both rates.
fn changed_rates(
    low: &Generator,
    high: &Generator,
    state: usize,
    out: &mut Vec<(usize, [f64; 2])>,
) {
    out.clear();
    high.transitions(state, |target, rate| out.push((target, [0.0, rate])));
    let in_high = out.len();
    low.transitions(state, |target, rate| {
        match out[..in_high].binary_search_by_key(&target, |entry| entry.0) {
            Ok(at) => out[at].1[0] = rate,
            Err(_) => out.push((target, [rate, 0.0])),
        }
    });
    out.retain(|entry| entry.1[0] != entry.1[1]);
}

fn only_closed_class(generator: &Generator, distribution: &[f64]) -> Result<Vec<u32>, Invalid> {
    let classes = twinstock_generator::ClosedClasses::find(generator);
    let has_mass = |class: &usize| {
        let mut members = classes.members(*class).iter();
        members.any(|&state| distribution[state as usize] > 0.0)
    };
    match (0..classes.count()).filter(has_mass).collect::<Vec<_>>()[..] {
        [only] => Ok(classes.members(only).to_vec()),
        _ => Err(Invalid::message(
            "derivatives need a chain that ends in one closed class, and this one has several",
        )),
    }
}
