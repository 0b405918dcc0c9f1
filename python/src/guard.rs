//! Calls from native code into Python, whose exceptions must reach the user as they are.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use rdrsom::solver::Cancellation;

/// Calls into Python until one call raises. That exception is kept, and the work is cancelled.
#[derive(Default)]
pub(crate) struct Guard {
    error: Mutex<Option<PyErr>>,
    is_deferring: AtomicBool,
    pub(crate) cancellation: Cancellation,
}

impl Guard {
    fn error(&self) -> MutexGuard<'_, Option<PyErr>> {
        self.error.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn call<T>(&self, body: impl FnOnce(Python<'_>) -> PyResult<T>) -> Option<T> {
        if self.error().is_some() {
            return None;
        }
        Python::attach(|py| py.check_signals().and_then(|()| body(py)))
            .map_err(|error| self.stop(error))
            .ok()
    }

    pub(crate) fn stop(&self, error: PyErr) {
        self.error().get_or_insert(error);
        if !self.is_deferring.load(Ordering::Relaxed) {
            self.cancellation.cancel();
        }
    }

    /// Raises any exception that is kept.
    pub(crate) fn check(&self) -> PyResult<()> {
        self.error().take().map_or(Ok(()), Err)
    }

    /// Within `body` an exception cancels nothing, since it is raised in the Python solver that asked.
    pub(crate) fn deferring<T>(&self, body: impl FnOnce() -> T) -> T {
        self.is_deferring.store(true, Ordering::Relaxed);
        let outcome = body();
        self.is_deferring.store(false, Ordering::Relaxed);
        outcome
    }
}
