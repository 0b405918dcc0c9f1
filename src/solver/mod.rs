//! The [`Objective`] trait, the five methods, and the one driver that runs them.

mod curvatures;
mod deadline;
mod driver;
mod in_place;
mod methods;
mod objective;
mod options;
mod oracle;
mod outcome;
mod point;
mod problem;
mod session;
mod stagnation;
pub mod taylor;
mod tuning;

pub(crate) use curvatures::Curvatures;
pub(crate) use deadline::Deadline;
pub use driver::{minimize, minimize_observed};
pub(crate) use in_place::{Along, InPlace};
pub(crate) use objective::Shortcuts;
pub use objective::{Objective, Preconditioner};
pub use options::{Cancellation, Curvature, Method, Options};
pub use outcome::{Counts, Progress, Solution, Status, SubspaceStep};
pub use point::Point;
pub use problem::Problem;
pub(crate) use session::Session;
pub use tuning::{BetaRule, ConjugateGradientTuning, TrustRegionTuning};
