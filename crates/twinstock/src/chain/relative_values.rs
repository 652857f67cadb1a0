//! The solution h of Poisson's equation for each reward, and what it says of a nearby model.

use super::ordered::restrict;
use super::poisson::StationaryEstimate;
use super::potential::Potential;
use super::{generator_bytes, mean_size};
use crate::solver::vectors;
use crate::{Chain, Error, Generator, Invalid, Method, NonConvergence, Report, Solver};
use twinstock_generator::{Subchain, vector};
use twinstock_model::RewardModel;

/// h counts as found if r + Θh is constant to this share of the mean of |r|.
const ALLOWED_SPREAD: f64 = 1e-6;

const OUTSIDE: u32 = u32::MAX;

pub(crate) struct RelativeValues {
    /// The states of the closed class, and each state's place among them.
    members: Vec<u32>,
    places: Vec<u32>,
    /// On the closed class.
    distribution: Vec<f64>,
    potentials: Vec<Potential>,
}

impl RelativeValues {
    /// `distribution` is the model's stationary one, and `method` found it.
    /// The rewards in `unused` may be left inaccurate.
    pub fn find(
        solver: &Solver,
        model: &RewardModel,
        distribution: &[f64],
        method: Method,
        unused: &[usize],
    ) -> Result<Self, Error> {
        let generator = &*model.generator;
        let states = generator.states();
        let held = 2 * generator_bytes(generator) + vectors(12 + 3 * model.rewards.len(), states);
        solver.check_memory(held)?;
        let members = only_closed_class(generator, distribution)?;
        let mut places = vec![OUTSIDE; states];
        for (place, &state) in (0..).zip(&members) {
            places[state as usize] = place;
        }
        let within = |values: &[f64]| restrict(values, &members);
        let distribution = within(distribution);
        let rewards: Vec<Vec<f64>> = model
            .rewards
            .iter()
            .map(|reward| within(&reward.total))
            .collect();
        let estimate = StationaryEstimate {
            distribution,
            method,
        };
        let class = Subchain::new(generator, &members);
        let (potentials, distribution) =
            solver.beside(held).potentials(&class, estimate, &rewards)?;
        for (place, (potential, reward)) in potentials.iter().zip(&rewards).enumerate() {
            let size = mean_size(&distribution, reward);
            if potential.spread > ALLOWED_SPREAD * size && !unused.contains(&place) {
                return Err(Report::new(method).failure(NonConvergence::Adjoint));
            }
        }
        Ok(Self {
            members,
            places,
            distribution,
            potentials,
        })
    }

    /// For each reward, the change in its mean from one model to another, to first order.
    /// It is NaN if either leaves the closed class.
    pub fn changes(&self, low: &RewardModel, high: &RewardModel) -> Vec<f64> {
        let parts = vector::map_ranges(self.members.len(), |range| {
            let mut sums = vec![0.0; self.potentials.len()];
            let mut differences = Vec::new();
            for place in range {
                let state = self.members[place] as usize;
                rate_differences(&low.generator, &high.generator, state, &mut differences);
                for (reward, sum) in sums.iter_mut().enumerate() {
                    let earned =
                        high.rewards[reward].total[state] - low.rewards[reward].total[state];
                    *sum += self.distribution[place]
                        * (earned + self.drift(reward, place, &differences));
                }
            }
            sums
        });
        let total = |reward: usize| parts.iter().map(|sums| sums[reward]).sum();
        (0..self.potentials.len()).map(total).collect()
    }

    /// Σ rate · (h(target) − h(here)).
    fn drift(&self, reward: usize, here: usize, rates: &[(usize, f64)]) -> f64 {
        let term = |&(target, rate): &(usize, f64)| match self.places[target] {
            OUTSIDE => f64::NAN,
            place => rate * self.potentials[reward].rise(here, place as usize),
        };
        rates.iter().map(term).sum()
    }
}

/// The targets of a state whose rate differs between two generators, with that difference.
fn rate_differences(low: &Generator, high: &Generator, state: usize, out: &mut Vec<(usize, f64)>) {
    out.clear();
    high.transitions(state, |target, rate| out.push((target, rate)));
    let in_high = out.len();
    low.transitions(state, |target, rate| {
        match out[..in_high].binary_search_by_key(&target, |entry| entry.0) {
            Ok(at) => out[at].1 -= rate,
            Err(_) => out.push((target, -rate)),
        }
    });
    out.retain(|entry| entry.1 != 0.0);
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
