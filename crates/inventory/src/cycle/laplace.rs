//! The Laplace transform ψ*(α) = e(αI − Θ)⁻¹, by the sweep with α added to every exit rate.
//!
//! As x = Kx + b it is nearly singular for a small α. Handing what the sweep loses back to the
//! start makes it a stochastic matrix again, with the same solution but for a factor, and that
//! factor follows from Σψ* = 1/α.

use super::Cycle;
use super::layout::{Direction, Rows};
use super::levels::{LevelOrder, Levels};
use super::source::Source;
use super::sweep::Sweep;
use super::tally::{Counted, map_and_tally};
use crate::moments::Moments;
use crate::{Measure, State};
use twinstock_generator::vector;
use twinstock_iterative::{Goal, Operator, Outcome, Settings, Status, gmres};

struct Restarted {
    sweep: Sweep,
    /// Where the chain first crosses a rim, if it is not lost before.
    first_crossing: Vec<f64>,
    /// The share that the last sweep lost.
    lost: f64,
}

impl Operator for Restarted {
    fn dimension(&self) -> usize {
        self.first_crossing.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.sweep.apply(x, y);
        let lost = vector::sum(x) - vector::sum(y);
        vector::combine(y, &self.first_crossing, |flow, share| flow + lost * share);
        self.lost = lost;
    }
}

/// The transform at one α.
#[derive(Clone, Debug)]
pub struct CycleTransform {
    cycle: Cycle,
    alpha: f64,
    rim: Vec<f64>,
    stocks: [usize; 2],
    line: Vec<f64>,
    scale: f64,
    measures: Vec<f64>,
    outcome: Outcome,
}

impl Cycle {
    /// The Laplace transform from one state, for α from 1e-50 to 1e50.
    ///
    /// # Panics
    /// If `start` is not a state of the model.
    pub fn laplace(
        &self,
        start: State,
        alpha: f64,
        settings: &Settings,
    ) -> Result<CycleTransform, Outcome> {
        assert!(
            self.scenario.index_of(start).is_some(),
            "the start must be a state of the model"
        );
        let mut sweep = self.sweep(alpha, Direction::Forward, Rows::LongerAxis);
        let stocks = [start.stock_1, start.stock_2];
        let mut line = vec![0.0; self.rates.max_customers + 1];
        line[start.customers] = 1.0;
        let mut rim = vector::zeroed(sweep.dimension());
        let mut first_crossing = vector::zeroed(sweep.dimension());
        let source = Source::Cell {
            stocks,
            line: &line,
        };
        sweep.map(&rim, source, &mut first_crossing);
        let survival = vector::sum(&first_crossing);
        if !vector::normalize(&mut first_crossing) {
            // Nothing gets that far, so the rim will be given no weight.
            first_crossing[0] = 1.0;
        }
        rim.copy_from_slice(&first_crossing);
        let mut restarted = Restarted {
            sweep,
            first_crossing,
            lost: 0.0,
        };
        let mut outcome = gmres(&mut restarted, Goal::Distribution, &mut rim, settings);
        if outcome.status != Status::Converged {
            return Err(outcome);
        }
        let Restarted {
            mut sweep,
            first_crossing: mut next,
            lost,
        } = restarted;
        vector::update(&mut rim, |flow| flow * survival);
        line[start.customers] = lost.max(0.0);
        let source = Source::Cell {
            stocks,
            line: &line,
        };
        let mut sums = self.sum_transform(&mut sweep, &rim, source, &mut next);
        if self.rates.orders_up_to {
            // An order that is open at the start was not placed since.
            if self.rates.is_on_order(stocks) {
                sweep.map(&rim, Source::None, &mut next);
            }
            // The flow into the corner is what leaves it, by a delivery or by the discount.
            let delivered = sweep.plan.unit_rate * vector::sum(&next);
            sums.orders = delivered * (1.0 + alpha / self.rates.replenish);
        }
        let scale = sums.mass().recip() / alpha;
        let measures = self.transient_measures(&sums, scale);
        outcome.iterations += 2;
        if !measures.iter().all(|value| value.is_finite()) {
            outcome.status = Status::Breakdown;
            return Err(outcome);
        }
        Ok(CycleTransform {
            cycle: self.clone(),
            alpha,
            rim,
            stocks,
            line,
            scale,
            measures,
            outcome,
        })
    }

    /// The moments of the states that `rim` and `source` give, with orders counted as placed.
    fn sum_transform(
        &self,
        sweep: &mut Sweep,
        rim: &[f64],
        source: Source,
        next_rim: &mut [f64],
    ) -> Moments {
        let counted = Counted::InsideDeliveries;
        let mut sums = map_and_tally(sweep, &self.rates, rim, source, next_rim, counted).moments;
        let layout = &sweep.plan.layout;
        let into_corner = &next_rim[..layout.rim_lines_before(layout.layers.min(2)) * layout.depth];
        sums.orders += sweep.plan.unit_rate * vector::sum(into_corner);
        sums
    }

    fn transient_measures(&self, sums: &Moments, scale: f64) -> Vec<f64> {
        let mut moments = Moments::default();
        moments.add(sums, scale);
        let mean = |&measure: &Measure| moments.mean(&self.rates, measure);
        self.scenario.variant().rewards().iter().map(mean).collect()
    }
}

impl CycleTransform {
    /// The transforms of the measures of [`Measure::TRANSIENT`].
    pub fn measures(&self) -> &[f64] {
        &self.measures
    }

    /// How the solve went.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Streams the transform of the distribution.
    pub fn levels(&self, order: LevelOrder) -> Levels<'_> {
        let sweep = self
            .cycle
            .sweep(self.alpha, Direction::Forward, Rows::Stock1)
            .streamed();
        let source = Source::Cell {
            stocks: self.stocks,
            line: &self.line,
        };
        Levels::new(sweep, &self.rim, source, self.scale, order)
    }
}
