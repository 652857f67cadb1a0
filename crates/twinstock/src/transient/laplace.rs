//! The Laplace transform ψ*(α) = p(0)(αI − Θ)⁻¹.

use super::{Course, Transient};
use crate::chain::narrow_levels;
use crate::model::Origin;
use crate::scenario::{CYCLE_RESTART, Route};
use crate::solver::vectors;
use crate::{
    Chain, Error, Generator, Invalid, LevelOrder, Measure, Method, Model, Progress, Report,
    Scenario, Shortfall, Solver,
};
use twinstock_direct::{Partition, Resolvent};
use twinstock_generator::vector;
use twinstock_inventory::{Cycle, FlowOrder, ScenarioStep};
use twinstock_transient::Step;

/// The multiply-adds up to which `auto` factors a chain rather than iterating.
const DIRECT_WORK: f64 = 2e9;

/// The Laplace transform at one α.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Transform {
    /// α.
    pub alpha: f64,
    /// The transform of each mean.
    pub means: Vec<f64>,
    /// The transform of the distribution, if it was asked for. It sums to 1/α.
    pub distribution: Option<Vec<f64>>,
}

/// A chain that every state leaves at rate α for one more state, which leads back to the start.
/// On the old states its long run is in proportion to ψ*(α).
struct Discounted<'a, C> {
    chain: &'a C,
    start: &'a [f64],
    alpha: f64,
    /// At least α, and fast, so that the extra state is no well of its own.
    return_rate: f64,
}

impl<C: Chain> Chain for Discounted<'_, C> {
    fn states(&self) -> usize {
        self.start.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if from == self.start.len() {
            self.start
                .iter()
                .enumerate()
                .for_each(|(to, share)| emit(to, self.return_rate * share));
        } else {
            self.chain.transitions(from, &mut emit);
            emit(self.start.len(), self.alpha);
        }
    }
}

impl Solver {
    /// The Laplace transform at each α, from 1e-50 to 1e50.
    pub fn laplace(
        &self,
        question: &Transient,
        alphas: &[f64],
    ) -> Result<Course<Transform>, Error> {
        let origin = question.check(self)?;
        self.check_long_run()?;
        if let Some(&alpha) = alphas.iter().find(|alpha| !(1e-50..=1e50).contains(*alpha)) {
            return Err(Invalid::Alpha { alpha }.into());
        }
        let held = question.answer_bytes(alphas.len());
        self.check_memory(held)?;
        let solver = self.beside(held);
        let all = |report: &mut Report| {
            let one = |(done, &alpha)| {
                self.tell(Progress::Counting {
                    done,
                    total: alphas.len() as u64,
                })?;
                let mut own = Report {
                    iterations: 0,
                    ..report.clone()
                };
                let transform = solver.transform(question, origin, alpha, &mut own);
                *report = Report {
                    iterations: report.iterations + own.iterations,
                    ..own
                };
                transform
            };
            (0..).zip(alphas).map(one).collect()
        };
        let (points, report) = self.run(|| Report::of(self.method, all))?;
        Ok(Course { points, report })
    }

    fn transform(
        &self,
        question: &Transient,
        origin: Origin,
        alpha: f64,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let distribution = match (question.model, self.method, origin) {
            (Model::Scenario(scenario), Method::Auto | Method::Cycle, Origin::State(start)) => {
                match self.transform_by_cycle(
                    scenario,
                    start,
                    alpha,
                    question.keeps_distributions,
                    report,
                ) {
                    Err(Error::NotConverged { .. })
                        if self.method == Method::Auto
                            && !self.is_spent(report)
                            && self.fits(Route::by_levels(scenario).bytes) =>
                    {
                        self.by_resolvent(question, None, origin, alpha, report)?
                    }
                    result => return result,
                }
            }
            (_, Method::Direct, _) => self.by_resolvent(question, None, origin, alpha, report)?,
            (Model::Scenario(scenario), ..) => {
                self.reserve(2 * question.matrix_bytes(), report)
                    .map_err(|error| self.suggest_cycle(scenario, error))?;
                let (order, mut start) =
                    (FlowOrder::new(scenario), origin.to_vec(scenario.states()));
                order.reorder(&mut start);
                let mut distribution = self.by_discounting(&order, &start, alpha, report)?;
                order.reorder(&mut distribution);
                distribution
            }
            (Model::Chain(generator), ..) => {
                self.reserve(3 * question.matrix_bytes(), report)?;
                match (self.method == Method::Auto)
                    .then(|| narrow_levels(self, generator, DIRECT_WORK))
                    .flatten()
                {
                    Some(levels) => {
                        self.by_resolvent(question, Some(levels), origin, alpha, report)?
                    }
                    None => self.by_discounting(
                        generator,
                        &origin.to_vec(generator.states()),
                        alpha,
                        report,
                    )?,
                }
            }
        };
        let mut means: Vec<f64> = question
            .rewards
            .iter()
            .map(|reward| vector::dot(&distribution, reward.at_instant))
            .collect();
        if let Model::Scenario(scenario) = question.model {
            means.resize(Measure::TRANSIENT.len(), 0.0);
            ScenarioStep::new(scenario).measure(&distribution, &mut means);
        }
        let is_sound = (alpha * vector::sum(&distribution) - 1.0).abs() < 1e-9
            && means.iter().all(|mean| mean.is_finite());
        let transform = Transform {
            alpha,
            means,
            distribution: question.keeps_distributions.then_some(distribution),
        };
        if is_sound {
            Ok(transform)
        } else {
            Err(report.failure(Shortfall::OutOfRange))
        }
    }

