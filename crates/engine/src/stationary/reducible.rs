//! A chain with transient states or several closed classes.
//!
//! The chance of ending in each class is itself a stationary distribution: shrink each class to one
//! state, and let those return to the start at one rate. Their probabilities then stand as the
//! chances do.

use super::generator_bytes;
use super::irreducible::if_irreducible;
use crate::{Options, vectors};
use twinstock_generator::{Chain, ClosedClasses, Generator, vector};
use twinstock_report::{Error, Method, NonConvergence, Report};

const UNPLACED: u32 = u32::MAX;

/// The closed classes that matter, and each member's index in its own.
pub(super) struct Classes<'a> {
    generator: &'a Generator,
    pub closed: ClosedClasses,
    indices: Vec<u32>,
}

/// One closed class as a chain of its own.
pub(super) struct Class<'a> {
    generator: &'a Generator,
    pub members: &'a [u32],
    indices: &'a [u32],
}

impl Chain for Class<'_> {
    fn states(&self) -> usize {
        self.members.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.generator
            .transitions(self.members[from] as usize, |to, rate| {
                emit(self.indices[to] as usize, rate)
            });
    }
}

/// The transient states that the start leads to, the start first, and then one state for each
/// class.
pub(super) struct Restarted<'a> {
    generator: &'a Generator,
    pub transient: Vec<u32>,
    indices: Vec<u32>,
    classes: usize,
    return_rate: f64,
}

impl Chain for Restarted<'_> {
    fn states(&self) -> usize {
        self.transient.len() + self.classes
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        match self.transient.get(from) {
            Some(&state) => self.generator.transitions(state as usize, |to, rate| {
                emit(self.indices[to] as usize, rate)
            }),
            None => emit(0, self.return_rate),
        }
    }
}

impl<'a> Classes<'a> {
    pub fn find(generator: &'a Generator, start: Option<usize>) -> Result<Self, Error> {
        let closed = match start {
            Some(start) => ClosedClasses::reachable_from(generator, start),
            None => ClosedClasses::find(generator),
        };
        if start.is_none() && closed.count() > 1 {
            return Err(Error::not_unique(closed.count()));
        }
        let mut indices = vec![UNPLACED; generator.states()];
        for class in 0..closed.count() {
            for (&state, index) in closed.members(class).iter().zip(0..) {
                indices[state as usize] = index;
            }
        }
        Ok(Self {
            generator,
            closed,
            indices,
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = Class<'_>> {
        (0..self.closed.count()).map(|class| Class {
            generator: self.generator,
            members: self.closed.members(class),
            indices: &self.indices,
        })
    }

    /// The transient states that `start` leads to, itself first.
    fn transient_from(&self, start: usize) -> Vec<u32> {
        let mut is_seen = vec![false; self.indices.len()];
        let mut transient = vec![start as u32];
        let mut next = 0;
        is_seen[start] = true;
        while let Some(&from) = transient.get(next) {
            self.generator.transitions(from as usize, |to, _| {
                if self.indices[to] == UNPLACED && !std::mem::replace(&mut is_seen[to], true) {
                    transient.push(to as u32);
                }
            });
            next += 1;
        }
        // In the file's own order, the generator is read from front to back.
        transient[1..].sort_unstable();
        transient
    }

    fn restarted(&self, start: usize) -> Restarted<'a> {
        let transient = self.transient_from(start);
        let mut indices = vec![UNPLACED; self.indices.len()];
        for (&state, index) in transient.iter().zip(0..) {
            indices[state as usize] = index;
        }
        for (class, index) in self.iter().zip(transient.len() as u32..) {
            for &state in class.members {
                indices[state as usize] = index;
            }
        }
        Restarted {
            generator: self.generator,
            transient,
            indices,
            classes: self.closed.count(),
            return_rate: self.generator.exit_rates()[start],
        }
    }
}

/// The stationary distribution of a part of a chain that is known to be irreducible.
pub(super) fn solve_part(
    options: &Options,
    part: &impl Chain,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    if part.states() == 1 {
        return Ok(vec![1.0]);
    }
    let generator = report.assembling(|| Generator::assemble(part))?;
    if_irreducible(options, &generator, report)?
        .ok_or_else(|| report.failure(NonConvergence::OutOfRange))
}

/// The restarted chain and its stationary distribution, with enough of the mass on the classes
/// to be accurate there.
pub fn absorption<'a>(
    options: &Options,
    classes: &Classes<'a>,
    start: usize,
    report: &mut Report,
) -> Result<(Restarted<'a>, Vec<f64>), Error> {
    let mut restarted = classes.restarted(start);
    for _ in 0..12 {
        let stationary = solve_part(options, &restarted, report)?;
        let absorbed = vector::sum(&stationary[restarted.transient.len()..]);
        if absorbed >= 0.01 {
            return Ok((restarted, stationary));
        }
        restarted.return_rate *= absorbed.max(1e-30);
        if !restarted.return_rate.is_normal() {
            break;
        }
    }
    Err(report.failure(NonConvergence::OutOfRange))
}

pub(super) fn by_classes(
    options: &Options,
    generator: &Generator,
    start: Option<usize>,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let held = generator_bytes(generator) + vectors(4, generator.states());
    options.reserve(held + generator_bytes(generator), report)?;
    let classes = Classes::find(generator, start)?;
    let options = options.beside(held);
    if options.method == Method::Auto {
        report.method = Method::Direct;
    }
    let mut weights = vec![1.0];
    if let Some(start) = start.filter(|_| classes.closed.count() > 1) {
        let (restarted, mut stationary) = absorption(&options, &classes, start, report)?;
        weights = stationary.split_off(restarted.transient.len());
        vector::normalize(&mut weights);
    }
    let mut distribution = vector::zeroed(generator.states());
    for (class, weight) in classes.iter().zip(weights) {
        let stationary = solve_part(&options, &class, report)?;
        for (&state, p) in class.members.iter().zip(stationary) {
            distribution[state as usize] = weight * p;
        }
    }
    report.residual = Some(generator.residual(&distribution));
    Ok(distribution)
}
