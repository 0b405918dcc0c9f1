//! Sensor network localization. [`localize`] takes a network to positions in one call.
//!
//! `model` is the paper's objective, which Tables 4 and 5 run. `auto` searches for the right layout, `calibration`
//! fits the ranges' systematic errors, and `diagnostics` says how far any positions can be trusted; these share `estimation`.

#![deny(unsafe_code)]

mod auto;
mod calibration;
mod diagnostics;
pub mod drawing;
mod estimation;
mod generate;
mod geometry;
mod input;
mod matlab;
mod model;
mod network;
pub mod presentation;
mod settings;

pub use auto::Located;
pub use calibration::Calibration;
pub use calibration::Corrections;
pub use diagnostics::{Diagnosis, Flag, Misfit, SensorFit};
pub use estimation::Loss;
pub use estimation::{QUICK_SENSORS, Rivals};
pub use generate::{GeneratedNetwork, NetworkRecipe};
pub(crate) use geometry::{close_pairs, distance};
pub use input::{NetworkFile, NetworkOptions, read_network};
pub use model::Model;
#[cfg(feature = "constrained")]
pub use model::constrained;
pub use model::objective::Snl;
pub(crate) use model::paper_radio_range;
pub use network::{Network, Node, Range};
use rdrsom_core::Result;
use rdrsom_core::linalg::Matrix;
use rdrsom_core::solver::{Session, Status};
pub use settings::{AnchorRanges, Bias, Settings, Side};

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");

/// The dimension in which the paper's warm start begins.
pub const LIFTED_RANK: usize = 20;

/// Beyond this, one factorisation in `sqp` or `ipm` takes too long for a time limit to mean anything.
pub const MAX_CONSTRAINED_SENSORS: usize = 10_000;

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

/// The search, and then the calibration.
pub fn locate(
    model: &Model,
    settings: &Settings,
    start: Option<Matrix>,
    session: &mut Session,
) -> Result<(Located, Option<Corrections>)> {
    let mut located = auto::auto(model, settings, start, session)?;
    let corrections = calibration::calibrate(model, settings, &mut located, session)?;
    let solution = &mut located.solution;
    solution.status = session.exhausted().unwrap_or(solution.status);
    solution.counts = session.counts;
    solution.time = session.elapsed();
    Ok((located, corrections))
}

/// Estimates the sensors' positions by the most accurate route known here.
pub fn localize(network: &Network, settings: &Settings) -> Result<Localization> {
    let model = Model::by_name(network, settings.anchor_ranges)?;
    let (
        Located {
            solution,
            guessed_radio_range,
            rivals,
        },
        corrections,
    ) = locate(
        &model,
        settings,
        None,
        &mut Session::new(&settings.options, &mut |_| ())?,
    )?;
    let diagnosis = match solution.status {
        Status::MaxTime | Status::Interrupted if network.sensor_count() > QUICK_SENSORS => {
            Diagnosis::of_structure(&model, settings)
        }
        _ => Diagnosis::new(&model, settings, &solution.x, &rivals, corrections)?,
    };
    Ok(Localization {
        positions: model.positions(&solution.x),
        diagnosis,
        guessed_radio_range,
        status: solution.status,
    })
}
