//! The robust misfit of a layout: its negative log-likelihood, with the noise level and the outliers chosen to suit it.
//!
//! A range is either normal noise or an outlier, which could have been anything up to a typical range. Each layout
//! pays for its own noise level and outliers, so any two can be compared.

use super::{Link, Loss, Subnetwork};
use crate::geometry::vec3::Vec3;

/// A difference of misfits at which the odds are 100 to 1.
pub(crate) const DECISIVE: f64 = 4.6;
/// No range that misses by fewer deviations than this is an outlier.
pub(crate) const USUAL_DEVIATIONS: f64 = 3.0;
/// Noise above this share of the typical range makes growth and calibration unreliable.
pub(crate) const HEAVY_NOISE: f64 = 0.07;
/// Misses below this share of a typical range are the rounding of a file's digits, unless deviations are stated.
pub(crate) const ROUNDING: f64 = 1e-4;
/// The same for the noise level, below which lies the solver's own error.
const LEAST_LEVEL: f64 = 1e-8;
/// With more outliers than this, a wrong layout could fit the rest.
const MAX_OUTLIER_SHARE: f64 = 0.4;
/// With fewer ranges to spare, residuals cannot show whether noise grows with distance.
const FREEDOM_TO_LEARN_GROWTH: f64 = 30.0;
/// Shorter ranges have the noise of this share of a typical one, or a few would make the problem stiff.
const SHORTEST: f64 = 0.3;

/// A range's deviation is `level` times its spread times `(length / typical_length)^growth`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    pub(crate) level: f64,
    pub(crate) growth: f64,
    pub(crate) typical_length: f64,
}

impl Noise {
    /// The deviation over the level.
    #[inline]
    pub(crate) fn shape(self, link: &Link, length: f64) -> f64 {
        if link.is_exact || self.growth == 0.0 {
            return link.spread;
        }
        let ratio = (length / self.typical_length).max(SHORTEST);
        // The growth is 0, 0.5 or 1.
        link.spread
            * if self.growth == 1.0 {
                ratio
            } else {
                ratio.sqrt()
            }
    }

    /// Each link's squared ratio of the level to its deviation.
    pub(crate) fn weights(self, site: &Subnetwork, points: &[Vec3]) -> Vec<f64> {
        site.links
            .iter()
            .map(|link| self.shape(link, link.length(points)).powi(-2))
            .collect()
    }

    /// By how many deviations a link's measurement exceeds `length`.
    #[inline]
    pub(crate) fn deviations(self, link: &Link, length: f64) -> f64 {
        (link.distance - length) / (self.level * self.shape(link, length))
    }

    /// The same noise with a level of at least `share` of the site's typical range.
    pub(crate) fn at_least(self, share: f64, site: &Subnetwork) -> Self {
        Self {
            level: self.level.max(share * site.typical),
            ..self
        }
    }
}

/// What is known before a site's residuals are seen.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prior {
    pub(crate) noise: Noise,
    /// As how many residuals that knowledge counts.
    pub(crate) weight: f64,
    /// The median of the stated deviations. The level is never taken to be lower.
    pub(crate) stated: Option<f64>,
    /// Whether the spreads already say how the noise differs between ranges.
    pub(crate) has_spreads: bool,
    pub(crate) loss: Loss,
}

/// What a layout's residuals say.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fit {
    /// The robust misfit, in nats.
    pub(crate) misfit: f64,
    pub(crate) noise: Noise,
    /// The residuals behind the level, less the unknowns, plus the prior's weight.
    pub(crate) freedom: f64,
    pub(crate) outliers: usize,
    /// A link is an outlier if it misses by at least this many deviations.
    threshold: f64,
}

/// Ranges with their fitted lengths, and how many of them the fit has used up.
pub(crate) struct Residuals<I> {
    pub(crate) fitted: I,
    pub(crate) unknowns: usize,
    pub(crate) typical: f64,
}

impl Prior {
    /// The least miss that can be called a fault.
    pub(crate) fn least_fault(&self, typical: f64) -> f64 {
        self.stated
            .map_or(ROUNDING * typical, |stated| USUAL_DEVIATIONS * stated)
    }

    pub(crate) fn assess(&self, site: &Subnetwork, points: &[Vec3]) -> Fit {
        let fitted = site.links.iter().map(|link| (link, link.length(points)));
        self.assess_residuals(&Residuals {
            fitted,
            unknowns: site.unknowns(),
            typical: site.typical,
        })
    }

    pub(crate) fn assess_residuals<'a>(
        &self,
        of: &Residuals<impl Iterator<Item = (&'a Link, f64)> + Clone>,
    ) -> Fit {
        let known = self.assess_under(self.noise, of);
        if self.has_spreads || self.weight > 0.0 || known.freedom < FREEDOM_TO_LEARN_GROWTH {
            return known;
        }
        let growing = [0.5, 1.0].map(|growth| {
            self.assess_under(
                Noise {
                    growth,
                    ..self.noise
                },
                of,
            )
        });
        let charged = growing.map(|fit| Fit {
            misfit: fit.misfit + 1.0,
            ..fit
        });
        charged.into_iter().fold(
            known,
            |best, fit| if fit.misfit < best.misfit { fit } else { best },
        )
    }

