//! Strips run side by side, each a few columns behind the one above it.
//!
//! Workers claim strips in order, so a strip only ever waits for one that is already running and
//! that calls nothing in the thread pool. That cannot deadlock, however the pool is shared.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

#[repr(align(128))]
struct Counter(AtomicU64);

const FINISHED: u64 = u32::MAX as u64;

/// A strip's view of the one above it, and its means to report to the one below.
pub(super) struct StripSync<'a> {
    turn: u64,
    above: &'a Counter,
    own: &'a Counter,
    seen: u64,
}

impl StripSync<'_> {
    /// Returns once the strip above has done this many steps, or all of its steps. If it has to
    /// wait, it waits for `slack` more.
    #[inline(always)]
    pub fn wait_for(&mut self, steps: usize, slack: usize) {
        if self.seen < steps as u64 {
            self.wait((steps + slack) as u64);
        }
    }

    /// Returns once every strip above is finished.
    pub fn wait_for_end(&mut self) {
        self.wait(FINISHED);
    }

    fn wait(&mut self, steps: u64) {
        for attempt in 0u32.. {
            let reported = self.above.0.load(Ordering::Acquire);
            self.seen = reported.saturating_sub((self.turn - 1) << 32);
            if self.seen >= steps {
                return;
            }
            if attempt < 300 {
                std::hint::spin_loop()
            } else {
                std::thread::yield_now()
            }
        }
    }

    #[inline(always)]
    pub fn report(&self, steps: usize) {
        self.own
            .0
            .store(self.turn << 32 | steps as u64, Ordering::Release);
    }
}

impl Drop for StripSync<'_> {
    fn drop(&mut self) {
        self.report(FINISHED as usize);
    }
}

fn locked<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex
        .lock()
        .unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Runs `work` on each job, with one worker for each of `scratches`, and `finish` on each in order.
pub(super) fn run<Job, Scratch: Send>(
    scratches: &mut [Scratch],
    jobs: impl Iterator<Item = Job> + Send,
    work: impl Fn(&mut Scratch, &mut Job, &mut StripSync) + Sync,
    finish: impl FnMut(Job) + Send,
) {
    // Jobs finish in order, so a counter is free again after one more job than there are workers.
    let counters: Vec<_> = (0..=scratches.len())
        .map(|_| Counter(AtomicU64::new(FINISHED)))
        .collect();
    let counter = |turn: u64| &counters[turn as usize % counters.len()];
    let jobs = Mutex::new(jobs.zip(1..));
    let finish = Mutex::new(finish);
    let worker = |scratch: &mut Scratch| {
        loop {
            let Some((mut job, turn)) = locked(&jobs).next() else {
                return;
            };
            let mut sync = StripSync {
                turn,
                above: counter(turn - 1),
                own: counter(turn),
                seen: 0,
            };
            work(scratch, &mut job, &mut sync);
            sync.wait_for_end();
            locked(&finish)(job);
        }
    };
    match scratches {
        [] => {}
        [only] => worker(only),
        [first, others @ ..] => rayon::scope(|scope| {
            for scratch in others {
                scope.spawn(|_| worker(scratch));
            }
            worker(first);
        }),
    }
}
