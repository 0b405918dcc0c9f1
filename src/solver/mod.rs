//! The [`Objective`] trait, the five methods, and the one driver that runs them.

mod barzilai_borwein;
mod bfgs;
mod conjugate_gradient;
mod cubic;
mod driver;
mod growing;
mod in_place;
mod in_place_rdrsom;
mod line_search;
mod objective;
mod options;
mod rdrsom;
mod regularization;
pub mod taylor;
mod trust_region;

pub(crate) use driver::Session;
pub use driver::{Counts, Progress, Solution, Status, minimize, minimize_observed};
pub(crate) use in_place::{Along, InPlace};
pub(crate) use objective::Curvatures;
pub use objective::{Objective, Point};
pub use options::{Cancellation, Curvature, Method, Options};
