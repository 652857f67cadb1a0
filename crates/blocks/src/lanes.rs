//! Several blocks' own systems at once, one in each lane of a vector.
//!
//! A recurrence along one block is serial, but blocks that do not lead to each other can share its instructions.
//! Let A hold the rates within a block, and D its exit rates. A forward sweep solves x(D − A) = c, and a backward one
//! (D − A)h = c. Each pivot is a sum of rates out of a state, so nothing is subtracted (Grassmann, Taksar and Heyman, 1985).

use crate::simd::{plus, times};
use crate::within::{Link, Solver, Within};
use pulp::Simd;
use std::array::from_fn;

/// Two vectors of AVX2, so that one is worked on while the other waits.
pub(crate) const LANES: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// Each list has an item for each state, but for the factors.
pub(crate) struct System<'a, S, const L: usize> {
    pub simd: S,
    pub within: &'a Within,
    /// Those of the block's edges to itself.
    pub factors: &'a [[f64; L]],
    /// 1 where the chain goes on, and 0 where it stops. Empty if it never stops.
    pub going: &'a [[f64; L]],
    /// The rates out of the block. They are used up.
    pub leaving: &'a mut [[f64; L]],
    /// c, and then the solution.
    pub values: &'a mut [[f64; L]],
    /// Working space.
    pub band: &'a mut Vec<f64>,
}

#[inline(always)]
fn inverse<const L: usize>(a: [f64; L]) -> [f64; L] {
    from_fn(|lane| 1.0 / a[lane])
}

/// Subnormal numbers are slow. NaN stays.
#[inline(always)]
pub(crate) fn flushed(value: f64) -> f64 {
    if value.abs() < twinstock_generator::kernels::NEGLIGIBLE {
        0.0
    } else {
        value
    }
}

#[inline(always)]
fn flush<const L: usize>(a: [f64; L]) -> [f64; L] {
    from_fn(|lane| flushed(a[lane]))
}

