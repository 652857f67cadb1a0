//! What the questions need of a model: either its assembled matrix, or its family's own kernel.

mod assembled;
mod marginals;
mod with_means;

pub(crate) use assembled::{Assembled, Matrix};
pub use marginals::{JointMarginal, Marginal, Marginals};
pub(crate) use with_means::WithMeans;

use crate::chain::{Accuracy, Mean};
use crate::check::{Course, Ending};
use crate::problem::NamedBackend;
use crate::start::Origin;
use crate::wait::{WaitQuestion, Waits};
use crate::{Error, Generator, Invalid, Method, Options, Report, Transform};
use std::any::Any;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use twinstock_direct::Partition;
use twinstock_transient::Step;
use twinstock_transient::killed::Rows;

/// The bound keeps sums over states, times and transforms within the range of a double.
pub(crate) const LARGEST_REWARD: f64 = 1e200;

pub(crate) fn check_reward(reward: &[f64], states: usize) -> Result<(), Invalid> {
    if reward.len() == states && reward.iter().all(|value| value.abs() <= LARGEST_REWARD) {
        Ok(())
    } else {
        Err(Invalid::Reward { states })
    }
}

/// What each state earns per unit of time.
#[derive(Clone, Debug)]
pub(crate) struct Earning<'a> {
    pub at_instant: Cow<'a, [f64]>,
    /// With what its transitions earn, if they earn anything.
    pub with_transitions: Option<&'a [f64]>,
}

impl Earning<'_> {
    pub fn total(&self) -> &[f64] {
        self.with_transitions.unwrap_or(&self.at_instant)
    }
}

/// What a backend keeps from one solve of a search to the next.
pub(crate) type WarmStart = Option<Box<dyn Any + Send>>;

/// One α of a Laplace transform.
#[derive(Clone, Copy)]
pub(crate) struct Discount<'a> {
    pub origin: Origin<'a>,
    pub alpha: f64,
    pub keeps_distribution: bool,
}

pub(crate) trait Backend: Send + Sync {
    fn states(&self) -> usize;

    /// The model's own initial state.
    fn start(&self) -> Option<usize>;

    fn supports(&self, method: Method) -> bool;

    /// The bytes of the assembled matrix, whether it exists or not.
    fn matrix_bytes(&self) -> u64;

    /// The bytes that its own step takes.
    fn step_bytes(&self) -> u64 {
        0
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error>;

    /// Writes the generator in the format that the file name gives.
    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()>;

    /// The model in the PRISM language, if it was not written in that.
    fn as_text(&self) -> Option<String> {
        None
    }

    fn reward_count(&self) -> usize;

    fn rewards(&self) -> Vec<Earning<'_>>;

    /// The values of one reward alone.
    fn reward_at_instant(&self, place: usize) -> Vec<f64> {
        self.rewards().swap_remove(place).at_instant.into_owned()
    }

    /// For each reward, a bound on its absolute value at an instant.
    fn largest_at_instant(&self) -> Vec<f64> {
        let largest = |reward: &Earning| {
            reward
                .at_instant
                .iter()
                .fold(0.0, |most: f64, value| most.max(value.abs()))
        };
        self.rewards().iter().map(largest).collect()
    }

    /// `start` matters only if there are several closed classes.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
    ) -> Result<Box<dyn LongRun + 'a>, Error>;

    /// The same, as one of a series of similar models.
    fn stationary_after<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        _ = earlier;
        self.stationary(options, start)
    }

    /// The rewards' long-run means, if there is a quicker way to those alone.
    fn quick_means(&self, options: &Options) -> Option<Vec<Mean>> {
        _ = options;
        None
    }

    /// Whether its rates lie so far apart that its own derivatives may lose the small ones.
    fn is_stiff(&self) -> bool {
        false
    }

    /// The variable that has no upper limit, and was cut where the long run no longer shows it.
    fn cut_variable(&self) -> Option<usize> {
        None
    }

    /// The same model, with that variable cut so much later.
    fn cut_later(&self, further: usize) -> Result<NamedBackend, Error> {
        _ = further;
        Err(Invalid::message("the model has no unlimited variable").into())
    }

    /// Refuses a model in which the time that a customer spends is not known.
    fn check_wait(&self) -> Result<(), Error> {
        Err(no_customers())
    }

    /// The transitions of each state, and the largest exit rate.
    fn rows(&self) -> (&dyn Rows, f64);

    /// How a passage ends, if that can be found without the matrix.
    fn own_passage(
        &self,
        options: &Options,
        course: Course,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        _ = (options, course, report);
        Ok(None)
    }

    /// A step of uniformisation that needs no matrix.
    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        None
    }

    /// Levels for a factorisation, if that fits the memory and these multiply-adds.
    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition>;

    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error>;
}

