//! The stationary distribution as the fixed point of a sweep, by GMRES.
//!
//! A sweep takes the flow across a cut of the order cycle, its *rim*, once round to the same cut.

mod queue_walk;
mod refine;

pub(crate) use queue_walk::QueueWalk;
pub(crate) use refine::{needs_refining, refine};

use crate::moments::Moments;
use crate::polish::polish_variant;
use crate::{Measures, Variant};
use queue_walk::Corrected;
use twinstock_generator::vector;
use twinstock_iterative::{Budget, Goal, Operator, Outcome, Settings, Status, gmres};

const PROBING_SWEEPS: u64 = 30;

/// An entry that a sweep changes by less than this share of itself stands still.
const STILL: f64 = 1e-11;

/// Where this share of a long queue gives up in one cycle, the queue forgets its length quickly.
const BRISK_RENEGING: f64 = 0.1;

/// The sums over the states that a rim gives.
#[derive(Clone, Debug)]
pub(crate) struct Totals {
    pub moments: Moments,
    pub queue: Vec<f64>,
}

/// A sweep, as a stochastic matrix on lines of flow. A line has an entry for each queue length.
pub(crate) trait RimOperator: Operator {
    /// The length of a line.
    fn depth(&self) -> usize;

    /// Where the chain first crosses the rim when it starts with no stock and this queue.
    /// Those states are recurrent, so an iteration from here gives transient states exactly 0.
    fn flow_after_stockout(&mut self, queue: &[f64]) -> Vec<f64>;

    /// From now on no state is skipped, however little it holds.
    fn keep_rare_states(&mut self) {}

    /// The sums for the vector that was last evaluated, and the flow by which its states are out
    /// of balance.
    fn evaluated(&self) -> Option<&(Totals, f64)>;
}

/// A converged solve. The operator has last evaluated its rim.
pub(crate) struct FixedPoint {
    pub rim: Vec<f64>,
    /// Over the states that `rim` gives.
    pub sums: Moments,
    pub measures: Measures,
    pub queue: Vec<f64>,
    pub outcome: Outcome,
}

impl Variant {
    /// Whether a rough count says that the queue cannot cross its range in one cycle.
    pub(crate) fn queue_is_slow(&self) -> bool {
        let rates = &self.rates;
        let mut selling_time: f64 = 0.0;
        let mut served: f64 = 0.0;
        for commodity in rates.commodities {
            let service = commodity.service_rate * rates.servers.min(commodity.capacity + 1) as f64;
            let perishing = commodity.capacity as f64 * commodity.perish_rate;
            let time = commodity.order_size() as f64 / (perishing + service);
            selling_time = selling_time.max(time);
            served += service * time;
        }
        let is_small = rates
            .commodities
            .map(|commodity| commodity.order_size() <= commodity.reorder_level);
        let is_nested = !rates.orders_up_to && is_small == [true; 2];
        let lead_time = if is_nested {
            0.0
        } else {
            rates.replenish.recip()
        };
        let cycle = selling_time + lead_time;
        rates.reneging * cycle < BRISK_RENEGING
            && served.max(rates.arrival * cycle) < rates.max_customers as f64 / 2.0
    }
}

/// Plain GMRES gets `plain_sweeps`, from `guess` if there is one, before the queue is suspected.
pub(crate) fn solve(
    cycle: &mut impl RimOperator,
    variant: &Variant,
    guess: Option<Vec<f64>>,
    plain_sweeps: u64,
    settings: &Settings,
) -> Result<FixedPoint, Outcome> {
    let mut budget = Budget::new(settings);
    let is_slow = variant.queue_is_slow();
    let mut rim = guess.filter(|_| !is_slow).unwrap_or_else(|| {
        budget.spend(1);
        cycle.flow_after_stockout(&vec![1.0; cycle.depth()])
    });
    if !is_slow {
        let outcome = budget.run(plain_sweeps, |settings| {
            gmres(cycle, Goal::Distribution, &mut rim, settings)
        });
        if budget.is_final(&outcome) {
            return finish(cycle, variant, rim, outcome, settings);
        }
    }
    let walk = measure_walk(cycle, rim, &mut budget)?;
    let mut rim = cycle.flow_after_stockout(walk.lengths());
    budget.spend(1);
    let mut corrected = Corrected { cycle, walk: &walk };
    let outcome = budget.run(u64::MAX, |settings| {
        gmres(&mut corrected, Goal::Distribution, &mut rim, settings)
    });
    finish(cycle, variant, rim, outcome, settings)
}

