//! The questions on an assembled matrix, which any generator can fall back to.

use super::long_run::{LongRun, PieceOrder, Pieces};
use crate::stationary::{Accuracy, Mean, SolvedChain, generator_bytes, narrow_levels};
use crate::thresholds::LAPLACE_DIRECT_WORK;
use crate::transient::Discount;
use crate::transient::{Transform, by_discounting, by_resolvent};
use crate::{Earning, OwnRewards, Transitions};
use crate::{Options, Origin, vectors};
use std::borrow::Cow;
use twinstock_direct::Partition;
use twinstock_generator::{Generator, vector};
use twinstock_model::RewardModel;
use twinstock_report::{Error, Method, Report};
use twinstock_transient::killed::Rows;

/// A matrix and rewards that belong to the caller.
pub struct Assembled<'a> {
    /// The matrix.
    pub generator: &'a Generator,
    /// Each has a number for every state.
    pub rewards: &'a [&'a [f64]],
}

macro_rules! transitions_of_matrix {
    ($holder:ty) => {
        impl Transitions for $holder {
            fn rows(&self) -> &dyn Rows {
                &*self.generator
            }

            fn max_exit_rate(&self) -> f64 {
                self.generator.max_exit_rate()
            }

            fn matrix_bytes(&self) -> u64 {
                generator_bytes(&self.generator)
            }

            fn generator(&self, _: &mut Report) -> Result<Cow<'_, Generator>, Error> {
                Ok(Cow::Borrowed(&self.generator))
            }
        }
    };
}

transitions_of_matrix!(Assembled<'_>);
transitions_of_matrix!(RewardModel);

impl OwnRewards for Assembled<'_> {
    fn reward_count(&self) -> usize {
        self.rewards.len()
    }

    fn reward(&self, index: usize) -> Earning<'_> {
        Earning::of_states(Cow::Borrowed(self.rewards[index]))
    }
}

impl OwnRewards for RewardModel {
    fn reward_count(&self) -> usize {
        self.rewards.len()
    }

    fn reward(&self, index: usize) -> Earning<'_> {
        let reward = &self.rewards[index];
        Earning {
            at_instant: Cow::Borrowed(reward.at_instant()),
            with_transitions: reward
                .of_states
                .as_ref()
                .map(|_| Cow::Borrowed(&reward.total[..])),
        }
    }
}

/// The matrix, once it is clear that it fits beside the rewards.
fn matrix_of<'a>(
    chain: &'a (impl Transitions + OwnRewards + ?Sized),
    options: &Options,
    report: &mut Report,
) -> Result<Cow<'a, Generator>, Error> {
    options.check_memory(
        chain
            .matrix_bytes()
            .saturating_add(vectors(chain.reward_count(), chain.states())),
    )?;
    chain.generator(report)
}

/// The stationary distribution of any generator, from its matrix.
pub fn long_run_by_matrix<'a>(
    chain: &'a (impl Transitions + OwnRewards + ?Sized),
    options: &Options,
    start: Option<Origin<'a>>,
) -> Result<Box<dyn LongRun + 'a>, Error> {
    let mut assembly = Report::new(options.method);
    let solved = SolvedChain::new(options, matrix_of(chain, options, &mut assembly)?, start)?;
    let mut report = solved.solution.report().clone();
    report.assembly_seconds += assembly.assembly_seconds;
    Ok(Box::new(Stored {
        chain: solved,
        report,
        rewards: chain.rewards(),
        options: options.clone(),
    }))
}

pub(super) fn transform_by_matrix(
    chain: &(impl Transitions + OwnRewards + ?Sized),
    options: &Options,
    discount: Discount,
    report: &mut Report,
) -> Result<Transform, Error> {
    if options.method != Method::Direct {
        options.reserve(3 * chain.matrix_bytes(), report)?;
    }
    let generator = &*matrix_of(chain, options, report)?;
    let start = discount.origin.to_vec(generator.states());
    let levels = match options.method {
        Method::Direct => Some(Partition::breadth_first(generator, 0)),
        Method::Auto => narrow_levels(options, generator, LAPLACE_DIRECT_WORK),
        _ => None,
    };
    let distribution = match levels {
        Some(levels) => by_resolvent(options, generator, &levels, start, discount.alpha, report),
        None => by_discounting(options, generator, &start, discount.alpha, report),
    }?;
    let mean = |reward: &Earning| vector::dot(&distribution, &reward.at_instant);
    let means = chain.rewards().iter().map(mean).collect();
    Transform::checked(discount, means, distribution, report)
}

pub(crate) fn totals<'a>(rewards: &'a [Earning]) -> Vec<&'a [f64]> {
    rewards.iter().map(Earning::total).collect()
}

struct Stored<'a> {
    chain: SolvedChain<'a>,
    /// That of the first solve.
    report: Report,
    rewards: Vec<Earning<'a>>,
    options: Options,
}

impl Pieces for Option<&[f64]> {
    fn next_piece(&mut self) -> Option<(usize, &[f64])> {
        self.take().map(|whole| (0, whole))
    }
}

impl LongRun for Stored<'_> {
    fn report(&self) -> &Report {
        &self.report
    }

    fn means(&self) -> Vec<Mean> {
        self.rewards
            .iter()
            .map(|reward| self.chain.mean(reward.total()))
            .collect()
    }

    fn refined_means(&mut self, share: f64) -> Result<Vec<Mean>, Error> {
        self.chain
            .means(&self.options, &totals(&self.rewards), share)
    }

    fn accuracy(&self) -> Accuracy {
        self.chain.accuracy()
    }

    fn sharpen(&mut self, _: f64) -> Result<bool, Error> {
        self.chain.sharpen(&self.options, 1e-6)
    }

    fn pieces(&self, _: PieceOrder, _: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        Ok(Box::new(self.stored()))
    }

    fn take_stored(&mut self) -> Option<Vec<f64>> {
        Some(std::mem::take(&mut self.chain.solution.distribution))
    }

    fn stored(&self) -> Option<&[f64]> {
        Some(self.chain.solution.distribution())
    }

    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        self.chain.bounds(&self.options, &totals(&self.rewards))
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        Ok(self.chain.bounds(&self.options, &[&reward])?[0])
    }

    fn leans_on_proof(&self) -> bool {
        true
    }
}
