//! From lines to named columns.

mod cells;
mod comments;
mod delimiter;
pub mod ids;
pub mod names;
mod pairs;
mod preamble;
pub mod roles;
mod row;
pub mod square;
mod validation;

pub use cells::Table;
pub use comments::comment;
pub use pairs::NUMBERED_HEADER;
pub use row::Row;
