//! The stationary distribution by GMRES on the cycle sweep.

use super::layout::{Direction, Layout, Rows};
use super::levels::{LevelOrder, Levels};
use super::operator::CycleOperator;
use super::queue_walk::{Corrected, QueueWalk};
use super::source::Source;
use super::sweep::Sweep;
use super::warm_start::extrapolate;
use crate::transitions::Rates;
use crate::{Measures, Scenario, SimdLevel, polish};
use twinstock_generator::vector;
use twinstock_iterative::{
    Budget, Goal, Operator, Outcome, Settings, Status, gmres, gmres_vectors,
};

/// The matrix-free solver for one scenario.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cycle {
    pub(super) scenario: Scenario,
    pub(super) rates: Rates,
    pub(super) simd: SimdLevel,
}

/// Sweeps that plain GMRES gets before the queue is suspected. Ordinary cases need 7 to 16.
const PLAIN_SWEEPS: u64 = 30;
const PROBING_SWEEPS: u64 = 30;

impl Cycle {
    /// Allocates nothing.
    pub fn new(scenario: &Scenario) -> Self {
        let widest = Self {
            scenario: *scenario,
            rates: Rates::of(scenario),
            simd: SimdLevel::best(),
        };
        let is_narrow = widest
            .layout(Direction::Forward, Rows::LongerAxis)
            .wastes_lanes();
        if is_narrow {
            widest.simd(SimdLevel::SCALAR)
        } else {
            widest
        }
    }

    /// Uses these instructions in place of those that suit the shape.
    pub fn simd(self, simd: SimdLevel) -> Self {
        Self { simd, ..self }
    }

    /// The sweep as an operator for any iterative solver.
    pub fn operator(&self) -> CycleOperator {
        CycleOperator::new(&self.rates, self.simd)
    }

    pub(super) fn layout(&self, direction: Direction, rows: Rows) -> Layout {
        Layout::new(&self.rates, direction, rows, self.simd.lanes())
    }

    pub(super) fn sweep(&self, discount: f64, direction: Direction, rows: Rows) -> Sweep {
        Sweep::new(&self.rates, discount, direction, rows, self.simd)
    }

    pub(super) fn streaming_sweep(&self, direction: Direction, rows: Rows) -> Sweep {
        self.sweep(0.0, direction, rows).streamed()
    }

    /// The most bytes that a solve, of any kind, takes with this restart length and thread count.
    pub fn bytes_needed(&self, restart: usize, threads: usize) -> u64 {
        let layout = self.layout(Direction::Forward, Rows::LongerAxis);
        let vectors = gmres_vectors(restart) as u64 + 4;
        let length = (layout.rim_len() + layout.rim_lines()) as u64;
        let small_arrays = (6 * layout.depth + restart * restart) as u64;
        let doubles = vectors.saturating_mul(length).saturating_add(small_arrays);
        let sweep = Sweep::bytes_needed(&layout, threads);
        doubles.saturating_mul(8).saturating_add(sweep)
    }

    /// The most bytes that a solution and its [`levels`](CycleSolution::levels) take.
    pub fn stream_bytes_needed(&self, order: LevelOrder, threads: usize) -> u64 {
        let layout = self.layout(Direction::Forward, Rows::Stock1).streamed();
        Levels::bytes_needed(&layout, order, threads) + 8 * (layout.rim_len() + layout.depth) as u64
    }

    /// Whether a rough count says that the queue cannot cross its range in one cycle.
    fn queue_is_slow(&self) -> bool {
        let Rates {
            commodities,
            arrival,
            replenish,
            max_customers,
        } = self.rates;
        let mut selling_time: f64 = 0.0;
        let mut served: f64 = 0.0;
        for commodity in commodities {
            let time = commodity.order_size() as f64
                / (commodity.capacity as f64 * commodity.perish_rate + commodity.service_rate);
            selling_time = selling_time.max(time);
            served += commodity.service_rate * time;
        }
        let is_nested = commodities
            .iter()
            .all(|commodity| commodity.order_size() <= commodity.reorder_level);
        let lead_time = if is_nested { 0.0 } else { replenish.recip() };
        served.max(arrival * (selling_time + lead_time)) < max_customers as f64 / 2.0
    }

    /// Finds the stationary distribution. If it does not converge, the error says how it ended.
    pub fn solve(&self, settings: &Settings) -> Result<CycleSolution, Outcome> {
        self.solve_near(&[], settings)
    }

    /// As [`solve`](Self::solve), from the solutions of similar scenarios, which saves sweeps.
    ///
    /// They should lead up to this scenario in equal steps of one key, the nearest last. Any
    /// others only cost time.
    pub fn solve_near(
        &self,
        earlier: &[CycleSolution],
        settings: &Settings,
    ) -> Result<CycleSolution, Outcome> {
        let mut budget = Budget::new(settings);
        let mut cycle = self.operator();
        let mut rim = self.first_guess(&mut cycle, earlier, &mut budget);
        if !self.queue_is_slow() {
            let outcome = budget.run(PLAIN_SWEEPS, |settings| {
                gmres(&mut cycle, Goal::Distribution, &mut rim, settings)
            });
            if budget.is_final(&outcome) {
                return self.finish(cycle, rim, outcome, settings);
            }
        }
        let walk = measure_walk(&mut cycle, rim, &mut budget)?;
        let (rim, outcome) = solve_with_correction(&mut cycle, &walk, &mut budget);
        self.finish(cycle, rim, outcome, settings)
    }

