//! The stationary vector from factored blocks, from the last state back to the first.

use crate::Error;
use crate::elimination::LEAST_SOUND_BITS;
use crate::extended_float::{ExtendedFloat, normalized, power_of_two};

/// Stationary solves scale each row's total to about 2^this, far from underflow and overflow.
pub(crate) const ROW_SCALE_BITS: i64 = 500;

/// Follows whether underflow in the factors could have reached the answer.
pub(crate) struct BackSubstitution {
    /// log₂ of the largest weight so far.
    largest: i64,
    /// The states from this position on hang on a pivot that underflowed.
    unsound_from: Option<usize>,
}

impl BackSubstitution {
    pub fn new() -> Self {
        Self {
            largest: 0,
            unsound_from: None,
        }
    }

    /// Turns the flows into a block, which starts at position `first`, into its weights.
    /// The last block has no flows: its last state is given the weight 1.
    pub fn solve(
        &mut self,
        factors: &[f64],
        weights: &mut [ExtendedFloat],
        first: usize,
        is_last: bool,
    ) -> Result<(), Error> {
        let size = weights.len();
        let rows = factors.chunks_exact(size).enumerate();
        let spread = |weight: ExtendedFloat, row: &[f64], targets: &mut [ExtendedFloat]| {
            for (target, &factor) in targets.iter_mut().zip(row) {
                if factor != 0.0 {
                    target.add_product(weight, factor);
                }
            }
        };
        for (index, row) in rows.clone().filter(|_| !is_last) {
            spread(
                weights[index].renormalized(),
                &row[index + 1..],
                &mut weights[index + 1..],
            );
        }
        for (index, row) in rows.rev() {
            weights[index] = if is_last && index + 1 == size {
                ExtendedFloat::new(1.0)
            } else {
                self.weight(weights[index], row[index], first + index)?
            };
            spread(weights[index], &row[..index], &mut weights[..index]);
        }
        Ok(())
    }

    fn weight(
        &mut self,
        inflow: ExtendedFloat,
        pivot: f64,
        position: usize,
    ) -> Result<ExtendedFloat, Error> {
        // A state that is very hard to leave would magnify a flow that underflowed on its way
        // there.
        if pivot < power_of_two(ROW_SCALE_BITS - 80)
            && inflow.log2() < self.largest + ROW_SCALE_BITS + LEAST_SOUND_BITS
        {
            return Err(Error::Underflow);
        }
        if pivot < power_of_two(ROW_SCALE_BITS + LEAST_SOUND_BITS) {
            self.unsound_from = Some(position + 1);
        }
        let weight = inflow.divided_by(ExtendedFloat::new(pivot));
        self.largest = self.largest.max(weight.log2());
        Ok(weight)
    }

    /// The distribution on all `total` states, from the final weights of `states`. The first
    /// `factored` of those came from [`solve`](Self::solve).
    pub fn finish(
        self,
        weights: &[ExtendedFloat],
        states: &[u32],
        factored: usize,
        total: usize,
    ) -> Result<Vec<f64>, Error> {
        let mut distribution: Vec<f64> = twinstock_generator::vector::zeroed(total);
        for (&state, probability) in states.iter().zip(normalized(weights)) {
            distribution[state as usize] = probability;
        }
        let unsound = &states[self.unsound_from.unwrap_or(factored)..factored];
        let is_negligible = |&state: &u32| distribution[state as usize] <= 1e-300;
        if unsound.iter().all(is_negligible) {
            Ok(distribution)
        } else {
            Err(Error::Underflow)
        }
    }
}
