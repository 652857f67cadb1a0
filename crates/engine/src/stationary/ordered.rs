//! A chain with its states in the order that the iterative methods work in.

use super::generator_bytes;
use crate::thresholds::WAVEFRONT_STATES;
use crate::vectors;
use twinstock_generator::{Generator, Subchain, Transposed, vector};
use twinstock_iterative::wavefront_order;
use twinstock_report::{Error, Report};

/// The values at these states.
pub(super) fn restrict(values: &[f64], states: &[u32]) -> Vec<f64> {
    states.iter().map(|&state| values[state as usize]).collect()
}

pub(super) struct Ordered<'a> {
    pub generator: &'a Generator,
    order: Vec<u32>,
}

impl<'a> Ordered<'a> {
    pub fn new(generator: &'a Generator, order: Vec<u32>) -> Self {
        Self { generator, order }
    }

    /// An order with the same sweeps, which lets them use all threads.
    pub fn in_wavefronts(self) -> Self {
        if self.order.len() < WAVEFRONT_STATES {
            return self;
        }
        let mut order = wavefront_order(&Subchain::new(self.generator, &self.order));
        vector::map_chunks(&mut order, |_, part| {
            for index in part {
                *index = self.order[*index as usize];
            }
        });
        Self { order, ..self }
    }

    /// The bytes of the generator, its order and one vector.
    pub fn bytes(&self) -> u64 {
        generator_bytes(self.generator) + vectors(1, self.order.len())
    }

    pub fn transposed(&self, report: &mut Report) -> Result<Transposed, Error> {
        Ok(report
            .assembling(|| Transposed::of_subchain(&Subchain::new(self.generator, &self.order)))?)
    }

    /// The chain's own generator in this order.
    pub fn assembled(&self) -> Result<Generator, Error> {
        let chain = Subchain::new(self.generator, &self.order);
        Ok(Generator::assemble(&chain)?)
    }

    /// From the chain's own order to this one.
    pub fn arrange(&self, values: &[f64]) -> Vec<f64> {
        restrict(values, &self.order)
    }

    /// From this order back to the chain's own.
    pub fn restore(&self, values: &[f64]) -> Vec<f64> {
        let mut restored = vector::zeroed(values.len());
        for (&state, &value) in self.order.iter().zip(values) {
            restored[state as usize] = value;
        }
        restored
    }
}
