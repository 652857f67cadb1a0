//! Every combination, in runs whose solves start from each other.

use super::plan::{Plan, Tally, Trial};
use crate::workers::{Workers, in_order};
use crate::{Candidate, grid};
use std::ops::Range;
use twinstock_engine::Options;
use twinstock_report::Error;

/// It is fixed, so that results do not depend on the threads.
const RUN_LENGTH: u64 = 64;

pub(super) fn try_all(options: &Options, plan: &Plan, total: u64) -> Result<Tally, Error> {
    let numbers = plan.axes.len() + plan.problem.schema.measures.len();
    options.check_memory(
        plan.admitted as u64 * (2 * size_of::<Candidate>() + 32 + 8 * numbers) as u64,
    )?;
    let row = plan.axes.last().map_or(1, |axis| axis.values().count());
    let runs_of_row = move |number: u64| {
        let end = (number + 1) * row;
        let firsts = (number * row..end).step_by(RUN_LENGTH as usize);
        firsts.map(move |first| first..end.min(first + RUN_LENGTH))
    };
    let runs = (0..total / row).flat_map(runs_of_row);
    let work = |run: Range<u64>, workers: &Workers| {
        let mut warm_start = None;
        let positions = run.map(|number| grid::positions(&plan.axes, number));
        positions
            .map(|positions| plan.evaluate(&positions, workers, &mut warm_start))
            .collect()
    };
    let mut tally = Tally::default();
    let mut done = 0;
    plan.tell(options, done, total)?;
    let keep = |run: Vec<Trial>| {
        for trial in run {
            tally.add(trial, || grid::positions(&plan.axes, done));
            done += 1;
        }
        plan.tell(options, done, total)
    };
    let workers = plan.workers_for(total / row * row.div_ceil(RUN_LENGTH));
    in_order(options, workers, runs, work, keep)?;
    Ok(tally)
}
