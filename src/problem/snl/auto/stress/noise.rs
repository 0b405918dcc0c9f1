//! Learns from the residuals how noisy the ranges are, and turns that into weights.

use crate::linalg::vector::median;
use crate::problem::snl::model::Measurement;

/// With fewer ranges than this, the residuals cannot show whether noise grows with distance.
const RANGES_TO_LEARN_GROWTH: usize = 200;

/// A range's deviation is `level` times its stated relative deviation, or else times `(length / typical)^growth`.
pub(super) struct Noise {
    pub(super) level: f64,
    growth: f64,
    typical_length: f64,
    typical_deviation: f64,
}

impl Noise {
    /// Fits the model to ranges and their fitted lengths, from a fit with `freedom` unknowns.
    ///
    /// The level is the median misfit's, but comes down to it from the mean's only as fast as `ceiling` does. A part of
    /// the network that is slow to settle would otherwise be written off as outliers.
    pub(super) fn fit(fits: &[(Measurement, f64)], freedom: usize, ceiling: f64) -> Self {
        let median_of = |value: &dyn Fn(&(Measurement, f64)) -> f64, fits: &[(Measurement, f64)]| {
            median(&mut fits.iter().map(value).collect::<Vec<_>>())
        };
        let typical_length = median_of(&|fit| fit.1, fits).max(1e-30);
        let mut noise = Self {
            level: 0.0,
            growth: 0.0,
            typical_length,
            typical_deviation: median_of(&|fit| fit.0.deviation, fits),
        };
        if fits.len() >= RANGES_TO_LEARN_GROWTH {
            let (short, long): (Vec<_>, Vec<_>) = fits.iter().partition(|fit| fit.1 < typical_length);
            let ratio =
                |value: &dyn Fn(&(Measurement, f64)) -> f64| (median_of(value, &long) / median_of(value, &short)).ln();
            let growth = ratio(&|fit| (fit.0.distance - fit.1).abs()) / ratio(&|fit| fit.1);
            noise.growth = if growth.is_finite() { growth.clamp(0.0, 1.0) } else { 0.0 };
        }
        // A fit absorbs part of the noise: one degree of freedom for each unknown.
        let redundancy = (1.0 - freedom as f64 / fits.len().max(1) as f64).max(0.1);
        let misfit =
            |&(range, length): &(Measurement, f64)| (range.distance - length).abs() / noise.shape(range, length);
        let by_mean = (fits.iter().map(|fit| misfit(fit).powi(2)).sum::<f64>() / fits.len().max(1) as f64).sqrt();
        let by_median = 1.4826 * median_of(&misfit, fits) / redundancy.sqrt();
        noise.level = by_median.max(by_mean.min(ceiling)).max(1e-9 * typical_length);
        noise
    }

    fn shape(&self, range: Measurement, length: f64) -> f64 {
        if self.typical_deviation > 0.0 {
            (range.deviation / self.typical_deviation).clamp(1e-2, 1e6)
        } else {
            // The floor keeps a few very short ranges from making the problem stiff.
            (length / self.typical_length).max(0.3).powf(self.growth)
        }
    }

    /// The range if it fits, and the fitted length if it misses by well over 2.6 standard deviations.
    pub(super) fn tempered(&self, range: Measurement, length: f64) -> f64 {
        let (misfit, reach) = (range.distance - length, 2.6 * self.level * self.shape(range, length));
        length + misfit / (1.0 + (misfit / reach).powi(8))
    }

    /// The weight of a range whose fitted length is `length`: the squared ratio of the level to its deviation.
    pub(super) fn weight(&self, range: Measurement, length: f64) -> f64 {
        self.shape(range, length).powi(-2)
    }
}
