//! The thread team's protocol, in every order of its atomic operations that loom can reach.

use loom::cell::UnsafeCell;
use loom::sync::Arc;
use loom::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize};

#[path = "../src/linalg/parallel/team.rs"]
mod team;

/// Loom fails the test if two accesses to a cell are not ordered.
struct Cells([UnsafeCell<usize>; 3]);

// SAFETY: that is what the test checks.
unsafe impl Sync for Cells {}

#[test]
fn each_chunk_runs_once_with_its_own_job_and_is_seen_by_the_leader() {
    let mut model = loom::model::Builder::new();
    model.preemption_bound = Some(3);
    model.check(|| {
        let team = Arc::new(team::Team::new(2));
        let helper = loom::thread::spawn({
            let team = team.clone();
            move || (0..2).for_each(|_| _ = team.work(1))
        });
        for (round, chunks) in [(1, 3), (2, 2)] {
            let cells = &Cells(Default::default());
            // SAFETY: one thread leads, and each chunk has its own cell.
            unsafe {
                let job = move |chunk: usize| { cells }.0[chunk].with_mut(|cell| *cell += round);
                team.lead(chunks, &job, |_| (), loom::thread::yield_now);
                assert!(
                    cells.0[..chunks]
                        .iter()
                        .all(|cell| cell.with(|cell| *cell) == round)
                );
            }
        }
        helper.join().unwrap();
    });
}
