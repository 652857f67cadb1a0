//! The balance equations of one line, which are tridiagonal.
//!
//! They are eliminated from the full end. Each pivot is a sum of rates, so nothing is subtracted.

use crate::transitions::{Event, Phase, Rates, real};

/// Added to every state, so that tails never turn subnormal and slow.
pub(super) const FLOOR: f64 = 1e-300;

/// The rates out of a phase.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Exits {
    pub arrival: f64,
    /// For each waiting customer.
    pub reneging: f64,
    /// For each busy server.
    pub service: f64,
    /// Those that leave the queue as it is.
    pub plain: f64,
    pub servers: usize,
}

impl Exits {
    #[inline]
    pub fn of(rates: &Rates, phase: Phase) -> Self {
        let mut exits = Self {
            servers: rates.servers_at(phase.stocks),
            ..Self::default()
        };
        rates.events(phase, |event, _, rate| match event {
            Event::Arrival => exits.arrival += rate,
            Event::Reneging => exits.reneging += rate,
            Event::Service(_) => exits.service += rate,
            Event::Perishing(_) | Event::Stage | Event::Delivery(_) => exits.plain += rate,
        });
        exits
    }

    /// The rate of leaving the phase.
    #[inline(always)]
    pub fn leaving(&self, customers: usize) -> f64 {
        self.plain + real(customers.min(self.servers)) * self.service
    }

    #[inline(always)]
    fn giving_up(&self, customers: usize) -> f64 {
        real(customers.saturating_sub(self.servers)) * self.reneging
    }

    /// Writes one over each pivot.
    fn eliminate(&self, holding: &mut [f64]) {
        let last = holding.len() - 1;
        if self.reneging == 0.0 {
            let unsaturated = self.servers.min(last);
            holding[unsaturated..].fill((self.leaving(unsaturated) + self.arrival).recip());
            for (customers, slot) in holding[..unsaturated].iter_mut().enumerate() {
                *slot = (self.leaving(customers) + self.arrival).recip();
            }
            holding[last] = self.leaving(last).recip();
            return;
        }
        // The chance of leaving the phase before the queue is shorter again.
        let mut escape = 0.0;
        for (customers, slot) in holding.iter_mut().enumerate().rev() {
            let leaving = self.leaving(customers) + self.arrival * escape;
            *slot = (leaving + self.giving_up(customers)).recip();
            escape = leaving * *slot;
        }
    }

    /// Turns the flow into each state into its probability. `holding` is scratch.
    pub fn solve(&self, line: &mut [f64], holding: &mut [f64]) {
        self.eliminate(holding);
        if self.reneging > 0.0 {
            let mut falling = 0.0;
            for (customers, (flow, holding)) in line.iter_mut().zip(&*holding).enumerate().rev() {
                *flow += falling + FLOOR;
                falling = self.giving_up(customers) * holding * *flow;
            }
        }
        let mut below = 0.0;
        for (flow, holding) in line.iter_mut().zip(&*holding) {
            below = (*flow * holding + FLOOR) + self.arrival * holding * below;
            *flow = below;
        }
    }

    /// As [`solve`](Self::solve), where the chain ends in the states that are not alive. They get 0,
    /// and `end` hears of each with the flow into it. There is no floor, so that zeros stay.
    pub fn solve_killed(
        &self,
        line: &mut [f64],
        holding: &mut [f64],
        is_alive: &[bool],
        mut end: impl FnMut(usize, f64),
    ) {
        let mut escape = 0.0;
        let mut falling = 0.0;
        for customers in (0..line.len()).rev() {
            let leaving = self.leaving(customers) + self.arrival * escape;
            holding[customers] = if is_alive[customers] {
                (leaving + self.giving_up(customers)).recip()
            } else {
                0.0
            };
            escape = if is_alive[customers] {
                leaving * holding[customers]
            } else {
                1.0
            };
            let entering = line[customers];
            line[customers] += falling;
            falling = self.giving_up(customers) * holding[customers] * line[customers];
            if !is_alive[customers] {
                line[customers] = entering;
            }
        }
        let mut below = 0.0;
        for customers in 0..line.len() {
            let inflow = line[customers] + self.arrival * below;
            below = inflow * holding[customers];
            below = if below < FLOOR { 0.0 } else { below };
            line[customers] = below;
            if !is_alive[customers] {
                end(customers, inflow);
            } else if customers > 0 && !is_alive[customers - 1] {
                end(customers - 1, self.giving_up(customers) * below);
            }
        }
    }

    /// Turns what each state earns, with the values of the next phases, into its own value.
    pub fn solve_adjoint(&self, line: &mut [f64], holding: &mut [f64]) {
        self.eliminate(holding);
        let mut above = 0.0;
        for (earned, holding) in line.iter_mut().zip(&*holding).rev() {
            above = (*earned * holding + FLOOR) + self.arrival * holding * above;
            *earned = above;
        }
        if self.reneging > 0.0 {
            for customers in 1..line.len() {
                line[customers] +=
                    self.giving_up(customers) * holding[customers] * line[customers - 1];
            }
        }
    }
}

/// Adds `rate` times `source`.
#[inline(always)]
pub(super) fn add_scaled(target: &mut [f64], rate: f64, source: &[f64]) {
    for (sum, value) in target.iter_mut().zip(source) {
        *sum += rate * value;
    }
}

/// Adds `source` times the rate of all busy servers, of which the first entry has one.
#[inline(always)]
pub(super) fn add_served(target: &mut [f64], rate: f64, servers: usize, source: &[f64]) {
    let unsaturated = servers.min(target.len()).min(source.len());
    for at in 0..unsaturated {
        target[at] += real(at + 1) * rate * source[at];
    }
    add_scaled(
        &mut target[unsaturated..],
        real(servers) * rate,
        &source[unsaturated..],
    );
}
