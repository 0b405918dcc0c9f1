//! What `auto`, the calibration and the diagnostics share: a subnetwork's ranges, their robust likelihood, its normal
//! equations, and the ways to place or move some of its nodes.

mod alignment;
mod effort;
mod flips;
mod groups;
mod growth;
mod levenberg;
mod loss;
mod misfit;
mod multilateration;
mod normal_equations;
mod subnetwork;
mod trial;
mod walls;

pub(super) use alignment::{
    EXACT_SPREAD, disagreements, onto_allowed_side, overlaid, pinned, unpinned,
};
pub(super) use effort::Effort;
pub use effort::QUICK_SENSORS;
pub(super) use flips::mirrors;
pub(super) use groups::{Group, Groups};
pub(super) use growth::{Growth, KNEE, SEARCH_NOISE, crowding_cost};
pub(super) use levenberg::{Cost, Descent, Stop};
pub use loss::Loss;
pub use misfit::Rivals;
pub(super) use misfit::{
    DECISIVE, Fit, HEAVY_NOISE, Layout, Noise, Prior, ROUNDING, Residuals, USUAL_DEVIATIONS,
};
pub(super) use multilateration::{CandidatePosition, Seating, Tie, lone_layouts};
pub(super) use normal_equations::{EdgeBlock, Ends, NormalEquations, NormalMatrix, pull, relative};
pub(super) use subnetwork::{Link, Patch, Subnetwork};
pub(super) use trial::{NEAR, Outcome, Trial};
pub(super) use walls::{RadioRange, Walls};