fn no_customers() -> Error {
    Invalid::message("only a scenario (.toml, .json) has a waiting time").into()
}

/// The order in which the pieces of a distribution come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PieceOrder {
    Rising,
    /// The same for every solution of one backend.
    Cheapest,
}

/// A distribution, some consecutive states at a time.
pub(crate) trait Pieces {
    /// The number of the piece's first state, and its probabilities.
    fn next_piece(&mut self) -> Option<(usize, &[f64])>;
}

/// A stationary distribution, which need not be stored.
pub(crate) trait LongRun: Send + Sync {
    fn report(&self) -> &Report;

    /// The mean of each reward.
    fn means(&self) -> Vec<Mean>;

    /// The same, with further work on those that are not known to this share of their size.
    fn refined_means(&mut self, share: f64) -> Result<Vec<Mean>, Error> {
        _ = share;
        Ok(self.means())
    }

    /// How far the distribution may be off.
    fn accuracy(&self) -> Accuracy;

    /// Gets each probability right to a small share of itself, but for this mass in all. False if
    /// nothing could be gained.
    fn sharpen(&mut self, misplaced: f64) -> Result<bool, Error>;

    /// Leaves what helps the next solve of a series.
    fn hand_on(self: Box<Self>, warm_start: &mut WarmStart) {
        _ = warm_start;
    }

    /// The values of the family's measures that are answers to further questions.
    fn answers(&self) -> Result<Vec<f64>, Error> {
        Ok(Vec::new())
    }

    /// For each of those, an interval that is proven to hold it.
    fn answer_bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        Ok(Vec::new())
    }

    /// The distribution of an admitted customer's time in the system.
    fn wait(&self, question: WaitQuestion, report: &mut Report) -> Result<Waits, Error> {
        _ = (question, report);
        Err(no_customers())
    }

    /// `beside` is the memory that the reader of the pieces needs.
    fn pieces(&self, order: PieceOrder, beside: u64) -> Result<Box<dyn Pieces + '_>, Error>;

    /// The whole distribution, if it is at hand.
    fn stored(&self) -> Option<&[f64]>;

    /// Hands that over without a copy, after which nothing else may be asked.
    fn take_stored(&mut self) -> Option<Vec<f64>> {
        None
    }

    /// For each reward, an interval that is proven to hold its mean.
    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error>;

    /// The same for any other reward.
    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error>;

    /// Whether a mean whose proven interval is wide must be withheld.
    fn leans_on_proof(&self) -> bool {
        false
    }

    /// The derivative of the family's cost for each parameter, if there is a faster way to it than
    /// the general one.
    fn cost_gradient(&self) -> Result<Option<Vec<f64>>, Error> {
        Ok(None)
    }

    /// The marginals that show the model best, if they are not simply those of its variables.
    fn own_marginals(&self, bins: usize) -> Result<Option<Marginals>, Error> {
        _ = bins;
        Ok(None)
    }
}

impl dyn LongRun + '_ {
    pub fn mean_values(&self) -> Vec<f64> {
        self.means().iter().map(|mean| mean.value).collect()
    }

    pub fn distribution(&self, states: usize) -> Result<Cow<'_, [f64]>, Error> {
        if let Some(stored) = self.stored() {
            return Ok(Cow::Borrowed(stored));
        }
        let mut pieces = self.pieces(PieceOrder::Cheapest, 8 * states as u64)?;
        let mut distribution = twinstock_generator::vector::zeroed(states);
        while let Some((first, piece)) = pieces.next_piece() {
            distribution[first..][..piece.len()].copy_from_slice(piece);
        }
        Ok(Cow::Owned(distribution))
    }

    /// The L1 distance to another solution of the same backend.
    pub fn distance(&self, other: &dyn LongRun) -> Result<f64, Error> {
        let mut ours = self.pieces(PieceOrder::Cheapest, 0)?;
        let mut theirs = other.pieces(PieceOrder::Cheapest, 0)?;
        let mut total = 0.0;
        while let Some(((_, ours), (_, theirs))) = ours.next_piece().zip(theirs.next_piece()) {
            total += twinstock_generator::vector::distance(ours, theirs);
        }
        Ok(total)
    }
}
