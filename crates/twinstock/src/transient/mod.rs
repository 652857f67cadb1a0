//! A model at finite times, and its Laplace transform.

mod laplace;
mod parts;
mod times;

pub use laplace::Transform;

use crate::chain::generator_bytes;
use crate::model::{Origin, check_reward};
use crate::scenario::matrix_bytes;
use crate::solver::vectors;
use crate::{Error, Generator, Invalid, Method, Model, Point, Report, Reward, Solver, Start};
use std::borrow::Cow;

/// What is asked of a model at finite times, apart from the times.
///
/// ```
/// use twinstock::{Scenario, Solver, Start, State, Transient};
///
/// let scenario = Scenario::paper();
/// let after_stockout = Transient::new(&scenario).start(Start::Levels(State::new(0, 0, 4)));
/// let course = Solver::new().transient(&after_stockout, &[0.0, 7.0])?;
/// assert!(course.points[0].means[0] == 0.0 && course.points[1].means[0] > 1.0);
/// # Ok::<(), twinstock::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Transient<'a> {
    model: Model<'a>,
    start: Option<Start<'a>>,
    rewards: Vec<Earning<'a>>,
    keeps_distributions: bool,
    refines_distributions: bool,
}

/// What each state earns per unit of time: as the value at an instant, and with its transitions too.
#[derive(Clone, Copy, Debug)]
struct Earning<'a> {
    at_instant: &'a [f64],
    accumulating: &'a [f64],
}

impl<'a> Transient<'a> {
    /// A scenario starts with full stocks and no customers, and its means are those of
    /// [`Measure::TRANSIENT`](crate::Measure::TRANSIENT). A chain starts in state 0.
    pub fn new(model: impl Into<Model<'a>>) -> Self {
        Self {
            model: model.into(),
            start: None,
            rewards: Vec::new(),
            keeps_distributions: false,
            refines_distributions: false,
        }
    }

    /// Where the model is at time 0.
    pub fn start(self, start: Start<'a>) -> Self {
        Self {
            start: Some(start),
            ..self
        }
    }

    /// Adds a reward of a chain, with one number for each state. Means come in the order of the calls.
    pub fn reward(mut self, reward: &'a [f64]) -> Self {
        self.rewards.push(Earning {
            at_instant: reward,
            accumulating: reward,
        });
        self
    }

    /// Adds a reward that transitions may earn too. That part counts only in the accumulated value.
    pub fn full_reward(mut self, reward: &'a Reward) -> Self {
        self.rewards.push(Earning {
            at_instant: reward.at_instant(),
            accumulating: &reward.values,
        });
        self
    }

    /// Keeps each point's distribution, at the cost of a vector a point.
    pub fn with_distributions(self) -> Self {
        Self {
            keeps_distributions: true,
            ..self
        }
    }

    /// Keeps each point's distribution, and takes the further steps that make its small entries accurate.
    pub fn with_small_probabilities(self) -> Self {
        Self {
            refines_distributions: true,
            ..self.with_distributions()
        }
    }

    fn check(&self, solver: &Solver) -> Result<Origin<'a>, Invalid> {
        match self.model {
            Model::Scenario(_) if !self.rewards.is_empty() => {
                return Err(Invalid::RewardsOnScenario);
            }
            Model::Chain(_) if solver.method == Method::Cycle => return Err(Invalid::CycleOnChain),
            _ => {}
        }
        for reward in &self.rewards {
            check_reward(reward.at_instant, self.model.states())?;
            check_reward(reward.accumulating, self.model.states())?;
        }
        Origin::new(self.model, self.start)
    }

    /// The bytes of an answer with this many points.
    fn answer_bytes(&self, points: usize) -> u64 {
        let distribution = if self.keeps_distributions {
            self.model.states()
        } else {
            0
        };
        vectors(points, distribution + 16 * self.rewards.len() + 96)
    }

    fn matrix_bytes(&self) -> u64 {
        match self.model {
            Model::Scenario(scenario) => matrix_bytes(scenario),
            Model::Chain(generator) => generator_bytes(generator),
        }
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'a, Generator>, Error> {
        Ok(match self.model {
            Model::Scenario(scenario) => {
                Cow::Owned(report.assembling(|| Generator::assemble(scenario))?)
            }
            Model::Chain(generator) => Cow::Borrowed(generator),
        })
    }
}

/// A model at several times, or its transform at several α.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Course<P = Point> {
    /// The points, in the order asked for.
    pub points: Vec<P>,
    /// How they were found.
    pub report: Report,
}
