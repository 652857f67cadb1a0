//! A search over real ranges: a coarse grid, and then golden sections around its best point (Kiefer, 1953).
//!
//! Sections only compare, so they also find the edge of the feasible values. With several ranges, each value of the first
//! gets a search over the others. Each combination of listed values gets a search of its own.

use super::plan::{MOST_REAL_RANGES, Plan, Tally, Trial};
use crate::grid;
use crate::workers::{Workers, in_order};
use twinstock_engine::Options;
use twinstock_formats::Axis;
use twinstock_model::Parameters;
use twinstock_model::option::VARY;
use twinstock_report::{Error, Invalid};

/// By the number of real ranges: the steps of the grid, and the share of a range at which sections end.
const EFFORTS: [(u32, f64); MOST_REAL_RANGES] = [(8, 2e-9), (6, 1e-7), (4, 1e-4)];

/// The share of the longer side at which a section cuts it.
const GOLDEN: f64 = 0.381_966_011_250_105;

/// Less is better.
type Rank = [f64; 3];

const WORST: Rank = [f64::INFINITY; 3];

/// The two ends of `NAME=LOW..HIGH:real`, unless the text has another form.
pub(super) fn parse(text: &str, parameters: &Parameters) -> Result<Option<Axis>, Error> {
    let Some((range, _)) = text
        .rsplit_once(':')
        .filter(|parts| parts.1.trim().eq_ignore_ascii_case("real"))
    else {
        return Ok(None);
    };
    let refuse = |cause: &str| Err(Invalid::message(format!("{VARY} {text:?}: {cause}")).into());
    if range.matches("..").count() != 1 || range.contains([',', ':']) {
        return refuse("expected KEY=LOW..HIGH:real");
    }
    let name = range.split_once('=').map_or(range, |parts| parts.0);
    if parameters
        .place(name.trim())
        .is_some_and(|index| !parameters[index].kind.is_continuous())
    {
        return refuse("it takes only whole values; leave out `:real`");
    }
    let axis = Axis::parse(&range.replace("..", ","), parameters)?;
    match (axis.values().get(0), axis.values().get(1)) {
        (low, high) if low < high && (high - low).is_finite() => Ok(Some(axis)),
        _ => refuse("the ends must be finite, and the first must be the lower"),
    }
}

/// The least rank that it finds between these ends.
fn least(
    mut rank_at: impl FnMut(f64) -> Result<Rank, Error>,
    [low, high]: [f64; 2],
    (steps, share): (u32, f64),
) -> Result<Rank, Error> {
    let point = |step: u32| {
        if step >= steps {
            high
        } else {
            low + (high - low) * f64::from(step) / f64::from(steps)
        }
    };
    let (mut best_step, mut rank) = (0, WORST);
    for step in 0..=steps {
        let found = rank_at(point(step))?;
        if found < rank {
            (best_step, rank) = (step, found);
        }
    }
    let (mut ends, mut best) = (
        [point(best_step.saturating_sub(1)), point(best_step + 1)],
        point(best_step),
    );
    while rank < WORST
        && ends[1] - ends[0]
            > (share * best.abs().clamp(1e-9 * (high - low), high - low)).max(1e-14 * best.abs())
    {
        let side = usize::from(ends[1] - best > best - ends[0]);
        let tried = best + GOLDEN * (ends[side] - best);
        let found = rank_at(tried)?;
        if found < rank {
            (ends[1 - side], best, rank) = (best, tried, found);
        } else {
            ends[side] = tried;
        }
    }
    Ok(rank)
}

/// Searches these real axes, with the others as `changes` has them.
fn descend(
    plan: &Plan,
    real: &[usize],
    changes: &mut [(usize, f64)],
    try_one: &mut impl FnMut(&[(usize, f64)]) -> Result<Rank, Error>,
) -> Result<Rank, Error> {
    let Some((&axis, others)) = real.split_first() else {
        return try_one(changes);
    };
    let rank_at = |value| {
        changes[axis].1 = value;
        descend(plan, others, changes, try_one)
    };
    least(
        rank_at,
        plan.axes[axis].values().extremes(),
        EFFORTS[plan.real.len() - 1],
    )
}

pub(super) fn search(options: &Options, plan: &Plan) -> Result<Tally, Error> {
    let counts = || {
        plan.axes.iter().enumerate().map(|(at, axis)| {
            if plan.real.contains(&at) {
                1
            } else {
                axis.values().count()
            }
        })
    };
    let total = grid::within_limit(counts().map(|count| count as f64).product())?;
    let numbers = plan.axes.len() + plan.problem.schema.measures.len();
    options.check_memory(total.saturating_mul(
        [50, 1700, 12_000][plan.real.len() - 1]
            * (2 * size_of::<Trial>() + 32 + 8 * numbers) as u64,
    ))?;
    let work = |number: u64, workers: &Workers| {
        let (mut trials, mut warm_start) = (Vec::new(), None);
        let mut try_one = |changes: &[(usize, f64)]| {
            let trial = plan.evaluate_at(changes, workers, &mut warm_start)?;
            let rank = plan.rank(&trial).unwrap_or(WORST);
            trials.push(trial);
            Ok(rank)
        };
        descend(
            plan,
            &plan.real,
            &mut grid::changes(&plan.axes, &grid::digits(number, counts())),
            &mut try_one,
        )?;
        Ok(trials)
    };
    let (mut tally, mut done) = (Tally::default(), 0);
    let keep = |trials: Vec<Trial>| {
        trials
            .into_iter()
            .for_each(|trial| tally.add(trial, || grid::digits(done, counts())));
        done += 1;
        plan.tell(options, done, total)
    };
    in_order(options, plan.workers_for(total), 0..total, work, keep)?;
    tally.grid.sort_by(|a, b| {
        a.policy
            .partial_cmp(&b.policy)
            .unwrap_or(std::cmp::Ordering::Equal)
    });
    Ok(tally)
}
