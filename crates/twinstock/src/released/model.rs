//! Questions to a borrowed scenario or chain.

use crate::Solver;
use std::time::Duration;
use twinstock_engine::transient::{Distributions, Question, Transform, at_alphas, at_times};
use twinstock_engine::{Assembled, Origin, Rewarded, Solvable, check_reward};
use twinstock_generator::Generator;
use twinstock_inventory::{Scenario, State};
use twinstock_problem::{Backend, Comparison, Contest, Fields, Head, applicable, run_contest};
use twinstock_report::{Error, Invalid, Method, Report};
use twinstock_scenario::VectorBackend;
use twinstock_transient::Point;

/// A scenario or a chain. A reference to either converts into it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Model<'a> {
    /// The inventory model.
    Scenario(&'a Scenario),
    /// Any chain.
    Chain(&'a Generator),
}

impl<'a> Model<'a> {
    /// Checks that the model can start so, as each solve does first.
    pub fn check_start(&self, start: Start) -> Result<(), Invalid> {
        self.origin(start).map(drop)
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        match self {
            Self::Scenario(scenario) => scenario.states(),
            Self::Chain(generator) => generator.states(),
        }
    }

    fn origin<'s>(&self, start: Start<'s>) -> Result<Origin<'s>, Invalid> {
        match (start, self) {
            (Start::State(state), _) => Origin::in_state(state, self.states()),
            (Start::Distribution(given), _) => Origin::spread(given, self.states()),
            (Start::Levels(_), Self::Chain(_)) => Err(Invalid::LevelsOnChain),
            (Start::Levels(state), Self::Scenario(scenario)) => {
                let outside = Invalid::StartLevels {
                    start: [state.stock_1, state.stock_2, state.customers],
                    most: scenario.shape().map(|levels| levels - 1),
                };
                scenario.index_of(state).map(Origin::State).ok_or(outside)
            }
        }
    }

    fn backend(self, rewards: &'a [&'a [f64]]) -> Box<dyn Solvable + 'a> {
        match self {
            Self::Scenario(scenario) => Box::new(VectorBackend(*scenario)),
            Self::Chain(generator) => Box::new(Assembled { generator, rewards }),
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

/// Where a [`Model`] is at time 0.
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

/// What is asked of a [`Model`] at finite times, apart from the times.
#[derive(Clone, Debug)]
#[must_use]
pub struct Transient<'a> {
    model: Model<'a>,
    start: Option<Start<'a>>,
    rewards: Vec<&'a [f64]>,
    distributions: Distributions,
}

impl<'a> Transient<'a> {
    /// A scenario starts with full stocks and no customers, and its means are those of
    /// [`Measure::TRANSIENT`](crate::Measure::TRANSIENT). A chain starts in state 0.
    pub fn new(model: impl Into<Model<'a>>) -> Self {
        Self {
            model: model.into(),
            start: None,
            rewards: Vec::new(),
            distributions: Distributions::Dropped,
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
        self.rewards.push(reward);
        self
    }

    /// Keeps each point's distribution, at the cost of a vector a point.
    pub fn with_distributions(self) -> Self {
        Self {
            distributions: Distributions::Kept,
            ..self
        }
    }

    fn ask<P>(
        &self,
        answer: impl FnOnce(Question) -> Result<(Vec<P>, Report), Error>,
    ) -> Result<Course<P>, Error> {
        if matches!(self.model, Model::Scenario(_)) && !self.rewards.is_empty() {
            return Err(Invalid::RewardsOnScenario.into());
        }
        for reward in &self.rewards {
            check_reward(reward, self.model.states())?;
        }
        let backend = self.model.backend(&self.rewards);
        let own = Start::State(match self.model {
            Model::Scenario(scenario) => VectorBackend(*scenario).start().unwrap_or(0),
            Model::Chain(_) => 0,
        });
        let (points, report) = answer(Question {
            model: Rewarded {
                chain: &*backend,
                added: &Default::default(),
            },
            origin: self.model.origin(self.start.unwrap_or(own))?,
            distributions: self.distributions,
        })?;
        Ok(Course { points, report })
    }
}

/// A [`Model`] at several times, or its transform at several α.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Course<P = Point> {
    /// The points, in the order asked for.
    pub points: Vec<P>,
    /// How they were found.
    pub report: Report,
}

/// Which methods to compare, and on what [`Model`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Race<'a> {
    model: Model<'a>,
    start: Option<usize>,
    methods: Vec<Method>,
    time_limit: Duration,
}

impl<'a> Race<'a> {
    /// Every method that applies but `multilevel`, with a minute for each. Callers count on that list.
    pub fn new(model: impl Into<Model<'a>>) -> Self {
        let model = model.into();
        let mut methods = applicable(&*model.backend(&[]));
        methods.retain(|&method| method != Method::Multilevel);
        Self {
            model,
            start: None,
            methods,
            time_limit: Duration::from_secs(60),
        }
    }

    /// Only these methods.
    pub fn methods(self, methods: &[Method]) -> Self {
        Self {
            methods: methods.to_vec(),
            ..self
        }
    }

    /// The time for each method, its assembly included.
    pub fn time_limit(self, time_limit: Duration) -> Self {
        Self { time_limit, ..self }
    }

    /// The start of a chain with several closed classes.
    pub fn start(self, state: usize) -> Self {
        Self {
            start: Some(state),
            ..self
        }
    }
}

impl Solver {
    /// [`Instance::transient`](crate::Instance::transient), for a borrowed scenario or chain.
    pub fn transient(&self, question: &Transient, times: &[f64]) -> Result<Course, Error> {
        question.ask(|question| at_times(&self.options, question, times))
    }

    /// [`Instance::laplace`](crate::Instance::laplace), for a borrowed scenario or chain.
    pub fn laplace(
        &self,
        question: &Transient,
        alphas: &[f64],
    ) -> Result<Course<Transform>, Error> {
        question.ask(|question| at_alphas(&self.options, question, alphas))
    }

    /// [`Instance::compare`](crate::Instance::compare), for a borrowed scenario or chain.
    pub fn compare(&self, race: &Race) -> Result<Comparison, Error> {
        let states = race.model.states();
        let start = race.start.filter(|_| matches!(race.model, Model::Chain(_)));
        let contest = Contest {
            backend: &*race.model.backend(&[]),
            start: start
                .map(|state| Origin::in_state(state, states))
                .transpose()?,
            time_limit: race.time_limit,
        };
        run_contest(
            &self.options,
            contest,
            &race.methods,
            Head {
                fields: Fields::default().with("states", states),
                warnings: Vec::new(),
            },
        )
    }
}
