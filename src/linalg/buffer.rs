//! Cache-line-aligned storage, and scratch space that is reused instead of allocated.

use std::cell::RefCell;
use std::ops::{Deref, DerefMut};

/// Doubles that start on a 64-byte boundary.
#[derive(Default)]
pub(crate) struct Buffer {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Buffer {
    pub(crate) fn zeros(len: usize) -> Self {
        let storage = vec![0.0; len + 7];
        let start = storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f64>();
        Self { storage, start, len }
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

/// Lends `len` zeros from this thread's stack of buffers. Calls nest; only a first or larger request allocates.
pub(crate) fn with_scratch<T>(len: usize, body: impl FnOnce(&mut [f64]) -> T) -> T {
    thread_local!(static SPARE: RefCell<Vec<Buffer>> = const { RefCell::new(Vec::new()) });
    let mut buffer = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
    if buffer.len < len {
        buffer = Buffer::zeros(len);
    }
    buffer[..len].fill(0.0);
    let result = body(&mut buffer[..len]);
    SPARE.with_borrow_mut(|spare| spare.push(buffer));
    result
}
