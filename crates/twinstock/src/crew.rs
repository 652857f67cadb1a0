//! Many solves at once: small ones side by side, large ones on all threads, and results in order.

use crate::solver::new_pool;
use crate::{Error, Scenario, Solution, Solver};
use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, RwLock};
use twinstock_inventory::CycleSolution;

/// From this size on, a solve makes good use of all threads.
pub(crate) const LARGE_STATES: usize = 1 << 22;

/// Finished jobs, for each worker, that may wait for an earlier one.
const BACKLOG: usize = 64;

/// Solves scenarios for the jobs. An answer does not depend on which way it is found.
pub(crate) struct Crew {
    /// `None` with one worker, who has all the threads and memory anyway.
    side_by_side: Option<Solver>,
    alone: Solver,
    floor: RwLock<()>,
}

impl Crew {
    pub fn solve(&self, scenario: &Scenario, earlier: &[CycleSolution]) -> Result<Solution, Error> {
        if let Some(solver) = self
            .side_by_side
            .as_ref()
            .filter(|_| scenario.states() < LARGE_STATES)
        {
            let _shared = self.floor.read();
            match solver.solve_near(scenario, earlier) {
                Err(Error::TooLarge { .. }) => {}
                result => return result,
            }
        }
        let _alone = self.floor.write();
        self.alone.run(|| self.alone.solve_near(scenario, earlier))
    }
}

struct Outbox<R, S> {
    waiting: BTreeMap<u64, R>,
    next: u64,
    sink: S,
    failure: Option<Error>,
}

impl<R, S: FnMut(R) -> Result<(), Error>> Outbox<R, S> {
    fn deliver(&mut self, number: u64, result: Result<R, Error>) -> Result<(), Error> {
        self.waiting.insert(number, result?);
        while let Some(result) = self
            .waiting
            .remove(&self.next)
            .filter(|_| self.failure.is_none())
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

impl Solver {
    /// Does each job, with at most `workers` at a time, and hands the results to `sink` in order.
    pub(crate) fn in_order<J, R: Send>(
        &self,
        workers: u64,
        mut jobs: impl Iterator<Item = J> + Send,
        work: impl Fn(J, &Crew) -> Result<R, Error> + Sync,
        mut sink: impl FnMut(R) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let threads = self.thread_count();
        let workers = workers.min(threads as u64) as usize;
        if workers <= 1 {
            let crew = Crew {
                side_by_side: None,
                alone: self.in_current_pool(),
                floor: RwLock::new(()),
            };
            return self.run(|| jobs.try_for_each(|job| sink(work(job, &crew)?)));
        }
        let mut side_by_side = self.unmonitored().in_current_pool();
        side_by_side.memory_on_hand =
            Some(self.memory_on_hand.unwrap_or(u64::MAX).min(self.limit()) / workers as u64);
        let crew = Crew {
            side_by_side: Some(side_by_side),
            alone: self.clone().threads(threads),
            floor: RwLock::new(()),
        };
        let (jobs, has_room) = (Mutex::new((0..).zip(jobs.fuse())), Condvar::new());
        let outbox = Mutex::new(Outbox {
            waiting: BTreeMap::new(),
            next: 0,
            sink,
            failure: None,
        });
        let serve = || {
            loop {
                let Some((number, job)) = lock(&jobs).next() else {
                    return;
                };
                let result = work(job, &crew);
                let mut outbox = lock(&outbox);
                if let Err(error) = outbox.deliver(number, result) {
                    outbox.failure.get_or_insert(error);
                }
                has_room.notify_all();
                let is_full = |outbox: &mut Outbox<R, _>| {
                    outbox.failure.is_none() && outbox.waiting.len() > BACKLOG * workers
                };
                if has_room
                    .wait_while(outbox, is_full)
                    .map_or(true, |outbox| outbox.failure.is_some())
                {
                    return;
                }
            }
        };
        // A pool of one keeps each small solve on its own thread.
        let pools = (0..workers)
            .map(|_| new_pool(1))
            .collect::<Result<Vec<_>, _>>()?;
        spread(&pools, &serve);
        outbox
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .failure
            .map_or(Ok(()), Err)
    }
}

/// Runs `work` once in each pool, all at the same time.
fn spread(pools: &[rayon::ThreadPool], work: &(impl Fn() + Sync)) {
    if let Some((pool, others)) = pools.split_first() {
        pool.in_place_scope(|scope| {
            scope.spawn(|_| work());
            spread(others, work);
        });
    }
}
