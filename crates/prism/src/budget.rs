//! Memory that is counted as it is taken, for work whose need shows only on the way.

use crate::diagnostic::Fault;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use twinstock_model::{Limits, NoLimits};

/// The limits are asked again after this many bytes.
const STEP: u64 = 1 << 14;

/// What the allocator takes for a block of so many bytes.
pub(crate) fn block(bytes: usize) -> usize {
    (bytes + 8).next_multiple_of(16).max(32)
}

/// What one stage of the work has taken. Threads may share it.
pub(crate) struct Budget<'a> {
    pub limits: &'a dyn Limits,
    taken: AtomicU64,
    /// What `taken` may reach before the limits are asked again.
    granted: AtomicU64,
    planned: AtomicU64,
}

impl<'a> Budget<'a> {
    pub fn new(limits: &'a dyn Limits) -> Self {
        Self {
            limits,
            taken: 0.into(),
            granted: STEP.into(),
            planned: 0.into(),
        }
    }

    /// For work that is short, or that was counted before.
    pub fn unlimited() -> Self {
        Self::new(&NoLimits)
    }

    /// For a stage that frees all its memory when it ends.
    pub fn stage(&self) -> Self {
        Self {
            taken: self.taken().into(),
            ..Self::new(self.limits)
        }
    }

    pub fn taken(&self) -> u64 {
        self.taken.load(Relaxed)
    }

    pub fn take(&self, bytes: usize) -> Result<(), Fault> {
        let taken = self.taken.fetch_add(bytes as u64, Relaxed) + bytes as u64;
        if taken > self.granted.load(Relaxed) {
            self.limits
                .check_memory(taken + self.planned.load(Relaxed))?;
            self.granted.store(taken + STEP, Relaxed);
        }
        Ok(())
    }

    /// Sets aside so many bytes, in place of the last plan.
    pub fn plan(&self, bytes: u64) -> Result<(), Fault> {
        self.planned.store(bytes, Relaxed);
        Ok(self.limits.check_memory(self.taken() + bytes)?)
    }

    /// Makes room in a list for so many more items.
    #[inline(always)]
    pub fn reserve<T>(&self, list: &mut Vec<T>, more: usize) -> Result<(), Fault> {
        if list.capacity() - list.len() < more {
            self.grow(list, more)?;
        }
        Ok(())
    }

    /// Most lists of a syntax tree have one item, so the first gets no spare room.
    #[cold]
    fn grow<T>(&self, list: &mut Vec<T>, more: usize) -> Result<(), Fault> {
        let old = list.capacity();
        let new = (list.len() + more).max(old + old / 2);
        let held = if old == 0 {
            0
        } else {
            block(old * size_of::<T>())
        };
        self.take(block(new * size_of::<T>()) - held)?;
        list.reserve_exact(new - list.len());
        Ok(())
    }

    #[inline(always)]
    pub fn push<T>(&self, list: &mut Vec<T>, item: T) -> Result<(), Fault> {
        self.reserve(list, 1)?;
        list.push(item);
        Ok(())
    }

    pub fn boxed<T>(&self, item: T) -> Result<Box<T>, Fault> {
        self.take(block(size_of::<T>()))?;
        Ok(Box::new(item))
    }

    pub fn text(&self, text: &str) -> Result<String, Fault> {
        self.take(block(text.len()))?;
        Ok(text.to_owned())
    }

    /// Adds to a refusal how far the work had come. Any other fault stays as it is.
    pub fn explain(&self, mut fault: Fault, reached: impl FnOnce() -> String) -> Fault {
        fault.refusal = fault
            .refusal
            .map(|refusal| Box::new(self.limits.explain(*refusal, reached())));
        fault
    }
}
