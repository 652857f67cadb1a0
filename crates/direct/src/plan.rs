//! The stationary distribution, by elimination of levels or through a cut.

use crate::back_substitution::{BackSubstitution, TOP};
use crate::cut::Cut;
use crate::elimination::{Scaling, eliminate};
use crate::structure::{Panels, Structure};
use crate::watch::Watch;
use crate::wide::Wide;
use crate::{Cost, Error, Partition};
use twinstock_generator::{ClosedClasses, Generator, Monitor};

/// A checked way to find a chain's stationary distribution. Making one allocates nothing dense.
///
/// The chain must have one closed class. The other states get probability 0.
#[derive(Debug)]
pub struct Plan<'a>(Route<'a>);

#[derive(Debug)]
enum Route<'a> {
    Levels(Structure<'a>),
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
        let structure = Structure::new(generator, partition, class.members(0))?;
        Ok(Self(Route::Levels(structure)))
    }

    /// One dense block on a set of states, such as a level, that every cycle passes through.
    pub fn by_cut(generator: &'a Generator, cut: &[usize]) -> Result<Self, Error> {
        let class = only_class(generator)?;
        let cut = Cut::new(generator, cut, class.members(0))?;
        Ok(Self(Route::Cut(cut)))
    }

    /// The memory and the work of [`solve`](Self::solve).
    pub fn cost(&self) -> Cost {
        match &self.0 {
            Route::Levels(structure) => structure.cost(Panels::Drop),
            Route::Cut(cut) => cut.cost(),
        }
    }

    /// The stationary distribution.
    pub fn solve(&self, monitor: Option<Monitor>) -> Result<Vec<f64>, Error> {
        let watch = Watch::new(monitor, self.cost().multiply_adds);
        match &self.0 {
            Route::Levels(structure) => solve_by_levels(structure, &watch),
            Route::Cut(cut) => cut.solve(&watch),
        }
    }
}

/// The stationary distribution of a generator that is block-Hessenberg under `partition`.
pub fn stationary(generator: &Generator, partition: &Partition) -> Result<Vec<f64>, Error> {
    Plan::by_levels(generator, partition)?.solve(None)
}

fn solve_by_levels(structure: &Structure, watch: &Watch) -> Result<Vec<f64>, Error> {
    let scaling = Scaling {
        top: TOP,
        loss: &|_| 0.0,
    };
    let factors = eliminate(structure, &scaling, watch, |_, _| {})?;
    let mut weights = vec![Wide::ZERO; structure.states.len()];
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
            structure.links(from, |to, rate| {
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
