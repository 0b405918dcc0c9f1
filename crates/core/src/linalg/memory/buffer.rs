//! Cache-line-aligned storage, and scratch space that is reused instead of allocated.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

const LARGE: usize = 1 << 14;

/// Doubles that start on a 64-byte boundary.
#[derive(Default)]
pub struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

/// Asks for huge pages, which spare a gather over megabytes most of its address translations.
fn advise_huge_pages(storage: &mut [f64]) {
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 1 << 16;
        let skip = storage.as_ptr().addr().wrapping_neg() % PAGE;
        let bytes = size_of_val(storage);
        // SAFETY: the range lies within the storage, and this advice does not change its content.
        unsafe {
            libc::madvise(
                storage.as_mut_ptr().byte_add(skip).cast(),
                (bytes - skip) / PAGE * PAGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
    #[cfg(not(target_os = "linux"))]
    let _ = storage;
}

impl Buffer {
    pub fn zeros(len: usize) -> Self {
        static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
        let is_large = len >= LARGE;
        // Large allocations all start at one offset in a page, where their rows would compete for the same cache sets.
        let stagger = if is_large {
            ALLOCATIONS.fetch_add(1, Ordering::Relaxed) % 32 * 8 * 11
        } else {
            0
        };
        let mut storage = vec![0.0; len + stagger + 7];
        if is_large {
            advise_huge_pages(&mut storage);
        }
        let start = stagger + storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>();
        Self {
            storage,
            start,
            len,
        }
    }

    /// How many numbers it could hold without allocating.
    pub fn capacity(&self) -> usize {
        self.storage.len() - self.start
    }

    /// Holds `len` zeros from now on, which must be within the capacity.
    pub fn reset(&mut self, len: usize) {
        self.len = len;
        self.fill(0.0);
    }

    /// Keeps the first `len` numbers, and hands the rest's memory back. They may then start anywhere.
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
        self.storage.truncate(self.start + self.len);
        self.storage.shrink_to_fit();
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut copy = Self::zeros(self.len);
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Buffer {
    type Target = [f64];
    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..self.start + self.len]
    }
}

thread_local!(static SPARE: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) });

/// Lends `len` zeros from this thread's stack of buffers. Calls nest; only a first or larger request allocates.
pub fn with_scratch<T>(len: usize, body: impl FnOnce(&mut [f64]) -> T) -> T {
    with_uncleared_scratch(len, |room| {
        room.fill(0.0);
        body(room)
    })
}

/// The same with stale values, for a body that writes them all before it reads any.
pub fn with_uncleared_scratch<T>(len: usize, body: impl FnOnce(&mut [f64]) -> T) -> T {
    let mut buffer = take_spare(len);
    let result = body(&mut buffer[..len]);
    return_spare(buffer);
    result
}

fn take_spare(len: usize) -> Buffer {
    SPARE
        .with_borrow_mut(Vec::pop)
        .filter(|buffer| buffer.len >= len)
        .unwrap_or_else(|| Buffer::zeros(len))
}

fn return_spare(buffer: Buffer) {
    SPARE.with_borrow_mut(|spare| spare.push(buffer));
}
