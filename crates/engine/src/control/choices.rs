//! The chains to choose from, and the graph of all their transitions.

use std::collections::VecDeque;
use twinstock_generator::{Chain, Generator, Transposed};
use twinstock_model::StateSpace;
use twinstock_report::Error;

/// One chain and one cost for each choice, all on the same states.
#[derive(Clone)]
pub struct Choices<'a> {
    /// There is at least one.
    pub generators: Vec<&'a Generator>,
    /// For each choice, what each state costs in a unit of time.
    pub costs: Vec<Vec<f64>>,
    /// The variables of the states, which help to order them.
    pub space: &'a dyn StateSpace,
    /// The state that the cost is counted from.
    pub start: usize,
    /// The rate of discount, or 0 for the long-run mean.
    pub discount: f64,
}

/// A chain whose transitions come from a function.
struct Listed<F>(usize, F);

impl<F: Fn(usize, &mut dyn FnMut(usize, f64)) + Sync> Chain for Listed<F> {
    fn states(&self) -> usize {
        self.0
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        (self.1)(from, &mut emit);
    }
}

pub(super) fn assemble(
    states: usize,
    transitions: impl Fn(usize, &mut dyn FnMut(usize, f64)) + Sync,
) -> Result<Generator, Error> {
    Ok(Generator::assemble(&Listed(states, transitions))?)
}

impl Choices<'_> {
    /// The number of states.
    pub fn states(&self) -> usize {
        self.generators[0].states()
    }

    /// The number of choices.
    pub fn count(&self) -> usize {
        self.generators.len()
    }

    /// The chain under a rule.
    pub fn under(&self, rule: &[usize]) -> Result<Generator, Error> {
        assemble(self.states(), |from, emit| {
            self.generators[rule[from]].transitions(from, emit)
        })
    }

    /// Whether two choices have the same transitions and the same cost in a state.
    pub fn are_alike(&self, state: usize, [one, other]: [usize; 2]) -> bool {
        self.costs[one][state] == self.costs[other][state]
            && self.generators[one].row(state) == self.generators[other].row(state)
    }

    /// The chain with the transitions of all the choices that are allowed, by state and choice.
    pub(super) fn union(
        &self,
        is_allowed: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<Generator, Error> {
        assemble(self.states(), |from, emit| {
            let mut last = None;
            for choice in (0..self.count()).filter(|&choice| is_allowed(from, choice)) {
                let row = self.generators[choice].row(from);
                if last.replace(row) != Some(row) {
                    self.generators[choice].transitions(from, &mut *emit);
                }
            }
        })
    }

    /// Changes the rule as little as is needed for all states to lead to these, by the choices that are allowed.
    /// `sources` has their transitions. Returns the number of states that do lead there.
    pub(super) fn lead_to(
        &self,
        targets: &[u32],
        (sources, is_allowed): (&Transposed, impl Fn(usize, usize) -> bool),
        rule: &mut [usize],
    ) -> usize {
        let mut is_led = vec![false; self.states()];
        let mut count = 0;
        // Those that can keep their choice go first.
        let mut waiting =
            VecDeque::from_iter(targets.iter().map(|&state| (state, rule[state as usize])));
        while let Some((to, choice)) = waiting.pop_front() {
            if std::mem::replace(&mut is_led[to as usize], true) {
                continue;
            }
            (rule[to as usize], count) = (choice, count + 1);
            for &from in sources
                .row(to as usize)
                .0
                .iter()
                .filter(|&&from| !is_led[from as usize])
            {
                let leads = |&choice: &usize| {
                    is_allowed(from as usize, choice)
                        && self.generators[choice].row(from as usize).0.contains(&to)
                };
                match rule[from as usize] {
                    own if leads(&own) => waiting.push_front((from, own)),
                    _ if targets.binary_search(&from).is_ok() => {}
                    _ => waiting.extend((0..self.count()).find(leads).map(|choice| (from, choice))),
                }
            }
        }
        count
    }
}
