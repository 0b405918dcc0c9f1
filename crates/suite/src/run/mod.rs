//! One solver on one instance: who enters, the clock and the limits, and the taking of turns.

mod entrant;
mod rounds;
mod single;

pub use entrant::{Entrant, Route};
pub use rounds::Rounds;
pub use single::{Outcome, Run, RunSettings, Runnable, SolutionTable, Stages};