impl<S: Simd, const L: usize> System<'_, S, L> {
    #[inline(always)]
    pub fn solve(&mut self, direction: Direction) {
        // A state that stops keeps its value: it has no links, and is left at rate 1.
        for (leaving, going) in self.leaving.iter_mut().zip(self.going) {
            *leaving = from_fn(|lane| {
                if going[lane] == 0.0 {
                    1.0
                } else {
                    leaving[lane]
                }
            });
        }
        match (&self.within.solver, direction) {
            _ if self.going.is_empty()
                && let Some(line) = &self.within.line =>
            {
                self.along(line, direction)
            }
            (Solver::InOrder(order), Direction::Forward) => self.push_on(order),
            (Solver::InOrder(order), Direction::Backward) => self.pull_back(order),
            (&Solver::Band(width), _) => self.eliminate(width, direction),
        }
    }

    #[inline(always)]
    fn rate(&self, edge: u32, rate: f64) -> [f64; L] {
        let simd = self.simd;
        times(simd, self.factors[edge as usize], [rate; L])
    }

    #[inline(always)]
    fn push_on(&mut self, order: &[u32]) {
        let simd = self.simd;
        for &state in order {
            let state = state as usize;
            let links = self.within.links.of(state);
            let mut exit = self.leaving[state];
            for link in links {
                exit = plus(simd, exit, self.rate(link.edge, link.rate));
            }
            let mut time = flush(times(simd, self.values[state], inverse(exit)));
            if let Some(&going) = self.going.get(state) {
                time = times(simd, time, going);
            }
            self.values[state] = time;
            for link in links {
                let flow = times(simd, time, self.rate(link.edge, link.rate));
                let sum = &mut self.values[link.to as usize];
                *sum = plus(simd, *sum, flow);
            }
        }
    }

    #[inline(always)]
    fn pull_back(&mut self, order: &[u32]) {
        let simd = self.simd;
        for &state in order.iter().rev() {
            let state = state as usize;
            let going = self.going.get(state).copied().unwrap_or([1.0; L]);
            let (mut exit, mut sum) = (self.leaving[state], self.values[state]);
            for link in self.within.links.of(state) {
                let rate = times(simd, self.rate(link.edge, link.rate), going);
                exit = plus(simd, exit, rate);
                sum = plus(simd, sum, times(simd, rate, self.values[link.to as usize]));
            }
            self.values[state] = flush(times(simd, sum, inverse(exit)));
        }
    }

    /// For a queue, whose states lead only to their neighbours. What they hand on stays in registers.
    #[inline(always)]
    fn along(&mut self, [up, down]: &[Vec<Link>; 2], direction: Direction) {
        let (simd, factors) = (self.simd, self.factors);
        let rate = |link: &Link| times(simd, factors[link.edge as usize], [link.rate; L]);
        let states = self.values.iter_mut().zip(&mut *self.leaving).zip(up);
        let mut carried = [0.0; L];
        if down.is_empty() && direction == Direction::Forward {
            for ((value, leaving), up) in states {
                let up = rate(up);
                *value = flush(times(
                    simd,
                    plus(simd, *value, carried),
                    inverse(plus(simd, *leaving, up)),
                ));
                carried = times(simd, *value, up);
            }
            return;
        } else if down.is_empty() {
            for ((value, leaving), up) in states.rev() {
                let up = rate(up);
                let sum = plus(simd, *value, times(simd, up, carried));
                carried = flush(times(simd, sum, inverse(plus(simd, *leaving, up))));
                *value = carried;
            }
            return;
        }
        // `down[state]` leads from the next state to this one.
        let handed = |up: [f64; L], down: [f64; L]| {
            if direction == Direction::Forward {
                [up, down]
            } else {
                [down, up]
            }
        };
        let mut escaping = [0.0; L];
        for (((value, leaving), up), down) in states.zip(down) {
            let (up, down) = (rate(up), rate(down));
            let lost = plus(simd, *leaving, escaping);
            *leaving = inverse(plus(simd, lost, up));
            escaping = flush(times(simd, times(simd, down, lost), *leaving));
            *value = plus(simd, *value, carried);
            carried = flush(times(
                simd,
                *value,
                times(simd, handed(up, down)[0], *leaving),
            ));
        }
        carried = [0.0; L];
        for (((value, time), up), down) in self
            .values
            .iter_mut()
            .zip(&*self.leaving)
            .zip(up)
            .zip(down)
            .rev()
        {
            let sum = plus(
                simd,
                *value,
                times(simd, carried, handed(rate(up), rate(down))[1]),
            );
            carried = flush(times(simd, sum, *time));
            *value = carried;
        }
    }

    /// Eliminates the states from the first on, and substitutes back.
    #[inline(always)]
    fn eliminate(&mut self, width: usize, direction: Direction) {
        let simd = self.simd;
        let size = self.values.len();
        let stride = 2 * width + 1;
        let mut storage = std::mem::take(self.band);
        storage.clear();
        storage.resize(size * stride * L, 0.0);
        let band = storage.as_chunks_mut::<L>().0;
        let at = |from: usize, to: usize| from * stride + width + to - from;
        for state in 0..size {
            let going = self.going.get(state).copied().unwrap_or([1.0; L]);
            for link in self.within.links.of(state) {
                let slot = &mut band[at(state, link.to as usize)];
                *slot = plus(
                    simd,
                    *slot,
                    times(simd, self.rate(link.edge, link.rate), going),
                );
            }
        }
        let (leaving, values) = (&mut *self.leaving, &mut *self.values);
        // What one state hands to another: by its row in a forward solve, and by its column in a backward one.
        let handed = |from: usize, to: usize| {
            if direction == Direction::Forward {
                at(from, to)
            } else {
                at(to, from)
            }
        };
        let later = |state: usize| {
            (1..=width)
                .map(move |step| state + step)
                .filter(move |&other| other < size)
        };
        for state in 0..size {
            let mut pivot = leaving[state];
            for to in later(state) {
                pivot = plus(simd, pivot, band[at(state, to)]);
            }
            let time = inverse(pivot);
            let share = flush(times(simd, values[state], time));
            for other in later(state) {
                let through = times(simd, band[at(other, state)], time);
                leaving[other] = plus(
                    simd,
                    leaving[other],
                    flush(times(simd, through, leaving[state])),
                );
                for to in later(state).filter(|&to| to != other) {
                    band[at(other, to)] = plus(
                        simd,
                        band[at(other, to)],
                        flush(times(simd, through, band[at(state, to)])),
                    );
                }
                values[other] = plus(
                    simd,
                    values[other],
                    times(simd, share, band[handed(state, other)]),
                );
            }
            leaving[state] = time;
        }
        for state in (0..size).rev() {
            let mut sum = values[state];
            for other in later(state) {
                sum = plus(
                    simd,
                    sum,
                    times(simd, values[other], band[handed(other, state)]),
                );
            }
            values[state] = flush(times(simd, sum, leaving[state]));
        }
        if direction == Direction::Forward {
            for (time, &going) in values.iter_mut().zip(self.going) {
                *time = times(simd, *time, going);
            }
        }
        *self.band = storage;
    }
}