/// The queue's random walk, from a flow on recurrent states. It fails if cancelled or not begun.
pub(crate) fn measure_walk(
    cycle: &mut impl RimOperator,
    rim: Vec<f64>,
    budget: &mut Budget,
) -> Result<QueueWalk, Outcome> {
    let mut walk = None;
    let outcome = budget.run(PROBING_SWEEPS, |settings| {
        let (measured, outcome) = QueueWalk::measure(cycle, rim, settings);
        walk = Some(measured);
        outcome
    });
    match walk {
        Some(walk) if outcome.status != Status::Cancelled => Ok(walk),
        _ => Err(outcome),
    }
}

fn last_measures(cycle: &impl RimOperator, variant: &Variant) -> Option<Measures> {
    Measures::from_moments(variant, &cycle.evaluated()?.0.moments)
}

/// Runs [`polish_variant`] with plain sweeps of `rim`.
fn polish_rim(
    cycle: &mut impl RimOperator,
    variant: &Variant,
    rim: &mut Vec<f64>,
    outcome: Outcome,
    settings: &Settings,
) -> Outcome {
    let before = last_measures(cycle, variant);
    let mut image = None;
    let sweep = || {
        let image = image.get_or_insert_with(|| {
            cycle.keep_rare_states();
            let mut image = vector::zeroed(rim.len());
            cycle.apply(rim, &mut image);
            image
        });
        std::mem::swap(rim, image);
        cycle.evaluate(rim, image);
        let queue = cycle
            .evaluated()
            .map_or(Vec::new(), |(totals, _)| totals.queue.clone());
        (last_measures(cycle, variant), queue)
    };
    let mut outcome = polish_variant(variant, before, outcome, settings, sweep);
    // The first image took a sweep of its own.
    outcome.iterations += u64::from(image.is_some());
    outcome
}

/// Plain sweeps of a converged rim, until each entry stands still but for this share of the flow.
///
/// GMRES leaves noise in the rare entries. Plain sweeps subtract nothing, and wash it out.
pub(crate) fn settle_rare_entries(
    cycle: &mut impl RimOperator,
    variant: &Variant,
    mut rim: Vec<f64>,
    mut outcome: Outcome,
    share: f64,
    settings: &Settings,
) -> Result<FixedPoint, Outcome> {
    cycle.keep_rare_states();
    let allowed = share * vector::sum(&rim);
    let mut image = vector::zeroed(rim.len());
    outcome.iterations = 0;
    loop {
        if let Some(status) = settings.stop(&outcome) {
            outcome.status = status;
            return Err(outcome);
        }
        cycle.evaluate(&rim, &mut image);
        outcome.iterations += 1;
        let moving = |old: f64, new: f64| {
            if (new - old).abs() > STILL * new {
                old.max(new)
            } else {
                0.0
            }
        };
        if vector::sum_of(&rim, &image, moving) <= allowed {
            return finish(cycle, variant, rim, outcome, settings);
        }
        std::mem::swap(&mut rim, &mut image);
    }
}

/// Polishes the last iterate, and accepts it if it has converged.
fn finish(
    cycle: &mut impl RimOperator,
    variant: &Variant,
    mut rim: Vec<f64>,
    outcome: Outcome,
    settings: &Settings,
) -> Result<FixedPoint, Outcome> {
    let mut outcome = polish_rim(cycle, variant, &mut rim, outcome, settings);
    let Some((totals, imbalance)) = cycle.evaluated() else {
        return Err(outcome);
    };
    let mass = totals.moments.mass();
    // Only the states just inside a rim are out of balance, by the change in the flow across it.
    let residual = imbalance / mass / variant.rates.max_exit_rate();
    outcome.residual = if residual.is_nan() {
        f64::INFINITY
    } else {
        residual
    };
    if outcome.status != Status::Converged {
        return Err(outcome);
    }
    let Some(measures) = last_measures(cycle, variant) else {
        outcome.status = Status::Breakdown;
        return Err(outcome);
    };
    Ok(FixedPoint {
        rim,
        sums: totals.moments,
        measures,
        queue: totals.queue.iter().map(|sum| sum / mass).collect(),
        outcome,
    })
}
