//! The stationary distribution of any chain.

mod augmented;
mod auto;
mod certify;
mod drift;
mod elimination;
mod irreducible;
mod iterate;
mod means;
mod multilevel;
mod ordered;
mod poisson;
mod potential;
mod reducible;
mod relative_values;
mod series;

pub(crate) use elimination::narrow_levels;
pub(crate) use means::{Accuracy, Mean, SolvedChain, UNDERFLOW, mean_size};
pub(crate) use relative_values::RelativeValues;

use crate::backend::check_reward;
use crate::start::Origin;
use crate::{Error, Generator, Invalid, Method, Report, Solver};
use twinstock_direct::Plan;
use twinstock_generator::{Transposed, vector};

/// The stationary distribution of a chain.
#[derive(Clone, Debug)]
pub struct ChainSolution {
    pub(crate) distribution: Vec<f64>,
    report: Report,
}

impl ChainSolution {
    /// The probability of each state.
    pub fn distribution(&self) -> &[f64] {
        &self.distribution
    }

    /// Gives up the distribution, without a copy.
    pub fn into_distribution(self) -> Vec<f64> {
        self.distribution
    }

    /// The mean of a reward, which has one number for each state.
    pub fn mean(&self, reward: &[f64]) -> Result<f64, Error> {
        check_reward(reward, self.distribution.len())?;
        Ok(vector::dot(&self.distribution, reward))
    }

    /// How it was found.
    pub fn report(&self) -> &Report {
        &self.report
    }
}

pub(crate) fn transitions(generator: &Generator) -> u64 {
    (generator.as_csr().nnz() - generator.states()) as u64
}

pub(crate) fn generator_bytes(generator: &Generator) -> u64 {
    Transposed::bytes_needed(generator.states() as u64, transitions(generator))
}

fn origin(generator: &Generator, start: Option<usize>) -> Result<Option<Origin<'static>>, Invalid> {
    start
        .map(|state| Origin::in_state(state, generator.states()))
        .transpose()
}

impl Solver {
    /// The stationary distribution of a chain, which [`Generator::assemble`] builds from any
    /// [`Chain`](crate::Chain).
    ///
    /// `start` matters only if there are several closed classes. They are then weighted by the
    /// chance of ending in each, and without a start the error is [`Error::NotUnique`].
    pub fn solve_chain(
        &self,
        generator: &Generator,
        start: Option<usize>,
    ) -> Result<ChainSolution, Error> {
        self.stationary_of(generator, origin(generator, start)?)
    }

    pub(crate) fn stationary_of(
        &self,
        generator: &Generator,
        start: Option<Origin>,
    ) -> Result<ChainSolution, Error> {
        let (distribution, report) = self.run(|| {
            Report::of(self.method, |report| {
                self.long_run(generator, start, report)
            })
        })?;
        Ok(ChainSolution {
            distribution,
            report,
        })
    }

    pub(crate) fn long_run(
        &self,
        generator: &Generator,
        start: Option<Origin>,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        self.check_long_run()?;
        if self.method == Method::Cycle {
            return Err(Invalid::CycleOnChain.into());
        }
        if let Some(distribution) = self.if_irreducible(generator, report)? {
            return Ok(distribution);
        }
        let mut distribution =
            self.with_single_start(generator, start, |solver, chain, start| {
                solver.by_classes(chain, start, report)
            })?;
        distribution.truncate(generator.states());
        Ok(distribution)
    }

    /// Runs a direct solve beside `held` bytes.
    pub(crate) fn eliminate(
        &self,
        plan: &Plan,
        held: u64,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        self.reserve(held.saturating_add(plan.cost().bytes), report)?;
        report.method = Method::Direct;
        report.residual = None;
        report.error_estimate = 1e-13;
        plan.solve(self.share_monitor())
            .map_err(|error| self.direct_failure(error, report))
    }
}
