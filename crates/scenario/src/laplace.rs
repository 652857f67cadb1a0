//! A scenario's Laplace transform: the choice of method.

use super::elimination::EliminationPlan;
use super::matrix_bytes;
use super::stationary::{cycle_plan, cycle_settings, suggest_cycle};
use crate::thresholds::CYCLE_RESTART;
use twinstock_engine::transient::{Transform, by_discounting, by_resolvent};
use twinstock_engine::{Discount, Options, Origin};
use twinstock_generator::{Generator, vector};
use twinstock_inventory::{Cycle, FlowOrder, LevelOrder, Scenario, ScenarioStep};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::Step;

pub(super) fn transform_scenario(
    options: &Options,
    scenario: &Scenario,
    discount: Discount,
    report: &mut Report,
) -> Result<Transform, Error> {
    let distribution = match (options.method, discount.origin) {
        (Method::Auto | Method::Cycle, Origin::State(start)) => {
            match transform_by_cycle(options, scenario, start, discount, report) {
                Err(Error::NotConverged { .. }) if may_factor(options, scenario, report) => {
                    transform_by_levels(options, scenario, discount, report)
                }
                result => return result,
            }
        }
        (Method::Direct, _) => transform_by_levels(options, scenario, discount, report),
        _ => transform_in_flow_order(options, scenario, discount, report),
    }?;
    let mut means = vec![0.0; scenario.variant().rewards().len()];
    ScenarioStep::new(scenario).measure(&distribution, &mut means);
    Transform::checked(discount, means, distribution, report)
}

fn may_factor(options: &Options, scenario: &Scenario, report: &Report) -> bool {
    options.method == Method::Auto
        && !options.is_spent(report)
        && options.fits(EliminationPlan::by_levels(scenario).bytes)
}

fn transform_by_cycle(
    options: &Options,
    scenario: &Scenario,
    start: usize,
    discount: Discount,
    report: &mut Report,
) -> Result<Transform, Error> {
    let cycle = Cycle::new(scenario);
    let (restart, mut bytes) = cycle_plan(options, &cycle, CYCLE_RESTART);
    if discount.keeps_distribution {
        let threads = rayon::current_num_threads();
        bytes = bytes.max(cycle.stream_bytes_needed(LevelOrder::Falling, threads));
    }
    report.method = Method::Cycle;
    options.reserve(bytes, report)?;
    let settings = cycle_settings(options, scenario, restart, EliminationPlan::by_levels);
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
    let means = found.measures().to_vec();
    Ok(Transform::new(discount.alpha, means, distribution))
}

fn transform_by_levels(
    options: &Options,
    scenario: &Scenario,
    discount: Discount,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let plan = EliminationPlan::by_levels(scenario);
    options
        .check_memory(plan.bytes)
        .map_err(|error| suggest_cycle(options, scenario, error))?;
    let generator = report.assembling(|| Generator::assemble(scenario))?;
    let levels = plan.partition(scenario);
    let start = discount.origin.to_vec(scenario.states());
    by_resolvent(options, &generator, &levels, start, discount.alpha, report)
}

fn transform_in_flow_order(
    options: &Options,
    scenario: &Scenario,
    discount: Discount,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    options
        .reserve(2 * matrix_bytes(scenario), report)
        .map_err(|error| suggest_cycle(options, scenario, error))?;
    let order = FlowOrder::new(scenario);
    let mut start = discount.origin.to_vec(scenario.states());
    order.reorder(&mut start);
    let mut distribution = by_discounting(options, &order, &start, discount.alpha, report)?;
    order.reorder(&mut distribution);
    Ok(distribution)
}
