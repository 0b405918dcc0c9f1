//! The parameters of trust regions and of conjugate gradients, as Manopt names them.

use crate::Result;
use crate::error::ensure;

/// The parameters of [`Method::TrustRegion`](super::Method::TrustRegion).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TrustRegionTuning {
    /// It may be infinite. Default: the manifold's typical distance.
    pub max_radius: Option<f64>,
    /// Default: an eighth of the largest, or of the typical distance if there is no largest.
    pub first_radius: Option<f64>,
    /// The inner solve takes at least this many steps, unless it meets the boundary. Default 1.
    pub min_inner: usize,
    /// Default: the manifold's dimension.
    pub max_inner: Option<usize>,
    /// The inner solve shrinks its residual by `min(kappa, ‖g‖^theta)`. Default 0.1.
    pub kappa: f64,
    /// Default 1.
    pub theta: f64,
    /// A step must gain this share of what the model predicts; below 1/4. Default 0.1.
    pub acceptance: f64,
}

impl Default for TrustRegionTuning {
    fn default() -> Self {
        Self {
            max_radius: None,
            first_radius: None,
            min_inner: 1,
            max_inner: None,
            kappa: 0.1,
            theta: 1.0,
            acceptance: 0.1,
        }
    }
}

impl TrustRegionTuning {
    /// Refuses parameters that are out of range.
    pub fn validate(&self) -> Result<()> {
        let mut radii = self.max_radius.into_iter().chain(self.first_radius);
        ensure!(
            radii.all(|radius| radius > 0.0),
            "a trust region's radius must be positive"
        );
        ensure!(
            self.first_radius != Some(f64::INFINITY),
            "a trust region's first radius must be finite"
        );
        ensure!(
            self.kappa >= 0.0 && self.theta >= 0.0,
            "kappa and theta must not be negative"
        );
        ensure!(
            self.acceptance < 0.25,
            "the share at which a step is accepted must be below 1/4, not {}",
            self.acceptance
        );
        Ok(())
    }
}

/// How much of the last direction goes into the next. Hager and Zhang (2006) survey these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(
    feature = "clap",
    derive(clap::ValueEnum),
    value(rename_all = "PascalCase")
)]
#[non_exhaustive]
pub enum BetaRule {
    /// Hestenes and Stiefel's
    #[default]
    HestenesStiefel,
    /// Fletcher and Reeves's
    FletcherReeves,
    /// Polak and Ribière's
    PolakRibiere,
    /// Hager and Zhang's
    HagerZhang,
    /// The lesser of Liu and Storey's and conjugate descent
    LiuStorey,
}

/// The parameters of [`Method::ConjugateGradient`](super::Method::ConjugateGradient).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ConjugateGradientTuning {
    /// Every rule is clipped at zero.
    pub beta_rule: BetaRule,
    /// Powell's restart: when the last two gradients' product is this share of the newer one's square. Default: never.
    pub restart_threshold: Option<f64>,
}
