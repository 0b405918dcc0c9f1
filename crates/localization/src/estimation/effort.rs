//! The steps that one site's solve has taken, and the limits that end it early.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rdrsom_core::solver::{Cancellation, Session};

/// Up to this many sensors are laid out and examined in a few tenths of a second, which even a run that was stopped allows.
pub const QUICK_SENSORS: usize = 2000;

/// Each task has its own, so that the iteration cap cuts it at the same step on any number of threads.
pub(crate) struct Effort<'a> {
    cancellation: &'a Cancellation,
    deadline: Option<Instant>,
    most_steps: usize,
    steps: AtomicUsize,
}

impl<'a> Effort<'a> {
    pub(crate) fn new(session: &Session<'a>) -> Self {
        let options = session.options;
        let left = options
            .max_time
            .map(|limit| limit.saturating_sub(session.elapsed()));
        Self {
            cancellation: &options.cancellation,
            deadline: left.and_then(|left| Instant::now().checked_add(left)),
            most_steps: options
                .max_iterations
                .saturating_sub(session.counts.iterations),
            steps: AtomicUsize::new(0),
        }
    }

    /// Limits only by cancellation.
    pub(crate) fn unlimited(cancellation: &'a Cancellation) -> Self {
        Self {
            cancellation,
            deadline: None,
            most_steps: usize::MAX,
            steps: AtomicUsize::new(0),
        }
    }

    /// The same limits for another task.
    pub(crate) fn fresh(&self) -> Self {
        Self {
            steps: AtomicUsize::new(0),
            ..*self
        }
    }

    pub(crate) fn steps(&self) -> usize {
        self.steps.load(Relaxed)
    }

    pub(crate) fn absorb(&self, other: &Self) {
        self.steps.fetch_add(other.steps(), Relaxed);
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.steps() >= self.most_steps || self.is_halted()
    }

    fn is_halted(&self) -> bool {
        self.cancellation.is_cancelled()
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether even a first layout of so many sensors must be cut short.
    pub(crate) fn is_overdue(&self, sensors: usize) -> bool {
        sensors > QUICK_SENSORS && self.is_halted()
    }

    /// Counts a step, unless none may be taken.
    pub(crate) fn take_step(&self) -> bool {
        let may = !self.is_spent();
        self.steps.fetch_add(may.into(), Relaxed);
        may
    }
}
