//! A stationary distribution that sweeps have found, and what can be asked of it.

use super::classes::by_classes;
use super::stationary::{SETTLED_ERROR, Sweeps};
use crate::Origin;
use crate::assembled::long_run_by_matrix;
use crate::stationary::{Accuracy, Mean, bound_by_kernels};
use crate::thresholds::MOST_SETTLING_SWEEPS;
use crate::{LongRun, Options, OwnRewards, PieceOrder, Pieces, Transitions, vectors};
use std::ops::Range;
use twinstock_generator::kernels::{Kernels, NEGLIGIBLE};
use twinstock_report::NonConvergence;
use twinstock_report::{Error, Report};

/// The states that are handed on at a time.
const PIECE: usize = 1 << 18;

/// A mean that is less than this share of its parts has lost digits that matter.
const CANCELLED: f64 = 1e-2;

/// A mean below its error is given as 0, if that error is below this.
const ALL_BUT_ZERO: f64 = 1e-200;

struct SweptLongRun<'a, C: ?Sized> {
    chain: &'a C,
    options: Options,
    sweeps: Sweeps<'a>,
    start: Option<Origin<'a>>,
    /// Whether the chain is proven to have one closed class, which all states lead to by way of the rim.
    is_guarded: bool,
    /// Empty unless plain sweeps from it give the distribution.
    rim: Vec<f64>,
    accuracy: Accuracy,
    report: Report,
}

/// The stationary distribution by sweeps alone. `start` matters only if there are several closed classes.
pub fn long_run_by_kernels<'a>(
    options: &Options,
    chain: &'a (impl Transitions + OwnRewards + ?Sized),
    kernels: &'a dyn Kernels,
    start: Option<Origin<'a>>,
) -> Result<Box<dyn LongRun + 'a>, Error> {
    let solve = |report: &mut Report| match Sweeps::solve(options, chain, (kernels, None), report) {
        Ok((sweeps, rim)) => Ok((sweeps, rim, Accuracy::of(report))),
        // Where it may be had, the matrix is quicker for such a chain.
        Err(
            error @ Error::NotConverged {
                cause: NonConvergence::WeakLinks,
                ..
            },
        ) if !options.can_assemble(chain.matrix_bytes()) => {
            let (x, accuracy) = by_classes(options, chain, kernels, start, report)?.ok_or(error)?;
            Ok((
                Sweeps {
                    kernels,
                    class: None,
                    x,
                },
                Vec::new(),
                accuracy,
            ))
        }
        Err(error) => Err(error),
    };
    let ((sweeps, rim, accuracy), report) = Report::of(options.method, solve)?;
    Ok(Box::new(SweptLongRun {
        chain,
        options: options.beside(vectors(1, chain.states() + rim.len())),
        sweeps,
        start,
        is_guarded: !rim.is_empty(),
        rim,
        accuracy,
        report,
    }))
}

impl<C: Transitions + OwnRewards + ?Sized> LongRun for SweptLongRun<'_, C> {
    fn report(&self) -> &Report {
        &self.report
    }

    fn means(&self) -> Vec<Mean> {
        let parts = self.sweeps.kernels.parts();
        let mut sums = vec![0.0; parts.len()];
        self.sweeps.kernels.measure(&self.sweeps.x, &mut sums);
        let mut means = vec![Mean::default(); self.chain.reward_count()];
        for (part, sum) in parts.iter().zip(sums) {
            let [least, most] = part.range;
            let value = sum.clamp(least, most);
            let mean = &mut means[part.reward];
            mean.value += value;
            mean.size += value.abs();
            if least < most {
                mean.error += self.accuracy.mean(value, value.abs(), part.largest()).error;
            }
        }
        let states = self.chain.states();
        let can_list = || {
            self.options
                .fits(vectors(4, states) + self.sweeps.kernels.position_bytes())
        };
        let mut distribution = None;
        for (index, mean) in means.iter_mut().enumerate() {
            // The parts cancel. The reward's own values show whether they do so within the states.
            if mean.value.abs() < CANCELLED * mean.size && can_list() {
                let distribution =
                    distribution.get_or_insert_with(|| self.sweeps.kernels.restore(&self.sweeps.x));
                *mean = Mean::of(
                    distribution,
                    self.accuracy,
                    self.chain.reward(index).total(),
                );
            }
            // That much is left in the transient states.
            if mean.size <= mean.error && mean.error < ALL_BUT_ZERO {
                (mean.value, mean.size) = (0.0, 0.0);
            }
        }
        means
    }

    fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    /// By plain sweeps, or else by the matrix if that fits.
    fn sharpen(&mut self, misplaced: f64) -> Result<bool, Error> {
        if self.accuracy.misplaced <= misplaced || self.rim.is_empty() {
            return Ok(false);
        }
        let misplaced = misplaced.max(NEGLIGIBLE * self.chain.states() as f64);
        if self.sweeps.settle(
            &self.options,
            &mut self.rim,
            misplaced,
            MOST_SETTLING_SWEEPS,
        )? {
            self.accuracy = Accuracy {
                relative: SETTLED_ERROR,
                misplaced,
                ..self.accuracy
            };
            return Ok(true);
        }
        self.rim = Vec::new();
        let options = self.options.for_checking();
        let assembled = options
            .may_assemble()
            .then(|| long_run_by_matrix(self.chain, &options, self.start));
        let Some(mut assembled) = options.if_possible(assembled.transpose())?.flatten() else {
            return Ok(false);
        };
        assembled.sharpen(misplaced)?;
        self.accuracy = assembled.accuracy();
        self.sweeps.x = self
            .sweeps
            .kernels
            .arrange(&assembled.distribution(self.chain.states())?);
        Ok(true)
    }

    fn pieces(&self, _: PieceOrder, beside: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        let kernels = self.sweeps.kernels;
        self.options
            .check_memory(beside + kernels.position_bytes())?;
        Ok(Box::new(Gathered {
            x: &self.sweeps.x,
            positions: kernels.positions(),
            first: 0,
            piece: Vec::new(),
        }))
    }

    fn stored(&self) -> Option<&[f64]> {
        None
    }

    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        self.options.check_memory(vectors(2, self.chain.states()))?;
        let bound = |index| self.bound_of(self.chain.reward(index).total().to_vec());
        (0..self.chain.reward_count()).map(bound).collect()
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        if !self.is_guarded {
            return long_run_by_matrix(self.chain, &self.options, self.start)?.bound_of(reward);
        }
        bound_by_kernels(
            &self.options,
            self.chain.rows(),
            self.sweeps.kernels,
            &self.sweeps.x,
            &reward,
        )
    }

    fn leans_on_proof(&self) -> bool {
        true
    }
}

/// The distribution in the states' order.
struct Gathered<'a> {
    x: &'a [f64],
    positions: Box<dyn Iterator<Item = Range<usize>> + 'a>,
    first: usize,
    piece: Vec<f64>,
}

impl Pieces for Gathered<'_> {
    fn next_piece(&mut self) -> Option<(usize, &[f64])> {
        self.first += self.piece.len();
        self.piece.clear();
        while self.piece.len() < PIECE
            && let Some(positions) = self.positions.next()
        {
            self.piece.extend_from_slice(&self.x[positions]);
        }
        (!self.piece.is_empty()).then_some((self.first, &self.piece))
    }
}
