//! Keeping the levels within a limit on memory.
//!
//! How fast the levels thin out is not known before they are built: on a grid each has a quarter of
//! the transitions of the last, and on a random graph the first few have nearly all.

/// The bytes a state of the vectors of a solve, beside `x`.
pub(super) const VECTOR_BYTES: u64 = 40;

/// The memory that a solve takes on a grid, with the matrix and without `x`.
pub(super) fn bytes_on_grid(states: u64, transitions: u64) -> u64 {
    states
        .saturating_mul(76)
        .saturating_add(transitions.saturating_mul(22))
}

/// The levels would take at least this many bytes, which is more than the limit.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory(pub u64);

/// A running count of bytes, against a limit.
#[derive(Clone, Copy, Debug)]
pub(super) struct MemoryBudget {
    used: u64,
    limit: u64,
}

impl MemoryBudget {
    pub fn new(limit: u64) -> Self {
        Self { used: 0, limit }
    }

    /// Checks bytes that are needed only for a while.
    pub fn check(&self, bytes: u64) -> Result<(), OutOfMemory> {
        let needed = self.used.saturating_add(bytes);
        if needed <= self.limit {
            Ok(())
        } else {
            Err(OutOfMemory(needed))
        }
    }

    pub fn take(&mut self, bytes: u64) -> Result<(), OutOfMemory> {
        self.check(bytes)?;
        self.used += bytes;
        Ok(())
    }
}
