//! A coarse correction for queues that move little in one cycle.
//!
//! Seen once a cycle, a long queue is a random walk, and takes N² / variance cycles to mix. A
//! birth-death chain L with the same drift and variance has the same slow modes and is solved in
//! O(N). With K the sweep, I + L⁻¹ is close to (I − K)⁻¹ on slow and fast modes alike. So the
//! corrected iteration converges as for a short queue, and its residual is about its error.

use super::RimOperator;
use twinstock_generator::vector;
use twinstock_iterative::{Goal, Operator, Outcome, Settings, gmres};

pub(crate) struct QueueWalk {
    /// How the rim's flow divides among its cells while the server is busy.
    cells: Vec<f64>,
    up: f64,
    down: f64,
    /// The walk's own stationary distribution.
    lengths: Vec<f64>,
}

/// The sweep as it acts on the rim's cells, when each starts with the queue half full.
struct ImpulseResponse<'a> {
    cycle: &'a mut dyn RimOperator,
    rim: Vec<f64>,
    image: Vec<f64>,
}

impl Operator for ImpulseResponse<'_> {
    fn dimension(&self) -> usize {
        self.cycle.dimension() / self.cycle.depth()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        let depth = self.cycle.depth();
        for (line, &flow) in self.rim.chunks_mut(depth).zip(x) {
            line[depth / 2] = flow;
        }
        self.cycle.apply(&self.rim, &mut self.image);
        for (flow, line) in y.iter_mut().zip(self.image.chunks(depth)) {
            *flow = vector::sum(line);
        }
    }
}

/// Σ over the rim's cells, for each queue length, of `term` of the two vectors.
fn by_length(
    depth: usize,
    x: &[f64],
    y: &[f64],
    term: impl Fn(f64, f64) -> f64 + Sync,
) -> Vec<f64> {
    let mut sums = vec![0.0; depth];
    vector::map_chunks(&mut sums, |lengths, sums| {
        for (x, y) in x.chunks(depth).zip(y.chunks(depth)) {
            let pairs = x[lengths.clone()].iter().zip(&y[lengths.clone()]);
            for (sum, (&x, &y)) in sums.iter_mut().zip(pairs) {
                *sum += term(x, y);
            }
        }
    });
    sums
}

/// The rates up and down that match the mean and variance of a step from the middle of `steps`.
fn birth_death_rates(steps: &[f64]) -> (f64, f64) {
    let middle = (steps.len() / 2) as f64;
    let mean = |of: &dyn Fn(f64) -> f64| -> f64 {
        let term = |length: usize| steps[length] * of(length as f64 - middle);
        (0..steps.len()).map(term).sum()
    };
    let drift = mean(&|step| step);
    let variance = mean(&|step| (step - drift).powi(2));
    let spread = variance.max(drift.abs()).max(1e-200);
    ((spread + drift) / 2.0, (spread - drift) / 2.0)
}

/// The stationary distribution of a birth-death chain with constant rates.
fn truncated_geometric(up: f64, down: f64, states: usize) -> Vec<f64> {
    let ratio = up.min(down) / up.max(down);
    let next = |mass: &f64| Some(if *mass > 1e-250 { mass * ratio } else { 0.0 });
    let mut masses: Vec<f64> = std::iter::successors(Some(1.0), next)
        .take(states)
        .collect();
    if up > down {
        masses.reverse();
    }
    vector::normalize(&mut masses);
    masses
}

