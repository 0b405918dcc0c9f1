//! From files to tables and matrices, and back. Nothing here knows a problem.

pub mod plain;
pub mod table;
pub mod text;
pub mod writing;
