//! Solvers that are not built in: commands in other processes, and code in the user's own program. Both are judged alike.

mod account;
#[cfg(unix)]
mod channel;
mod command;
#[warn(missing_docs)]
mod hosted;
mod process;
mod requests;
mod stage;

pub(crate) use account::Account;
pub use command::{External, validate_name, validate_parameter};
pub use hosted::{Solver, Task};
pub use stage::{FEASIBILITY, Outsider, Stage};
