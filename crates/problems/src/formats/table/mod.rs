//! From lines to named columns.

mod cells;
mod delimiter;
pub mod ids;
pub mod names;
mod pairs;
mod preamble;
pub mod roles;
mod row;
pub mod square;
mod storage;

pub use cells::{Table, comment};
pub use row::Row;
