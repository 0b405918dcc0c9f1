//! How a leader and its helpers share out the chunks of one loop. `tests/team.rs` checks this file under loom, which is
//! why its atomics come from the parent module.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use super::{AtomicPtr, AtomicU64, AtomicUsize};

pub type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// The unclaimed chunks of one thread, `start << 32 | end`, on a cache line of their own.
#[derive(Default)]
#[repr(align(128))]
struct Share {
    chunks: AtomicU64,
}

impl Share {
    fn claim(&self, from_front: bool) -> Option<usize> {
        let bounds = |word: u64| (word >> 32, word & u64::from(u32::MAX));
        let take = |word| {
            let (start, end) = bounds(word);
            (start < end).then(|| {
                if from_front {
                    word + (1 << 32)
                } else {
                    word - 1
                }
            })
        };
        let (start, end) = bounds(self.chunks.fetch_update(AcqRel, Acquire, take).ok()?);
        Some(if from_front { start } else { end - 1 } as usize)
    }
}

pub struct Team {
    shares: Vec<Share>,
    job: AtomicPtr<()>,
    unfinished: AtomicUsize,
}

impl Team {
    pub fn new(threads: usize) -> Self {
        let shares = (0..threads).map(|_| Share::default()).collect();
        Self {
            shares,
            job: AtomicPtr::new(std::ptr::null_mut()),
            unfinished: AtomicUsize::new(0),
        }
    }

    /// Runs chunks until none is left to claim, and says whether there were any.
    pub fn work(&self, worker: usize) -> bool {
        let mut finished = 0;
        for offset in 0..self.shares.len() {
            let share = &self.shares[(worker + offset) % self.shares.len()];
            while let Some(chunk) = share.claim(offset == 0) {
                // SAFETY: the job is stored before its chunks, and `lead` outlives every claimed chunk.
                let job = unsafe { *self.job.load(Relaxed).cast::<Job>() };
                job(chunk);
                finished += 1;
            }
        }
        if finished > 0 {
            self.unfinished.fetch_sub(finished, Release);
        }
        finished > 0
    }

    /// Shares out the chunks, has `summon` call so many workers, works, and `pause`s until every chunk is done.
    ///
    /// # Safety
    /// Only one thread may lead at a time, and none of the three functions may unwind.
    pub unsafe fn lead(
        &self,
        chunks: usize,
        job: Job,
        summon: impl FnOnce(usize),
        mut pause: impl FnMut(),
    ) {
        self.job
            .store(std::ptr::from_ref(&job).cast_mut().cast(), Relaxed);
        self.unfinished.store(chunks, Relaxed);
        let workers = self.shares.len().min(chunks);
        let boundary = |worker: usize| (worker * chunks / workers) as u64;
        for (worker, share) in self.shares.iter().enumerate().take(workers) {
            share
                .chunks
                .swap(boundary(worker) << 32 | boundary(worker + 1), Release);
        }
        summon(workers);
        self.work(0);
        while self.unfinished.load(Acquire) > 0 {
            pause();
        }
    }
}
