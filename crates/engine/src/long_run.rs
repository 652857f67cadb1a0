//! A stationary distribution, however it is held.

use crate::stationary::{Accuracy, Mean};
use std::any::Any;
use std::borrow::Cow;
use twinstock_report::{Error, Report};

/// What a generator keeps from one solve of a series to the next.
pub type WarmStart = Option<Box<dyn Any + Send>>;

/// The order in which the pieces of a distribution come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PieceOrder {
    /// From state 0 up.
    Rising,
    /// The same for every solution of one backend.
    Cheapest,
}

/// A distribution, some consecutive states at a time.
pub trait Pieces {
    /// The number of the piece's first state, and its probabilities.
    fn next_piece(&mut self) -> Option<(usize, &[f64])>;
}

/// A stationary distribution, which need not be stored.
pub trait LongRun: Send + Sync {
    /// How it was found.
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

    /// Lets the generator that made it get at its own type.
    fn as_any(&self) -> Option<&dyn Any> {
        None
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
}

impl dyn LongRun + '_ {
    /// The whole distribution, over so many states.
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
