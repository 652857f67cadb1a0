//! Many solves at once: small ones side by side, large ones on all threads, and results in order.

use crate::time_sharing::TimeSharing;
use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, RwLock};
use twinstock_engine::thresholds::LARGE_STATES;
use twinstock_engine::{Options, WarmStart, new_pool};
use twinstock_model::Values;
use twinstock_problem::{Evaluation, Problem, evaluate_alike};
use twinstock_report::Error;

/// Finished jobs, for each worker, that may wait for an earlier one.
const BACKLOG: usize = 64;

/// Solves models for the jobs. An answer does not depend on which way it is found.
pub(crate) struct Workers {
    /// `None` with one worker, who has all the threads and memory anyway.
    side_by_side: Option<Options>,
    alone: Options,
    /// Shared by the solves side by side, and exclusive for one that runs alone.
    machine: RwLock<()>,
}

impl Workers {
    /// `sharing` knows the other cases that the same passes in time can serve.
    pub fn evaluate(
        &self,
        problem: &Problem,
        values: &Values,
        sharing: &TimeSharing,
        warm_start: &mut WarmStart,
    ) -> Result<Evaluation, Error> {
        match sharing.find(values, |cases| {
            self.evaluate_alike(problem, cases, &mut None)
        })? {
            Some(evaluation) => Ok(evaluation),
            None => Ok(self
                .evaluate_alike(problem, std::slice::from_ref(values), warm_start)?
                .swap_remove(0)),
        }
    }

    /// Does one job beside the others, unless its model is large or `lacked_memory` says so of
    /// its result. It then has all the threads and memory to itself.
    pub fn run<T>(
        &self,
        states: Option<f64>,
        mut job: impl FnMut(&Options) -> Result<T, Error>,
        lacked_memory: impl Fn(&T) -> bool,
    ) -> Result<T, Error> {
        let is_large = states.is_some_and(|states| states >= LARGE_STATES as f64);
        if let Some(options) = self.side_by_side.as_ref().filter(|_| !is_large) {
            let _shared = self.machine.read();
            match job(options) {
                Err(Error::TooLarge { .. }) => {}
                Ok(result) if lacked_memory(&result) => {}
                result => return result,
            }
        }
        let _exclusive = self.machine.write();
        job(&self.alone)
    }

    fn evaluate_alike(
        &self,
        problem: &Problem,
        cases: &[Values],
        warm_start: &mut WarmStart,
    ) -> Result<Vec<Evaluation>, Error> {
        let job =
            |options: &Options| options.run(|| evaluate_alike(options, problem, cases, warm_start));
        self.run(problem.family.estimate_states(&cases[0]), job, |_| false)
    }
}

/// Results that wait for their turn.
struct Outbox<R, S> {
    waiting: BTreeMap<u64, R>,
    next: u64,
    sink: S,
    failure: Option<Error>,
}

impl<R, S: FnMut(R) -> Result<(), Error>> Outbox<R, S> {
    fn deliver(&mut self, number: u64, result: Result<R, Error>) -> Result<(), Error> {
        self.waiting.insert(number, result?);
        while self.failure.is_none()
            && let Some(result) = self.waiting.remove(&self.next)
        {
            (self.sink)(result)?;
            self.next += 1;
        }
        Ok(())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does each job, with at most `count` at a time, and hands the results to `sink` in order.
pub(crate) fn in_order<J, R: Send>(
    options: &Options,
    count: u64,
    mut jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J, &Workers) -> Result<R, Error> + Sync,
    mut sink: impl FnMut(R) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let count = count.min(options.thread_count() as u64) as usize;
    let workers = workers(options, count);
    if count <= 1 {
        return options.run(|| jobs.try_for_each(|job| sink(work(job, &workers)?)));
    }
    let jobs = Mutex::new((0..).zip(jobs.fuse()));
    let has_room = Condvar::new();
    let outbox = Mutex::new(Outbox {
        waiting: BTreeMap::new(),
        next: 0,
        sink,
        failure: None,
    });
    let is_full = |outbox: &mut Outbox<R, _>| {
        outbox.failure.is_none() && outbox.waiting.len() > BACKLOG * count
    };
    let serve = || {
        loop {
            let Some((number, job)) = lock(&jobs).next() else {
                return;
            };
            let result = work(job, &workers);
            let mut outbox = lock(&outbox);
            if let Err(error) = outbox.deliver(number, result) {
                outbox.failure.get_or_insert(error);
            }
            has_room.notify_all();
            let outbox = has_room.wait_while(outbox, is_full);
            if outbox.map_or(true, |outbox| outbox.failure.is_some()) {
                return;
            }
        }
    };
    // A pool of one keeps each small solve on its own thread.
    let pools: Result<Vec<_>, _> = (0..count).map(|_| new_pool(1)).collect();
    run_in_each(&pools?, &serve);
    let outbox = outbox.into_inner().unwrap_or_else(PoisonError::into_inner);
    outbox.failure.map_or(Ok(()), Err)
}

fn workers(options: &Options, count: usize) -> Workers {
    let mut workers = Workers {
        side_by_side: None,
        alone: options.in_current_pool(),
        machine: RwLock::new(()),
    };
    if count > 1 {
        let memory = options
            .memory_on_hand
            .unwrap_or(u64::MAX)
            .min(options.limit());
        let mut sharing = options.unmonitored().in_current_pool();
        sharing.memory_on_hand = Some(memory / count as u64);
        workers.side_by_side = Some(sharing);
        workers.alone = options.clone().threads(options.thread_count());
    }
    workers
}

/// Runs `work` once in each pool, all at the same time.
fn run_in_each(pools: &[rayon::ThreadPool], work: &(impl Fn() + Sync)) {
    if let Some((pool, others)) = pools.split_first() {
        pool.in_place_scope(|scope| {
            scope.spawn(|_| work());
            run_in_each(others, work);
        });
    }
}
