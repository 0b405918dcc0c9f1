//! [`Task`], which every solver that is not built in gets, and the folder in which a command finds it.

mod constraints;
mod counting;
pub(crate) mod files;
#[warn(missing_docs)]
mod geometry;
mod handle;
pub(crate) mod meter;
mod recent;

pub use handle::Task;
pub use meter::Asked;
pub use recent::RecentPoints;
