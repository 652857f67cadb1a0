//! A line that is left in the order of arrival, and the chain that one of its customers goes through.
//!
//! That chain's state is the model's, and the customer's position. Often those behind cannot matter, and the model's own
//! states will do. To show that, let s⁺ be the state s with one more customer, and let arrivals keep the count as it is. If the
//! transitions of every s⁺ are those of s, each to one more customer, then a customer at any position fares alike in both.

use crate::{Options, vectors};
use twinstock_generator::{Chain, MAX_STATES, vector};
use twinstock_report::Error;
use twinstock_transient::killed::Rows;

/// Stands for a state that does not exist.
pub const NO_STATE: u32 = u32::MAX;

/// Rates that differ by less than this share are the same.
const SAME_RATE: f64 = 1e-14;

/// A chain, and the number in its line in each state.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Line<'a> {
    pub rows: &'a dyn Rows,
    pub counts: &'a [u32],
    /// Whether a cut may have changed a state's transitions. The chain is next to never in such a state.
    pub is_near_cut: &'a (dyn Fn(usize) -> bool + Sync),
}

enum Numbering {
    /// The model's states, with the customer last in the line. For each, the state with one customer fewer.
    Last(Vec<u32>),
    /// For each of the model's states the number of its first position, and for each number its state. One more is the end.
    ByPosition { firsts: Vec<u32>, owners: Vec<u32> },
}

/// The chain that one customer goes through.
pub struct Followed<'a> {
    line: Line<'a>,
    numbering: Numbering,
}

impl<'a> Line<'a> {
    /// The transitions of a state, where each arrival is taken out of the line again. False if some state for that is missing.
    fn without_arrivals(
        self,
        fewer: &[u32],
        from: usize,
        emit: &mut dyn FnMut(usize, f64),
    ) -> bool {
        let mut is_whole = true;
        self.rows.each_transition(from, &mut |to, rate| {
            let rise = self.counts[to].saturating_sub(self.counts[from]);
            match (0..rise).try_fold(to, |state, _| {
                (fewer[state] != NO_STATE).then_some(fewer[state] as usize)
            }) {
                Some(to) if to != from => emit(to, rate),
                Some(_) => {}
                None => is_whole = false,
            }
        });
        is_whole
    }

    /// For each state the one with a customer fewer, if those behind a customer cannot matter.
    fn fewer_if_alone(self, more: &[u32]) -> Option<Vec<u32>> {
        let above = |state: usize| {
            Some(more[state] as usize).filter(|&above| {
                more[state] != NO_STATE && self.counts[above] == self.counts[state] + 1
            })
        };
        let mut fewer = vec![NO_STATE; more.len()];
        for state in 0..more.len() {
            above(state)
                .into_iter()
                .for_each(|above| fewer[above] = state as u32);
        }
        let alike = vector::map_ranges(more.len(), |states| {
            let (mut ours, mut theirs) = (Vec::new(), Vec::new());
            states.into_iter().all(|state| {
                ours.clear();
                theirs.clear();
                let is_whole = self
                    .without_arrivals(&fewer, state, &mut |to, rate| ours.push((above(to), rate)));
                let Some(higher) = above(state).filter(|_| self.counts[state] > 0) else {
                    return is_whole;
                };
                self.without_arrivals(&fewer, higher, &mut |to, rate| {
                    theirs.push((Some(to), rate))
                });
                for row in [&mut ours, &mut theirs] {
                    row.sort_unstable_by_key(|entry| entry.0);
                    row.dedup_by(|next, kept| {
                        next.0 == kept.0 && {
                            kept.1 += next.1;
                            true
                        }
                    });
                }
                let same = |(a, b): (&(_, f64), &(_, f64))| {
                    a.0 == b.0 && (a.1 - b.1).abs() <= SAME_RATE * a.1
                };
                is_whole
                    && ((ours.len() == theirs.len() && ours.iter().zip(&theirs).all(same))
                        || (self.is_near_cut)(higher))
            })
        });
        (!alike.contains(&false)).then_some(fewer)
    }

