//! Progress reports and cancellation.

use crate::Error;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use twinstock_generator::Monitor;

/// Counts multiply-adds for a monitor.
pub(crate) struct WorkCounter<'a> {
    monitor: Option<Monitor<'a>>,
    total: f64,
    done: AtomicU64,
}

impl<'a> WorkCounter<'a> {
    pub fn new(monitor: Option<Monitor<'a>>, total: f64) -> Self {
        Self {
            monitor,
            total,
            done: AtomicU64::new(0),
        }
    }

    pub fn advance(&self, work: usize) -> Result<(), Error> {
        const BITS_BETWEEN_REPORTS: u32 = 24;
        let Some(monitor) = self.monitor else {
            return Ok(());
        };
        let before = self.done.fetch_add(work as u64, Relaxed);
        let after = before + work as u64;
        let is_due = before == 0 || before >> BITS_BETWEEN_REPORTS != after >> BITS_BETWEEN_REPORTS;
        if is_due && monitor((after as f64 / self.total).min(1.0)).is_break() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}
