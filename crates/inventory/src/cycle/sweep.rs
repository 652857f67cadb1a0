//! One pass over the grid: its tables, its memory, and what goes in and out.

use super::kernel::SharedRates;
use super::layout::{Direction, Factors, Layout, Rows};
use super::pipeline;
use super::strip::{Observer, Strip};
use crate::SimdLevel;
use crate::simd::Aligned;
use crate::transitions::Rates;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;

/// Values are this much larger inside a sweep, 2^500, to lift them clear of the kernel's floor.
pub(super) const LIFT: f64 = f64::from_bits((1023 + 500) << 52);

/// What enters the equations beside the deliveries, in units of the sweep's own time.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    None,
    /// `line[m]` in one cell.
    Cell {
        stocks: [usize; 2],
        line: &'a [f64],
    },
    /// For an adjoint sweep.
    Reward(&'a Reward),
}

/// A function of the state that is a sum of these parts.
#[derive(Clone, Debug)]
pub(super) struct Reward {
    /// Per item of each commodity.
    pub stocks: [f64; 2],
    pub on_order: f64,
    pub stockout: f64,
    /// By the number of customers, from N down.
    pub line: Vec<f64>,
}

impl Reward {
    pub fn by_queue(room: usize, reward: impl Fn(usize) -> f64) -> Self {
        Self {
            stocks: [0.0; 2],
            on_order: 0.0,
            stockout: 0.0,
            line: (0..=room).rev().map(reward).collect(),
        }
    }

    pub fn less(mut self, constant: f64) -> Self {
        self.line.iter_mut().for_each(|value| *value -= constant);
        self
    }
}

/// How much of each layer is computed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Bands,
    /// All of it, so that the outermost layer passes through every state in order.
    Whole,
}

pub(super) struct Pass<'a> {
    pub rim: &'a [f64],
    pub source: Source<'a>,
    pub extent: Extent,
    pub strips: Range<usize>,
}

/// The parts of a sweep that its workers share.
pub(super) struct Plan {
    pub layout: Layout,
    pub shared: SharedRates,
    /// The rate that counts as 1 inside the sweep: a power of two just over every exit rate.
    pub unit_rate: f64,
    /// Column factors from the last position to the first, with a vector's padding at each end.
    pub columns: Factors<Vec<f64>>,
    /// What turns a rim line into the unknown, at m = 0 and beyond. Going forward that is the
    /// rate across the rim, which makes the sweep a stochastic matrix.
    pub rim_weights: Vec<[f64; 2]>,
    /// The last row of the strip above, for each layer. Written and read in the pipeline's order.
    pub frontier: Vec<AtomicU64>,
}

pub(super) struct Sweep {
    pub plan: Plan,
    simd: SimdLevel,
    scratches: Vec<Aligned>,
}

impl Sweep {
    pub fn new(
        rates: &Rates,
        discount: f64,
        direction: Direction,
        rows: Rows,
        simd: SimdLevel,
    ) -> Self {
        let unit_rate = 2f64.powi(((rates.max_exit_rate() + discount).log2() + 1e-9).ceil() as i32);
        let mut rates = *rates;
        for commodity in &mut rates.commodities {
            commodity.service_rate /= unit_rate;
            commodity.perish_rate /= unit_rate;
        }
        let [arrival, replenish, discount] =
            [rates.arrival, rates.replenish, discount].map(|rate| rate / unit_rate);
        let layout = Layout::new(&rates, direction, rows, simd.lanes());
        let padded = (0..layout.columns.len() + 2 * layout.lanes).rev();
        let factors: Vec<_> = padded
            .map(|at| layout.columns.factors(at.wrapping_sub(layout.lanes)))
            .collect();
        let frontier = twinstock_generator::vector::zeroed::<u64>(frontier_len(&layout));
        let plan = Plan {
            shared: SharedRates {
                arrival,
                replenish,
                discount,
                direction,
            },
            unit_rate,
            columns: Factors::from_fields(|field| factors.iter().map(field).collect()),
            rim_weights: rim_weights(&layout),
            frontier: frontier.into_iter().map(AtomicU64::new).collect(),
            layout,
        };
        Self {
            plan,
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
        let tables = 16 * layout.columns.len() + 2 * layout.rim_lines();
        8 * (frontier_len(layout) + tables + layout.workers(threads) * per_worker) as u64
    }

    /// Maps `rim` to `next_rim`, which is the sweep as an operator.
    pub fn map(&mut self, rim: &[f64], source: Source, next_rim: &mut [f64]) {
        self.run(
            &self.over_bands(rim, source),
            Some(next_rim),
            |_| (),
            |()| {},
        );
    }

    pub fn over_bands<'a>(&self, rim: &'a [f64], source: Source<'a>) -> Pass<'a> {
        Pass {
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
        let (plan, simd) = (&self.plan, self.simd);
        let workers = plan.layout.workers(rayon::current_num_threads());
        self.scratches.resize_with(workers, || {
            Aligned::new(Strip::<O>::scratch_doubles(&plan.layout))
        });
        let next_rim = next_rim.map(Mutex::new);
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

pub(super) fn frontier_len(layout: &Layout) -> usize {
    Layout::total_len(&layout.columns, layout.layers) * layout.depth
}

fn rim_weights(layout: &Layout) -> Vec<[f64; 2]> {
    let mut weights = vec![[LIFT.recip(); 2]; layout.rim_lines()];
    if layout.direction == Direction::Adjoint {
        return weights;
    }
    // A rate this small carries nothing that a double can show, and dividing by it could overflow.
    let lowered = |rate: f64| if rate < 1e-140 { 0.0 } else { rate / LIFT };
    for layer in 1..layout.layers {
        let rim = layout.rim_of(layer);
        for (first, across, along) in [
            (rim.above, &layout.rows, &layout.columns),
            (rim.beside, &layout.columns, &layout.rows),
        ] {
            let perish = across.factors(layer * across.shift()).perish_link;
            for (weight, position) in weights[first..]
                .iter_mut()
                .zip(layer * along.shift()..along.len())
            {
                *weight = [perish, perish + along.factors(position).other_service].map(lowered);
            }
        }
    }
    weights
}
