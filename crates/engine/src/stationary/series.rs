//! A quicker way to the means of a small chain, for batches and searches.
//!
//! `auto` eliminates such a chain, which gets every probability right, however small. Where only some
//! means are wanted, a few sweeps cost less. Their answer counts only if it is proven.

use super::auto::warm_up;
use super::elimination::may_be_within;
use super::iterate::{error_bound, pseudorandom_start};
use super::ordered::Ordered;
use super::{Accuracy, Mean, generator_bytes};
use crate::Options;
use crate::thresholds::{
    SERIES_DIRECT_WORK_PER_ENTRY, SERIES_JUMPS, SERIES_PROVEN_ERROR, SERIES_SWEEPS, WARM_UP_SWEEPS,
    WAVEFRONT_STATES,
};
use twinstock_generator::{Generator, SweepOrder};
use twinstock_iterative::{GaussSeidel, Goal, HittingTime, Settings, Status, bicgstab};
use twinstock_report::{Method, Report};

/// `None` if the chain should be solved in the usual way.
pub(crate) fn means_by_sweeps(
    options: &Options,
    generator: &Generator,
    rewards: &[&[f64]],
) -> Option<Vec<Mean>> {
    if !may_gain_from_sweeps(options, generator) {
        return None;
    }
    let (distribution, error) = by_few_sweeps(options, generator)?;
    let accuracy = Accuracy {
        l1: error,
        relative: 0.0,
        misplaced: error,
    };
    let proven_mean = |reward: &&[f64]| {
        Some(Mean::of(&distribution, accuracy, reward))
            .filter(|mean| mean.error <= SERIES_PROVEN_ERROR * mean.value.abs())
    };
    rewards.iter().map(proven_mean).collect()
}

fn may_gain_from_sweeps(options: &Options, generator: &Generator) -> bool {
    let cheap = SERIES_DIRECT_WORK_PER_ENTRY * generator.as_csr().nnz() as f64;
    options.method == Method::Auto
        && generator.states() < WAVEFRONT_STATES
        && options.fits(5 * generator_bytes(generator))
        && !generator.exit_rates().contains(&0.0)
        && !may_be_within(generator, cheap)
}

/// The stationary distribution, and a bound on its L1 error.
fn by_few_sweeps(options: &Options, generator: &Generator) -> Option<(Vec<f64>, f64)> {
    let chain = Ordered::new(generator, SweepOrder::find(generator).states);
    let matrix = chain.transposed(&mut Report::new(Method::Auto)).ok()?;
    if !matrix.is_irreducible() {
        return None;
    }
    let mut sweep = GaussSeidel::new(&matrix);
    let mut x = pseudorandom_start(matrix.states());
    warm_up(&mut sweep, &mut x, WARM_UP_SWEEPS);
    let hitting_time = HittingTime::bound(&matrix, &x, SERIES_JUMPS)?;
    let settings = Settings::default()
        .tolerance(options.long_run_tolerance())
        .max_iterations(SERIES_SWEEPS);
    let outcome = bicgstab(&mut sweep, Goal::Distribution, &mut x, &settings);
    let error = error_bound(hitting_time, &matrix, &x);
    (outcome.status == Status::Converged).then(|| (chain.restore(&x), error))
}
