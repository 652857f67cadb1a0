//! The recurrence along the queue, for two rows of cells in every lane.
//!
//! A line is a chain of dependent multiply-adds, so one alone would wait on their latency. The
//! second row trails the first by one customer and takes its values from registers.

use super::layout::{Direction, Factors};
use pulp::Simd;

/// Added to every state, at no cost, so that tails never turn subnormal and slow. Values are
/// scaled up so far that it rounds to zero when they are scaled back.
const FLOOR: f64 = 1e-300;

/// Values are this much larger inside a sweep, 2^500, to lift them clear of the kernel's floor.
pub(super) const LIFT: f64 = f64::from_bits((1023 + 500) << 52);

/// The rates that all cells share.
#[derive(Clone, Copy, Debug)]
pub(super) struct SharedRates {
    pub replenish: f64,
    /// The α of αI − Θ.
    pub discount: f64,
    pub direction: Direction,
}

/// The weights of a state's five neighbours and of its feed.
#[derive(Clone, Copy)]
struct Weights<V> {
    above: [V; 2],
    beside: [V; 2],
    previous: V,
    feed: V,
    /// What every state of a fed line gets beside its feed.
    constant: V,
}

/// One cell in each lane.
#[derive(Clone, Copy)]
pub(super) struct Cell<S: Simd> {
    simd: S,
    rates: Weights<S::f64s>,
    /// One over the exit rate at the start of the line, inside it, and at its end.
    holding: [S::f64s; 3],
}

impl<S: Simd> Cell<S> {
    /// A fed line gets `feed` times its feed line, plus `constant`.
    #[inline(always)]
    pub fn new(
        simd: S,
        shared: &SharedRates,
        row: &Factors<S::f64s>,
        column: &Factors<S::f64s>,
        [feed, constant]: [S::f64s; 2],
    ) -> Self {
        let arrival = simd.max_f64s(row.arrival, column.arrival);
        let one = simd.splat_f64s(1.0);
        let loss = simd.add_f64s(
            row.loss,
            simd.add_f64s(column.loss, simd.splat_f64s(shared.discount)),
        );
        let replenish = simd.mul_f64s(column.on_order, simd.splat_f64s(shared.replenish));
        let always = simd.mul_add_e_f64s(row.on_order, replenish, loss);
        let serving = simd.mul_add_e_f64s(row.stocked, column.other_service, always);
        let serving = simd.mul_add_e_f64s(column.stocked, row.other_service, serving);
        let idle = simd.add_f64s(always, arrival);
        let (first, last) = if shared.direction == Direction::Forward {
            (idle, serving)
        } else {
            (serving, idle)
        };
        let rates = Weights {
            above: [
                row.perish_link,
                simd.mul_f64s(row.service_link, column.other_service),
            ],
            beside: [
                column.perish_link,
                simd.mul_f64s(column.service_link, row.other_service),
            ],
            previous: arrival,
            feed,
            constant: simd.add_f64s(constant, simd.splat_f64s(FLOOR)),
        };
        let inside = simd.add_f64s(serving, arrival);
        Self {
            simd,
            rates,
            holding: [
                simd.div_f64s(one, first),
                simd.div_f64s(one, inside),
                simd.div_f64s(one, last),
            ],
        }
    }

    /// The weights inside the line, with the exit rate divided in.
    #[inline(always)]
    fn inside(&self) -> Weights<S::f64s> {
        let simd = self.simd;
        let rates = &self.rates;
        let holding = self.holding[1];
        Weights {
            above: [
                simd.mul_f64s(rates.above[0], holding),
                simd.mul_f64s(rates.above[1], holding),
            ],
            beside: [
                simd.mul_f64s(rates.beside[0], holding),
                simd.mul_f64s(rates.beside[1], holding),
            ],
            previous: simd.mul_f64s(rates.previous, holding),
            feed: simd.mul_f64s(rates.feed, holding),
            constant: simd.mul_f64s(rates.constant, holding),
        }
    }

    /// The first state of the line.
    #[inline(always)]
    fn first<const FED: bool>(
        &self,
        above: [S::f64s; 2],
        line: &[S::f64s],
        feed: &[S::f64s],
    ) -> S::f64s {
        self.simd.mul_f64s(
            inflow::<S, FED>(self.simd, &self.rates, above, line, feed, 0),
            self.holding[0],
        )
    }

