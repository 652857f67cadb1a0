//! A scenario's passage without a matrix, where the sweep can be trusted with it.

use crate::thresholds::LEAST_SWEPT_PASSAGE_STATES;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_engine::{Options, vectors};
use twinstock_generator::{Chain, vector};
use twinstock_inventory::Lines;
use twinstock_iterative::Status;
use twinstock_report::{Error, Invalid, Method, NonConvergence, Progress, Report};
use twinstock_transient::killed::{Estimate, Killed};

/// The relative error that each product with the mean times adds to a moment.
const MOMENT_ERROR: f64 = 2e-11;

fn goes_on(options: &Options) -> impl Fn(u64) -> Result<(), Status> {
    |sweeps| match options.tell(Progress::counting(sweeps, sweeps + 1)) {
        Err(_) => Err(Status::Cancelled),
        Ok(()) if options.max_iterations.is_some_and(|most| sweeps > most) => {
            Err(Status::IterationLimit)
        }
        Ok(()) => Ok(()),
    }
}

/// `None` if the chain should be assembled.
pub(super) fn by_sweeps(
    lines: &Lines,
    options: &Options,
    passage: FirstPassage,
    report: &mut Report,
) -> Result<Option<Ending>, Error> {
    let is_forced = options.method == Method::Cycle;
    let is_wanted = is_forced
        || (options.method == Method::Auto && lines.states() >= LEAST_SWEPT_PASSAGE_STATES);
    if !is_wanted {
        return Ok(None);
    }
    if is_forced && !lines.suits_passage() {
        let cause =
            "the method `cycle` cannot find this variant's passages; leave the method to `auto`";
        return Err(Invalid::message(cause).into());
    }
    options.reserve(Lines::bytes_needed(lines.variant(), 0, 2), report)?;
    report.method = Method::Cycle;
    let failing = |report: &Report| {
        if is_forced {
            Err(report.failure(NonConvergence::Stalled))
        } else {
            Ok(None)
        }
    };
    let FirstPassage {
        start,
        is_alive,
        is_target,
    } = passage;
    let chain = Killed {
        rows: lines,
        is_alive,
    };
    let surely_ends = chain.reaches([lines.recurrent_state()].into_iter(), |state| {
        !is_alive[state]
    });
    if !lines.suits_passage() || !surely_ends {
        return failing(report);
    }
    let found = match lines.absorption(start, [is_alive, is_target], &mut [], goes_on(options)) {
        Ok(found) => found,
        Err(Status::Cancelled) => return Err(Error::Cancelled),
        Err(_) => return failing(report),
    };
    report.iterations += found.sweeps;
    let is_avoided = |state: usize| !is_alive[state] && !is_target[state];
    let may_miss = || {
        (0..is_alive.len()).any(is_avoided)
            && chain.reaches(start.iter().map(|entry| entry.0), is_avoided)
    };
    let is_certain = found.elsewhere == 0.0 && !may_miss();
    Ok(Some(match is_certain {
        true => Ending::Certain(Estimate::exact(found.time)),
        false => Ending::Uncertain(Estimate::exact(found.in_target)),
    }))
}

/// The first so many moments of a passage that sweeps have served, where a failure counts as 0.
///
/// With N the mean times in the living states, the kth is k! times the chance of success from the start times Nᵏ.
pub(super) fn moments_by_sweeps(
    lines: &Lines,
    options: &Options,
    passage: FirstPassage,
    (ending, count): (Ending, usize),
    report: &mut Report,
) -> Result<Option<Vec<Estimate>>, Error> {
    options.reserve(
        Lines::bytes_needed(lines.variant(), 0, 2) + vectors(4, lines.states()),
        report,
    )?;
    // If success is certain, the next moment is the mean time itself.
    let skipped = usize::from(matches!(ending, Ending::Uncertain(_)));
    let (mut start, mut factor, mut moments) = (passage.start.to_vec(), 1.0, Vec::new());
    for round in 1..=count + skipped {
        let mut times = vector::zeroed(if round < count + skipped {
            lines.states()
        } else {
            0
        });
        let found = match lines.absorption(
            &start,
            [passage.is_alive, passage.is_target],
            &mut times,
            goes_on(options),
        ) {
            Ok(found) => found,
            Err(Status::Cancelled) => return Err(Error::Cancelled),
            Err(_) => return Ok(None),
        };
        report.iterations += found.sweeps;
        let value = factor
            * if skipped > 0 {
                found.in_target
            } else {
                round as f64 * found.time
            };
        moments.push(Estimate {
            value,
            error: round as f64 * MOMENT_ERROR * value,
        });
        factor *= round as f64 * found.time;
        start.clear();
        start.extend(
            times
                .iter()
                .map(|time| time / found.time)
                .enumerate()
                .filter(|entry| entry.1 > 0.0),
        );
    }
    Ok(Some(moments.split_off(skipped)))
}
