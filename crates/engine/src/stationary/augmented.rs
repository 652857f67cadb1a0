//! A start from a distribution, as a start from one more state.

use super::generator_bytes;
use crate::{Options, Origin, vectors};
use twinstock_generator::{Chain, Generator};
use twinstock_report::Error;

/// A chain with a last state that leads to the others in the proportions of a distribution.
struct Augmented<'a> {
    generator: &'a Generator,
    distribution: &'a [f64],
}

impl Chain for Augmented<'_> {
    fn states(&self) -> usize {
        self.distribution.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if from == self.distribution.len() {
            for (to, &share) in self.distribution.iter().enumerate() {
                emit(to, share);
            }
        } else {
            self.generator.transitions(from, emit);
        }
    }
}

/// Runs `work` on a chain with a single start. For a distribution, that chain has one more
/// state at the end.
pub(super) fn with_single_start<T>(
    options: &Options,
    generator: &Generator,
    start: Option<Origin>,
    work: impl FnOnce(&Options, &Generator, Option<usize>) -> Result<T, Error>,
) -> Result<T, Error> {
    let Some(Origin::Distribution(distribution)) = start else {
        return work(options, generator, start.and_then(Origin::state));
    };
    let held = generator_bytes(generator) + vectors(2, distribution.len());
    options.check_memory(2 * held)?;
    let augmented = Generator::assemble(&Augmented {
        generator,
        distribution,
    })?;
    work(&options.beside(held), &augmented, Some(distribution.len()))
}
