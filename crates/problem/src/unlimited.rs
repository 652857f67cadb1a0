//! Questions about a model with an unlimited variable.
//!
//! Its cut is proven only for the long run of the family's own measures. A user's expression may be
//! about the very states that were cut, or grow as fast as their probability falls. So the cut is
//! moved beyond what the expression speaks of, and then outward until the answer no longer changes.

use crate::Instance;
use crate::cut::{AGREEMENT, TAIL_DECADES, room};
use twinstock_check::finding::Enclosure;
use twinstock_engine::stationary::Mean;
use twinstock_report::{Error, NonConvergence, Report, Status, Truncation};

/// The most times that the cut is doubled.
const DOUBLINGS: usize = 5;

/// No cut is moved further for what a set of states speaks of.
pub(crate) const FURTHEST_REACH: f64 = 1e6;

fn agree(a: Enclosure, b: Enclosure) -> bool {
    let allowed = AGREEMENT * a.value.abs().min(b.value.abs()) + a.error() + b.error();
    a.value.total_cmp(&b.value).is_eq() || (a.value - b.value).abs() <= allowed
}

impl Instance {
    /// The answer with the cut at least `further` later, and for each of its numbers whether that has
    /// stopped changing with the cut.
    pub(crate) fn beyond_any_cut<T>(
        &self,
        mut further: usize,
        ask: impl Fn(&Self) -> Result<T, Error>,
        numbers: impl Fn(&T) -> Vec<Enclosure>,
    ) -> Result<(T, Vec<bool>), Error> {
        let Some(variable) = self.backend.cut_variable() else {
            let answer = ask(self)?;
            let has_settled = vec![true; numbers(&answer).len()];
            return Ok((answer, has_settled));
        };
        let room = room(&*self.space, variable);
        let mut answer = ask(&self.cut_later(further)?)?;
        let mut has_settled = vec![false; numbers(&answer).len()];
        for _ in 0..DOUBLINGS {
            // A growing reward may overflow at twice the cut, and not at a little more.
            let mut steps = (0..7).map(|halvings| (room + further) >> halvings);
            let is_refused = |error: &Error| error.status() == Some(Status::Invalid);
            let longer = |step| {
                Some((step, self.cut_later(further + step)))
                    .filter(|tried| !tried.1.as_ref().is_err_and(is_refused))
            };
            let Some((step, longer)) = steps.find_map(longer) else {
                break;
            };
            further += step;
            let before = numbers(&std::mem::replace(&mut answer, ask(&longer?)?));
            has_settled = before
                .into_iter()
                .zip(numbers(&answer))
                .map(|(a, b)| agree(a, b))
                .collect();
            if !has_settled.contains(&false) {
                break;
            }
        }
        Ok((answer, has_settled))
    }

    /// The same, where every number must settle.
    pub(crate) fn wholly_beyond_any_cut<T>(
        &self,
        further: usize,
        ask: impl Fn(&Self) -> Result<T, Error>,
        numbers: impl Fn(&T) -> Vec<Enclosure>,
    ) -> Result<T, Error> {
        match self.beyond_any_cut(further, ask, numbers)? {
            (_, has_settled) if has_settled.contains(&false) => Err(self.depends_on_cut()),
            (answer, _) => Ok(answer),
        }
    }

    /// How its queue was cut, if that is unlimited. `means` are given if they are all that was asked.
    pub(crate) fn truncation_of_queue(&self, means: Option<&[Mean]>) -> Option<Truncation> {
        let variable = &self.space.variables()[self.backend.cut_variable()?];
        let ranges = vec![(
            variable.name.clone(),
            [*variable.range.start(), *variable.range.end()],
        )];
        let mut truncation = Truncation::new(self.states(), ranges);
        let sizes = means.into_iter().flatten().map(|mean| mean.size);
        let least = sizes.filter(|&size| size > 0.0).fold(1.0, f64::min);
        truncation.proven = means.is_some()
            && self.problem.added.means.is_empty()
            && self.problem.added.properties.is_none();
        truncation.error = if truncation.proven {
            10f64.powf(-TAIL_DECADES) / least
        } else {
            AGREEMENT
        };
        Some(truncation)
    }

    pub(crate) fn depends_on_cut(&self) -> Error {
        Report::new(self.options.method).failure(NonConvergence::Cut)
    }

    /// How much later the cut must come for the added means, if one grows so fast that it must.
    pub(crate) fn further_for_growth(&self) -> Option<usize> {
        let room = room(&*self.space, self.backend.cut_variable()?);
        // The last step to there shows whether the mean has settled.
        (self.growth_reach > room).then(|| (self.growth_reach * 7 / 8).saturating_sub(room))
    }
}
