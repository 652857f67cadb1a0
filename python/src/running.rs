//! Work on threads of our own, while the caller's thread listens for Ctrl-C and shows progress.
//!
//! rayon's global pool is never used, since its threads do not survive a fork.

use crate::errors::raised;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use twinstock::{Error, Progress, available_threads};

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
const BEFORE_PROGRESS: Duration = Duration::from_secs(1);

/// Work that has not stopped so long after Ctrl-C is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(500);

/// What small work may take on the caller's thread, where it needs no hand-over.
const INLINE: Duration = Duration::from_millis(20);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The pools that are not in use, and the process whose threads they are. It is locked only under the GIL,
/// so never across a fork.
static IDLE: Mutex<(u32, Vec<ThreadPool>)> = Mutex::new((0, Vec::new()));

fn take_pool(_: Python, threads: Option<usize>) -> PyResult<ThreadPool> {
    let threads = threads.unwrap_or_else(available_threads);
    let (owner, pools) = &mut *lock(&IDLE);
    if std::mem::replace(owner, std::process::id()) != *owner {
        // The parent's threads are not here to be stopped.
        std::mem::forget(std::mem::take(pools));
    }
    match pools
        .iter()
        .position(|pool| pool.current_num_threads() == threads)
    {
        Some(index) => Ok(pools.swap_remove(index)),
        None => ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| raised(Error::Threads(std::io::Error::other(error)))),
    }
}

fn give_back(_: Python, pool: ThreadPool) {
    let pools = &mut lock(&IDLE).1;
    pools.insert(0, pool);
    pools.truncate(4);
}

#[derive(Default)]
struct Seen {
    /// The work is cancelled from then on.
    deadline: Option<Instant>,
    progress: Option<Progress>,
}

/// How one call's work is run and watched.
#[derive(Clone, Default)]
pub struct Runner {
    pub threads: Option<usize>,
    pub is_quiet: bool,
    seen: Arc<Mutex<Seen>>,
}

fn described(progress: Option<Progress>) -> String {
    match progress {
        Some(Progress::Iterating {
            iterations,
            residual,
            ..
        }) => format!("iteration {iterations}, residual {residual:.1e}"),
        Some(Progress::Working { share, .. }) => format!("{:.0}%", 100.0 * share),
        Some(Progress::Counting { done, total, .. }) => format!("{done} of {total}"),
        Some(Progress::Building { states, .. }) => format!("{states} states found"),
        _ => "working".to_owned(),
    }
}

impl Runner {
    pub fn monitor(&self) -> impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static {
        let seen = self.seen.clone();
        move |progress| {
            let mut seen = lock(&seen);
            // A count of cases says more than what happens within one.
            if matches!(progress, Progress::Counting { .. })
                || !matches!(seen.progress, Some(Progress::Counting { .. }))
            {
                seen.progress = Some(progress);
            }
            if seen
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
            {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        }
    }

    /// For work that borrows, and is over in a moment.
    pub fn briefly<T: Send>(&self, py: Python, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let pool = take_pool(py, self.threads)?;
        let result = py.detach(|| pool.install(work));
        give_back(py, pool);
        Ok(result)
    }

    /// Tries work on this thread alone. `None` if it takes too long for that.
    pub fn inline<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<Option<T>> {
        thread_local! {
            /// It has no thread but this one.
            static ALONE: Option<ThreadPool> = ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
        }
        if ALONE.with(Option::is_none) {
            return Ok(None);
        }
        lock(&self.seen).deadline = Some(Instant::now() + INLINE);
        match py.detach(work) {
            Err(Error::Cancelled) => Ok(None),
            result => result.map(Some).map_err(raised),
        }
    }

    pub fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        *lock(&self.seen) = Seen::default();
        let pool = take_pool(py, self.threads)?;
        let (sender, receiver) = channel();
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
        let receiver = Mutex::new(receiver);
        let mut display = None;
        let result = self.watch(py, &receiver, &mut display);
        if result.is_err() {
            lock(&self.seen).deadline = Some(Instant::now());
            py.detach(|| _ = lock(&receiver).recv_timeout(PATIENCE));
        } else {
            give_back(py, pool);
        }
        if let Some(display) = display {
            _ = display.call_method0("close");
        }
        result?
            .map_err(|_| PyRuntimeError::new_err("twinstock failed, which is a fault of its own"))?
            .map_err(raised)
    }

    fn watch<'py, T: Send>(
        &self,
        py: Python<'py>,
        receiver: &Mutex<Receiver<T>>,
        display: &mut Option<Bound<'py, PyAny>>,
    ) -> PyResult<T> {
        let began = Instant::now();
        loop {
            match py.detach(|| lock(receiver).recv_timeout(BETWEEN_LOOKS)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the work was lost"));
                }
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            }
            if display.is_none() && !self.is_quiet && began.elapsed() > BEFORE_PROGRESS {
                *display = Some(py.import("twinstock._progress")?.call_method0("Display")?);
            }
            if let Some(display) = display {
                let text = described(lock(&self.seen).progress);
                display.call_method1("show", (text, began.elapsed().as_secs_f64()))?;
            }
        }
    }
}
