//! Tasks for outside solvers: the folder that `--external` hands to a command, and [`Task`], which opens one.

pub(crate) mod export;
pub(crate) mod files;
pub(crate) mod meter;
pub(crate) mod model;
#[warn(missing_docs)]
mod opened;
mod recent;

pub use opened::Task;
pub use {model::standard_instance, recent::RecentPoints};
