//! Chooses between one thread and all of them by timing both during a run.
//!
//! No result depends on the choice. Threads that share no cache, or share a core, can be slower than one, and a virtual
//! machine changes that from one second to the next.

use std::time::{Duration, Instant};

use crate::linalg::parallel;

/// A window lasts at least this long, and an even number of ticks, since most methods alternate two kinds of work.
const WINDOW: Duration = Duration::from_micros(200);
/// The other mode must be this much faster to be chosen.
const MARGIN: f64 = 0.93;
/// A trial waits for this many times the time that it is expected to lose.
const WAIT_PER_LOSS: f64 = 70.0;
const LEAST_WAIT: usize = 8;

/// The windows to wait before a trial of so many `windows`, in a mode that was `slowdown` times slower.
fn wait_for_trial(slowdown: f64, windows: usize) -> usize {
    LEAST_WAIT + (WAIT_PER_LOSS * windows as f64 * (slowdown - 1.0).min(2.0)) as usize
}

/// The decision, from the seconds per tick in successive windows.
struct Choice {
    is_sequential: bool,
    recent: [f64; 3],
    /// Windows since the last switch of mode, and until the next trial.
    windows: usize,
    wait: usize,
    /// The seconds per tick of the other mode when it last ran.
    other: f64,
    is_on_trial: bool,
}

impl Choice {
    fn new() -> Self {
        Self {
            is_sequential: false,
            recent: [0.0; 3],
            windows: 0,
            wait: 4,
            other: f64::INFINITY,
            is_on_trial: false,
        }
    }

    fn observe(&mut self, tick_time: f64) {
        self.recent = [tick_time, self.recent[0], self.recent[1]];
        self.windows += 1;
        // The median passes over the first window after a change, in which the caches refill.
        let [a, b, c] = self.recent;
        let is_clearly_slower =
            self.is_on_trial && self.windows == 2 && a.min(b) > 1.4 * self.other;
        let tick_time = if is_clearly_slower {
            a.min(b)
        } else {
            a.clamp(b.min(c), b.max(c))
        };
        if self.windows < 3 && !is_clearly_slower {
            return;
        }
        if !self.is_on_trial {
            if self.windows >= self.wait
                || (self.windows >= LEAST_WAIT && self.other < MARGIN * tick_time)
            {
                self.switch_mode(tick_time, true);
            }
        } else if tick_time < MARGIN * self.other {
            self.is_on_trial = false;
            self.wait = wait_for_trial(self.other / tick_time, 2).max(4 * LEAST_WAIT);
        } else {
            self.wait = wait_for_trial(tick_time / self.other, self.windows);
            self.switch_mode(tick_time, false);
        }
    }

    fn switch_mode(&mut self, tick_time: f64, is_on_trial: bool) {
        self.is_sequential = !self.is_sequential;
        self.other = tick_time;
        self.windows = 0;
        self.is_on_trial = is_on_trial;
    }
}

/// While it lives, it decides whether this thread's loops run in parallel.
pub struct ThreadTuner {
    /// `None` where only one thread is available.
    choice: Option<Choice>,
    opened: Instant,
    ticks: usize,
}

impl ThreadTuner {
    #[expect(
        clippy::new_without_default,
        reason = "making one starts a measurement"
    )]
    pub fn new() -> Self {
        Self {
            choice: (parallel::threads() > 1).then(Choice::new),
            opened: Instant::now(),
            ticks: 0,
        }
    }

    /// Marks a unit of work, such as a gradient.
    pub fn tick(&mut self) {
        self.ticks += 1;
        if let Some(choice) = &mut self.choice
            && self.ticks.is_multiple_of(2)
            && let elapsed = self.opened.elapsed()
            && elapsed >= WINDOW
        {
            choice.observe(elapsed.as_secs_f64() / self.ticks as f64);
            parallel::set_sequential(choice.is_sequential);
            self.opened += elapsed;
            self.ticks = 0;
        }
    }
}

impl Drop for ThreadTuner {
    fn drop(&mut self) {
        if self.choice.is_some() {
            parallel::set_sequential(false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The simulated time of a run over the least possible, where one thread takes 1 and two take `paired(window)`.
    fn regret(windows: usize, paired: impl Fn(usize) -> f64) -> f64 {
        let mut choice = Choice::new();
        let mut taken = 0.0;
        for window in 0..windows {
            let tick_time = if choice.is_sequential {
                1.0
            } else {
                paired(window)
            };
            taken += tick_time;
            choice.observe(tick_time);
        }
        taken
            / (0..windows)
                .map(|window| paired(window).min(1.0))
                .sum::<f64>()
    }

    #[test]
    fn the_faster_mode_gets_nearly_all_the_work() {
        assert!(regret(3000, |_| 0.55) < 1.02 && regret(3000, |_| 1.7) < 1.02);
        assert!(
            regret(3000, |window| if window / 500 % 2 == 0 {
                0.55
            } else {
                1.7
            }) < 1.06
        );
        assert!(regret(3000, |window| if window % 37 == 0 { 0.99 } else { 0.55 }) < 1.02);
    }

    #[test]
    fn a_short_run_loses_little_to_its_trials() {
        assert!(regret(100, |_| 1.7) < 1.03);
        assert!(regret(100, |_| 0.65) < 1.03);
    }
}
