//! One solver on one instance: which solver, the clock and the limits, and the taking of turns.

mod preconditioned;
mod rounds;
mod single;
mod solver;

pub use rounds::Rounds;
pub use single::{Outcome, Run, RunSettings, identity_of};
pub(crate) use solver::is_of_function;
pub use solver::{ListedSolver, Route};
