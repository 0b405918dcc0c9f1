//! Solvers that are not built in: commands in other processes, and code in the user's own program. Both are judged alike.

mod account;
#[cfg(unix)]
mod channel;
mod command;
mod hosted;
mod process;
mod requests;
mod stage;

pub(crate) use account::Account;
pub(crate) use command::{External, validate_name, validate_parameter};
pub use hosted::{Solver, Task};
pub(crate) use stage::{FEASIBILITY, Outsider, Stage};
