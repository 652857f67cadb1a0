//! Whether a model's states are too many to list, without listing them.
//!
//! A short path near the start shifts the variables by some step. If the same path can be taken after very many such
//! steps, it can most likely be repeated all the way (after Karp and Miller, 1969). That only decides how the model is
//! explored, so a wrong guess costs time and no accuracy.

use super::Unlisted;
use crate::BlockUse;
use crate::Built;
use crate::build::stepper::{Stepper, with_stepper};
use crate::compile::Program;
use crate::diagnostic::Fault;
use crate::text_model::MOST_SMALL_STATES;
use foldhash::{HashMap, HashSet};
use twinstock_model::ModelError;

/// The states near the start that are searched for such paths.
const SEARCHED: usize = 1000;

/// A longer path counts only if it changes nothing but unlimited variables.
const SHORT_PATH: usize = 8;

/// The most paths that are tried with one step.
const TRIES: u32 = 3;

/// A path counts if it can be repeated so often.
const MANY: i64 = 1000;

/// The repeats that are tried where the expressions overflow further out.
const FEWER: i64 = 10_000;

/// A model with a variable of type `int` and no such path is listed up to so many states.
const MOST_LISTED: usize = 2_000_000;

/// A variable with more values than this cannot lie within a block.
const WIDEST_INNER: f64 = 16_384.0;

/// The least memory for a state in blocks, and in a matrix.
const BYTES: [f64; 2] = [8.0, 100.0];

/// Why a model's states are not listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    /// They have no end.
    Endless,
    /// They are very many, but may be finite.
    Vast,
}

/// A model with all its states, or why not.
pub enum Extent {
    /// All its states.
    Whole(Built),
    /// Only parts of it should be built.
    Open(Excess),
}

/// Whether each step of the path is a transition, once the path has been shifted by so many times `step`.
fn can_take(
    stepper: &mut dyn Stepper,
    path: &[&Vec<i64>],
    step: &[i64],
    repeats: i64,
) -> Result<bool, Fault> {
    let shift = |state: &&Vec<i64>| {
        state
            .iter()
            .zip(step)
            .map(|(value, step)| value + repeats * step)
            .collect()
    };
    let shifted: Vec<Vec<i64>> = path.iter().map(shift).collect();
    let mut is_taken = vec![false; path.len() - 1];
    stepper.step(&shifted[..path.len() - 1], &mut |from, to, _| {
        is_taken[from] |= to == shifted[from + 1]
    })?;
    Ok(!is_taken.contains(&false))
}

/// How often a path can be repeated, if that is often.
fn repeats(
    program: &Program,
    stepper: &mut dyn Stepper,
    path: &[&Vec<i64>],
    step: &[i64],
) -> Option<i64> {
    let room_in = |state: &&Vec<i64>| {
        let room =
            |((variable, &value), &step): ((&twinstock_model::Variable, &i64), &i64)| match step
                .signum()
            {
                0 => None,
                1 => Some((variable.range.end() - value) / step),
                _ => Some((variable.range.start() - value) / step),
            };
        program
            .variables
            .iter()
            .zip(*state)
            .zip(step)
            .filter_map(room)
            .min()
    };
    let room = path
        .iter()
        .filter_map(room_in)
        .min()
        .filter(|&room| room >= MANY)?;
    let taken = can_take(stepper, path, step, room / 2)
        .or_else(|_| can_take(stepper, path, step, FEWER.min(room / 2)));
    taken.ok()?.then_some(room)
}

