//! The states whose jumps can change what is counted at finite times. No others need a step.

use super::graph::Predecessors;
use super::living::reached;
use crate::Origin;
use twinstock_generator::{Chain, Generator};
use twinstock_model::RewardModel;
use twinstock_report::Error;
use twinstock_transient::killed::{Counted, Killed};

/// A chain that stops once nothing that is counted can change any more.
pub struct Relevant<'a> {
    generator: &'a Generator,
    is_moving: Vec<bool>,
    /// A state that has stopped is alive only if it counts for something.
    is_alive: Vec<bool>,
}

impl<'a> Relevant<'a> {
    /// `graph` is that of `generator`.
    pub fn new(
        generator: &'a Generator,
        graph: &Predecessors,
        is_alive: &[bool],
        counted: &[Counted],
    ) -> Self {
        let value = |counted: &Counted, state: usize| match counted {
            Counted::Entry(is_target) => f64::from(is_target[state]),
            _ if !is_alive[state] => 0.0,
            Counted::Reward(values) => values[state],
            Counted::Survival => 1.0,
        };
        let may_change = |from: usize| {
            let (targets, rates) = generator.row(from);
            let changes = |(&to, &rate): (&u32, &f64)| {
                rate > 0.0
                    && counted
                        .iter()
                        .any(|counted| value(counted, to as usize) != value(counted, from))
            };
            is_alive[from] && targets.iter().zip(rates).any(changes)
        };
        let states = 0..is_alive.len();
        let may_change: Vec<bool> = states.clone().map(may_change).collect();
        let is_moving = graph.reaching(&may_change, |state| is_alive[state]);
        let counts = |state: usize| counted.iter().any(|counted| value(counted, state) != 0.0);
        let is_alive = states.map(|state| is_moving[state] || (is_alive[state] && counts(state)));
        Self {
            generator,
            is_alive: is_alive.collect(),
            is_moving,
        }
    }

    /// The chain to step.
    pub fn chain(&self) -> Killed<'_> {
        Killed {
            rows: self,
            is_alive: &self.is_alive,
        }
    }

    /// Its largest exit rate.
    pub fn fastest(&self) -> f64 {
        let all = self.generator.exit_rates().iter().zip(&self.is_moving);
        all.filter(|entry| *entry.1)
            .fold(0.0, |most, entry| entry.0.max(most))
    }
}

impl Chain for Relevant<'_> {
    fn states(&self) -> usize {
        self.is_moving.len()
    }

    fn transitions(&self, from: usize, emit: impl FnMut(usize, f64)) {
        if self.is_moving[from] {
            self.generator.transitions(from, emit);
        }
    }
}

/// A model with the same rewards at every time from this start, if it needs at most half the steps.
pub fn slower_model(model: &RewardModel, start: Origin) -> Result<Option<RewardModel>, Error> {
    let generator = &*model.generator;
    let rewards = model
        .rewards
        .iter()
        .flat_map(|reward| [&reward.total, reward.at_instant()]);
    let counted: Vec<Counted> = rewards.map(Counted::Reward).collect();
    let is_reached = reached(generator, start.support(), |_| true);
    let relevant = Relevant::new(
        generator,
        &Predecessors::new(generator),
        &is_reached,
        &counted,
    );
    if relevant.fastest() > 0.5 * generator.max_exit_rate() {
        return Ok(None);
    }
    let mut slower = model.clone();
    slower.generator = Generator::assemble(&relevant)?.into();
    Ok(Some(slower))
}
