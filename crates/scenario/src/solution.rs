//! A scenario's stationary distribution, and what can be asked of it.

use super::adjoint::ADJOINT_RESTART;
use super::elimination::{EliminationPlan, scenario_by_elimination};
use super::stationary::{
    Representation, by_cycle, cycle_plan, queue_of, scenario_by_method, stored, suggest_cycle,
};
use crate::thresholds::{CYCLE_SWEEP_COST, RARE_STATE_SWEEPS, RARE_STATE_WORK, SWEEP_STIFFNESS};
use std::ops::Range;
use twinstock_engine::stationary::Accuracy;
use twinstock_engine::thresholds::{LARGE_STATES, PROPERTY_DIRECT_WORK};
use twinstock_engine::{LongRun, Options, Pieces};
use twinstock_inventory::{
    Bounds, Cycle, CycleSolution, LevelOrder, Levels, Measures, Scenario, Sensitivity, StockMap,
};
use twinstock_report::{Error, Method, Progress, Report};

/// The stationary distribution of a scenario. After [`Method::Cycle`] it holds no distribution, and
/// computes what is asked of it under the options that it was solved with.
#[derive(Clone, Debug)]
pub struct Solution {
    pub(super) scenario: Scenario,
    pub(super) options: Options,
    pub(super) representation: Representation,
    pub(super) report: Report,
    pub(super) accuracy: Accuracy,
}

/// The distribution, a level of stock 1 at a time.
#[allow(clippy::large_enum_variant, reason = "there is only ever one")]
pub(super) enum Stream<'a> {
    Swept(Levels<'a>),
    Stored {
        distribution: &'a [f64],
        length: usize,
        stocks: Range<usize>,
        order: LevelOrder,
    },
}

impl Stream<'_> {
    fn next_level(&mut self) -> Option<(usize, &[f64])> {
        match self {
            Self::Swept(levels) => levels.next_level(),
            Self::Stored {
                distribution,
                length,
                stocks,
                order,
            } => {
                let stock = if *order == LevelOrder::Rising {
                    stocks.next()
                } else {
                    stocks.next_back()
                }?;
                Some((stock, &distribution[stock * *length..][..*length]))
            }
        }
    }
}

impl Pieces for Stream<'_> {
    fn next_piece(&mut self) -> Option<(usize, &[f64])> {
        let (stock, level) = self.next_level()?;
        Some((stock * level.len(), level))
    }
}

/// The stationary distribution of a scenario.
pub fn solve(options: &Options, scenario: &Scenario) -> Result<Solution, Error> {
    options.run(|| solve_near(options, scenario, &[]))
}

/// `earlier` are the solutions that lead up to this scenario in a search.
pub(crate) fn solve_near(
    options: &Options,
    scenario: &Scenario,
    earlier: &[CycleSolution],
) -> Result<Solution, Error> {
    options.check_long_run()?;
    let found = Report::of(options.method, |report| {
        scenario_by_method(options, scenario, earlier, report)
    });
    let (representation, report) =
        found.map_err(|error| suggest_cycle(options, scenario, error))?;
    Ok(Solution {
        scenario: *scenario,
        options: options.clone(),
        representation,
        accuracy: Accuracy::of(&report),
        report,
    })
}

impl Solution {
    /// Gets the rare states right: by plain sweeps for as long as elimination would take, and then by that.
    pub(super) fn find_rare_states(&mut self, misplaced: f64) -> Result<bool, Error> {
        if self.accuracy.misplaced <= misplaced {
            return Ok(false);
        }
        let Self {
            scenario, options, ..
        } = &*self;
        let plan = EliminationPlan::best(scenario, options);
        let mut report = Report::new(Method::Cycle);
        if let Representation::Cycle(solution) = &self.representation
            && scenario.stiffness() < SWEEP_STIFFNESS
        {
            let sweeps = plan.multiply_adds.min(RARE_STATE_WORK)
                / (CYCLE_SWEEP_COST * scenario.states() as f64);
            let settings = options
                .settings()
                .max_iterations(sweeps.max(RARE_STATE_SWEEPS) as u64);
            let swept = solution.with_rare_states(misplaced, &settings);
            if let Some(solution) =
                options.if_possible(swept.map_err(|outcome| report.record_failure(outcome)))?
            {
                self.representation = Representation::Cycle(solution);
                self.accuracy = Accuracy {
                    relative: 1e-8,
                    misplaced,
                    ..self.accuracy
                };
                return Ok(true);
            }
        }
        if plan.multiply_adds > PROPERTY_DIRECT_WORK {
            return Ok(false);
        }
        let eliminated = scenario_by_elimination(options, scenario, &mut report);
        let Some(found) =
            options.if_possible(eliminated.and_then(|all| stored(scenario, all, &report)))?
        else {
            return Ok(false);
        };
        self.representation = found;
        self.accuracy = Accuracy::of(&report);
        Ok(true)
    }

    /// The measures and the cost.
    pub fn measures(&self) -> &Measures {
        match &self.representation {
            Representation::Cycle(solution) => solution.measures(),
            Representation::Stored { measures, .. } => measures,
        }
    }