    /// `more` has each state with one more customer, or [`NO_STATE`].
    pub fn follow(self, options: &Options, more: Option<&[u32]>) -> Result<Followed<'a>, Error> {
        let alone = more.and_then(|more| self.fewer_if_alone(more));
        if let Some(fewer) = alone {
            return Ok(Followed {
                line: self,
                numbering: Numbering::Last(fewer),
            });
        }
        let states = self
            .counts
            .iter()
            .fold(1_usize, |sum, &count| sum.saturating_add(count as usize));
        if states > MAX_STATES {
            return Err(twinstock_generator::Error::TooManyStates { states }.into());
        }
        options.check_memory(vectors(2, states))?;
        let (mut firsts, mut owners) = (
            Vec::with_capacity(self.counts.len()),
            Vec::with_capacity(states),
        );
        for (state, &count) in (0..).zip(self.counts) {
            firsts.push(owners.len() as u32);
            owners.extend(std::iter::repeat_n(state, count as usize));
        }
        Ok(Followed {
            line: self,
            numbering: Numbering::ByPosition { firsts, owners },
        })
    }
}

impl Followed<'_> {
    /// For each state, whether the customer is still in the line.
    pub fn is_waiting(&self) -> Vec<bool> {
        match &self.numbering {
            Numbering::Last(_) => self.line.counts.iter().map(|&count| count > 0).collect(),
            Numbering::ByPosition { owners, .. } => (0..=owners.len())
                .map(|state| state < owners.len())
                .collect(),
        }
    }

    /// The rates at which customers come into its states, in rising order, given the model's distribution.
    pub fn arrivals(&self, distribution: &[f64]) -> Vec<(usize, f64)> {
        let Line { rows, counts, .. } = self.line;
        let parts = vector::map_ranges(counts.len(), |states| {
            let mut flows = Vec::new();
            for from in states.filter(|&state| distribution[state] > 0.0) {
                rows.each_transition(from, &mut |to, rate| {
                    let mut last = to;
                    for position in (counts[from]..counts[to]).rev() {
                        let state = match &self.numbering {
                            Numbering::Last(fewer) => {
                                let next =
                                    fewer.get(last).map_or(usize::MAX, |&next| next as usize);
                                std::mem::replace(&mut last, next)
                            }
                            Numbering::ByPosition { firsts, .. } => {
                                (firsts[to] + position) as usize
                            }
                        };
                        flows.push((state, distribution[from] * rate));
                    }
                });
            }
            flows
        });
        let mut flows = parts.concat();
        flows.sort_by_key(|flow| flow.0);
        flows.dedup_by(|next, kept| {
            next.0 == kept.0 && {
                kept.1 += next.1;
                true
            }
        });
        flows
    }
}

impl Chain for Followed<'_> {
    fn states(&self) -> usize {
        match &self.numbering {
            Numbering::Last(fewer) => fewer.len(),
            Numbering::ByPosition { owners, .. } => owners.len() + 1,
        }
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let Line { rows, counts, .. } = self.line;
        match &self.numbering {
            Numbering::Last(fewer) if counts[from] > 0 => {
                _ = self.line.without_arrivals(fewer, from, &mut emit)
            }
            Numbering::ByPosition { firsts, owners } if let Some(&owner) = owners.get(from) => {
                let (state, ahead) = (owner as usize, from as u32 - firsts[owner as usize]);
                rows.each_transition(state, &mut |to, rate| {
                    let ahead = ahead.checked_sub(counts[state].saturating_sub(counts[to]));
                    emit(
                        ahead.map_or(owners.len(), |ahead| (firsts[to] + ahead) as usize),
                        rate,
                    );
                });
            }
            _ => {}
        }
    }
}
