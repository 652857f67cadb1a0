//! A question without a time bound, on the states that the chain may come to before it ends.
//!
//! Those are found layer by layer. The chance of leaving them first bounds the error of a probability. A mean time, or the
//! word that the end is certain, also needs the drift to point back and the last two parts to agree. That is an estimate.

use super::Open;
use super::beyond::{Heading, directions, unsettled};
use super::parts::{ALLOWED, LEAST_LOSS, Part, Search};
use crate::Instance;
use twinstock_check::finding::Enclosure;
use twinstock_engine::unlimited::{Frontier, escape, widen};
use twinstock_generator::Chain;
use twinstock_generator::partial::Mark;
use twinstock_prism::{Side, Unlisted};
use twinstock_report::{Error, Report, Status};

const FIRST_STATES: f64 = 64.0;

/// A part is asked once the chance of leaving it is below this.
const WORTH_ASKING: f64 = 1e-9;

/// From the first of these states on, doubling them must cut that chance tenfold. The second are the most in any case.
const MOST_STATES: [usize; 2] = [500_000, 8_000_000];

/// What an answer needs of its part.
pub(super) struct Needs {
    /// The chance of leaving the part that it can bear.
    pub bearable: f64,
    /// Its values that the chance does not bound, as they lean on the end being certain.
    pub unbounded: Vec<Enclosure>,
}

/// The relative difference between two values, beyond their own errors.
fn difference((now, then): (&Enclosure, &Enclosure)) -> f64 {
    if now.value == then.value {
        return 0.0;
    }
    let share = ((now.value - then.value).abs() - now.error() - then.error()) / now.value.abs();
    if share.is_nan() { 1.0 } else { share.max(0.0) }
}

/// Each side that the frontier lies beyond, with those of its states. The one with the most comes last.
fn open_sides(search: &Search, model: &Unlisted) -> Vec<(Side, Vec<Vec<i64>>)> {
    let frontier: Vec<Vec<i64>> = search
        .chain()
        .marked(Mark::Frontier)
        .map(|state| search.explorer.values(state))
        .collect();
    let beyond = |&side: &Side| {
        let last = side.level(model.start()) + search.distance(side);
        (
            side,
            Vec::from_iter(
                frontier
                    .iter()
                    .filter(|values| side.level(values) > last)
                    .cloned(),
            ),
        )
    };
    let mut sides: Vec<_> = model
        .sides()
        .iter()
        .map(beyond)
        .filter(|found| !found.1.is_empty())
        .collect();
    sides.sort_by_key(|found| search.distance(found.0));
    sides
}

/// Whether the part reaches past every change in the text, and the chain drifts back from beyond.
fn comes_back(search: &Search, model: &Unlisted) -> Result<bool, Error> {
    let (sides, edges): (Vec<Side>, Vec<_>) = open_sides(search, model).into_iter().unzip();
    // The layers come to a corner only after the steps along all its sides.
    let corner: i64 = sides.iter().map(|&side| model.last_change(side)).sum();
    if sides.iter().any(|&side| search.distance(side) <= corner) {
        return Ok(false);
    }
    for direction in directions(&sides) {
        let edge = &edges[sides
            .iter()
            .position(|&side| side == direction[0])
            .unwrap_or(0)];
        match search.heading(&direction, edge)? {
            Heading::Back { is_firm: true } => {}
            Heading::OnwardUntil { .. } => return Ok(false),
            _ => {
                let cause = "does not clearly come back once it is far out, so the end may be uncertain or take for ever, and no truncation can tell";
                return Err(unsettled(model, direction[0], cause));
            }
        }
    }
    Ok(true)
}

impl Instance {
    /// Asks ever larger parts, until one meets the needs of its answer.
    pub(super) fn until_end<T>(
        &self,
        (open, model): (&Open, &Unlisted),
        report: &mut Report,
        mut ask: impl FnMut(&Search, &mut Part) -> Result<(T, Needs), Error>,
    ) -> Result<(T, Part), Error> {
        model.explore(|explorer| {
            let mut search = Search::new(open, model, explorer);
            let (mut factor, mut lost_then, mut values_then) = (FIRST_STATES, 1.0_f64, None);
            loop {
                widen(&mut search, std::mem::replace(&mut factor, 2.0))?;
                let lost = escape(&open.options, search.chain(), f64::INFINITY, report)?;
                if lost <= WORTH_ASKING {
                    let mut part = match search.part(self, lost) {
// Only a reward can fail here, and it had a value on the last part.
Err(error) if lost_then <= WORTH_ASKING && error.status() == Some(Status::Invalid) => return Err(search.outgrown().unwrap_or(error)),
part => part?,
};
                    let (answer, Needs { bearable, unbounded }) = ask(&search, &mut part)?;
                    let is_small = lost <= bearable.max(LEAST_LOSS);
                    if lost == 0.0 || (is_small && unbounded.is_empty()) {
                        return Ok((answer, part));
                    }
                    // Two parts that both end before a well would agree without it.
                    if is_small && comes_back(&search, model)? {
                        let changes = values_then.iter().flat_map(|then: &Vec<Enclosure>| unbounded.iter().zip(then).map(difference));
                        if let Some(change) = changes.reduce(f64::max).filter(|&change| change <= ALLOWED) {
                            (part.truncation.proven, part.truncation.error) = (false, part.truncation.error.max(change).max(lost));
                            return Ok((answer, part));
                        }
                        values_then = Some(unbounded);
                    }
                }
                let states = search.chain().states();
                let is_stuck = states > MOST_STATES[0] && lost > (0.1 * lost_then).max(WORTH_ASKING);
                if (is_stuck || states > MOST_STATES[1])
                    && let Some((side, _)) = open_sides(&search, model).pop()
                {
                    let cut = search.explorer.ranges()[side.variable][side.end()];
                    return Err(unsettled(model, side, format!(
                        "passes {cut} before the question ends with a chance of about {lost:.0e}, so no truncation decides it"
                    )));
                }
                lost_then = lost;
            }
        })
    }
}
