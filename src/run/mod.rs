//! One solver on one instance: who enters, the clock and the limits, and the taking of turns.

mod entrant;
mod rounds;
mod single;

pub(crate) use entrant::{Entrant, Route};
pub(crate) use rounds::Rounds;
pub(crate) use single::{Outcome, Run, RunSettings, Runnable, SolutionTable, Stages};
