//! Adapts the over-relaxation factor ω from the rate at which the sweeps converge.
//!
//! Below its best value, ω and the rate λ give away the Jacobi iteration's radius μ through Young's relation
//! `(λ + ω − 1)² = λω²μ²`, and μ gives the best value. Above it the rate is `ω − 1` whatever μ is.

/// The limits of `2 − ω`.
const DAMPING: std::ops::RangeInclusive<f64> = 1e-4..=0.5;

pub(super) struct AdaptiveOmega {
    /// `2 − ω`.
    damping: f64,
    sweeps: usize,
    /// The step length halfway through the window, once the change of ω has settled.
    midway: f64,
}

impl AdaptiveOmega {
    pub(crate) fn new() -> Self {
        Self {
            damping: 0.3,
            sweeps: 0,
            midway: 0.0,
        }
    }

    pub(super) fn omega(&self) -> f64 {
        2.0 - self.damping
    }

    /// Takes note of a sweep's step length.
    pub(super) fn observe(&mut self, step: f64) {
        let half_window = self.damping.recip().ceil() as usize;
        self.sweeps += 1;
        if self.sweeps == half_window {
            self.midway = step;
        } else if self.sweeps == 2 * half_window {
            let rate = (step / self.midway).powf(1.0 / half_window as f64);
            let omega = self.omega();
            if rate < (omega - 1.0).powf(0.75) {
                // Nearly as fast as this ω can be, so it may be too high.
                self.damping *= 1.1;
            } else if rate < 1.0 {
                let radius_square = (rate + omega - 1.0).powi(2) / (rate * omega * omega);
                let best_omega = 2.0 / (1.0 + (1.0 - radius_square).max(0.0).sqrt());
                // One slow window may be the passing of a saddle, so ω moves only so far at a time.
                self.damping = (2.0 - best_omega).max(0.6 * self.damping);
            }
            self.damping = self.damping.clamp(*DAMPING.start(), *DAMPING.end());
            self.sweeps = 0;
        }
    }
}
