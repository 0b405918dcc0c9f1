//! What the user knows of a network, and the limits of its solve.

use rdrsom_core::solver::Options;

use super::estimation::Loss;

/// The paper's, in the model's units.
pub(crate) const TOLERANCE: f64 = 1e-5;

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
    /// A wrong entry for an anchor, which is then moved to where its ranges put it
    Anchors,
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
    /// The biases to fit, and no others. [`Bias::Anchors`] alone adds to the default.
    /// Default: those that the ranges show beyond doubt, but an anchor is never moved.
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
            options: Options::default()
                .with_tolerance(TOLERANCE)
                .with_max_iterations(100_000),
            side: None,
            height: None,
            calibrate: None,
            detects_blocked_paths: true,
        }
    }
}

impl Settings {
    /// The biases that are to be fitted whatever the ranges show. None if the choice is left to them.
    pub(crate) fn named_biases(&self) -> Option<&[Bias]> {
        self.calibrate
            .as_deref()
            .filter(|&biases| biases != [Bias::Anchors])
    }

    pub(crate) fn moves_anchors(&self) -> bool {
        self.calibrate
            .as_ref()
            .is_some_and(|biases| biases.contains(&Bias::Anchors))
    }

    pub fn forces_calibration(&self) -> bool {
        self.loss == Loss::Nlos || self.named_biases().is_some_and(|biases| !biases.is_empty())
    }
}
