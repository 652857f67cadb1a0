//! The stationary distribution of any chain.

mod augmented;
mod auto;
mod certify;
mod drift;
pub(crate) mod elimination;
mod irreducible;
mod iterate;
mod means;
mod multilevel;
mod ordered;
mod poisson;
pub(crate) mod potential;
mod reducible;
mod relative_values;
mod series;

pub(crate) use auto::warm_up;
pub(crate) use certify::bound_by_kernels;
pub use certify::certify_chain;
pub use elimination::{can_eliminate_cheaply, narrow_levels};
pub(crate) use iterate::{allowed_bound, pseudorandom_start};
pub use iterate::{check_distance, iterate, plan_iteration};
pub use means::{Accuracy, Mean};
pub(crate) use means::{SolvedChain, UNDERFLOW, mean_size};
pub use relative_values::RelativeValues;
pub(crate) use series::means_by_sweeps;

use crate::{Options, Origin, check_reward};
use augmented::with_single_start;
use irreducible::if_irreducible;
use reducible::by_classes;
use twinstock_direct::Plan;
use twinstock_generator::{Generator, Transposed, vector};
use twinstock_report::{Error, Invalid, Method, Report};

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

/// The bytes that the matrix takes.
pub fn generator_bytes(generator: &Generator) -> u64 {
    Transposed::bytes_needed(generator.states() as u64, transitions(generator))
}

fn origin(generator: &Generator, start: Option<usize>) -> Result<Option<Origin<'static>>, Invalid> {
    start
        .map(|state| Origin::in_state(state, generator.states()))
        .transpose()
}

/// The stationary distribution. `start` matters only if there are several closed classes.
pub fn solve_chain(
    options: &Options,
    generator: &Generator,
    start: Option<usize>,
) -> Result<ChainSolution, Error> {
    stationary_of(options, generator, origin(generator, start)?)
}

pub(crate) fn stationary_of(
    options: &Options,
    generator: &Generator,
    start: Option<Origin>,
) -> Result<ChainSolution, Error> {
    let (distribution, report) = options.run(|| {
        Report::of(options.method, |report| {
            long_run(options, generator, start, report)
        })
    })?;
    Ok(ChainSolution {
        distribution,
        report,
    })
}

/// As [`solve_chain`], within other work and its report.
pub fn long_run(
    options: &Options,
    generator: &Generator,
    start: Option<Origin>,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    options.check_long_run()?;
    if options.method == Method::Cycle {
        return Err(Invalid::CycleOnChain.into());
    }
    if let Some(distribution) = if_irreducible(options, generator, report)? {
        return Ok(distribution);
    }
    let mut distribution =
        with_single_start(options, generator, start, |options, chain, start| {
            by_classes(options, chain, start, report)
        })?;
    distribution.truncate(generator.states());
    Ok(distribution)
}

/// Runs a direct solve beside `held` bytes.
pub fn eliminate(
    options: &Options,
    plan: &Plan,
    held: u64,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    options.reserve(held.saturating_add(plan.cost().bytes), report)?;
    report.method = Method::Direct;
    report.residual = None;
    report.error_estimate = 1e-13;
    plan.solve(options.share_monitor())
        .map_err(|error| options.direct_failure(error, report))
}
