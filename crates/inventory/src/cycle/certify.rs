//! Proven bounds: for any h, π·r lies between the least and the greatest entry of r + Θh.
//!
//! Take as h the very doubles that one adjoint sweep computes from any rim and any gain g. Each
//! solves its own equation r + Θh = g but for two things. One is rounding. The other is that a
//! state next to a rim read the rim that went in, where h has the rim that came out.

use super::Cycle;
use super::adjoint::AdjointSolver;
use super::kernel::LIFT;
use super::observer::{Cursor, Observer};
use super::source::{Reward, Source};
use crate::Bounds;
use crate::bounds::{Interval, Means};
use crate::simd::lanes;
use pulp::Simd;
use twinstock_generator::vector;
use twinstock_iterative::{Settings, Status};

/// A term passes through at most 25 roundings of ε/2: 2 in its rate, 8 in the exit rate and its
/// reciprocal, 1 in their product, 7 in the state's sum and 7 in the source. The rest is margin,
/// which also covers the few operations that turn this into a bound.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// From a rim within this, the limits on rates and sizes keep a sweep from overflowing.
const LARGEST_RIM: f64 = 1e140;

/// Finds the largest magnitude.
struct Largest(f64);

impl Observer for Largest {
    #[inline(always)]
    fn visit<S: Simd>(&mut self, simd: S, cursor: Cursor, lines: &[S::f64s]) {
        let mut most = [simd.splat_f64s(0.0); 2];
        for pair in lines.chunks_exact(2 * cursor.layout.stride()) {
            for (&upper, &lower) in pair[..cursor.layout.depth]
                .iter()
                .zip(&pair[cursor.layout.stride()..])
            {
                most = [
                    simd.max_f64s(most[0], simd.abs_f64s(upper)),
                    simd.max_f64s(most[1], simd.abs_f64s(lower)),
                ];
            }
        }
        self.0 = most
            .iter()
            .flat_map(lanes)
            .fold(self.0, |most, &value| most.max(value));
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |most, value| most.max(value.abs()))
}

impl AdjointSolver {
    /// Bounds the mean of a reward that lies between 0 and `most`. `None` if cancelled.
    fn bound(&mut self, reward: Reward, most: f64, settings: &Settings) -> Option<Interval> {
        let (gain, rim, outcome) = self.solve(&reward, settings);
        if outcome.status == Status::Cancelled {
            return None;
        } else if !gain.is_finite() || !rim.iter().all(|value| value.abs() <= LARGEST_RIM) {
            return Some(Interval([0.0, most]));
        }
        let gain = gain.clamp(0.0, most);
        let reward = reward.less(gain);
        let mut next = vector::zeroed(rim.len());
        let mut lifted = 0.0;
        let pass = self.sweep.over_bands(&rim, Source::Reward(&reward));
        self.sweep.run(
            &pass,
            Some(&mut next),
            |_| Largest(0.0),
            |strip| lifted = strip.0.max(lifted),
        );
        let size = largest(rim.iter().copied()).max(lifted / LIFT);
        let mismatch = largest(rim.iter().zip(&next).map(|(before, after)| after - before));
        // In the sweep's time no exit rate is over 1. Underflow and the kernel's floor add far less
        // than 1e-290.
        let error = (1.0 + ROUNDING) * mismatch + ROUNDING * (size + 2.0 * most) + 1e-290;
        let Interval([low, high]) = Interval::outward(gain - error, gain + error);
        Some(Interval([low, high.min(most)]))
    }
}

impl Cycle {
    /// An interval for each long-run measure that holds however far the solves get, rounding
    /// included. It takes six or seven adjoint solves, each under `settings`. `None` if cancelled.
    pub fn certify(&self, settings: &Settings) -> Option<Bounds> {
        let mut adjoint = AdjointSolver::new(self);
        let room = self.rates.max_customers;
        let mut bound = |reward: Reward, most: usize| adjoint.bound(reward, most as f64, settings);
        let by_stocks = |stocks| Reward {
            stocks,
            ..Reward::zero(room)
        };
        let is_on_order = || Reward {
            on_order: 1.0,
            ..Reward::zero(room)
        };
        let is_stockout = || Reward {
            stockout: 1.0,
            ..Reward::zero(room)
        };
        let lost = f64::from(self.rates.has_lost_sales);
        let is_full = || {
            Reward::by_queue(room, |customers| f64::from(customers == room)).with_lost_sales(lost)
        };
        let has_room = || {
            Reward::by_queue(room, |customers| f64::from(customers < room)).with_lost_sales(-lost)
        };
        let [one, two] = self.rates.commodities;

        let full = bound(is_full(), 1)?;
        let stock_1 = bound(by_stocks([1.0, 0.0]), one.capacity)?;
        let stock_2 = match two.capacity {
            0 => Interval([0.0; 2]),
            most => bound(by_stocks([0.0, 1.0]), most)?,
        };
        let customers = bound(Reward::by_queue(room, |customers| customers as f64), room)?;
        let on_order = bound(is_on_order(), 1)?;
        let stockout = bound(is_stockout(), 1)?;
        // The complement of a probability near 1 would have few digits left.
        let not_full = if full.0[1] < 0.99 {
            full.complement()
        } else {
            bound(has_room(), 1)?
        };
        let means = Means {
            stocks: [stock_1, stock_2],
            customers,
            on_order,
            stockout,
            full,
            not_full,
        };
        Some(Bounds::new(&self.scenario, &means))
    }
}
