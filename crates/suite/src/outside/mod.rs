//! Solvers that are not built in: commands in other processes, and code in the user's own program. Both are judged alike.

mod by_point;
#[cfg(unix)]
mod channel;
mod command;
mod handover;
#[warn(missing_docs)]
mod hosted;
mod process;
mod requests;
mod tally;
mod watch;

pub use command::{External, validate_name, validate_parameter};
pub(crate) use handover::Handover;
pub use handover::Outsider;
pub use hosted::Solver;
pub(crate) use tally::Tally;
