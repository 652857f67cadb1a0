//! The cheapest way to put a scenario through the direct solver.

use super::matrix_bytes;
use twinstock_direct::{Partition, Plan};
use twinstock_engine::Options;
use twinstock_engine::stationary::eliminate;
use twinstock_generator::Generator;
use twinstock_inventory::{Key, Scenario};
use twinstock_report::{Error, Report};

#[derive(Clone, Copy, Debug)]
enum Blocks {
    /// One block for each level of this axis: stock 1, stock 2 or the queue.
    Levels(usize),
    /// One block in all, on the level of this stock that equals its order size.
    Cut(usize),
}

/// A choice of blocks, with its cost estimated before anything is built.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EliminationPlan {
    blocks: Blocks,
    pub bytes: u64,
    pub multiply_adds: f64,
}

fn reorder_levels(scenario: &Scenario) -> [usize; 2] {
    [Key::ReorderLevel1, Key::ReorderLevel2].map(|key| scenario[key] as usize)
}

fn order_size(scenario: &Scenario, axis: usize) -> usize {
    scenario.shape()[axis] - 1 - reorder_levels(scenario)[axis]
}

fn level(scenario: &Scenario, axis: usize, index: usize) -> usize {
    let state = scenario.state_at(index);
    [state.stock_1, state.stock_2, state.customers][axis]
}

impl EliminationPlan {
    fn new(scenario: &Scenario, blocks: Blocks) -> Self {
        let states = scenario.states() as f64;
        let shape = scenario.shape();
        let low = reorder_levels(scenario);
        let (doubles, multiply_adds) = match blocks {
            Blocks::Levels(axis) => {
                let size = states / shape[axis] as f64;
                // A level leads on to the next, or to where the deliveries that pass over it land.
                let front = if axis == 2 {
                    size
                } else {
                    let landing_levels = (low[axis] + 1).min(order_size(scenario, axis));
                    (landing_levels * (low[1 - axis] + 1) * shape[2]) as f64
                };
                let doubles = size * (states + 2.0 * front);
                let multiply_adds = states * size * (size / 3.0 + front);
                (doubles, multiply_adds)
            }
            Blocks::Cut(axis) => {
                let size = states / shape[axis] as f64;
                let doubles = size * size + 16.0 * states;
                let multiply_adds = size * (size * size / 3.0 + 15.0 * states);
                (doubles, multiply_adds)
            }
        };
        Self {
            blocks,
            bytes: matrix_bytes(scenario).saturating_add((8.0 * doubles + 72.0 * states) as u64),
            multiply_adds,
        }
    }

    fn all(scenario: &Scenario) -> impl Iterator<Item = Self> {
        // Every cycle crosses level Q only if an order always leaves the corner.
        let cuts = (0..2)
            .filter(|&axis| order_size(scenario, axis) > reorder_levels(scenario)[axis])
            .map(Blocks::Cut);
        (0..3)
            .map(Blocks::Levels)
            .chain(cuts)
            .map(|blocks| Self::new(scenario, blocks))
    }

    fn least_work(plans: impl Iterator<Item = Self>) -> Option<Self> {
        plans.min_by(|a, b| a.multiply_adds.total_cmp(&b.multiply_adds))
    }

    pub fn fastest(scenario: &Scenario) -> Self {
        Self::least_work(Self::all(scenario))
            .unwrap_or_else(|| Self::new(scenario, Blocks::Levels(0)))
    }

    /// The fastest that fits, or else the smallest.
    pub fn best(scenario: &Scenario, options: &Options) -> Self {
        let fitting = Self::least_work(Self::all(scenario).filter(|plan| options.fits(plan.bytes)));
        fitting
            .or_else(|| Self::all(scenario).min_by_key(|plan| plan.bytes))
            .unwrap_or_else(|| Self::fastest(scenario))
    }

    /// The fastest that has levels, which the resolvent needs.
    pub fn by_levels(scenario: &Scenario) -> Self {
        Self::least_work((0..3).map(|axis| Self::new(scenario, Blocks::Levels(axis))))
            .unwrap_or_else(|| Self::fastest(scenario))
    }

    pub fn partition(&self, scenario: &Scenario) -> Partition {
        let (Blocks::Levels(axis) | Blocks::Cut(axis)) = self.blocks;
        Partition::from_fn(scenario.states(), |index| {
            level(scenario, axis, index) as u32
        })
    }
}

pub(super) fn scenario_by_elimination(
    options: &Options,
    scenario: &Scenario,
    report: &mut Report,
) -> Result<Vec<f64>, Error> {
    let best = EliminationPlan::best(scenario, options);
    options.check_memory(best.bytes)?;
    let generator = report.assembling(|| Generator::assemble(scenario))?;
    let plan = match best.blocks {
        Blocks::Levels(_) => Plan::by_levels(&generator, &best.partition(scenario)),
        Blocks::Cut(axis) => {
            let is_cut =
                |&index: &usize| level(scenario, axis, index) == order_size(scenario, axis);
            let cut: Vec<_> = (0..scenario.states()).filter(is_cut).collect();
            Plan::by_cut(&generator, &cut)
        }
    };
    let plan = plan.map_err(|error| options.direct_failure(error, report))?;
    let distribution = eliminate(options, &plan, matrix_bytes(scenario), report)?;
    report.residual = Some(generator.residual(&distribution));
    Ok(distribution)
}
