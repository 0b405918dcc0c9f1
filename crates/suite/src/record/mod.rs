//! What is known of one run. The names of its fields are a promise to users: add to them, never rename or remove.

mod environment;
#[warn(missing_docs)]
mod fields;
mod migration;
pub mod parameters;
mod reached;
#[warn(missing_docs)]
mod solved;

pub use environment::Environment;
pub use fields::Record;
pub use rdrsom_collection::figures::{Figures, finite};
pub use reached::{ACCURACIES, Reached};
pub use solved::FEASIBILITY;