    /// The earlier solutions extrapolated, or else the flow that follows a stockout.
    fn first_guess(
        &self,
        cycle: &mut CycleOperator,
        earlier: &[CycleSolution],
        budget: &mut Budget,
    ) -> Vec<f64> {
        let layout = &cycle.sweep.plan.layout;
        let guess = extrapolate(layout, earlier, CycleSolution::layout_and_rim);
        match guess {
            Some(rim) if !self.queue_is_slow() => rim,
            _ => {
                budget.spend(1);
                cycle.flow_after_stockout(&vec![1.0; self.rates.max_customers + 1])
            }
        }
    }

    /// Runs [`polish`] with plain sweeps of `rim`.
    fn polish_rim(
        &self,
        cycle: &mut CycleOperator,
        rim: &mut Vec<f64>,
        outcome: Outcome,
        settings: &Settings,
    ) -> Outcome {
        let measures = |cycle: &CycleOperator| {
            let (totals, _) = cycle.evaluated.as_ref()?;
            Measures::from_moments(&self.scenario, &totals.moments)
        };
        let before = measures(cycle);
        let mut image = None;
        let sweep = || {
            let image = image.get_or_insert_with(|| {
                let mut image = vector::zeroed(rim.len());
                cycle.apply(rim, &mut image);
                image
            });
            std::mem::swap(rim, image);
            cycle.evaluate(rim, image);
            let evaluated = cycle.evaluated.as_ref();
            let queue = evaluated.map_or(Vec::new(), |(totals, _)| totals.queue.clone());
            (measures(cycle), queue)
        };
        let mut outcome = polish(&self.scenario, before, outcome, settings, sweep);
        // The first image took a sweep of its own.
        outcome.iterations += u64::from(image.is_some());
        outcome
    }

    /// Polishes the last iterate, and makes a solution of it if it has converged.
    fn finish(
        &self,
        mut cycle: CycleOperator,
        mut rim: Vec<f64>,
        outcome: Outcome,
        settings: &Settings,
    ) -> Result<CycleSolution, Outcome> {
        let mut outcome = self.polish_rim(&mut cycle, &mut rim, outcome, settings);
        let Some((totals, imbalance)) = cycle.evaluated else {
            return Err(outcome);
        };
        let mass = totals.moments.mass();
        // Only the states just inside a rim are out of balance, by the change in the flow across
        // it.
        let residual = imbalance / mass * cycle.sweep.plan.unit_rate / self.rates.max_exit_rate();
        outcome.residual = if residual.is_nan() {
            f64::INFINITY
        } else {
            residual
        };
        if outcome.status != Status::Converged {
            return Err(outcome);
        }
        let Some(measures) = Measures::from_moments(&self.scenario, &totals.moments) else {
            outcome.status = Status::Breakdown;
            return Err(outcome);
        };
        let queue = totals.queue.into_iter().map(|sum| sum / mass).collect();
        Ok(CycleSolution {
            cycle: self.clone(),
            rim,
            mass,
            measures,
            queue,
            outcome,
        })
    }
}

/// The queue's random walk, from a flow on recurrent states. It fails if cancelled or not begun.
fn measure_walk(
    cycle: &mut CycleOperator,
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

/// GMRES with the walk as a coarse correction, for the rest of the budget. Returns the rim.
fn solve_with_correction(
    cycle: &mut CycleOperator,
    walk: &QueueWalk,
    budget: &mut Budget,
) -> (Vec<f64>, Outcome) {
    let mut rim = cycle.flow_after_stockout(walk.lengths());
    budget.spend(1);
    let mut corrected = Corrected { cycle, walk };
    let outcome = budget.run(u64::MAX, |settings| {
        gmres(&mut corrected, Goal::Distribution, &mut rim, settings)
    });
    (rim, outcome)
}

/// The stationary distribution of a scenario, held as the flow into the reorder corner.
#[derive(Clone, Debug)]
pub struct CycleSolution {
    pub(super) cycle: Cycle,
    pub(super) rim: Vec<f64>,
    /// The sum of the states that `rim` gives.
    pub(super) mass: f64,
    measures: Measures,
    queue: Vec<f64>,
    outcome: Outcome,
}

impl CycleSolution {
    fn layout_and_rim(&self) -> (Layout, &[f64]) {
        let layout = self.cycle.layout(Direction::Forward, Rows::LongerAxis);
        (layout, &self.rim)
    }

    /// The measures and the cost.
    pub fn measures(&self) -> &Measures {
        &self.measures
    }

    /// The distribution of the number of customers.
    pub fn queue(&self) -> &[f64] {
        &self.queue
    }

    /// How the solve went. Its iterations are sweeps, and its residual is ‖πΘ‖₁ over the largest
    /// exit rate.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Streams the distribution, for the cost of one or two more sweeps.
    pub fn levels(&self, order: LevelOrder) -> Levels<'_> {
        let sweep = self.cycle.streaming_sweep(Direction::Forward, Rows::Stock1);
        Levels::new(sweep, &self.rim, Source::None, self.mass.recip(), order)
    }
}
