//! The first passage to a set of states, for any generator.
//!
//! Its probability is the flow into the target, summed over the time spent in each living state.
//! Its mean time is the sum of those times.

use super::analysis::part_options;
use super::earnings::{Restarted, flow_out};
use super::graph::{Predecessors, complement, without};
use super::relevant::Relevant;
use super::timed::from_start;
use crate::{Options, Transitions};
use twinstock_generator::Generator;
use twinstock_report::{Error, Report};
use twinstock_transient::killed::{Counted, Estimate, Killed, Rows, When};

/// A start in living states, and where the chain ends.
#[derive(Clone, Copy)]
pub struct FirstPassage<'a> {
    /// In rising order, with their probabilities.
    pub start: &'a [(usize, f64)],
    /// The states in which the chain goes on.
    pub is_alive: &'a [bool],
    /// Those of the others in which it succeeds.
    pub is_target: &'a [bool],
}

/// How a passage ends.
#[derive(Clone, Copy)]
pub enum Ending {
    /// It surely reaches the target, after this mean time.
    Certain(Estimate),
    /// It reaches the target with this probability.
    Uncertain(Estimate),
}

impl FirstPassage<'_> {
    pub(super) fn start_within(&self, set: &[bool]) -> Vec<(usize, f64)> {
        self.start
            .iter()
            .copied()
            .filter(|entry| set[entry.0])
            .collect()
    }
}

/// How a passage from some living state ends, by the matrix.
pub(crate) fn ending_by_matrix(
    options: &Options,
    chain: &dyn Transitions,
    passage: FirstPassage,
    report: &mut Report,
) -> Result<Ending, Error> {
    options.reserve(2 * chain.matrix_bytes(), report)?;
    let generator = &*chain.generator(report)?;
    let options = part_options(options, generator);
    let [may_succeed, may_fail] =
        Predecessors::new(generator).outcomes(passage.is_alive, passage.is_target);
    let mut earned = |is_open: Vec<bool>, earning: &[f64]| match &passage.start_within(&is_open)[..]
    {
        [] => Ok(Estimate::exact(0.0)),
        start => Restarted::new(&options, generator, is_open, start, report)?
            .earned(&options, earning, report),
    };
    if passage.start_within(&may_fail).is_empty() {
        return earned(
            without(passage.is_alive, &may_fail),
            &vec![1.0; may_fail.len()],
        )
        .map(Ending::Certain);
    }
    let is_sure = complement(&may_fail);
    let is_open = without(&may_succeed, &is_sure);
    let succeeding = flow_out(generator, &is_open, |state| f64::from(may_succeed[state]));
    let mut probability = earned(is_open, &succeeding)?;
    probability.value += passage
        .start_within(&is_sure)
        .iter()
        .map(|entry| entry.1)
        .sum::<f64>();
    Ok(Ending::Uncertain(probability))
}

/// The probability of having entered the target by each time. It needs no matrix, but one that is
/// at hand shows which states need no steps.
pub fn entered_by(
    options: &Options,
    (rows, fastest): (&dyn Rows, f64),
    matrix: Option<&Generator>,
    passage: FirstPassage,
    times: &[f64],
    report: &mut Report,
) -> Result<Vec<Estimate>, Error> {
    if times.is_empty() {
        return Ok(Vec::new());
    }
    let counted = [Counted::Entry(passage.is_target)];
    let relevant = matrix.map(|matrix| {
        Relevant::new(
            matrix,
            &Predecessors::new(matrix),
            passage.is_alive,
            &counted,
        )
    });
    let (chain, fastest) = match &relevant {
        Some(relevant) => (relevant.chain(), relevant.fastest()),
        None => (
            Killed {
                rows,
                is_alive: passage.is_alive,
            },
            fastest,
        ),
    };
    let requests: Vec<(usize, When)> = times.iter().map(|&time| (0, When::UpTo(time))).collect();
    from_start(
        options,
        chain,
        fastest,
        &passage.start_within(chain.is_alive),
        (&counted, &requests),
        report,
    )
}
