use crate::{Generator, Invalid, Scenario, State};
use twinstock_generator::vector;

/// A scenario or a chain. A reference to either converts into it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Model<'a> {
    /// The inventory model.
    Scenario(&'a Scenario),
    /// Any chain.
    Chain(&'a Generator),
}

impl Model<'_> {
    /// Checks that the model can start so, as each solve does first.
    pub fn check_start(&self, start: Start) -> Result<(), Invalid> {
        Origin::new(*self, Some(start)).map(drop)
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        match self {
            Self::Scenario(scenario) => scenario.states(),
            Self::Chain(generator) => generator.states(),
        }
    }
}

impl<'a> From<&'a Scenario> for Model<'a> {
    fn from(scenario: &'a Scenario) -> Self {
        Self::Scenario(scenario)
    }
}

impl<'a> From<&'a Generator> for Model<'a> {
    fn from(generator: &'a Generator) -> Self {
        Self::Chain(generator)
    }
}

/// Where a model is at time 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Start<'a> {
    /// A scenario's stocks and queue.
    Levels(State),
    /// A state by its number. A scenario's states are in the paper's order.
    State(usize),
    /// A probability for each state.
    Distribution(&'a [f64]),
}

/// A start that has been checked against its model.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    State(usize),
    Distribution(&'a [f64]),
}

impl<'a> Origin<'a> {
    /// With no start, a scenario has full stocks and no customers, and a chain is in state 0.
    pub fn new(model: Model, start: Option<Start<'a>>) -> Result<Self, Invalid> {
        let states = model.states();
        match (start, model) {
            (None, Model::Scenario(scenario)) => Ok(Self::State(states - scenario.shape()[2])),
            (None, Model::Chain(_)) => Ok(Self::State(0)),
            (Some(Start::Levels(_)), Model::Chain(_)) => Err(Invalid::LevelsOnChain),
            (Some(Start::Levels(state)), Model::Scenario(scenario)) => {
                let (start, most) = (
                    [state.stock_1, state.stock_2, state.customers],
                    scenario.shape().map(|levels| levels - 1),
                );
                scenario
                    .index_of(state)
                    .map(Self::State)
                    .ok_or(Invalid::StartLevels { start, most })
            }
            (Some(Start::State(state)), _) if state < states => Ok(Self::State(state)),
            (Some(Start::State(state)), _) => Err(Invalid::StartState { state, states }),
            (Some(Start::Distribution(given)), _) => {
                let is_valid = given.len() == states
                    && given.iter().all(|&p| p >= 0.0)
                    && (vector::sum(given) - 1.0).abs() <= 1e-9;
                if is_valid {
                    Ok(Self::Distribution(given))
                } else {
                    Err(Invalid::StartDistribution { states })
                }
            }
        }
    }

    pub fn state(self) -> Option<usize> {
        match self {
            Self::State(state) => Some(state),
            Self::Distribution(_) => None,
        }
    }

    /// The states that it may start in.
    pub fn support(self) -> impl Iterator<Item = usize> {
        let shares = if let Self::Distribution(given) = self {
            given
        } else {
            &[]
        };
        self.state()
            .into_iter()
            .chain((0..shares.len()).filter(|&state| shares[state] > 0.0))
    }

    /// For a long run, which needs no start unless there are several closed classes.
    pub fn if_given(model: Model, start: Option<Start<'a>>) -> Result<Option<Self>, Invalid> {
        start.map(|start| Self::new(model, Some(start))).transpose()
    }

    pub fn to_vec(self, states: usize) -> Vec<f64> {
        let mut distribution = vector::zeroed(states);
        match self {
            Self::State(state) => distribution[state] = 1.0,
            Self::Distribution(given) => {
                let total = vector::sum(given);
                vector::combine(&mut distribution, given, |_, p| p / total);
            }
        }
        distribution
    }
}

/// The bound keeps sums over states, times and transforms within the range of a double.
pub(crate) fn check_reward(reward: &[f64], states: usize) -> Result<(), Invalid> {
    if reward.len() == states && reward.iter().all(|value| value.abs() <= 1e200) {
        Ok(())
    } else {
        Err(Invalid::Reward { states })
    }
}
