//! The transitions of single states, outside any search.

use super::by_words;
use super::moves::Expander;
use super::packing::{Key, Layout};
use crate::budget::Budget;
use crate::compile::Program;
use crate::diagnostic::Fault;

/// The transitions out of any states, which are given by their values.
pub(crate) trait Stepper {
    /// Hands `emit` the index of each transition's source, its target and its rate.
    fn step(
        &mut self,
        states: &[Vec<i64>],
        emit: &mut dyn FnMut(usize, &[i64], f64),
    ) -> Result<(), Fault>;
}

impl<const W: usize> Stepper for (&Layout, Expander<'_, W>) {
    fn step(
        &mut self,
        states: &[Vec<i64>],
        emit: &mut dyn FnMut(usize, &[i64], f64),
    ) -> Result<(), Fault> {
        let (layout, expander) = self;
        let pack = |values: &Vec<i64>| {
            let mut key = [0; W];
            layout.pack(values, &mut key);
            key
        };
        let stride = expander.columns.stride();
        let mut target = vec![0; layout.fields.len()];
        for (first, block) in (0..).step_by(stride).zip(states.chunks(stride)) {
            let keys: Vec<Key<W>> = block.iter().map(pack).collect();
            expander.expand(&keys)?;
            for found in &expander.moves {
                let key = found.target(&keys);
                target
                    .iter_mut()
                    .zip(&layout.fields)
                    .for_each(|(value, field)| *value = field.read(&key));
                emit(first + found.source as usize, &target, found.rate);
            }
        }
        Ok(())
    }
}

/// Runs `work` with a stepper for this program.
pub(crate) fn with_stepper<T>(
    program: &Program,
    budget: &Budget,
    work: impl FnOnce(&mut dyn Stepper) -> Result<T, Fault>,
) -> Result<T, Fault> {
    fn boxed<'a, const W: usize>(
        program: &'a Program,
        layout: &'a Layout,
        budget: &'a Budget<'a>,
    ) -> Result<Box<dyn Stepper + 'a>, Fault> {
        Ok(Box::new((
            layout,
            Expander::<W>::new(program, layout, program.transition_roots(), budget)?,
        )))
    }
    let layout = Layout::new(&program.variables);
    let mut stepper = by_words!(layout, boxed(program, &layout, budget))?;
    work(&mut *stepper)
}
