//! Values from one start, by as few passes as their digits need.
//!
//! A first pass may drop a fixed mass. If that could show in a value, a second drops less. A value that accumulates only grows,
//! so that pass drops next to nothing at first, and more as the value shows that it can bear it.

use super::pass::{Growing, Job, Leapt, SHARE_DROPPED, depth};
use super::{ACCURACY, Allowance, Counted, Estimate, Killed, Stop, When, Work};
use crate::Leaps;

/// The mass that the first pass may drop, and the least that any pass is held to.
const FIRST_LOSS: f64 = 1e-17;
pub(super) const LEAST_LOSS: f64 = 1e-290;

/// The most relative error that a value may have from leaps.
const LEAP_SHARE: f64 = 4e-8;

/// The value, if the graph alone shows it: 0, or a reward that never changes.
fn by_graph(chain: Killed, start: &[(usize, f64)], counted: Counted) -> Option<f64> {
    let states = || start.iter().map(|entry| entry.0);
    let value = |state: usize| match counted {
        Counted::Entry(is_target) => f64::from(is_target[state]),
        _ if chain.is_alive[state] => counted.in_state(chain, state),
        _ => 0.0,
    };
    let first = states().next().map_or(0.0, value);
    let mass: f64 = start.iter().map(|entry| entry.1).sum();
    (!chain.reaches(states(), |state| value(state) != first)).then_some(first * mass)
}

/// For each request, the exact value if it needs no step.
pub fn at_once(
    chain: Killed,
    start: &[(usize, f64)],
    (counted, requests): (&[Counted], &[(usize, When)]),
) -> Vec<Option<f64>> {
    let constants: Vec<Option<f64>> = counted
        .iter()
        .map(|&counted| by_graph(chain, start, counted))
        .collect();
    let value = |&(which, when): &(usize, When)| match (when, constants[which]) {
        (When::At(_), Some(value)) => Some(value),
        (When::UpTo(time), Some(value)) => Some(value * time),
        (When::UpTo(0.0), None) => Some(0.0),
        (When::At(0.0), None) => Some(
            start
                .iter()
                .map(|&(state, mass)| mass * counted[which].in_state(chain, state))
                .sum(),
        ),
        _ => None,
    };
    requests.iter().map(value).collect()
}

/// The most that a unit of dropped mass may add to a value, in a unit of time if it accumulates.
fn worth(counted: &Counted) -> f64 {
    match counted {
        Counted::Entry(_) | Counted::Survival => 1.0,
        Counted::Reward(values) => values.iter().copied().fold(0.0, f64::max),
    }
}

/// The value for each request, which names one of `counted`. One pass serves them all.
/// Its error is large if rounding has brought the steps to a halt.
///
/// `start` has living states with their probabilities, and `fastest` is the chain's largest exit
/// rate. The steps that were taken are added to `steps`.
pub fn from_start(
    chain: Killed,
    fastest: f64,
    start: &[(usize, f64)],
    (counted, requests): (&[Counted], &[(usize, When)]),
    allowance: Allowance,
    steps: &mut u64,
) -> Result<Vec<Estimate>, Stop> {
    Work::counting(steps, |work| {
        from_start_with(chain, fastest, start, (counted, requests), allowance, work)
    })
}

/// The same, with the leaps that `work` allows.
pub fn from_start_with(
    chain: Killed,
    fastest: f64,
    start: &[(usize, f64)],
    (counted, requests): (&[Counted], &[(usize, When)]),
    allowance: Allowance,
    work: &mut Work,
) -> Result<Vec<Estimate>, Stop> {
    let mut job = Job {
        leaps: work.leaps,
        chain,
        start,
        counted,
        last_time: 0.0,
        growing: &[],
        most_loss: 0.0,
        allowance,
    };
    let known = at_once(chain, start, (counted, requests));
    let mut estimates: Vec<Estimate> = known
        .iter()
        .map(|value| Estimate::exact(value.unwrap_or(0.0)))
        .collect();
    let mut open: Vec<usize> = (0..requests.len())
        .filter(|&at| known[at].is_none())
        .collect();
    let worth_a_time: Vec<f64> = counted.iter().map(worth).collect();
    let (mut allowed, mut growing, mut has_grown) = (FIRST_LOSS, Vec::new(), false);
    let mut most_loss = FIRST_LOSS;
    let mut rate = f64::MIN_POSITIVE;
    while !open.is_empty() {
        job.last_time = open
            .iter()
            .map(|&at| requests[at].1.time())
            .fold(0.0, f64::max);
        let adaptive = Job {
            growing: &growing,
            most_loss,
            ..job
        };
        let is_adaptive = !growing.is_empty() && !std::mem::replace(&mut has_grown, true);
        let found = match is_adaptive.then(|| adaptive.pass(&mut rate, fastest, LEAST_LOSS, work)) {
            None | Some(Err(Stop::OutOfMemory(_))) => job.pass(&mut rate, fastest, allowed, work),
            Some(found) => found,
        }?;
        let is_last = found.allowed <= LEAST_LOSS;
        growing.clear();
        (allowed, most_loss) = (found.allowed, found.allowed);
        open.retain(|&at| {
            let (which, when) = requests[at];
            let value = found.series[which].at(when, found.rate, depth(found.allowed));
            let is_timed = matches!(
                (counted[which], when),
                (Counted::Reward(_) | Counted::Survival, When::UpTo(_))
            );
            let worth = worth_a_time[which] * if is_timed { when.time() } else { 1.0 };
            let missing = (found.dropped + found.allowed) * worth;
            let mean = found.rate * when.time();
            let relative = ACCURACY + found.later.relative_error(mean, depth(found.allowed));
            let Leapt {
                error: share,
                longest,
            } = found.leapt;
            let of_leaps = match when {
                When::At(_) if share > 0.0 => {
                    share * found.series[which].lagging(mean, depth(found.allowed), longest)
                }
                _ => share * value,
            };
            let error = if relative < 0.1 {
                missing + relative * value + of_leaps
            } else {
                worth
            };
            estimates[at] = Estimate { value, error };
            let is_open = missing > relative * value && relative < 0.1 && !is_last;
            if is_open {
                // A value is a lower bound, but may be far too low while it is below what is dropped.
                let (sure, squared) = (SHARE_DROPPED * value / worth, found.allowed.powi(2));
                let enough = sure.max(squared).min(0.01 * found.allowed).max(LEAST_LOSS);
                allowed = allowed.min(enough);
                match when {
                    When::UpTo(time) if sure < squared => {
                        growing.push(Growing { which, time, worth })
                    }
                    _ => most_loss = most_loss.min(enough),
                }
            }
            // A value that falls steeply needs plain steps.
            let is_blurred = if relative < 0.1 {
                of_leaps > LEAP_SHARE * value + missing
            } else {
                longest > 0
            };
            if is_blurred {
                job.leaps = Leaps::Never;
            }
            is_open || is_blurred
        });
    }
    Ok(estimates)
}
