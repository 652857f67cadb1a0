//! The backend for any model: its assembled generator.

use super::{Backend, Discount, Earning, LongRun, PieceOrder, Pieces};
use crate::chain::means_by_sweeps;
use crate::chain::{Accuracy, Mean, SolvedChain, generator_bytes, narrow_levels};
use crate::start::Origin;
use crate::thresholds::LAPLACE_DIRECT_WORK;
use crate::transient::by_discounting;
use crate::transient::by_resolvent;
use crate::{Error, Generator, Method, Options, Report, Transform};
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use twinstock_direct::Partition;
use twinstock_generator::vector;
use twinstock_model::RewardModel;
use twinstock_transient::killed::Rows;

/// A generator with its rewards, whoever owns them.
pub(crate) trait Matrix: Send + Sync {
    fn generator(&self) -> &Generator;
    fn start(&self) -> Option<usize>;
    fn rewards(&self) -> Vec<Earning<'_>>;
}

impl Matrix for RewardModel {
    fn generator(&self) -> &Generator {
        &self.generator
    }

    fn start(&self) -> Option<usize> {
        self.start
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        let earnings = self.rewards.iter().map(|reward| Earning {
            at_instant: Cow::Borrowed(reward.at_instant()),
            with_transitions: reward.of_states.as_ref().map(|_| &reward.total[..]),
        });
        earnings.collect()
    }
}

pub(crate) struct Assembled<M>(pub M);

impl<M: Matrix> Backend for Assembled<M> {
    fn states(&self) -> usize {
        self.0.generator().states()
    }

    fn start(&self) -> Option<usize> {
        self.0.start()
    }

    fn supports(&self, method: Method) -> bool {
        method != Method::Cycle
    }

    fn matrix_bytes(&self) -> u64 {
        generator_bytes(self.0.generator())
    }

    fn generator(&self, _: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        Ok(Cow::Borrowed(self.0.generator()))
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        twinstock_formats::write_chain(self.0.generator(), name, out)
    }

    fn reward_count(&self) -> usize {
        self.0.rewards().len()
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        self.0.rewards()
    }

    fn stationary<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        let chain = SolvedChain::new(options, Cow::Borrowed(self.0.generator()), start)?;
        Ok(Box::new(Stored {
            report: chain.solution.report().clone(),
            chain,
            rewards: self.0.rewards(),
            options: options.clone(),
        }))
    }

    fn quick_means(&self, options: &Options) -> Option<Vec<Mean>> {
        means_by_sweeps(options, self.0.generator(), &totals(&self.rewards()))
    }

    fn rows(&self) -> (&dyn Rows, f64) {
        let generator = self.0.generator();
        (generator, generator.max_exit_rate())
    }

    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        narrow_levels(options, self.0.generator(), multiply_adds)
    }

    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let generator = self.0.generator();
        let start = discount.origin.to_vec(generator.states());
        if options.method != Method::Direct {
            options.reserve(3 * self.matrix_bytes(), report)?;
        }
        let levels = match options.method {
            Method::Direct => Some(Partition::breadth_first(generator, 0)),
            Method::Auto => self.narrow_levels(options, LAPLACE_DIRECT_WORK),
            _ => None,
        };
        let distribution = match levels {
            Some(levels) => {
                by_resolvent(options, generator, &levels, start, discount.alpha, report)
            }
            None => by_discounting(options, generator, &start, discount.alpha, report),
        }?;
        let mean = |reward: &Earning| vector::dot(&distribution, &reward.at_instant);
        let means = self.rewards().iter().map(mean).collect();
        Transform::checked(discount, means, distribution, report)
    }
}

fn totals<'a>(rewards: &'a [Earning]) -> Vec<&'a [f64]> {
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
