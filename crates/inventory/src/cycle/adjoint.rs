//! Poisson's equation, r + Θh = g, by the adjoint sweep. Time is in the sweep's own unit.

use super::Cycle;
use super::layout::{Direction, Rows};
use super::plan::Reach;
use super::source::{Reward, Source};
use super::sweep::Sweep;
use crate::rim::refine;
use twinstock_generator::vector;
use twinstock_iterative::{Operator, Outcome, Settings, poisson};

pub(super) struct AdjointSolver {
    pub sweep: Sweep,
    /// From each state of the rim, the mean time until a rim is next reached.
    time: Vec<f64>,
}

impl Operator for Sweep {
    fn dimension(&self) -> usize {
        self.plan.layout.rim_len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.map(x, Source::None, y);
    }
}

fn accumulated(sweep: &mut Sweep, reward: &Reward) -> Vec<f64> {
    let mut sums = vector::zeroed(sweep.dimension());
    sweep.map(
        &vector::zeroed(sums.len()),
        Source::Reward(reward),
        &mut sums,
    );
    sums
}

impl AdjointSolver {
    pub fn new(cycle: &Cycle) -> Self {
        Self::within(cycle, None)
    }

    /// For the chain that is stopped when it leaves `reach`.
    pub fn within(cycle: &Cycle, reach: Option<Reach>) -> Self {
        let mut sweep = cycle.sweep(0.0, Direction::Adjoint, Rows::LongerAxis);
        sweep.plan.reach = reach;
        let one = Reward::by_queue(cycle.rates.max_customers, |_| 1.0);
        let time = accumulated(&mut sweep, &one);
        Self { sweep, time }
    }

    /// The gain g, and h on the rim.
    pub fn solve(&mut self, reward: &Reward, settings: &Settings) -> (f64, Vec<f64>, Outcome) {
        let sums = accumulated(&mut self.sweep, reward);
        self.solve_for(&sums, settings)
    }

    fn solve_for(&mut self, sums: &[f64], settings: &Settings) -> (f64, Vec<f64>, Outcome) {
        let mut rim = vector::zeroed(self.time.len());
        let (gain, outcome) = poisson(&mut self.sweep, sums, &self.time, &mut rim, settings);
        (gain, rim, outcome)
    }

    /// See [`refine`]. `queue` goes from N down. The solver must have no reach.
    pub fn refine(
        &mut self,
        reward: &Reward,
        gain: &mut f64,
        rim: &mut [f64],
        queue: &[f64],
        settings: &Settings,
    ) -> Result<(), Outcome> {
        refine(rim, queue, |rim| {
            let mut residual = vector::zeroed(rim.len());
            let centered = reward.clone().less(*gain);
            self.sweep
                .map(rim, Source::Reward(&centered), &mut residual);
            vector::combine(&mut residual, rim, |image, value| image - value);
            let (more, change, outcome) = self.solve_for(&residual, settings);
            *gain += more;
            (change, outcome)
        })
    }
}
