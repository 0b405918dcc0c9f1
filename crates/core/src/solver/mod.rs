//! The [`Objective`] trait, the methods, and the one driver that runs them.

pub mod constrained;
mod curvatures;
mod deadline;
mod diagnosis;
mod driver;
mod equilibration;
mod in_matrix;
mod in_place;
mod methods;
mod noise;
mod objective;
mod options;
mod oracle;
mod outcome;
mod point;
mod problem;
mod rescaled;
mod rough_hessian;
mod saddle;
mod scales;
mod session;
mod settling;
mod stagnation;
mod stopping;
pub mod taylor;
mod tuning;

pub use constrained::{Constraint, Constraints, Entries, Limits};
#[doc(hidden)]
pub use curvatures::Curvatures;
#[doc(hidden)]
pub use deadline::Deadline;
pub use driver::{minimize, minimize_observed, minimize_with_iterates};
pub use in_matrix::InMatrix;
#[doc(hidden)]
pub use in_place::{Along, InPlace};
#[doc(hidden)]
pub use methods::list::{Listed, METHODS};
#[doc(hidden)]
pub use objective::Shortcuts;
pub use objective::{Objective, Preconditioner};
pub use options::{Cancellation, Curvature, Method, Options};
pub use outcome::{Counts, Kkt, Progress, Solution, Status, SubspaceStep};
pub use point::Point;
pub use problem::Problem;
#[doc(hidden)]
pub use session::Session;
pub use tuning::{BetaRule, ConjugateGradientTuning, TrustRegionTuning};