/// For each variable, the most repeats of a path whose step begins with it. The search ends at a step that has no end.
fn spans(program: &Program, stepper: &mut dyn Stepper) -> Result<(Vec<f64>, bool), Fault> {
    let mut spans = vec![1.0_f64; program.variables.len()];
    let (mut states, mut parents) = (vec![program.initial.clone()], vec![None]);
    let mut known = HashSet::from_iter([program.initial.clone()]);
    let mut tries: HashMap<Vec<i64>, u32> = HashMap::default();
    let is_limited = |&variable: &usize| program.sides.iter().all(|side| side.variable != variable);
    let limited: Vec<usize> = (0..spans.len()).filter(is_limited).collect();
    let mut done = 0;
    while done < states.len() && tries.len() < 4 * SEARCHED && states.len() < SEARCHED {
        let mut found = Vec::new();
        stepper.step(&states[done..], &mut |from, to, _| {
            if known.len() < SEARCHED && known.insert(to.to_vec()) {
                found.push(to.to_vec());
                parents.push(Some(done + from));
            }
        })?;
        done = states.len();
        states.extend(found);
        for last in done..states.len() {
            let back = || std::iter::successors(Some(last), |&state| parents[state]);
            for (length, first) in back().enumerate().skip(1) {
                let is_same = |variable: usize| states[first][variable] == states[last][variable];
                if length > SHORT_PATH && !limited.iter().copied().all(is_same) {
                    continue;
                }
                let step: Vec<i64> = states[last]
                    .iter()
                    .zip(&states[first])
                    .map(|(to, from)| to - from)
                    .collect();
                let tried = tries.entry(step.clone()).or_default();
                *tried += 1;
                if *tried > TRIES {
                    continue;
                }
                let mut path: Vec<&Vec<i64>> = back()
                    .take(length + 1)
                    .map(|state| &states[state])
                    .collect();
                path.reverse();
                let Some(count) = repeats(program, stepper, &path, &step) else {
                    continue;
                };
                let moved = || (0..step.len()).filter(|&variable| step[variable] != 0);
                let is_free = |variable: usize| {
                    program
                        .sides
                        .iter()
                        .any(|side| side.variable == variable && side.level(&step) > 0)
                };
                if moved().all(is_free) {
                    return Ok((spans, true));
                }
                moved()
                    .take(1)
                    .for_each(|variable| spans[variable] = spans[variable].max(count as f64));
            }
        }
    }
    Ok((spans, false))
}

impl Unlisted<'_> {
    /// Whether all the combinations of so many values of each variable fit the memory.
    fn fits(&self, spans: impl Iterator<Item = f64> + Clone) -> bool {
        let in_blocks: f64 = spans.clone().filter(|&span| span >= MANY as f64).product();
        let outer: f64 = spans.filter(|&span| span > WIDEST_INNER).product();
        let bytes = (BYTES[0] * in_blocks).max(BYTES[1] * outer);
        self.budget.limits.check_memory(bytes as u64).is_ok()
    }

    /// As [`whole`](Self::whole), unless its states are too many.
    pub fn extent(&self, when: Option<BlockUse>) -> Result<Extent, ModelError> {
        let program = &self.program;
        let widths = program
            .variables
            .iter()
            .map(|variable| variable.range.end().abs_diff(*variable.range.start()) as f64);
        if program.sides.is_empty() && self.fits(widths) {
            return self.whole(when).map(Extent::Whole);
        }
        // The search for all the states reports a fault in its own order.
        let found = with_stepper(program, &self.budget.stage(), |stepper| {
            spans(program, stepper)
        });
        match found {
            Ok((_, true)) => return Ok(Extent::Open(Excess::Endless)),
            Ok((spans, _)) if !self.fits(spans.iter().copied()) => {
                return Ok(Extent::Open(Excess::Vast));
            }
            _ if program.sides.is_empty() => return self.whole(when).map(Extent::Whole),
            _ => {}
        }
        let is_said =
            (0..self.text.syntax().0.constants.len()).any(|index| self.values[index].is_infinite());
        let (most, excess) = if is_said {
            (MOST_SMALL_STATES, Excess::Endless)
        } else {
            (MOST_LISTED, Excess::Vast)
        };
        match self.text.matrix(program, &self.values, most, &self.budget) {
            Ok(Some(model)) => Ok(Extent::Whole(Built::Matrix(model))),
            Ok(None) | Err(ModelError::OutOfMemory { .. } | ModelError::Outgrown { .. }) => {
                Ok(Extent::Open(excess))
            }
            Err(error) => Err(error),
        }
    }
}
