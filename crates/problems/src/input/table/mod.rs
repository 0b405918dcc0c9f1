//! From lines to named columns.

mod cells;
mod delimiter;
pub(super) mod ids;
pub(super) mod names;
mod pairs;
mod preamble;
pub(super) mod roles;
mod row;
pub(super) mod square;
mod storage;

pub(super) use cells::{Table, comment};
pub(super) use row::Row;
