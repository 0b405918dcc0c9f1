//! A `parallel_for` with work stealing, whose overhead is well under a microsecond.
//!
//! A solver runs tens of thousands of loops that last microseconds, and waking a sleeping rayon thread for each costs
//! more than the loop. So workers stay in one rayon task, polling for chunks, and return to rayon when idle. Each
//! thread starts on its own share, which keeps that share in its cache, and then steals. The caller therefore never
//! waits for a worker that has not arrived. The crate `spindle` does the same job with a microsecond more for each loop.

mod team;
pub mod tiled_loop;
pub mod tuner;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use team::{Job, Team};

const IDLE_LIMIT: Duration = Duration::from_millis(2);
/// Polls before a waiting thread starts to yield its core, which matters when processes outnumber cores.
const SPINS: u32 = 2000;

struct WorkerPool {
    team: Team,
    /// For each thread, whether it is polling the team.
    is_helping: Vec<AtomicBool>,
}

thread_local! {
    static POOL: RefCell<Arc<WorkerPool>> = RefCell::new(WorkerPool::new(0));
    static SEQUENTIAL: Cell<bool> = const { Cell::new(false) };
}

impl WorkerPool {
    fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self {
            team: Team::new(threads),
            is_helping: (0..threads).map(|_| AtomicBool::new(false)).collect(),
        })
    }

    fn help(&self, worker: usize) {
        let mut polls = 0;
        let mut idle_since = None;
        while idle_since.is_none_or(|since: Instant| since.elapsed() < IDLE_LIMIT) {
            if self.team.work(worker) {
                polls = 0;
                idle_since = None;
            } else if pause(&mut polls) {
                idle_since.get_or_insert_with(Instant::now);
            }
        }
        self.is_helping[worker].store(false, Release);
    }

    fn summon(self: &Arc<Self>, workers: usize) {
        for worker in (1..workers).filter(|&worker| !self.is_helping[worker].load(Acquire)) {
            self.is_helping[worker].store(true, Relaxed);
            let pool = Arc::clone(self);
            rayon::spawn(move || sequentially(|| pool.help(worker)));
        }
    }

    fn lead(self: &Arc<Self>, chunks: usize, job: Job) {
        let panic = Mutex::new(None);
        let catching = |chunk| {
            if let Err(payload) = catch_unwind(AssertUnwindSafe(|| job(chunk))) {
                *panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
            }
        };
        let mut polls = 0;
        // SAFETY: the pool belongs to this thread, and the job's panics are caught.
        sequentially(|| unsafe {
            self.team.lead(
                chunks,
                &catching,
                |workers| self.summon(workers),
                || _ = pause(&mut polls),
            )
        });
        if let Some(payload) = panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
            resume_unwind(payload);
        }
    }
}

/// Waits a moment, and says whether the wait has become a long one.
fn pause(polls: &mut u32) -> bool {
    *polls = polls.saturating_add(1);
    if *polls < SPINS {
        std::hint::spin_loop();
    } else {
        std::thread::yield_now();
    }
    *polls >= SPINS
}

/// Runs `body` with every loop inside it on the calling thread.
pub fn sequentially<T>(body: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            SEQUENTIAL.set(self.0);
        }
    }
    let _restore = Restore(SEQUENTIAL.replace(true));
    body()
}

pub(super) fn set_sequential(is_sequential: bool) {
    SEQUENTIAL.set(is_sequential);
}

/// How many threads a loop on this one would get.
pub fn threads() -> usize {
    if SEQUENTIAL.get() {
        1
    } else {
        rayon::current_num_threads()
    }
}

/// Calls `job` once for each of `0..chunks`, on as many threads as the current rayon pool has.
pub fn parallel_for(chunks: usize, job: Job) {
    let threads = if chunks < 2 { 1 } else { threads() };
    if threads == 1 {
        return (0..chunks).for_each(job);
    }
    POOL.with_borrow_mut(|pool| {
        if pool.is_helping.len() != threads {
            *pool = WorkerPool::new(threads);
        }
        pool.lead(chunks, job);
    });
}

/// `task(0), task(1), ...` for a few long, independent tasks, each on one thread.
pub fn map_tasks<T: Send>(count: usize, task: impl Fn(usize) -> T + Sync) -> Vec<T> {
    map_items(0..count, |index| sequentially(|| task(index)))
}

/// The result of `task` for each item, in order, from rayon's threads.
pub fn map_items<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    task: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    let slots: Vec<Mutex<(Option<I>, Option<T>)>> = items
        .into_iter()
        .map(|item| Mutex::new((Some(item), None)))
        .collect();
    for_each_task(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        let (item, result) = &mut *slot;
        *result = item.take().map(&task);
    });
    slots
        .into_iter()
        .map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner))
        .filter_map(|(_, result)| result)
        .collect()
}

/// Not generic, since each copy of rayon's machinery is slow to compile.
fn for_each_task(count: usize, task: Job) {
    use rayon::prelude::*;
    (0..count).into_par_iter().for_each(task);
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool() -> rayon::ThreadPool {
        rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build()
            .unwrap()
    }

    #[test]
    fn every_chunk_runs_exactly_once() {
        pool().install(|| {
            for round in 0..5000 {
                let hits: Vec<_> = (0..round % 40).map(|_| AtomicUsize::new(0)).collect();
                parallel_for(hits.len(), &|chunk| _ = hits[chunk].fetch_add(1, Relaxed));
                assert!(hits.iter().all(|hit| hit.load(Relaxed) == 1));
            }
        });
    }

    #[test]
    fn a_panic_in_a_chunk_reaches_the_caller() {
        pool().install(|| {
            assert!(catch_unwind(|| parallel_for(16, &|chunk| assert_ne!(chunk, 15))).is_err())
        });
    }
}
