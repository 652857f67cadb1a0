//! The chain that an admitted customer goes through.
//!
//! Customers keep their order. The first few are in service, each with an equal share of the services, and each of the others
//! may give up. A state is a phase, the number of customers, and the position of the one who is followed. With one server
//! those behind cannot matter, and are left out.

use super::Lines;
use crate::transitions::{Event, real};
use twinstock_generator::Chain;

/// Its last two states are its ends: the customer has been served, or has given up.
pub struct Stay<'a> {
    lines: &'a Lines,
    has_those_behind: bool,
    states_a_phase: usize,
}

impl Lines {
    /// The chain that an admitted customer goes through. With one server, its states are numbered as those that an arrival finds.
    pub fn stay(&self) -> Stay<'_> {
        let (has_those_behind, depth) = (self.rates().servers > 1, self.depth());
        Stay {
            lines: self,
            has_those_behind,
            states_a_phase: if has_those_behind {
                depth * (depth - 1) / 2
            } else {
                depth
            },
        }
    }
}

impl Stay<'_> {
    /// The state in which the customer has been served.
    pub fn served(&self) -> usize {
        self.lines
            .tables
            .phases
            .len()
            .saturating_mul(self.states_a_phase)
    }

    /// Positions count from 1.
    fn state(&self, phase: usize, customers: usize, position: usize) -> usize {
        let shorter = if self.has_those_behind {
            customers * (customers - 1) / 2
        } else {
            0
        };
        phase * self.states_a_phase + shorter + position - 1
    }

    /// The state of a customer who has just been admitted to this state of the lines.
    pub fn on_admission(&self, found: usize) -> usize {
        let customers = found % self.lines.depth() + 1;
        self.state(found / self.lines.depth(), customers, customers)
    }
}

impl Chain for Stay<'_> {
    fn states(&self) -> usize {
        self.served().saturating_add(2)
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if from >= self.served() {
            return;
        }
        let (phase, within) = (
            self.lines.phase(from / self.states_a_phase),
            from % self.states_a_phase,
        );
        let customers = if self.has_those_behind {
            (8 * within + 1).isqrt().div_ceil(2)
        } else {
            within + 1
        };
        let position = within + 1 - self.state(0, customers, 1);
        let rates = self.lines.rates();
        let busy = customers.min(rates.servers_at(phase.stocks));
        rates.moves(phase, customers, |event, to, after, rate| {
            let to = self.lines.place(to);
            let (before, count, end) = match event {
                Event::Arrival if !self.has_those_behind => return,
                Event::Service(_) => (0, busy, self.served()),
                Event::Reneging => (busy, customers - busy, self.served() + 1),
                _ => return emit(self.state(to, after, position), rate),
            };
            // One of `count` customers leaves, who stand after `before` others.
            let ahead = (position - 1).saturating_sub(before).min(count);
            let own = usize::from(position > before && position <= before + count);
            let share = rate / real(count);
            if ahead > 0 {
                emit(self.state(to, after, position - 1), share * real(ahead));
            }
            if own > 0 {
                emit(end, share);
            }
            if ahead + own < count {
                emit(
                    self.state(to, after, position),
                    share * real(count - ahead - own),
                );
            }
        });
    }
}
