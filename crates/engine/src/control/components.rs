//! The best rule where the least cost depends on the start.
//!
//! Under any rule the chain ends up in an *end component*: a set that some choices never leave, and in which they lead everywhere
//! (de Alfaro, 1997). Each largest one has its own least cost. What remains is to choose where to stay, on the chain in which each is one node.
//!
//! If v is at most that cost on each component, and never falls on average under any choice, then no rule costs less than v. A tiny
//! reward for each jump keeps rounding from spoiling the second condition.

use super::BestRule;
use super::choices::{Choices, assemble};
use super::iteration::iterate;
use crate::Options;
use crate::absorption::earnings::from_every_state;
use twinstock_generator::{Chain, ClosedClasses, Transposed};
use twinstock_report::{Error, NonConvergence, Report};

/// The rewards for a jump that are tried, as shares of the range of the components' costs.
const JUMP_REWARDS: [f64; 4] = [1e-14, 1e-12, 1e-10, 1e-8];

const MOST_ROUNDS: usize = 1000;

/// The largest end components. Every other state is a node of its own.
struct Nodes {
    classes: ClosedClasses,
    of_state: Vec<usize>,
    /// For each state and then each choice, whether that keeps to the state's component.
    stays: Vec<bool>,
}

/// What is done in a node.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    Stay,
    Leave { state: usize, choice: usize },
}

impl Nodes {
    fn find(choices: &Choices) -> Result<Self, Error> {
        let count = choices.count();
        let (mut stays, mut of_state) = (
            vec![true; count * choices.states()],
            vec![0; choices.states()],
        );
        loop {
            let classes = ClosedClasses::with_open_ones(
                &choices.union(|state, choice| stays[state * count + choice])?,
            );
            (0..classes.count()).for_each(|node| {
                classes
                    .members(node)
                    .iter()
                    .for_each(|&state| of_state[state as usize] = node)
            });
            let mut has_changed = false;
            for (at, stays) in stays.iter_mut().enumerate().filter(|entry| *entry.1) {
                choices.generators[at % count].transitions(at / count, |to, _| {
                    *stays &= of_state[to] == of_state[at / count]
                });
                has_changed |= !*stays;
            }
            if !has_changed {
                return Ok(Self {
                    classes,
                    of_state,
                    stays,
                });
            }
        }
    }

    /// Writes the best rule within a node, and returns its bound. `None` if no choice stays there.
    fn solve(
        &self,
        options: &Options,
        choices: &Choices,
        (node, first): (usize, usize),
        rule: &mut [usize],
        report: &mut Report,
    ) -> Result<Option<f64>, Error> {
        let (members, count) = (self.classes.members(node), choices.count());
        // A choice that leaves gives way to one that stays.
        let allowed = |index: usize, choice: usize| {
            [choice]
                .into_iter()
                .chain(0..count)
                .find(|choice| self.stays[members[index] as usize * count + choice])
        };
        if allowed(0, 0).is_none() {
            return Ok(None);
        }
        let taken = |index: usize, choice: usize| {
            (
                members[index] as usize,
                allowed(index, choice).unwrap_or(choice),
            )
        };
        let within = |choice: usize| {
            assemble(members.len(), |index, emit| {
                let (state, choice) = taken(index, choice);
                choices.generators[choice].transitions(state, |to, rate| {
                    emit(
                        members.partition_point(|&member| (member as usize) < to),
                        rate,
                    )
                });
            })
        };
        let generators: Vec<_> = (0..count).map(within).collect::<Result<_, _>>()?;
        let costs = |choice| {
            (0..members.len())
                .map(|index| taken(index, choice))
                .map(|(state, choice)| choices.costs[choice][state])
                .collect()
        };
        let own = Choices {
            generators: generators.iter().collect(),
            costs: (0..count).map(costs).collect(),
            space: &(),
            start: 0,
            discount: 0.0,
        };
        let found = iterate(options, &own, first, report)?
            .ok_or_else(|| report.failure(NonConvergence::Stalled))?;
        found
            .rule
            .iter()
            .enumerate()
            .map(|(index, &choice)| taken(index, choice))
            .for_each(|(state, choice)| rule[state] = choice);
        Ok(Some(found.bound))
    }
}

/// The choice of where to stay.
struct Stopping<'a> {
    choices: &'a Choices<'a>,
    nodes: &'a Nodes,
    /// For each component, its least cost above the least of all.
    costs: Vec<Option<f64>>,
}

