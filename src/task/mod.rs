//! Tasks for outside solvers: the folder that `--external` hands to a command, and [`Task`], which opens one.

pub(crate) mod files;
pub(crate) mod model;
mod opened;

pub use opened::Task;
