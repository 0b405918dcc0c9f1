//! What a family of benchmark problems is, and sixteen standard ones. Use them through `rdrsom::bench`.

#![warn(missing_docs)]
#![deny(unsafe_code)]

mod bounds;
mod families;
mod family;
mod generate;
mod instance;
mod kernels;
mod model;
mod standard;

pub use families::standard_families;
pub use family::{Case, Family, Size};
pub use instance::{Data, Instance, Protocol, Reference, ReferenceKind, Tolerance};

/// Changes with this crate's source.
#[doc(hidden)]
pub const FINGERPRINT: &str = env!("RDRSOM_FINGERPRINT");
