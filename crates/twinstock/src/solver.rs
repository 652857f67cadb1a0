//! The options, and the questions that start from them.

use crate::released::as_released;
use crate::{Batch, Explored, Instance, Optimization, Problem, SearchResult, Solution, Storage};
use std::fmt;
use std::hash::Hash;
use std::ops::ControlFlow;
use std::path::Path;
use twinstock_engine::Options;
use twinstock_engine::stationary::ChainSolution;
use twinstock_formats::batch::Shard;
use twinstock_generator::Generator;
use twinstock_inventory::{Bounds, Scenario};
use twinstock_model::{Limits, ModelError};
use twinstock_report::{Error, Method, Progress};
use twinstock_study::BatchSummary;

/// The options for every kind of solve. It is cheap to clone.
#[derive(Clone, Default)]
#[must_use]
pub struct Solver {
    pub(crate) options: Options,
}

impl Solver {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method; [`Method::Auto`] by default.
    pub fn method(self, method: Method) -> Self {
        Self {
            options: self.options.method(method),
        }
    }

    /// How a text model's generator is held; [`Storage::Auto`] by default.
    ///
    /// Under [`Storage::Blocks`], work that needs the matrix is refused. A model that has no block form gets the matrix.
    pub fn storage(mut self, storage: Storage) -> Self {
        self.options.storage = storage;
        self
    }

    /// The L1 error to aim at in the distribution; 1e-12 by default, and 1e-10 at finite times.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            options: self.options.tolerance(tolerance),
        }
    }

    /// The most applications of the operator; 100,000 by default, and 10⁹ at finite times.
    pub fn max_iterations(self, max_iterations: u64) -> Self {
        Self {
            options: self.options.max_iterations(max_iterations),
        }
    }

    /// Uses a pool of its own with this many threads, in place of rayon's current pool.
    /// Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            options: self.options.threads(threads),
        }
    }

    /// The most bytes to plan for; [`available_memory`](crate::available_memory) by default.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self {
            options: self.options.memory_limit(bytes),
        }
    }

    /// Hears of progress, from any thread, and cancels the work by returning `Break`.
    pub fn monitor(
        self,
        monitor: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            options: self.options.monitor(monitor),
        }
    }

    /// Solves a batch into the CSV file `output`, one row a case, beside a sidecar
    /// `output.meta.json`.
    ///
    /// A case that fails gets its row and is counted in the summary. After any interruption,
    /// [`Resume`](crate::Existing::Resume) completes the file to the same bytes.
    ///
    /// An `output` that ends in `.xlsx` is a workbook. Its rows go to `output.journal`, and it is
    /// written once they are all there.
    pub fn batch(&self, batch: Batch, output: impl AsRef<Path>) -> Result<BatchSummary, Error> {
        let is_scenario = batch.0.problem.kernel.is_some();
        let summary = twinstock_study::batch(&self.options, batch.0, output.as_ref());
        summary.map_err(|error| as_released(is_scenario, error))
    }

    /// For each reward, an interval that is proven to hold its long-run mean, rounding included.
    ///
    /// `solution` only guides the search: a wrong one can widen the intervals, but not falsify
    /// them.
    pub fn certify_chain(
        &self,
        generator: &Generator,
        start: Option<usize>,
        solution: &ChainSolution,
        rewards: &[&[f64]],
    ) -> Result<Vec<[f64; 2]>, Error> {
        twinstock_engine::stationary::certify_chain(
            &self.options,
            generator,
            start,
            solution,
            rewards,
        )
    }

    /// The stationary distribution of a chain, which [`Generator::assemble`] builds from any
    /// [`Chain`](crate::Chain).
    ///
    /// `start` matters only if there are several closed classes. They are then weighted by the
    /// chance of ending in each, and without a start the error is [`Error::NotUnique`].
    pub fn solve_chain(
        &self,
        generator: &Generator,
        start: Option<usize>,
    ) -> Result<ChainSolution, Error> {
        twinstock_engine::stationary::solve_chain(&self.options, generator, start)
    }

    /// Builds a chain on states of any type, from all that `start` leads to.
    ///
    /// `transitions(from, emit)` calls `emit(to, rate)` as
    /// [`Chain::transitions`](crate::Chain::transitions) does. A chain that outgrows the memory
    /// limit, such as an endless one, is an error.
    pub fn explore<S: Clone + Eq + Hash + Send + Sync>(
        &self,
        start: S,
        transitions: impl Fn(&S, &mut dyn FnMut(S, f64)) + Sync,
    ) -> Result<Explored<S>, Error> {
        crate::explore::explore(&self.options, start, transitions)
    }

    /// For each long-run measure, an interval that is proven to hold it, rounding included.
    ///
    /// It needs no solution. A loose tolerance or too few iterations only widen the intervals.
    pub fn certify(&self, scenario: &Scenario) -> Result<Bounds, Error> {
        twinstock_scenario::certify(&self.options, scenario)
    }

    /// The stationary distribution of a scenario.
    pub fn solve(&self, scenario: &Scenario) -> Result<Solution, Error> {
        twinstock_scenario::solve(&self.options, scenario)
    }

    /// Builds the model of a problem. A family with a kernel of its own builds no matrix.
    pub fn instantiate(&self, problem: &Problem) -> Result<Instance, Error> {
        let instance = twinstock_problem::instantiate(&self.options, &problem.0)?;
        Ok(Instance(instance, problem.clone()))
    }

    /// The best rule. Look at its [`status`](crate::Rule::status) before relying on it.
    pub fn control(&self, control: &crate::Control) -> Result<crate::Rule, Error> {
        twinstock_study::control(&self.options, &control.0)
    }

    /// The best policy. Look at [`SearchResult::status`] before relying on it.
    pub fn search(&self, optimization: &Optimization) -> Result<SearchResult, Error> {
        let found = twinstock_study::search(&self.options, &optimization.0)?;
        Ok(SearchResult::new(
            found,
            Problem(optimization.0.problem.clone()),
        ))
    }
}

impl Batch {
    /// The share of this batch that falls to this task of a Slurm job array, for
    /// [`shard`](Self::shard).
    ///
    /// A task that is submitted again gets the share that it had in the first array, as the parts
    /// beside `output` show it. If they leave it in doubt, that is an error.
    pub fn slurm_shard(
        &mut self,
        solver: &Solver,
        output: impl AsRef<Path>,
    ) -> Result<Shard, Error> {
        self.0.slurm_shard(&solver.options, output.as_ref())
    }
}

impl Limits for Solver {
    fn check_memory(&self, bytes: u64) -> Result<(), ModelError> {
        Limits::check_memory(&self.options, bytes)
    }

    fn report(&self, states: u64) -> Result<(), ModelError> {
        self.options.report(states)
    }

    fn explain(&self, refusal: ModelError, reached: String) -> ModelError {
        self.options.explain(refusal, reached)
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.options.fmt(out)
    }
}
