//! The questions to one model.

use super::problem::Problem;
use crate::{Distributions, Error, Generator, Method};
use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::time::Duration;
use twinstock_model::Values;
use twinstock_problem::{
    Check, Comparison, FromEach, Passage, PassageQuestion, Stationary, Trajectory, Wait,
    WaitQuestion,
};

/// The model of a [`Problem`], with the backend that will solve it and the options of its [`Solver`](crate::Solver).
///
/// Ask it for its [`stationary`](Self::stationary) distribution, for [`transient`](Self::transient)
/// values, or to [`compare`](Self::compare) the methods.
pub struct Instance(pub(crate) twinstock_problem::Instance, pub(crate) Problem);

impl Instance {
    /// The problem that it was built from.
    pub fn problem(&self) -> &Problem {
        &self.1
    }

    /// The value of each parameter.
    pub fn values(&self) -> &Values {
        self.0.values()
    }

    /// The number of states.
    ///
    /// With an unlimited variable, its states are those that its long run keeps, which this solves for. They are 0 if it has
    /// none. Each answer's [`Report::truncation`](crate::Report::truncation) counts its own.
    pub fn states(&self) -> usize {
        self.0.listed().map_or(0, |listed| listed.states())
    }

    /// Its generator, which a scenario assembles for the purpose.
    pub fn generator(&self) -> Result<Cow<'_, Generator>, Error> {
        self.0.generator()
    }

    /// The name of each state, or none at all.
    pub fn state_names(&self) -> &[String] {
        self.0.state_names()
    }

    /// Each variable's name, and its value in each state.
    pub fn variables(&self) -> Result<Vec<(String, Vec<i64>)>, Error> {
        self.0.variables()
    }

    /// Things to tell the user about the model.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// The names of the rewards that transitions earn some of.
    pub fn transition_rewards(&self) -> impl Iterator<Item = &str> {
        self.0.transition_rewards()
    }

    /// How the start was found, if it came from a second file.
    pub fn start_note(&self) -> Option<&str> {
        self.0.start_note()
    }

    /// Starts in the state with this number.
    pub fn start_in(&mut self, state: usize) -> Result<(), Error> {
        self.0.start_in(state)
    }

    /// Starts in the state that a user means: `0,0,4` or `i=0,k=0` where states have variables,
    /// and otherwise a name or a number from 0.
    pub fn start_at(&mut self, text: &str) -> Result<(), Error> {
        self.0.start_at(text)
    }

    /// Starts with this probability in each state.
    pub fn start_with(&mut self, distribution: Vec<f64>) -> Result<(), Error> {
        self.0.start_with(distribution)
    }

    /// Starts with the distribution in a file, and returns any warnings about it.
    pub fn start_from_file(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        self.0.start_from_file(path)
    }

    /// The stationary distribution. With several closed classes it depends on the start.
    pub fn stationary(&self) -> Result<Stationary<'_>, Error> {
        self.0.stationary()
    }

    /// The rewards at each time and their integrals, with bounds on the errors.
    ///
    /// The times may come in any order. A long-run [`Method`] only says how to find the
    /// distribution at which late times may stop early.
    pub fn transient(&self, times: &[f64], keep: Distributions) -> Result<Trajectory<'_>, Error> {
        self.0.transient(times, keep)
    }

    /// The Laplace transform at each α, from 1e-50 to 1e50.
    pub fn laplace(&self, alphas: &[f64], keep: Distributions) -> Result<Trajectory<'_>, Error> {
        self.0.laplace(alphas, keep)
    }

    /// The value that each reward tends to at late times, by `auto`.
    pub fn limits(&self) -> Result<Vec<f64>, Error> {
        self.0.limits()
    }

    /// The first passage from its start to a set of states.
    ///
    /// ```
    /// use twinstock::{PassageQuestion, Problem, Scenario, Solver};
    ///
    /// let instance = Solver::new().instantiate(&Problem::from(&Scenario::paper()))?;
    /// let passage = instance.passage(&PassageQuestion::to("stock_1 + stock_2 = 0").times(&[7.0]))?;
    /// assert_eq!(passage.probability, 1.0);
    /// assert!(passage.mean_time.is_some_and(|time| time > 3.0) && passage.points[0].probability < 1.0);
    /// # Ok::<(), twinstock::Error>(())
    /// ```
    pub fn passage(&self, question: &PassageQuestion) -> Result<Passage, Error> {
        self.0.passage(question)
    }

    /// Answers the [properties](crate::Problem::properties) of its problem, at its start.
    ///
    /// A property that fails does not lose the others. Look at each one's status.
    ///
    /// ```
    /// use twinstock::{Problem, PropertyValue, Scenario, Solver};
    ///
    /// let problem = Problem::from(&Scenario::paper()).properties("mine", "P>0.5 [ F<=7 stock_1=0 ]")?;
    /// let check = Solver::new().instantiate(&problem)?.check()?;
    /// assert_eq!(check.results[0].value, Some(PropertyValue::Truth(true)));
    /// # Ok::<(), twinstock::Error>(())
    /// ```
    pub fn check(&self) -> Result<Check, Error> {
        self.0.check()
    }

    /// The probability of a passage from every start, and its mean time. That is infinite unless the passage is certain.
    pub fn passage_from_each(&self, question: &PassageQuestion) -> Result<FromEach, Error> {
        self.0.passage_from_each(question)
    }

    /// The properties of its problem from every start.
    pub fn check_from_each(&self) -> Result<FromEach, Error> {
        self.0.check_from_each()
    }

    /// How long an admitted customer stays in the long run, at these times and for these levels.
    ///
    /// It is for a scenario. [`wait_for`](Self::wait_for) also gives moments, and serves text models.
    ///
    /// ```
    /// use twinstock::{Problem, Scenario, Solver};
    ///
    /// let instance = Solver::new().instantiate(&Problem::from(&Scenario::paper()))?;
    /// let wait = instance.wait(&[0.5], &[0.9])?;
    /// assert!((wait.points[0].probability - 0.7177).abs() < 1e-4);
    /// # Ok::<(), twinstock::Error>(())
    /// ```
    pub fn wait(&self, times: &[f64], levels: &[f64]) -> Result<Wait, Error> {
        self.wait_for(&WaitQuestion::default().times(times).quantiles(levels))
    }

    /// The same, for all that a [`WaitQuestion`] can ask.
    pub fn wait_for(&self, question: &WaitQuestion) -> Result<Wait, Error> {
        self.0.wait(question)
    }

    /// Runs these methods one after the other, or all that apply if none is given.
    /// Each gets the time limit, its assembly included. The solver's own method is not used.
    pub fn compare(&self, methods: &[Method], time_limit: Duration) -> Result<Comparison, Error> {
        self.0.compare(methods, time_limit)
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}
