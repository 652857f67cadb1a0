//! One pass over the grid: its memory, and how its strips are run.

use super::kernel::SharedRates;
use super::layout::{Direction, Factors, Layout, Rows};
use super::observer::Observer;
use super::pipeline;
use super::plan::{Extent, Pass, Plan, frontier_len, rim_weights};
use super::skipping;
use super::source::Source;
use super::strip::Strip;
use crate::SimdLevel;
use crate::simd::Aligned;
use crate::transitions::Rates;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

pub(super) struct Sweep {
    pub plan: Plan,
    /// Passes over the bands may drop what is below this share of their flow.
    pub negligible_share: f64,
    simd: SimdLevel,
    scratches: Vec<Aligned>,
}

/// See [`Plan::unit_rate`].
pub(super) fn unit_rate(rates: &Rates, discount: f64) -> f64 {
    let exponent = ((rates.max_exit_rate() + discount).log2() + 1e-9).ceil();
    2f64.powi(exponent as i32)
}

impl Sweep {
    pub fn new(
        rates: &Rates,
        discount: f64,
        direction: Direction,
        rows: Rows,
        simd: SimdLevel,
    ) -> Self {
        let unit_rate = unit_rate(rates, discount);
        let mut rates = *rates;
        for commodity in &mut rates.commodities {
            commodity.service_rate /= unit_rate;
            commodity.perish_rate /= unit_rate;
        }
        rates.arrival /= unit_rate;
        let [replenish, discount] = [rates.replenish, discount].map(|rate| rate / unit_rate);
        let layout = Layout::new(&rates, direction, rows, simd.lanes());
        let padded = (0..layout.columns.len() + 2 * layout.lanes).rev();
        let factors: Vec<_> = padded
            .map(|at| layout.columns.factors(at.wrapping_sub(layout.lanes)))
            .collect();
        let frontier = twinstock_generator::vector::zeroed::<u64>(frontier_len(&layout));
        let plan = Plan {
            shared: SharedRates {
                replenish,
                discount,
                direction,
            },
            unit_rate,
            columns: Factors::from_fields(|field| factors.iter().map(field).collect()),
            rim_weights: rim_weights(&layout),
            frontier: frontier.into_iter().map(AtomicU64::new).collect(),
            skipped: AtomicU64::new(0),
            reach: None,
            layout,
        };
        Self {
            plan,
            negligible_share: 0.0,
            simd,
            scratches: Vec::new(),
        }
    }

    /// See [`Layout::streamed`]. The values stay the same.
    pub fn streamed(mut self) -> Self {
        self.plan.layout = self.plan.layout.streamed();
        Self {
            scratches: Vec::new(),
            ..self
        }
    }

    /// The memory of a sweep with this layout, rim vectors aside.
    pub fn bytes_needed(layout: &Layout, threads: usize) -> u64 {
        // Each worker also holds a tally's line.
        let per_worker = Strip::<()>::scratch_doubles(layout) + layout.lanes * layout.depth;
        let tables = 18 * layout.columns.len() + 2 * layout.rim_lines();
        8 * (frontier_len(layout) + tables + layout.workers(threads) * per_worker) as u64
    }

    /// Maps `rim` to `next_rim`, which is the sweep as an operator.
    pub fn map(&mut self, rim: &[f64], source: Source, next_rim: &mut [f64]) {
        let pass = self.over_bands(rim, source);
        self.run(&pass, Some(next_rim), |_| (), |()| {});
    }

    pub fn over_bands<'a>(&self, rim: &'a [f64], source: Source<'a>) -> Pass<'a> {
        let flow = match source {
            Source::None => rim,
            // Empty stocks are in an inner layer, or in the strips that refill.
            Source::Cell {
                stocks: [0, 0],
                line,
            } => line,
            _ => &[],
        };
        Pass {
            negligible: skipping::threshold(self.negligible_share, flow),
            rim,
            source,
            extent: Extent::Bands,
            strips: self.plan.layout.strips(),
        }
    }

    /// Runs some strips, each watched by an observer of its own. Both callbacks see them in order.
    /// Unless the pass starts at the first strip, the frontier must be that of the strip before.
    pub fn run<O: Observer>(
        &mut self,
        pass: &Pass,
        next_rim: Option<&mut [f64]>,
        mut observer: impl FnMut(usize) -> O + Send,
        mut finish: impl FnMut(O) + Send,
    ) {
        let plan = &self.plan;
        let simd = self.simd;
        let workers = plan.layout.workers(rayon::current_num_threads());
        self.scratches.resize_with(workers, || {
            Aligned::new(Strip::<O>::scratch_doubles(&plan.layout))
        });
        let next_rim = next_rim.map(|rim| {
            if plan.layout.orders_up_to {
                rim.fill(0.0);
            }
            Mutex::new(rim)
        });
        pipeline::run(
            &mut self.scratches,
            pass.strips.clone().map(|index| (index, observer(index))),
            |scratch, (index, observer), sync| {
                simd.run(Strip {
                    plan,
                    pass,
                    next_rim: next_rim.as_ref(),
                    index: *index,
                    scratch,
                    observer,
                    sync,
                });
            },
            |(_, observer)| finish(observer),
        );
    }
}
