//! Outside solvers: their commands, their processes, and the judging of what they return.

mod command;
mod process;
mod stage;

pub(crate) use command::External;
pub(crate) use stage::{Account, FEASIBILITY, Stage};