impl Stopping<'_> {
    fn moves(&self, node: usize) -> impl Iterator<Item = Move> {
        let count = self.choices.count();
        let all = self
            .nodes
            .classes
            .members(node)
            .iter()
            .flat_map(move |&state| (0..count).map(move |choice| (state as usize, choice)));
        let leaving = all.filter(move |(state, choice)| !self.nodes.stays[state * count + choice]);
        self.costs[node]
            .map(|_| Move::Stay)
            .into_iter()
            .chain(leaving.map(|(state, choice)| Move::Leave { state, choice }))
    }

    /// Staying leads to one more node, the last.
    fn transitions(&self, node: usize, taken: Move, mut emit: impl FnMut(usize, f64)) {
        match taken {
            Move::Stay => emit(self.costs.len(), 1.0),
            Move::Leave { state, choice } => {
                self.choices.generators[choice].transitions(state, |to, rate| {
                    if self.nodes.of_state[to] != node {
                        emit(self.nodes.of_state[to], rate);
                    }
                })
            }
        }
    }

    /// By how much `v` rises at the next jump on average, less all that rounding may have added.
    fn rise(&self, node: usize, taken: Move, v: &[f64]) -> f64 {
        let (mut sum, mut size, mut total, mut terms) = (0.0, 0.0, 0.0, 4.0);
        self.transitions(node, taken, |to, rate| {
            let rise = if taken == Move::Stay {
                self.costs[node].unwrap_or(0.0)
            } else {
                v[to]
            } - v[node];
            (sum, size, total, terms) = (
                sum + rate * rise,
                size + rate * rise.abs(),
                total + rate,
                terms + 1.0,
            );
        });
        (sum - terms * f64::EPSILON * size) / total
    }

    /// Improves the moves, and returns their values if those prove a bound.
    fn solve(
        &self,
        options: &Options,
        reward: f64,
        moves: &mut [Move],
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        let count = moves.len();
        let is_alive = Vec::from_iter((0..=count).map(|node| node < count));
        for _ in 0..MOST_ROUNDS {
            let chain = assemble(count + 1, |node, emit| {
                moves
                    .get(node)
                    .into_iter()
                    .for_each(|&taken| self.transitions(node, taken, &mut *emit))
            })?;
            let paid = Vec::from_iter((0..=count).map(|node| {
                if moves.get(node) == Some(&Move::Stay) {
                    self.costs[node].unwrap_or(0.0)
                } else {
                    0.0
                }
            }));
            let mut work = Report::new(report.method);
            let mut v = from_every_state(options, &chain, &is_alive, &paid, &mut work)?.values;
            let jumps =
                from_every_state(options, &chain, &is_alive, chain.exit_rates(), &mut work)?.values;
            v.iter_mut()
                .zip(jumps)
                .for_each(|(value, jumps)| *value -= reward * jumps);
            let (mut has_changed, mut is_proven) = (false, true);
            for (node, taken) in moves.iter_mut().enumerate() {
                let own = self.rise(node, *taken, &v);
                let (best, least) = self
                    .moves(node)
                    .map(|other| (other, self.rise(node, other, &v)))
                    .fold((*taken, own), |a, b| if b.1 < a.1 { b } else { a });
                is_proven &= least >= 0.0;
                if least < own - 0.5 * reward {
                    (*taken, has_changed) = (best, true);
                }
            }
            if !has_changed {
                return Ok(is_proven.then_some(v));
            }
        }
        Ok(None)
    }
}

pub(super) fn by_components(
    options: &Options,
    choices: &Choices,
    first: usize,
    report: &mut Report,
) -> Result<BestRule, Error> {
    options.check_memory(
        choices
            .generators
            .iter()
            .map(|generator| crate::stationary::generator_bytes(generator))
            .sum(),
    )?;
    let (nodes, mut rule) = (Nodes::find(choices)?, vec![first; choices.states()]);
    let costs = (0..nodes.classes.count())
        .map(|node| nodes.solve(options, choices, (node, first), &mut rule, report));
    let costs: Vec<Option<f64>> = costs.collect::<Result<_, _>>()?;
    let [least, most] =
        twinstock_generator::vector::extremes(&Vec::from_iter(costs.iter().flatten().copied()));
    if !(most - least).is_finite() {
        return Err(report.failure(NonConvergence::OutOfRange));
    }
    let above = |cost: &Option<f64>| cost.map(|cost| (cost - least) * (1.0 - 2.0 * f64::EPSILON));
    let stopping = Stopping {
        choices,
        nodes: &nodes,
        costs: costs.iter().map(above).collect(),
    };
    let mut moves = Vec::from_iter(
        (0..costs.len()).map(|node| stopping.moves(node).next().unwrap_or(Move::Stay)),
    );
    let mut bound = least;
    for share in JUMP_REWARDS.into_iter().filter(|_| most > least) {
        if let Some(v) = stopping.solve(options, share * (most - least), &mut moves, report)? {
            bound = bound.max((least + v[nodes.of_state[choices.start]]).next_down());
            break;
        }
    }
    let mut exits = Vec::new();
    for taken in moves {
        if let Move::Leave { state, choice } = taken {
            rule[state] = choice;
            exits.push(state as u32);
        }
    }
    exits.sort_unstable();
    let stays = |state: usize, choice: usize| nodes.stays[state * choices.count() + choice];
    choices.lead_to(
        &exits,
        (&Transposed::assemble(&choices.union(stays)?)?, stays),
        &mut rule,
    );
    Ok(BestRule {
        rule,
        ties: Vec::new(),
        bound,
    })
}
