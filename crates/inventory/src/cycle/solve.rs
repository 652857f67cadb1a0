//! The stationary distribution by GMRES on the cycle sweep.

use super::cut::Cut;
use super::layout::{Direction, Layout, Rows};
use super::levels::{LevelOrder, Levels};
use super::operator::CycleOperator;
use super::skipping;
use super::source::Source;
use super::sweep::Sweep;
use super::warm_start::extrapolate;
use crate::rim::FixedPoint;
use crate::transitions::Rates;
use crate::{Measures, Scenario, SimdLevel, rim};
use twinstock_iterative::{Outcome, Settings, Status, gmres_vectors};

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

impl Cycle {
    /// Allocates nothing.
    pub fn new(scenario: &Scenario) -> Self {
        let widest = Self {
            scenario: *scenario,
            rates: *scenario.rates(),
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
        if let Some(cut) = Cut::find(&self.scenario, settings)? {
            return self.solve_cut(&cut, settings);
        }
        let (found, swept) = self.solve_uncut(earlier, settings)?;
        Ok(CycleSolution::new(self, found, swept))
    }

    /// Solves the scenario that the cut leaves, and extends its solution to the whole.
    fn solve_cut(&self, cut: &Cut, settings: &Settings) -> Result<CycleSolution, Outcome> {
        let inner = Self::new(&cut.inner);
        let (mut found, swept) = inner.solve_uncut(&[], settings)?;
        let mut overflowed = found.outcome;
        overflowed.status = Status::Breakdown;
        let layouts =
            [self, &inner].map(|cycle| cycle.layout(Direction::Forward, Rows::LongerAxis));
        let extended = cut
            .extend(&self.scenario, layouts, &found)
            .ok_or(overflowed)?;
        found.measures = extended.measures;
        let mut solution = CycleSolution::new(self, extended, swept);
        solution.kept = Some(Box::new(Kept {
            solution: CycleSolution::new(&inner, found, swept),
            least_queue: cut.least_queue(&self.scenario),
        }));
        Ok(solution)
    }

    /// The solution, and the states that were swept.
    pub(super) fn solve_uncut(
        &self,
        earlier: &[CycleSolution],
        settings: &Settings,
    ) -> Result<(FixedPoint, u64), Outcome> {
        let mut cycle = self.operator();
        cycle.sweep.negligible_share =
            skipping::negligible_share(self.scenario.variant(), &cycle.sweep.plan.layout);
        let guess = extrapolate(
            &cycle.sweep.plan.layout,
            earlier,
            CycleSolution::layout_and_rim,
        );
        let found = rim::solve(
            &mut cycle,
            self.scenario.variant(),
            guess,
            PLAIN_SWEEPS,
            settings,
        )?;
        let swept = (self.scenario.states() as u64)
            .saturating_mul(found.outcome.iterations)
            .saturating_sub(cycle.sweep.plan.skipped.into_inner());
        Ok((found, swept))
    }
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
    swept: u64,
    /// The smaller scenario that was solved in its place, if there was one.
    pub(super) kept: Option<Box<Kept>>,
}

/// The solution on the states that a cut leaves.
#[derive(Clone, Debug)]
pub(super) struct Kept {
    /// Its measures are those of the whole scenario.
    pub solution: CycleSolution,
    /// The customers who are always there, and whom its queue leaves out.
    pub least_queue: usize,
}

impl CycleSolution {
    pub(super) fn new(cycle: &Cycle, found: FixedPoint, swept: u64) -> Self {
        Self {
            cycle: cycle.clone(),
            rim: found.rim,
            mass: found.sums.mass(),
            measures: found.measures,
            queue: found.queue,
            outcome: found.outcome,
            swept,
            kept: None,
        }
    }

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

    /// The states that were computed, over all the sweeps. Those that hold next to nothing are skipped.
    pub fn states_swept(&self) -> u64 {
        self.swept
    }

    /// The same solution, with each probability right to a small share of itself but for this mass in all.
    pub fn with_rare_states(&self, misplaced: f64, settings: &Settings) -> Result<Self, Outcome> {
        let variant = self.cycle.scenario.variant();
        // A rare flow may lead to a state that lasts long.
        let share = misplaced / variant.stiffness();
        let mut cycle = self.cycle.operator();
        let found = rim::settle_rare_entries(
            &mut cycle,
            variant,
            self.rim.clone(),
            self.outcome,
            share,
            settings,
        )?;
        Ok(Self {
            kept: self.kept.clone(),
            ..Self::new(&self.cycle, found, self.swept)
        })
    }

    /// Streams the distribution, for the cost of one or two more sweeps.
    pub fn levels(&self, order: LevelOrder) -> Levels<'_> {
        let sweep = self.cycle.streaming_sweep(Direction::Forward, Rows::Stock1);
        Levels::new(sweep, &self.rim, Source::None, self.mass.recip(), order)
    }
}
