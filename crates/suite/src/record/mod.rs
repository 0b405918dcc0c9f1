//! What is known of one run. The names of its fields are a promise to users: add to them, never rename or remove.

pub mod drawing;
mod environment;
#[warn(missing_docs)]
mod fields;
mod figures;
pub mod parameters;
mod released;

pub use environment::Environment;
pub use fields::Record;
pub use figures::{Figures, finite};
pub(crate) use released::is_released_experiment;