    /// The last state of the line, which is at `at`.
    #[inline(always)]
    fn last<const FED: bool>(
        &self,
        above: S::f64s,
        line: &[S::f64s],
        feed: &[S::f64s],
        previous: S::f64s,
        at: usize,
    ) -> S::f64s {
        let simd = self.simd;
        let rates = &self.rates;
        let sum = simd.mul_add_e_f64s(
            rates.beside[0],
            line[at],
            start::<S, FED>(simd, rates, feed, at),
        );
        let sum = simd.mul_add_e_f64s(rates.above[0], above, sum);
        simd.mul_f64s(
            simd.mul_add_e_f64s(rates.previous, previous, sum),
            self.holding[2],
        )
    }
}

#[inline(always)]
fn start<S: Simd, const FED: bool>(
    simd: S,
    weights: &Weights<S::f64s>,
    feed: &[S::f64s],
    at: usize,
) -> S::f64s {
    if FED {
        simd.mul_add_e_f64s(weights.feed, feed[at], weights.constant)
    } else {
        simd.splat_f64s(FLOOR)
    }
}

/// What comes from other cells. `line` still holds the cell beside from `at` on.
#[inline(always)]
fn inflow<S: Simd, const FED: bool>(
    simd: S,
    weights: &Weights<S::f64s>,
    above: [S::f64s; 2],
    line: &[S::f64s],
    feed: &[S::f64s],
    at: usize,
) -> S::f64s {
    let sum = simd.mul_add_e_f64s(
        weights.beside[0],
        line[at],
        start::<S, FED>(simd, weights, feed, at),
    );
    let sum = simd.mul_add_e_f64s(weights.beside[1], line[at + 1], sum);
    let sum = simd.mul_add_e_f64s(weights.above[0], above[0], sum);
    simd.mul_add_e_f64s(weights.above[1], above[1], sum)
}

/// Moves two lines on by one column, in place. `above` is the new line above the upper one.
#[inline(always)]
pub(super) fn advance<S: Simd, const FED: bool>(
    cells: [&Cell<S>; 2],
    above: &[S::f64s],
    [upper, lower]: [&mut [S::f64s]; 2],
    feeds: [&[S::f64s]; 2],
) {
    let simd = cells[0].simd;
    let depth = above.len();
    assert!(depth >= 2);
    let upper = &mut upper[..depth];
    let lower = &mut lower[..depth];
    let last = depth - 1;
    let feeds = if FED {
        [&feeds[0][..depth], &feeds[1][..depth]]
    } else {
        feeds
    };

    let mut x = cells[0].first::<FED>([above[0], above[1]], upper, feeds[0]);
    upper[0] = x;
    if last == 1 {
        let x_last = cells[0].last::<FED>(above[1], upper, feeds[0], x, 1);
        upper[1] = x_last;
        lower[0] = cells[1].first::<FED>([x, x_last], lower, feeds[1]);
        lower[1] = cells[1].last::<FED>(x_last, lower, feeds[1], lower[0], 1);
        return;
    }
    let a = cells[0].inside();
    let b = cells[1].inside();
    let next = simd.mul_add_e_f64s(
        a.previous,
        x,
        inflow::<S, FED>(simd, &a, [above[1], above[2]], upper, feeds[0], 1),
    );
    let mut y = cells[1].first::<FED>([x, next], lower, feeds[1]);
    x = next;
    upper[1] = next;
    lower[0] = y;
    for at in 2..last {
        let next = inflow::<S, FED>(simd, &a, [above[at], above[at + 1]], upper, feeds[0], at);
        let next = simd.mul_add_e_f64s(a.previous, x, next);
        y = simd.mul_add_e_f64s(
            b.previous,
            y,
            inflow::<S, FED>(simd, &b, [x, next], lower, feeds[1], at - 1),
        );
        x = next;
        upper[at] = next;
        lower[at - 1] = y;
    }
    let x_last = cells[0].last::<FED>(above[last], upper, feeds[0], x, last);
    y = simd.mul_add_e_f64s(
        b.previous,
        y,
        inflow::<S, FED>(simd, &b, [x, x_last], lower, feeds[1], last - 1),
    );
    upper[last] = x_last;
    lower[last - 1] = y;
    lower[last] = cells[1].last::<FED>(x_last, lower, feeds[1], y, last);
}
