//! Adapts the over-relaxation factor ω from the rate at which the sweeps converge.
//!
//! Below its best value, ω and the rate λ give away the Jacobi iteration's radius μ through Young's relation
//! `(λ + ω − 1)² = λω²μ²`, and μ gives the best value. Above it the rate is `ω − 1` whatever μ is.

fn knob(name: &str, default: f64) -> f64 { std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default) }

pub(super) struct Pace {
    /// `2 − ω`.
    damping: f64,
    sweeps: usize,
    /// The step length halfway through the window, once the change of ω has settled.
    midway: f64,
    k: [f64; 5],
}

impl Pace {
    pub(super) fn new() -> Self {
        Self { damping: knob("D0", 0.3), sweeps: 0, midway: 0.0, k: [knob("WIN", 1.0), knob("FAST", 0.75), knob("SHR", 0.6), knob("UP", 1.1), knob("OVER", 1.0)] }
    }

    pub(super) fn omega(&self) -> f64 {
        2.0 - self.damping
    }

    /// Takes note of a sweep's step length.
    pub(super) fn observe(&mut self, step: f64) {
        let half_window = (self.k[0] / self.damping).ceil() as usize;
        self.sweeps += 1;
        if self.sweeps == half_window {
            self.midway = step;
        } else if self.sweeps == 2 * half_window {
            let (rate, omega) = ((step / self.midway).powf(1.0 / half_window as f64), self.omega());
            self.damping = if rate < (omega - 1.0).powf(self.k[1]) {
                (self.k[3] * self.damping).min(0.5)
            } else if rate < 1.0 {
                let radius_square = (rate + omega - 1.0).powi(2) / (rate * omega * omega);
                (self.k[4] * (2.0 - 2.0 / (1.0 + (1.0 - radius_square).max(0.0).sqrt()))).max(self.k[2] * self.damping).max(1e-4)
            } else {
                self.damping
            };
            self.sweeps = 0;
        }
    }
}
