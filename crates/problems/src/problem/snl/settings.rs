//! What the user knows of a network, and the limits of its solve.

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::solver::Options;

use super::estimation::Loss;
use super::model::Model;

/// How ranges to anchors enter the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnchorRanges {
    /// As constraints, which is the paper's model.
    Exact,
    /// In the objective, like any other range.
    Noisy,
}

/// Where the sensors lie, seen from anchors that are nearly level. Up is along z, or in two dimensions along y.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Side {
    /// No sensor is below the anchors' plane
    Above,
    /// No sensor is above the anchors' plane
    Below,
}

/// A systematic error of the ranges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Bias {
    /// One length that is added to every range
    Offset,
    /// One factor on every range
    Scale,
    /// A length that each device adds to its ranges
    Delays,
}

/// How [`localize`](super::localize) works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Whether ranges to anchors are exact. Default: noisy.
    pub anchor_ranges: AnchorRanges,
    /// Two sensors have a range exactly when they are within this distance. Default: unknown.
    pub radio_range: Option<f64>,
    /// How outliers are treated.
    pub loss: Loss,
    /// Default 0.
    pub seed: u64,
    /// The limits. Default: a tolerance of 1e-5 and 100,000 iterations.
    pub options: Options,
    /// The side of the anchors on which all sensors lie. Default: unknown.
    pub side: Option<Side>,
    /// The z of every sensor, in three dimensions. Default: unknown.
    pub height: Option<f64>,
    /// The biases to fit, and no others. Default: those that the ranges show beyond doubt, and any wrong anchor.
    pub calibrate: Option<Vec<Bias>>,
    /// Whether the default loss gives way to [`Loss::Nlos`] where the ranges show blocked paths. Default: true.
    pub detects_blocked_paths: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            anchor_ranges: AnchorRanges::Noisy,
            radio_range: None,
            loss: Loss::default(),
            seed: 0,
            options: Options::default().with_tolerance(1e-5).with_max_iterations(100_000),
            side: None,
            height: None,
            calibrate: None,
            detects_blocked_paths: true,
        }
    }
}

impl Settings {
    /// Checks that the settings make sense together, and for this model.
    #[doc(hidden)]
    pub fn validate(&self, model: &Model) -> Result<()> {
        let is_positive = |range: f64| range > 0.0 && range.is_finite();
        ensure!(self.radio_range.is_none_or(is_positive), "the radio range must be positive");
        if self.side.is_some() || self.height.is_some() {
            ensure!(model.anchors.rows() > 0, "a side or a height needs anchors");
            ensure!(self.side.is_none() || self.height.is_none(), "give a side or a height, not both");
            ensure!(
                self.radio_range.is_none() && self.anchor_ranges == AnchorRanges::Noisy,
                "a side or a height cannot be combined with a radio range or exact anchor ranges"
            );
        }
        ensure!(
            self.anchor_ranges == AnchorRanges::Noisy || (!self.forces_calibration() && model.network.known.is_empty()),
            "exact anchor ranges cannot be calibrated, or combined with anchors that are known in part"
        );
        let fits_scale = self.calibrate.iter().flatten().any(|bias| *bias == Bias::Scale);
        ensure!(!fits_scale || model.anchors.rows() > 1, "a scale can be calibrated only against two anchors or more");
        if let Some(height) = self.height {
            ensure!(model.dimension() == 3, "a height needs anchors with three coordinates");
            ensure!(height.abs() <= 1e50, "the height must be finite");
        }
        Ok(())
    }

    #[doc(hidden)]
    pub fn forces_calibration(&self) -> bool {
        self.loss == Loss::Nlos || self.calibrate.as_ref().is_some_and(|biases| !biases.is_empty())
    }
}
