//! The long run of any chain.

mod auto;
mod certify;
mod drift;
mod elimination;
mod irreducible;
mod iterate;
mod multilevel;
mod ordered;
mod poisson;
mod reducible;

pub(crate) use elimination::narrow_levels;

use crate::model::check_reward;
use crate::{Error, Generator, Invalid, Method, Report, Solver};
use twinstock_direct::Plan;
use twinstock_generator::{Transposed, vector};

/// The long run of a chain.
#[derive(Clone, Debug)]
pub struct ChainSolution {
    distribution: Vec<f64>,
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

fn transitions(generator: &Generator) -> u64 {
    (generator.as_csr().nnz() - generator.states()) as u64
}

pub(crate) fn generator_bytes(generator: &Generator) -> u64 {
    Transposed::bytes_needed(generator.states() as u64, transitions(generator))
}

fn check_start(generator: &Generator, start: Option<usize>) -> Result<(), Invalid> {
    let states = generator.states();
    start.filter(|&state| state >= states).map_or(Ok(()), |state| Err(Invalid::StartState { state, states }))
}

impl Solver {
    /// The long run of a chain, which [`Generator::assemble`] builds from any [`Chain`](crate::Chain).
    ///
    /// `start` matters only if there are several closed classes. They are then weighted by the
    /// chance of ending in each, and without a start the error is [`Error::NotUnique`].
    pub fn solve_chain(&self, generator: &Generator, start: Option<usize>) -> Result<ChainSolution, Error> {
        check_start(generator, start)?;
        let (distribution, report) =
            self.run(|| Report::of(self.method, |report| self.long_run(generator, start, report)))?;
        Ok(ChainSolution { distribution, report })
    }

    pub(crate) fn long_run(
        &self,
        generator: &Generator,
        start: Option<usize>,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        self.check_long_run()?;
        if self.method == Method::Cycle {
            return Err(Invalid::CycleOnChain.into());
        }
        match self.if_irreducible(generator, report)? {
            Some(distribution) => Ok(distribution),
            None => self.by_classes(generator, start, report),
        }
    }

    /// Runs a direct solve beside `held` bytes.
    pub(crate) fn eliminate(&self, plan: &Plan, held: u64, report: &mut Report) -> Result<Vec<f64>, Error> {
        self.reserve(held.saturating_add(plan.cost().bytes), report)?;
        (report.method, report.residual, report.error_estimate) = (Method::Direct, None, 1e-13);
        plan.solve(self.share_monitor()).map_err(|error| self.direct_failure(error, report))
    }
}
