//! The stationary distribution, by elimination of levels or through a cut.

use crate::back_substitution::{BackSubstitution, ROW_SCALE_BITS};
use crate::cut::Cut;
use crate::elimination::{Scaling, eliminate};
use crate::extended_float::ExtendedFloat;
use crate::progress::WorkCounter;
use crate::structure::{BlockStructure, Panels};
use crate::{Cost, Error, Partition};
use twinstock_generator::{ClosedClasses, Generator, Monitor};

/// A checked way to find a chain's stationary distribution. Making one allocates nothing dense.
///
/// The chain must have one closed class. The other states get probability 0.
#[derive(Debug)]
pub struct Plan<'a>(Method<'a>);

#[derive(Debug)]
enum Method<'a> {
    Levels(BlockStructure<'a>),
    Cut(Cut<'a>),
}

fn only_class(generator: &Generator) -> Result<ClosedClasses, Error> {
    let classes = ClosedClasses::find(generator);
    if classes.count() == 1 {
        Ok(classes)
    } else {
        Err(Error::NotUnique {
            classes: classes.count(),
        })
    }
}

impl<'a> Plan<'a> {
    /// Elimination by levels. Transitions may skip levels upward or downward, but not both.
    pub fn by_levels(generator: &'a Generator, partition: &Partition) -> Result<Self, Error> {
        let class = only_class(generator)?;
        let structure = BlockStructure::new(generator, partition, class.members(0))?;
        Ok(Self(Method::Levels(structure)))
    }

    /// One dense block on a set of states, such as a level, that every cycle passes through.
    pub fn by_cut(generator: &'a Generator, cut: &[usize]) -> Result<Self, Error> {
        let class = only_class(generator)?;
        let cut = Cut::new(generator, cut, class.members(0))?;
        Ok(Self(Method::Cut(cut)))
    }

    /// The memory and the work of [`solve`](Self::solve).
    pub fn cost(&self) -> Cost {
        match &self.0 {
            Method::Levels(structure) => structure.cost(Panels::Drop),
            Method::Cut(cut) => cut.cost(),
        }
    }

    /// The stationary distribution.
    pub fn solve(&self, monitor: Option<Monitor>) -> Result<Vec<f64>, Error> {
        let counter = WorkCounter::new(monitor, self.cost().multiply_adds);
        match &self.0 {
            Method::Levels(structure) => solve_by_levels(structure, &counter),
            Method::Cut(cut) => cut.solve(&counter),
        }
    }
}

/// The stationary distribution of a generator that is block-Hessenberg under `partition`.
pub fn stationary_distribution(
    generator: &Generator,
    partition: &Partition,
) -> Result<Vec<f64>, Error> {
    Plan::by_levels(generator, partition)?.solve(None)
}

fn solve_by_levels(structure: &BlockStructure, counter: &WorkCounter) -> Result<Vec<f64>, Error> {
    let scaling = Scaling {
        scale_bits: ROW_SCALE_BITS,
        loss: &|_| 0.0,
    };
    let factors = eliminate(structure, &scaling, counter, |_, _| {})?;
    let mut weights = vec![ExtendedFloat::ZERO; structure.states.len()];
    let mut back = BackSubstitution::new();
    let mut unused = &factors[..];
    for level in (0..structure.levels()).rev() {
        let range = structure.range(level);
        let (earlier, block) = unused.split_at(unused.len() - range.len().pow(2));
        unused = earlier;
        let is_last = level + 1 == structure.levels();
        back.solve(block, &mut weights[range.clone()], range.start, is_last)?;
        for from in range.clone() {
            let weight = weights[from].shifted(scaling.shift(structure, from));
            weights[from] = weight;
            structure.transitions(from, |to, rate| {
                if to < range.start {
                    weights[to].add_product(weight, rate);
                }
            });
        }
    }
    back.finish(
        &weights,
        &structure.states,
        weights.len(),
        structure.generator.states(),
    )
}