    /// The best number of outliers under one law of growth.
    fn assess_under<'a>(
        &self,
        law: Noise,
        of: &Residuals<impl Iterator<Item = (&'a Link, f64)> + Clone>,
    ) -> Fit {
        let mut misses = Vec::new();
        let mut log_shapes = 0.0;
        let mut exact_squares = 0.0;
        let mut freedom = -(of.unknowns as f64);
        for (link, length) in of.fitted.clone() {
            let shape = law.shape(link, length);
            let miss = (link.distance - length).abs() / shape;
            freedom += 1.0;
            if link.is_exact {
                exact_squares += miss * miss;
            } else {
                misses.push(miss);
                log_shapes += if shape == 1.0 { 0.0 } else { shape.ln() };
            }
        }
        let count = misses.len();
        let most = (MAX_OUTLIER_SHARE * count as f64).min(freedom - 1.0) as usize;
        let most = if self.loss == Loss::Squared { 0 } else { most };
        if most > 0 {
            misses
                .select_nth_unstable_by(count - most, f64::total_cmp)
                .2
                .sort_unstable_by(f64::total_cmp);
        }
        let log_shape = log_shapes / count.max(1) as f64;
        let floor = self.stated.unwrap_or(LEAST_LEVEL * of.typical);
        // The prior of each further outlier is that of a share that is not known beforehand.
        let price = |k: usize| (1.5 * of.typical * (count + 1 - k) as f64 / k as f64).ln();
        let mut prices: f64 = (1..=most).map(price).sum();
        let mut squares = misses[..count - most]
            .iter()
            .map(|miss| miss * miss)
            .sum::<f64>()
            + exact_squares;
        let mut best: Option<Fit> = None;
        // From the most outliers to none, so that the sum of squares only grows and nothing cancels.
        for outliers in (0..=most).rev() {
            let spare = freedom - outliers as f64;
            let total = spare + self.weight;
            let pooled = squares + self.weight * self.noise.level.powi(2);
            let level = if total > 0.0 {
                (pooled / total).sqrt().max(floor)
            } else {
                self.noise.level
            };
            let least = misses
                .get(count - outliers)
                .copied()
                .unwrap_or(f64::INFINITY);
            if least > (USUAL_DEVIATIONS * level).max(self.least_fault(of.typical)) || outliers == 0
            {
                let normal = spare * (log_shape + 0.5 * std::f64::consts::TAU.ln())
                    + 0.5 * total.max(1.0).ln();
                let misfit = prices + normal + total * level.ln() + 0.5 * pooled / (level * level);
                let threshold = (1.0 - 1e-12) * least / level;
                let fit = Fit {
                    misfit,
                    noise: Noise { level, ..law },
                    freedom: total,
                    outliers,
                    threshold,
                };
                best = best.filter(|best| best.misfit < fit.misfit).or(Some(fit));
            }
            if outliers > 0 {
                squares += least * least;
                prices -= price(outliers);
            }
        }
        best.expect("the fit without outliers is always a candidate")
    }
}

impl Fit {
    pub(crate) fn is_outlier(&self, link: &Link, length: f64) -> bool {
        self.outliers > 0
            && !link.is_exact
            && self.noise.deviations(link, length).abs() >= self.threshold
    }

    /// The weights of least squares, with the outliers' lowered as the loss demands.
    pub(crate) fn weights(&self, site: &Subnetwork, points: &[Vec3], loss: Loss) -> Vec<f64> {
        let weight = |link: &Link| {
            let length = link.length(points);
            let is_outlier = self.is_outlier(link, length);
            let discount = if is_outlier {
                loss.discount(self.noise.deviations(link, length))
            } else {
                1.0
            };
            discount * self.noise.shape(link, length).powi(-2)
        };
        site.links.iter().map(weight).collect()
    }

    /// Whether the ranges fit to their last digits, so that no other layout can do better.
    pub(crate) fn is_exact(&self, site: &Subnetwork) -> bool {
        self.outliers == 0 && self.freedom > 0.0 && self.noise.level <= ROUNDING * site.typical
    }
}

/// Positions for all of a site's nodes, and how they fit.
#[derive(Clone)]
pub(crate) struct Layout {
    pub(crate) points: Vec<Vec3>,
    pub(crate) fit: Fit,
}

/// For each group, the layouts that a search found.
#[derive(Default)]
pub struct Rivals(pub(crate) Vec<Vec<Layout>>);

impl Layout {
    pub(crate) fn assessed(site: &Subnetwork, points: Vec<Vec3>, prior: &Prior) -> Self {
        Self {
            fit: prior.assess(site, &points),
            points,
        }
    }
}
