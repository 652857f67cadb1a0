//! Where a chain is at time 0.

use twinstock_generator::vector;
use twinstock_report::Invalid;

/// A distribution may miss a sum of 1 by this much.
const SUM_TOLERANCE: f64 = 1e-9;

/// A start that has been checked against its chain.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// In this state.
    State(usize),
    /// In each state with this probability.
    Distribution(&'a [f64]),
}

impl<'a> Origin<'a> {
    /// Refuses a state that the chain does not have.
    pub fn in_state(state: usize, states: usize) -> Result<Self, Invalid> {
        if state < states {
            Ok(Self::State(state))
        } else {
            Err(Invalid::StartState { state, states })
        }
    }

    /// Refuses what is no distribution over so many states.
    pub fn spread(given: &'a [f64], states: usize) -> Result<Self, Invalid> {
        let is_valid = given.len() == states
            && given.iter().all(|&probability| probability >= 0.0)
            && (vector::sum(given) - 1.0).abs() <= SUM_TOLERANCE;
        if is_valid {
            Ok(Self::Distribution(given))
        } else {
            Err(Invalid::StartDistribution { states })
        }
    }

    /// The one state that it starts in, if it is given so.
    pub fn state(self) -> Option<usize> {
        match self {
            Self::State(state) => Some(state),
            Self::Distribution(_) => None,
        }
    }

    /// The states that it may start in.
    pub fn support(self) -> impl Iterator<Item = usize> {
        let shares = match self {
            Self::State(_) => &[],
            Self::Distribution(given) => given,
        };
        let spread = (0..shares.len()).filter(|&state| shares[state] > 0.0);
        self.state().into_iter().chain(spread)
    }

    /// The states that it may start in, with their probabilities.
    pub fn entries(self) -> Vec<(usize, f64)> {
        match self {
            Self::State(state) => vec![(state, 1.0)],
            Self::Distribution(given) => {
                let total = vector::sum(given);
                self.support()
                    .map(|state| (state, given[state] / total))
                    .collect()
            }
        }
    }

    /// The probability of each of so many states.
    pub fn to_vec(self, states: usize) -> Vec<f64> {
        let mut distribution = vector::zeroed(states);
        match self {
            Self::State(state) => distribution[state] = 1.0,
            Self::Distribution(given) => {
                let total = vector::sum(given);
                vector::combine(&mut distribution, given, |_, share| share / total);
            }
        }
        distribution
    }
}