impl QueueWalk {
    /// Measures the walk with a few sweeps. `rim` is a flow on recurrent states, and is used up.
    pub fn measure(
        cycle: &mut dyn RimOperator,
        mut rim: Vec<f64>,
        settings: &Settings,
    ) -> (Self, Outcome) {
        let depth = cycle.depth();
        let mut cells: Vec<f64> = rim.chunks(depth).map(vector::sum).collect();
        rim.fill(0.0);
        let mut response = ImpulseResponse {
            image: vector::zeroed(rim.len()),
            rim,
            cycle,
        };
        // The walk only speeds the solve up, so a rough one is still of use.
        let outcome = gmres(
            &mut response,
            Goal::Distribution,
            &mut cells,
            &settings.tolerance(1e-4),
        );
        let steps = by_length(depth, &response.image, &response.image, |flow, _| flow);
        let (up, down) = birth_death_rates(&steps);
        let lengths = truncated_geometric(up, down, depth);
        let walk = Self {
            cells,
            up,
            down,
            lengths,
        };
        (walk, outcome)
    }

    /// The walk's idea of the long-run queue.
    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    /// Replaces `excess` by the z with sum zero for which −zL is `excess`, less its mean.
    fn solve(&self, excess: &mut [f64]) {
        self.center(excess);
        // Flows are summed from the rare end and z is built from the likely one: both are stable.
        let toward = self.up.max(self.down);
        let away = self.up.min(self.down);
        if self.up > self.down {
            excess.reverse();
        }
        for length in (1..excess.len()).rev() {
            excess[length - 1] += excess[length];
        }
        excess[0] = 0.0;
        for length in 1..excess.len() {
            let z = (away * excess[length - 1] + excess[length]) / toward;
            excess[length] = if z.abs() < 1e-280 { 0.0 } else { z };
        }
        if self.up > self.down {
            excess.reverse();
        }
        self.center(excess);
    }

    fn center(&self, values: &mut [f64]) {
        let total = vector::sum(values);
        vector::combine(values, &self.lengths, |value, share| value - total * share);
    }

    /// As [`correct`](Self::correct), for the adjoint of the sweep. What it adds sums to zero.
    pub fn correct_adjoint(&self, x: &[f64], y: &mut [f64]) {
        let depth = self.lengths.len();
        let mut change = vec![0.0; depth];
        for ((x, y), share) in x.chunks(depth).zip(y.chunks(depth)).zip(&self.cells) {
            for ((sum, x), y) in change.iter_mut().zip(x).zip(y) {
                *sum += share * (y - x);
            }
        }
        self.solve_adjoint(&mut change);
        for line in y.chunks_mut(depth) {
            vector::combine(line, &change, |value, change| value + change);
        }
    }

    /// Replaces `excess` by the z with sum zero for which −Lz is `excess`, less its long-run mean.
    fn solve_adjoint(&self, excess: &mut [f64]) {
        let mean = vector::dot(excess, &self.lengths);
        let toward = self.up.max(self.down);
        let away = self.up.min(self.down);
        if self.up > self.down {
            excess.reverse();
        }
        // The differences of z are found from the rare end, which is stable.
        let mut difference = 0.0;
        for slot in excess[1..].iter_mut().rev() {
            difference = (*slot - mean + away * difference) / toward;
            *slot = difference;
        }
        excess[0] = 0.0;
        for length in 1..excess.len() {
            excess[length] += excess[length - 1];
        }
        if self.up > self.down {
            excess.reverse();
        }
        let level = vector::sum(excess) / excess.len() as f64;
        vector::update(excess, |value| value - level);
    }

    /// Adds the coarse correction to `y`, the image of `x`.
    fn correct(&self, x: &[f64], y: &mut [f64]) {
        let mut change = by_length(self.lengths.len(), x, y, |x, y| y - x);
        self.solve(&mut change);
        for (line, share) in y.chunks_mut(change.len()).zip(&self.cells) {
            vector::combine(line, &change, |flow, change| flow + share * change);
        }
    }
}

/// The sweep, followed by the walk's correction.
pub(super) struct Corrected<'a> {
    pub cycle: &'a mut dyn RimOperator,
    pub walk: &'a QueueWalk,
}

impl Operator for Corrected<'_> {
    fn dimension(&self) -> usize {
        self.cycle.dimension()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.cycle.apply(x, y);
        self.walk.correct(x, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.cycle.evaluate(x, y);
        self.walk.correct(x, y);
    }
}
