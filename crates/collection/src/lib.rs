//! What a family of benchmark problems is, and the standard ones. Use them through `rdrsom::bench`.

#![deny(unsafe_code)]

pub mod assessment;
mod bounds;
mod choice;
pub mod digest;
pub mod export;
pub mod families;
mod family;
pub mod figures;
mod generate;
mod given;
mod identity;
mod instance;
mod kernels;
mod model;
mod preconditioning;
mod protocol;
pub mod route;
mod spectrum;
mod stage;
mod standard;

pub use choice::Choice;
pub use families::{
    all_families, constrained_families, families_named, hard_families, nonsmooth_families,
    standard_families,
};
pub use family::{Case, Family, Size, instance_of};
pub use given::OnFiles;
pub use identity::{Identity, Label};
pub use instance::{Data, Instance};
pub use model::{Model, Modelled};
pub use protocol::{Protocol, Reference, ReferenceKind, Tolerance};
pub use rdrsom_localization::drawing;
pub use stage::Stage;

/// Raised whenever a family's cost or manifold rounds differently, so that saved runs know whether they must repeat. The
/// paper's problems keep their arithmetic.
pub const KERNELS_REVISION: u32 = 1;

/// Changes with this crate's source.
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
