//! The phases of a long queue, and Lyapunov functions V = zᵐ v(phase) over them.

use super::Lines;
use super::line::Exits;
use crate::transitions::{Event, real};
use twinstock_generator::vector;
use twinstock_iterative::Operator;

/// The adjoint sweep over the phases of a long queue, with each customer weighted by z.
pub(super) struct PhaseSweep<'a> {
    pub lines: &'a Lines,
    pub z: f64,
    pub values: Vec<f64>,
}

impl PhaseSweep<'_> {
    /// Each event that changes the phase, with its target and its weight.
    fn events(&self, index: usize, mut emit: impl FnMut(Event, usize, f64)) {
        let rates = self.lines.rates();
        let phase = self.lines.phase(index);
        rates.events(phase, |event, to, rate| {
            let weight = match event {
                Event::Arrival | Event::Reneging => return,
                Event::Service(_) => real(rates.servers_at(phase.stocks)) * rate / self.z,
                _ => rate,
            };
            emit(event, self.lines.place(to), weight);
        });
    }

    pub fn exits(&self, index: usize) -> Exits {
        Exits::of(self.lines.rates(), self.lines.phase(index))
    }

    fn pass(&mut self, earned: impl Fn(&Exits) -> f64, landed: &[f64], image: &mut [f64]) {
        let tables = &*self.lines.tables;
        for index in tables.order.iter().rev().map(|&index| index as usize) {
            let exits = self.exits(index);
            let mut sum = earned(&exits);
            self.events(index, |event, to, weight| {
                sum += weight
                    * if matches!(event, Event::Delivery(_)) {
                        landed[tables.slots[to] as usize]
                    } else {
                        self.values[to]
                    };
            });
            self.values[index] = sum / (saturated(&exits) - exits.arrival * (self.z - 1.0));
        }
        for (slot, &index) in image.iter_mut().zip(&tables.landings) {
            *slot = self.values[index as usize];
        }
    }

    pub fn accumulated(&mut self, earned: impl Fn(&Exits) -> f64) -> Vec<f64> {
        let mut sums = vector::zeroed(self.dimension());
        self.pass(earned, &vector::zeroed(sums.len()), &mut sums);
        sums
    }

    /// ln(b / δ), if the values are positive and make a Lyapunov function.
    pub fn prefactor(&self) -> Option<f64> {
        let mut fall = f64::INFINITY;
        let mut rise: f64 = 0.0;
        let mut servers = 0;
        for (index, &own) in self.values.iter().enumerate() {
            let exits = self.exits(index);
            let leaving = saturated(&exits) * own;
            let mut gained = exits.arrival * (self.z - 1.0) * own;
            self.events(index, |_, to, weight| gained += weight * self.values[to]);
            let net = leaving - gained - 16.0 * f64::EPSILON * (leaving + gained);
            fall = fall.min((own > 0.0 && net > 0.0).then_some(net)?);
            // Idle servers take this much from the fall.
            rise = rise.max(real(exits.servers) * exits.service * own);
            servers = servers.max(exits.servers);
        }
        Some((2.0 * rise.max(fall) / fall).ln() + real(servers) * self.z.ln())
    }

    /// As [`prefactor`](Self::prefactor), for z < 1 and one server. V then falls towards the full
    /// room. It must fall at an empty queue too, or the chain could be caught there.
    pub fn prefactor_when_overloaded(&self) -> Option<f64> {
        let mut fall = f64::INFINITY;
        let mut rise: f64 = 0.0;
        for (index, &own) in self.values.iter().enumerate() {
            let exits = self.exits(index);
            let arriving = exits.arrival * (1.0 - self.z) * own;
            let [mut by_service, mut otherwise] = [0.0; 2];
            self.events(index, |event, to, weight| match event {
                Event::Service(_) => by_service += weight * self.values[to],
                _ => otherwise += weight * self.values[to],
            });
            for (busy, gained) in [(0, otherwise), (1, otherwise + by_service)] {
                let leaving = exits.leaving(busy) * own + arriving;
                let net = leaving - gained - 16.0 * f64::EPSILON * (leaving + gained);
                fall = fall.min((own > 0.0 && net > 0.0).then_some(net)?);
            }
            // A full room takes this much from the fall.
            rise = rise.max(arriving);
        }
        Some((2.0 * rise.max(fall) / fall).ln())
    }
}

/// The rate of leaving a phase with every server busy.
pub(super) fn saturated(exits: &Exits) -> f64 {
    exits.leaving(exits.servers)
}

/// For v, each phase earns its exit rate, which suits rates of any size.
impl Operator for PhaseSweep<'_> {
    fn dimension(&self) -> usize {
        self.lines.tables.landings.len()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.pass(|_| 0.0, x, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        self.pass(saturated, x, y);
    }
}
