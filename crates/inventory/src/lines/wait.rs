//! The time that an admitted customer spends in the system.
//!
//! With one server and no reneging, later arrivals cannot delay a customer. So the chain starts as
//! an arrival finds it, admits nobody more, and ends when that customer is served. Here a line's
//! entries count the customers ahead. It is uniformised, and only the states with mass are stepped.

use super::Lines;
use super::inflows::Inflows;
use super::line::Exits;
use super::wait_step::WaitSteps;
use std::borrow::Cow;
use twinstock_generator::{Chain, Monitor, vector};
use twinstock_iterative::Status;
use twinstock_transient::killed::{likely_steps, weights};

/// With less than this left, everyone counts as served.
const DRAINED: f64 = 1e-13;

/// A smaller share of the mass counts as 0, since subnormal numbers are slow.
const NEGLIGIBLE: f64 = 1e-200;

/// Each tail of the Poisson weights that is left out is below e to the minus this, or 1e-16.
pub(super) const DEPTH: f64 = 37.0;

/// The distribution of an admitted customer's time in the system. It takes steps as it needs them.
pub struct WaitingTime<'a> {
    steps: WaitSteps,
    /// The probability of having left after each number of steps.
    left: Vec<f64>,
    /// What rounding has taken from the last of those (Kahan, 1965).
    lost: f64,
    is_drained: bool,
    max_steps: u64,
    monitor: Option<Monitor<'a>>,
}

impl Lines {
    /// The most bytes that a [`WaitingTime`] takes, apart from 8 for each step.
    pub fn wait_bytes_needed(&self) -> u64 {
        let phases = self.tables.phases.len() as u64;
        24 * self.states() as u64 + 40 * phases + Self::table_bytes(&self.variant)
    }

    /// The fastest rate at which a phase is left while somebody is in service.
    pub(super) fn wait_rate(&self) -> f64 {
        let leaving = |index| Exits::of(self.rates(), self.phase(index)).leaving(1);
        (0..self.tables.phases.len())
            .map(leaving)
            .fold(0.0, f64::max)
            * (1.0 + 1e-9)
    }

    /// The first so many moments of the stay, unless they take more than so many sweeps each. `found` comes from
    /// [`as_found_on_admission`](Self::as_found_on_admission), and the variant must pass [`check_wait`](crate::Variant::check_wait).
    ///
    /// With N the mean times in the states, the kth is k! times the sum of `found` Nᵏ. Gauss-Seidel sweeps rise toward each product.
    pub fn wait_moments(&self, found: &[f64], count: usize, most_sweeps: u64) -> Option<Vec<f64>> {
        let (depth, inflows) = (self.depth(), Inflows::new(self));
        let (mut start, mut moments, mut line) =
            (Cow::Borrowed(found), Vec::new(), vec![0.0; depth - 1]);
        for power in 1..=count {
            let (mass, mut times) = (vector::sum(&start), vector::zeroed(found.len()));
            let mut served = 0.0;
            (0..most_sweeps).find(|_| {
                let before = std::mem::take(&mut served);
                for index in self.tables.order.iter().map(|&index| index as usize) {
                    line.copy_from_slice(&start[index * depth..][..depth - 1]);
                    for inflow in inflows.of(index) {
                        let source = &times[inflow.source as usize * depth..][..depth];
                        for ((sum, same), above) in line.iter_mut().zip(source).zip(&source[1..]) {
                            *sum += inflow.plain * same + inflow.service * above;
                        }
                    }
                    let exits = Exits::of(self.rates(), self.phase(index));
                    let holding = exits.leaving(1).recip();
                    for (time, &sum) in times[index * depth..].iter_mut().zip(&line) {
                        *time = if sum > NEGLIGIBLE * mass {
                            sum * holding
                        } else {
                            0.0
                        };
                    }
                    served += exits.service * times[index * depth];
                }
                // The sum is not accurate enough to show the last of the mass, but its rise is.
                mass - served <= 1e-10 * mass
                    && (served - before <= DRAINED * mass || mass - served <= DRAINED * mass)
            })?;
            vector::update(&mut times, |time| power as f64 * time);
            moments.push(vector::sum(&times));
            start = Cow::Owned(times);
        }
        Some(moments)
    }

    /// Turns the stationary distribution into that of what an admitted customer finds.
    pub fn as_found_on_admission(&self, distribution: &mut [f64]) {
        for (line, stocks) in distribution.chunks_mut(self.depth()).zip(self.stocks()) {
            let admitting = if self.rates().admits(stocks) {
                line.len() - 1
            } else {
                0
            };
            line[admitting..].fill(0.0);
        }
        vector::normalize(distribution);
    }
}

impl<'a> WaitingTime<'a> {
    /// `found` comes from [`Lines::as_found_on_admission`]. The variant must pass
    /// [`check_wait`](crate::Variant::check_wait).
    pub fn new(
        lines: &Lines,
        found: Vec<f64>,
        max_steps: u64,
        monitor: Option<Monitor<'a>>,
    ) -> Self {
        Self {
            steps: WaitSteps::new(lines, found),
            left: vec![0.0],
            lost: 0.0,
            is_drained: false,
            max_steps,
            monitor,
        }
    }

    /// The steps so far.
    pub fn steps(&self) -> u64 {
        self.left.len() as u64 - 1
    }

    fn last(&self) -> f64 {
        self.left[self.left.len() - 1]
    }

    fn step(&mut self) -> Result<(), Status> {
        let reports_every = (100_000 / self.steps.states() as u64).max(1);
        let is_cancelled = |monitor: Monitor| monitor(self.last().min(1.0)).is_break();
        if self.steps() >= self.max_steps {
            return Err(Status::IterationLimit);
        } else if self.steps().is_multiple_of(reports_every)
            && self.monitor.is_some_and(is_cancelled)
        {
            return Err(Status::Cancelled);
        }
        let served = self.steps.advance() + self.lost;
        let left = self.last() + served;
        self.lost = served - (left - self.last());
        self.left.push(left);
        self.is_drained = 1.0 - left < DRAINED || !self.steps.has_mass();
        Ok(())
    }

    /// The probability of having left by this time.
    pub fn probability(&mut self, time: f64) -> Result<f64, Status> {
        let mean = time / self.steps.interval();
        let [first, last] = likely_steps(mean, DEPTH);
        while !self.is_drained && (self.steps() as f64) < last {
            self.step()?;
        }
        if first > self.steps() as f64 {
            return Ok(1.0);
        }
        let left = self
            .left
            .iter()
            .skip(first as usize)
            .chain(std::iter::repeat(&1.0));
        Ok(weights(mean, DEPTH)
            .iter()
            .zip(left)
            .map(|(weight, left)| weight * left)
            .sum::<f64>()
            .min(1.0))
    }

    /// The time by which this share has left. It must be above 0 and below 1.
    pub fn quantile(&mut self, level: f64) -> Result<f64, Status> {
        while !self.is_drained && self.last() < level {
            self.step()?;
        }
        let steps = self.left.partition_point(|&left| left < level) as f64;
        let mut high = steps * self.steps.interval();
        let mut further = steps.sqrt() * self.steps.interval();
        while self.probability(high)? < level {
            high += further;
            further *= 2.0;
        }
        let mut low = 0.0;
        while high - low > (4.0 * f64::EPSILON * high).max(f64::MIN_POSITIVE) {
            let middle = f64::midpoint(low, high);
            if self.probability(middle)? < level {
                low = middle;
            } else {
                high = middle;
            }
        }
        Ok(high)
    }
}
