//! Which way each question takes: a generator's own, or else that of the matrix.

use crate::absorption::{Ending, FirstPassage, ending_by_matrix};
use crate::assembled::{Assembled, long_run_by_matrix, totals, transform_by_matrix};
use crate::matrix_free::{ending_by_sweeps, long_run_by_kernels, moments_by_sweeps};
use crate::stationary::{Mean, means_by_sweeps, narrow_levels};
use crate::transient::{Discount, Transform};
use crate::{LongRun, Options, Origin, OwnRewards, Transitions, WarmStart};
use twinstock_direct::Partition;
use twinstock_generator::kernels::Kernels;
use twinstock_model::RewardModel;
use twinstock_report::{Error, Method, Report, Storage};
use twinstock_transient::Step;
use twinstock_transient::killed::Estimate;

/// A generator's own ways to answer. Each falls back to the assembled matrix.
pub trait Solvable: Transitions + OwnRewards {
    /// Whether it can be solved by this method.
    fn supports(&self, method: Method) -> bool {
        method != Method::Cycle
    }

    /// Its sweeps and products, with which the long run, finite times, passages and proofs need no matrix.
    fn kernels(&self) -> Option<&dyn Kernels> {
        None
    }

    /// The stationary distribution. `start` matters only if there are several closed classes.
    /// `earlier` is what the last of a series of similar models has left.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        _ = earlier;
        options.check_long_run()?;
        let by_sweeps = |kernels| long_run_by_kernels(options, self, kernels, start);
        let swept = self
            .kernels()
            .filter(|_| {
                options.method.can_do_without_matrix() && options.storage != Storage::Matrix
            })
            .map(by_sweeps);
        match unless_matrix_follows(options, self, swept.transpose())? {
            Some(long_run) => Ok(long_run),
            None => long_run_by_matrix(self, options, start),
        }
    }

    /// The rewards' long-run means, if there is a quicker way to those alone.
    fn quick_means(&self, options: &Options) -> Option<Vec<Mean>> {
        _ = options;
        None
    }

    /// How a passage ends, if that can be found without the matrix.
    fn own_passage(
        &self,
        options: &Options,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        let kernels = self
            .kernels()
            .filter(|_| matches!(options.method, Method::Auto | Method::GaussSeidel));
        let swept =
            kernels.map(|kernels| ending_by_sweeps(options, self, kernels, passage, None, report));
        unless_matrix_follows(options, self, swept.transpose())
    }

    /// For a passage whose ending it has found in its own way, the first so many moments of the time, where a failure counts as 0.
    fn own_moments(
        &self,
        options: &Options,
        passage: FirstPassage,
        (ending, count): (Ending, usize),
        report: &mut Report,
    ) -> Result<Option<Vec<Estimate>>, Error> {
        let kernels = self
            .kernels()
            .filter(|_| matches!(ending, Ending::Certain(_)));
        kernels
            .map(|kernels| moments_by_sweeps(options, kernels, passage, count, report))
            .transpose()
    }

    /// A step of uniformisation that needs no matrix.
    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        None
    }

    /// Levels for a factorisation, if that fits the memory and these multiply-adds.
    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        options.check_memory(self.matrix_bytes()).ok()?;
        let generator = self.generator(&mut Report::new(options.method)).ok()?;
        narrow_levels(options, &generator, multiply_adds)
    }

    /// The Laplace transform at one α.
    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        transform_by_matrix(self, options, discount, report)
    }
}

/// The matrix gets what sweeps did not converge on, if it may be assembled and fits.
fn unless_matrix_follows<T>(
    options: &Options,
    chain: &(impl Transitions + ?Sized),
    swept: Result<Option<T>, Error>,
) -> Result<Option<T>, Error> {
    let may_follow = || options.can_assemble(chain.matrix_bytes());
    match swept {
        Err(Error::NotConverged { report, .. }) if may_follow() && !options.is_spent(&report) => {
            Ok(None)
        }
        swept => swept,
    }
}

impl dyn Solvable + '_ {
    /// Whether a passage surely succeeds, and then its mean time, or else its probability.
    pub fn ending(
        &self,
        options: &Options,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Ending, Error> {
        if passage.start.is_empty() {
            return Ok(Ending::Certain(Estimate::exact(0.0)));
        }
        match self.own_passage(options, passage, report)? {
            Some(ending) => Ok(ending),
            None => {
                report.storage = Storage::Matrix;
                ending_by_matrix(options, self, passage, report)
            }
        }
    }
}

impl Solvable for Assembled<'_> {}

impl Solvable for RewardModel {
    fn quick_means(&self, options: &Options) -> Option<Vec<Mean>> {
        means_by_sweeps(options, &self.generator, &totals(&self.rewards()))
    }
}
