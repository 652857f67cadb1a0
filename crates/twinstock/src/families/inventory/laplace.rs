//! A scenario's Laplace transform: the choice of method.

use super::elimination::EliminationPlan;
use super::matrix_bytes;
use crate::backend::Discount;
use crate::start::Origin;
use crate::thresholds::CYCLE_RESTART;
use crate::{Error, Generator, Method, Report, Solver, Transform};
use twinstock_generator::vector;
use twinstock_inventory::{Cycle, FlowOrder, LevelOrder, Scenario, ScenarioStep};
use twinstock_transient::Step;

impl Solver {
    pub(super) fn transform_scenario(
        &self,
        scenario: &Scenario,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let distribution = match (self.method, discount.origin) {
            (Method::Auto | Method::Cycle, Origin::State(start)) => {
                match self.transform_by_cycle(scenario, start, discount, report) {
                    Err(Error::NotConverged { .. }) if self.may_factor(scenario, report) => {
                        self.transform_by_levels(scenario, discount, report)
                    }
                    result => return result,
                }
            }
            (Method::Direct, _) => self.transform_by_levels(scenario, discount, report),
            _ => self.transform_in_flow_order(scenario, discount, report),
        }?;
        let mut means = vec![0.0; scenario.variant().rewards().len()];
        ScenarioStep::new(scenario).measure(&distribution, &mut means);
        Transform::checked(discount, means, distribution, report)
    }

    fn may_factor(&self, scenario: &Scenario, report: &Report) -> bool {
        self.method == Method::Auto
            && !self.is_spent(report)
            && self.fits(EliminationPlan::by_levels(scenario).bytes)
    }

    fn transform_by_cycle(
        &self,
        scenario: &Scenario,
        start: usize,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let cycle = Cycle::new(scenario);
        let (restart, mut bytes) = self.cycle_plan(&cycle, CYCLE_RESTART);
        if discount.keeps_distribution {
            let threads = rayon::current_num_threads();
            bytes = bytes.max(cycle.stream_bytes_needed(LevelOrder::Falling, threads));
        }
        report.method = Method::Cycle;
        self.reserve(bytes, report)?;
        let settings = self.cycle_settings(scenario, restart, EliminationPlan::by_levels);
        let found = cycle
            .laplace(scenario.state_at(start), discount.alpha, &settings)
            .map_err(|outcome| report.record_failure(outcome))?;
        report.record(found.outcome())?;
        let distribution = discount.keeps_distribution.then(|| {
            let mut levels = found.levels(LevelOrder::Falling);
            let mut distribution = vector::zeroed(scenario.states());
            while let Some((stock, level)) = levels.next_level() {
                distribution[stock * level.len()..][..level.len()].copy_from_slice(level);
            }
            distribution
        });
        Ok(Transform {
            alpha: discount.alpha,
            means: found.measures().to_vec(),
            distribution,
            errors: Vec::new(),
        })
    }

    fn transform_by_levels(
        &self,
        scenario: &Scenario,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        let plan = EliminationPlan::by_levels(scenario);
        self.check_memory(plan.bytes)
            .map_err(|error| self.suggest_cycle(scenario, error))?;
        let generator = report.assembling(|| Generator::assemble(scenario))?;
        let levels = plan.partition(scenario);
        let start = discount.origin.to_vec(scenario.states());
        self.by_resolvent(&generator, &levels, start, discount.alpha, report)
    }

    fn transform_in_flow_order(
        &self,
        scenario: &Scenario,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        self.reserve(2 * matrix_bytes(scenario), report)
            .map_err(|error| self.suggest_cycle(scenario, error))?;
        let order = FlowOrder::new(scenario);
        let mut start = discount.origin.to_vec(scenario.states());
        order.reorder(&mut start);
        let mut distribution = self.by_discounting(&order, &start, discount.alpha, report)?;
        order.reorder(&mut distribution);
        Ok(distribution)
    }
}