    /// How it was found.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The distribution of the number of customers.
    pub fn queue(&self) -> Vec<f64> {
        match &self.representation {
            Representation::Cycle(solution) => solution.queue().to_vec(),
            Representation::Stored { distribution, .. } => queue_of(&self.scenario, distribution),
        }
    }

    /// The joint distribution of the stocks, with at most `bins` bins along each.
    pub fn stocks(&self, bins: usize) -> Result<StockMap, Error> {
        self.options.run(|| {
            Ok(match &self.representation {
                Representation::Cycle(solution) => solution.stocks(bins),
                Representation::Stored { distribution, .. } => {
                    StockMap::of(&self.scenario, distribution, bins)
                }
            })
        })
    }

    /// `beside` is the memory that the reader of the stream needs.
    pub(super) fn stream(&self, order: LevelOrder, beside: u64) -> Result<Stream<'_>, Error> {
        let levels = self.scenario.shape()[0];
        match &self.representation {
            Representation::Cycle(solution) => {
                let threads = rayon::current_num_threads();
                let bytes = Cycle::new(&self.scenario).stream_bytes_needed(order, threads);
                self.options.check_memory(beside + bytes)?;
                Ok(Stream::Swept(solution.levels(order)))
            }
            Representation::Stored { distribution, .. } => Ok(Stream::Stored {
                distribution,
                length: distribution.len() / levels,
                stocks: 0..levels,
                order,
            }),
        }
    }

    /// Streams the distribution: `visit` gets each level of stock 1, and its (S2+1)(N+1)
    /// probabilities in the paper's order.
    pub fn for_each_level(
        &self,
        order: LevelOrder,
        mut visit: impl FnMut(usize, &[f64]) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        self.options.run(|| {
            let mut stream = self.stream(order, 0)?;
            let mut done = 0.0;
            while let Some((stock, probabilities)) = stream.next_level() {
                visit(stock, probabilities)?;
                done += 1.0;
                self.options
                    .tell(Progress::working(done / self.scenario.shape()[0] as f64))?;
            }
            Ok(())
        })
    }

    /// The whole distribution, in the paper's order: see [`Scenario::index_of`].
    pub fn distribution(&self) -> Result<Vec<f64>, Error> {
        let long_run: &dyn LongRun = self;
        self.options
            .run(|| Ok(long_run.distribution(self.scenario.states())?.into_owned()))
    }

    pub(super) fn stored_distribution(&self) -> Option<&[f64]> {
        match &self.representation {
            Representation::Cycle(_) => None,
            Representation::Stored { distribution, .. } => Some(distribution),
        }
    }

    pub(crate) fn into_cycle(self) -> Option<CycleSolution> {
        match self.representation {
            Representation::Cycle(solution) => Some(solution),
            Representation::Stored { .. } => None,
        }
    }

    /// For each measure, an interval that is proven to hold both the exact value and this
    /// solution's.
    pub fn certify(&self) -> Result<Bounds, Error> {
        let bounds = certify(&self.options, &self.scenario)?;
        Ok(bounds.including(self.measures()))
    }

    /// The derivative of the total cost for every rate, share and price, from one adjoint solve.
    pub fn sensitivity(&self) -> Result<Sensitivity, Error> {
        let options = &self.options;
        let cycle = Cycle::new(&self.scenario);
        let work = |report: &mut Report| {
            let (restart, bytes) = cycle_plan(options, &cycle, ADJOINT_RESTART);
            let streaming = cycle.sensitivity_bytes_needed(rayon::current_num_threads());
            options.check_memory(bytes.max(streaming))?;
            let solution = match &self.representation {
                Representation::Cycle(solution) => solution,
                Representation::Stored { .. } => &by_cycle(
                    &options.clone().method(Method::Cycle),
                    &self.scenario,
                    &[],
                    report,
                )?,
            };
            let settings = options
                .settings()
                .restart(restart)
                .tolerance(options.tolerance.unwrap_or(1e-9));
            solution
                .sensitivity(&settings)
                .map_err(|outcome| report.record_failure(outcome))
        };
        options.run(|| Ok(Report::of(Method::Cycle, work)?.0))
    }
}

/// For each long-run measure, an interval that is proven to hold it.
pub fn certify(options: &Options, scenario: &Scenario) -> Result<Bounds, Error> {
    options.run(|| {
        let cycle = Cycle::new(scenario);
        let (restart, bytes) = cycle_plan(options, &cycle, ADJOINT_RESTART);
        options.check_memory(bytes)?;
        // On a large model rounding sets the width, and the last two digits would only cost
        // sweeps.
        let is_large = scenario.states() > LARGE_STATES;
        let default = if is_large { 1e-10 } else { 1e-12 };
        let tolerance = options.tolerance.unwrap_or(default);
        let settings = options.settings().restart(restart).tolerance(tolerance);
        cycle.certify(&settings).ok_or(Error::Cancelled)
    })
}
