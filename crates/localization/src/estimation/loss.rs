//! How outliers are treated.

/// How much a badly fitting range may pull, from the most to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
#[non_exhaustive]
pub enum Loss {
    /// Least squares: the pull grows with the misfit
    Squared,
    /// The pull stops growing at about two standard deviations
    Huber,
    /// The pull fades beyond about three standard deviations
    Cauchy,
    /// The pull fades likewise, and is gone at five
    #[default]
    Tukey,
    /// Some paths are blocked, which only lengthens their ranges
    Nlos,
}

impl Loss {
    /// The factor on a range's weight when it misses by `z` standard deviations.
    pub(crate) fn discount(self, z: f64) -> f64 {
        match self {
            Self::Squared => 1.0,
            Self::Huber => (2.0 / z.abs()).min(1.0),
            Self::Cauchy => 1.0 / (1.0 + (z / 3.0).powi(2)),
            Self::Tukey | Self::Nlos => (1.0 - (z / 5.0).powi(2)).max(0.0).powi(2),
        }
    }
}
