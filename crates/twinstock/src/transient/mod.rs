//! A model at finite times, and its Laplace transform.

mod laplace;
mod times;

pub use laplace::Transform;

use crate::chain::generator_bytes;
use crate::model::{Origin, check_reward};
use crate::scenario::matrix_bytes;
use crate::solver::vectors;
use crate::{Error, Generator, Invalid, Method, Model, Point, Report, Solver, Start};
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
    rewards: Vec<&'a [f64]>,
    keeps_distributions: bool,
}

impl<'a> Transient<'a> {
    /// A scenario starts with full stocks and no customers, and its means are those of
    /// [`Measure::TRANSIENT`](crate::Measure::TRANSIENT). A chain starts in state 0.
    pub fn new(model: impl Into<Model<'a>>) -> Self {
        Self { model: model.into(), start: None, rewards: Vec::new(), keeps_distributions: false }
    }

    /// Where the model is at time 0.
    pub fn start(self, start: Start<'a>) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Adds a reward of a chain, with one number for each state. Means come in the order of the calls.
    pub fn reward(mut self, reward: &'a [f64]) -> Self {
        self.rewards.push(reward);
        self
    }

    /// Keeps each point's distribution, at the cost of a vector a point.
    pub fn with_distributions(self) -> Self {
        Self { keeps_distributions: true, ..self }
    }

    fn check(&self, solver: &Solver) -> Result<Origin<'a>, Invalid> {
        match self.model {
            Model::Scenario(_) if !self.rewards.is_empty() => return Err(Invalid::RewardsOnScenario),
            Model::Chain(_) if solver.method == Method::Cycle => return Err(Invalid::CycleOnChain),
            _ => self.rewards.iter().try_for_each(|reward| check_reward(reward, self.model.states()))?,
        }
        Origin::new(self.model, self.start)
    }

    /// The bytes of an answer with this many points.
    fn answer_bytes(&self, points: usize) -> u64 {
        let distribution = if self.keeps_distributions { self.model.states() } else { 0 };
        vectors(points, distribution + 4 * self.rewards.len() + 64)
    }

    fn matrix_bytes(&self) -> u64 {
        match self.model {
            Model::Scenario(scenario) => matrix_bytes(scenario),
            Model::Chain(generator) => generator_bytes(generator),
        }
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'a, Generator>, Error> {
        Ok(match self.model {
            Model::Scenario(scenario) => Cow::Owned(report.assembling(|| Generator::assemble(scenario))?),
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
