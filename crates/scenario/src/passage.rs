//! A scenario's passage without a matrix, where the sweep can be trusted with it.

use crate::thresholds::LEAST_SWEPT_PASSAGE_STATES;
use twinstock_engine::Options;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_generator::Chain;
use twinstock_inventory::Lines;
use twinstock_iterative::Status;
use twinstock_report::{Error, Invalid, Method, NonConvergence, Progress, Report};
use twinstock_transient::killed::{Estimate, Killed};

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
    let goes_on = |sweeps| match options.tell(Progress::counting(sweeps, sweeps + 1)) {
        Err(_) => Err(Status::Cancelled),
        Ok(()) if options.max_iterations.is_some_and(|most| sweeps > most) => {
            Err(Status::IterationLimit)
        }
        Ok(()) => Ok(()),
    };
    let found = match lines.absorption(start, [is_alive, is_target], goes_on) {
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
