//! The law of a range's error: normal noise; on a blocked path an exponential excess besides; or rarely anything at all.

use std::f64::consts::{PI, SQRT_2, TAU};

use crate::estimation::Noise;

#[derive(Clone, Copy, Debug)]
pub(super) struct Mixture {
    pub(super) noise: Noise,
    /// The share of blocked paths, and their mean excess.
    pub(super) blocked: f64,
    pub(super) excess: f64,
    /// The share of outliers.
    pub(super) gross: f64,
}

/// What the other ranges say of one: its residual without itself, and the variance of that prediction.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cavity {
    pub(super) residual: f64,
    pub(super) variance: f64,
}

/// The mixture at one residual. The slope and the curvature are those of minus its logarithm, given that the
/// range is no outlier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Posterior {
    pub(super) log_density: f64,
    /// The chances that the range is direct, blocked, or an outlier.
    pub(super) chances: [f64; 3],
    pub(super) slope: f64,
    /// The means, over the two other kinds, of the squared slope and of the curvature.
    pub(super) slope_square: f64,
    pub(super) curvature: f64,
    /// The expected excess, if it is blocked.
    pub(super) excess: f64,
}

/// The normal density over its integral up to `a`.
fn inverse_mills_ratio(a: f64) -> f64 {
    if a < -30.0 {
        -a - 1.0 / a
    } else {
        (-0.5 * a * a).exp() / TAU.sqrt() / (0.5 * libm::erfc(-a / SQRT_2))
    }
}

impl Mixture {
    /// `variance` is that of the range's own normal noise.
    pub(super) fn posterior(&self, cavity: Cavity, variance: f64) -> Posterior {
        let z = cavity.residual;
        let total = cavity.variance + variance;
        let typical_length = self.noise.typical_length;
        let deviation = total.sqrt();
        let bell = (-0.5 * z * z / total).exp() / TAU.sqrt();
        let direct = (1.0 - self.blocked - self.gross) * bell / deviation;
        let gross = self.gross / (PI * typical_length * (1.0 + (z / typical_length).powi(2)));
        let mut blocked = 0.0;
        let mut slope = 0.0;
        let mut curvature = 0.0;
        let mut excess = 0.0;
        if self.blocked > 0.0 {
            let a = z / deviation - deviation / self.excess;
            let ratio = inverse_mills_ratio(a);
            let tail = || (0.5 * total / self.excess.powi(2) - z / self.excess).exp();
            blocked = self.blocked / self.excess * if a < 6.0 { bell / ratio } else { tail() };
            slope = self.excess.recip() - ratio / deviation;
            curvature = ratio * (ratio + a) / total;
            excess = deviation * (a + ratio);
        }
        let density = direct + blocked + gross;
        let chances = if density > 1e-300 {
            [direct, blocked, gross].map(|part| part / density)
        } else {
            [1.0, 0.0, 0.0]
        };
        let is_blocked = if direct + blocked > 1e-300 {
            blocked / (direct + blocked)
        } else {
            0.0
        };
        let mean =
            |of_direct: f64, of_blocked: f64| of_direct + is_blocked * (of_blocked - of_direct);
        Posterior {
            log_density: if density > 1e-300 {
                density.ln()
            } else {
                -0.5 * z * z / total
            },
            chances,
            slope: mean(z / total, slope),
            slope_square: mean((z / total).powi(2), slope * slope),
            curvature: mean(total.recip(), curvature),
            excess,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_has_unit_mass_and_the_stated_derivatives() {
        let law = Mixture {
            noise: Noise {
                level: 0.1,
                growth: 0.0,
                typical_length: 5.0,
            },
            blocked: 0.3,
            excess: 0.5,
            gross: 0.0,
        };
        let at = |residual| {
            law.posterior(
                Cavity {
                    residual,
                    variance: 0.02,
                },
                0.01,
            )
        };
        let mass: f64 = (-300..1500)
            .map(|k| 0.01 * at(0.01 * f64::from(k)).log_density.exp())
            .sum();
        assert!((mass - 1.0).abs() < 1e-6);
        for z in [-0.6, 0.0, 0.4, 3.0] {
            let [before, own, after] = [z - 1e-4, z, z + 1e-4].map(at);
            assert!(((before.log_density - after.log_density) / 2e-4 - own.slope).abs() < 1e-4);
            let curvature = own.curvature - own.slope_square + own.slope.powi(2);
            assert!(((after.slope - before.slope) / 2e-4 - curvature).abs() < 1e-3);
        }
    }
}
