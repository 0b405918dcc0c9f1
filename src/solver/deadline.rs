//! A time limit and a cancellation flag, for searches that always hold an answer and so can stop at any moment.

use std::time::{Duration, Instant};

use super::options::Cancellation;
use super::outcome::Status;

#[derive(Clone, Debug, Default)]
pub(crate) struct Deadline {
    pub(super) at: Option<Instant>,
    pub(super) cancellation: Cancellation,
}

impl Deadline {
    /// No limit but the flag.
    pub(crate) fn on(cancellation: &Cancellation) -> Self {
        Self { at: None, cancellation: cancellation.clone() }
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.at.is_some()
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancellation.is_cancelled()
    }

    /// Infinite without a limit, and zero once cancelled.
    pub(crate) fn seconds_left(&self) -> f64 {
        let left = self.at.map_or(f64::INFINITY, |at| at.saturating_duration_since(Instant::now()).as_secs_f64());
        if self.is_cancelled() { 0.0 } else { left }
    }

    pub(crate) fn has_passed(&self) -> bool {
        self.seconds_left() == 0.0
    }

    /// Why a run must stop, if it must.
    pub(crate) fn status(&self) -> Option<Status> {
        self.has_passed().then(|| if self.is_cancelled() { Status::Interrupted } else { Status::MaxTime })
    }

    /// The deadline that allows this share of the time that is left.
    pub(crate) fn share(&self, share: f64) -> Self {
        self.earlier_by((1.0 - share) * self.seconds_left())
    }

    pub(crate) fn earlier_by(&self, seconds: f64) -> Self {
        let at = self.at.map(|at| at - Duration::from_secs_f64(seconds.min(self.seconds_left())));
        Self { at, cancellation: self.cancellation.clone() }
    }
}