    fn transform_by_cycle(
        &self,
        scenario: &Scenario,
        start: usize,
        alpha: f64,
        keeps: bool,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let cycle = Cycle::new(scenario);
        let (restart, bytes) = self.cycle_plan(&cycle, CYCLE_RESTART);
        report.method = Method::Cycle;
        let streaming = if keeps {
            cycle.stream_bytes_needed(LevelOrder::Falling, rayon::current_num_threads())
        } else {
            0
        };
        self.reserve(bytes.max(streaming), report)?;
        let settings = self.cycle_settings(scenario, restart, Route::by_levels);
        let found = cycle
            .laplace(scenario.state_at(start), alpha, &settings)
            .map_err(|outcome| report.record_failure(outcome))?;
        report.record(found.outcome())?;
        let distribution = keeps.then(|| {
            let (mut levels, mut distribution) = (
                found.levels(LevelOrder::Falling),
                vector::zeroed(scenario.states()),
            );
            while let Some((stock, level)) = levels.next_level() {
                distribution[stock * level.len()..][..level.len()].copy_from_slice(level);
            }
            distribution
        });
        Ok(Transform {
            alpha,
            means: found.measures().to_vec(),
            distribution,
        })
    }

    fn by_resolvent(
        &self,
        question: &Transient,
        levels: Option<Partition>,
        origin: Origin,
        alpha: f64,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        if let Model::Scenario(scenario) = question.model {
            self.check_memory(Route::by_levels(scenario).bytes)
                .map_err(|error| self.suggest_cycle(scenario, error))?;
        }
        let generator = question.generator(report)?;
        let levels = levels.unwrap_or_else(|| match question.model {
            Model::Scenario(scenario) => Route::by_levels(scenario).partition(scenario),
            Model::Chain(generator) => Partition::breadth_first(generator, 0),
        });
        (report.method, report.residual) = (Method::Direct, None);
        let cost = Resolvent::cost(&generator, &levels)
            .map_err(|error| self.direct_failure(error, report))?;
        self.reserve(cost.bytes.saturating_add(question.matrix_bytes()), report)?;
        let factors = Resolvent::new(&generator, &levels, alpha, self.share_monitor())
            .map_err(|error| self.direct_failure(error, report))?;
        let mut distribution = origin.to_vec(generator.states());
        factors.solve_left(&mut distribution);
        Ok(distribution)
    }

    fn by_discounting(
        &self,
        chain: &impl Chain,
        start: &[f64],
        alpha: f64,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        let mut return_rate = alpha;
        chain.transitions(vector::position_of_largest(start), |_, rate| {
            return_rate = return_rate.max(rate)
        });
        let generator = report.assembling(|| {
            Generator::assemble(&Discounted {
                chain,
                start,
                alpha,
                return_rate,
            })
        })?;
        // The cycle sweep starts from single states only.
        let method = if self.method == Method::Cycle {
            Method::Auto
        } else {
            self.method
        };
        let mut distribution = self
            .beside(vectors(1, start.len()))
            .method(method)
            .long_run(&generator, None, report)?;
        distribution.pop();
        vector::normalize(&mut distribution);
        vector::update(&mut distribution, |share| share / alpha);
        Ok(distribution)
    }
}
