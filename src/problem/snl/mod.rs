//! Sensor network localization. [`localize`] takes a network to positions in one call.

mod auto;
#[cfg(feature = "constrained")]
pub(crate) mod constrained;
mod diagnosis;
mod embedding;
mod geometry;
mod model;
mod network;
mod noise;
mod objective;
mod protocol;
mod refinement;
mod reseating;
mod stress;

pub(crate) use auto::auto;
pub use diagnosis::{Diagnosis, Flag, Misfit, SensorFit};
pub(crate) use geometry::{close_pairs, distance};
pub(crate) use model::paper_radio_range;
pub use model::{AnchorRanges, Model};
pub use network::{Network, Node, Range};
pub use noise::Loss;
pub use objective::Snl;
pub(crate) use protocol::{LIFTED_RANK, solve_cold, solve_warm};

use crate::Result;
use crate::linalg::Matrix;
use crate::solver::{Options, Session, Status};

/// Beyond this, one factorisation in `sqp` or `ipm` takes too long for a time limit to mean anything.
pub(crate) const MAX_CONSTRAINED_SENSORS: usize = 10_000;

/// How [`localize`] works.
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
}

impl Default for Settings {
    fn default() -> Self {
        let options = Options::default().with_tolerance(1e-5).with_max_iterations(100_000);
        Self { anchor_ranges: AnchorRanges::Noisy, radio_range: None, loss: Loss::default(), seed: 0, options }
    }
}

/// What [`localize`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Localization {
    /// One row per sensor, in the network's units. Sensors cut off from the anchors are NaN.
    pub positions: Matrix,
    /// What should not be trusted.
    pub diagnosis: Diagnosis,
    /// Under heavy noise or outliers, with no radio range given: the distance beyond which unmeasured pairs were kept.
    pub guessed_radio_range: Option<f64>,
    /// How the solve ended.
    pub status: Status,
}

/// Estimates the sensors' positions by the most accurate route known here.
pub fn localize(network: &Network, settings: &Settings) -> Result<Localization> {
    let model = Model::new(network, settings.anchor_ranges)?;
    let (solution, guessed_radio_range) =
        auto(&model, settings, None, &mut Session::new(&settings.options, &mut |_| ())?)?;
    let positions = model.positions(&solution.x);
    Ok(Localization {
        diagnosis: Diagnosis::new(network, &positions),
        positions,
        guessed_radio_range,
        status: solution.status,
    })
}
