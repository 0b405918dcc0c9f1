//! A time limit and a cancellation flag, for searches that always hold an answer and so can stop at any moment.

use std::time::{Duration, Instant};

use super::options::{Cancellation, Options};
use super::outcome::Status;

#[derive(Clone, Debug, Default)]
#[doc(hidden)]
pub struct Deadline {
    pub(super) at: Option<Instant>,
    pub(super) cancellation: Cancellation,
}

impl Deadline {
    /// No limit but the flag.
    pub fn on(cancellation: &Cancellation) -> Self {
        Self {
            at: None,
            cancellation: cancellation.clone(),
        }
    }

    /// The options' time limit from now on, and their flag.
    pub fn of(options: &Options) -> Self {
        Self {
            at: options
                .max_time
                .and_then(|limit| Instant::now().checked_add(limit)),
            ..Self::on(&options.cancellation)
        }
    }

    pub fn is_timed(&self) -> bool {
        self.at.is_some()
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancellation.is_cancelled()
    }

    /// Infinite without a limit, and zero once cancelled.
    pub fn seconds_left(&self) -> f64 {
        let left = self.at.map_or(f64::INFINITY, |at| {
            at.saturating_duration_since(Instant::now()).as_secs_f64()
        });
        if self.is_cancelled() { 0.0 } else { left }
    }

    pub fn has_passed(&self) -> bool {
        self.seconds_left() == 0.0
    }

    /// Why a run must stop, if it must.
    pub fn status(&self) -> Option<Status> {
        self.has_passed().then(|| {
            if self.is_cancelled() {
                Status::Interrupted
            } else {
                Status::MaxTime
            }
        })
    }

    /// The deadline that allows this share of the time that is left.
    pub fn share(&self, share: f64) -> Self {
        self.earlier_by((1.0 - share) * self.seconds_left())
    }

    pub fn earlier_by(&self, seconds: f64) -> Self {
        let at = self
            .at
            .map(|at| at - Duration::from_secs_f64(seconds.min(self.seconds_left())));
        Self {
            at,
            cancellation: self.cancellation.clone(),
        }
    }
}
