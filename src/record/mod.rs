//! What is known of one run. The names of its fields are a promise to users: add to them, never rename or remove.

pub(crate) mod drawing;
mod environment;
mod fields;
mod figures;
pub(crate) mod parameters;
mod released;

pub(crate) use environment::Environment;
pub use fields::Record;
pub(crate) use figures::{Figures, finite};
pub(crate) use released::is_released_experiment;
