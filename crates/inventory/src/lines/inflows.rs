//! For each phase, the phases that lead to it.

use super::Lines;
use crate::transitions::Event;

/// A phase has two losses and two orders at most.
pub(super) const BYTES_A_PHASE: u64 = 4 * size_of::<Inflow>() as u64 + 8;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inflow {
    pub source: u32,
    pub is_delivery: bool,
    /// The rate with which the queue stays as it is.
    pub plain: f64,
    /// The rate of each busy server.
    pub service: f64,
}

pub(super) struct Inflows {
    starts: Vec<u32>,
    inflows: Vec<Inflow>,
}

impl Lines {
    /// An item's service and its perishing lead to the same phase, and make one inflow.
    fn outflows(&self, source: usize, mut emit: impl FnMut(usize, Inflow)) {
        let mut service = 0.0;
        self.rates()
            .events(self.phase(source), |event, to, rate| match event {
                Event::Arrival | Event::Reneging => {}
                Event::Service(_) => service = rate,
                Event::Perishing(_) | Event::Stage | Event::Delivery(_) => {
                    let inflow = Inflow {
                        source: source as u32,
                        is_delivery: matches!(event, Event::Delivery(_)),
                        plain: rate,
                        service: std::mem::take(&mut service),
                    };
                    emit(self.place(to), inflow);
                }
            });
    }
}

impl Inflows {
    pub fn new(lines: &Lines) -> Self {
        let phases = lines.tables.phases.len();
        let mut starts = vec![0; phases + 1];
        for source in 0..phases {
            lines.outflows(source, |to, _| starts[to + 1] += 1);
        }
        for index in 0..phases {
            starts[index + 1] += starts[index];
        }
        let mut inflows = vec![Inflow::default(); starts[phases] as usize];
        let mut free = starts.clone();
        for source in 0..phases {
            lines.outflows(source, |to, inflow| {
                inflows[free[to] as usize] = inflow;
                free[to] += 1;
            });
        }
        Self { starts, inflows }
    }

    #[inline(always)]
    pub fn of(&self, index: usize) -> &[Inflow] {
        &self.inflows[self.starts[index] as usize..self.starts[index + 1] as usize]
    }
}
