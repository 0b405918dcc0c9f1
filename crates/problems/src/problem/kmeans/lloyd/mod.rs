//! Lloyd's algorithm (1982) and its parts, which both `auto` and the rounding of the paper's model use.

mod hamerly;
pub(super) mod partition;
pub(super) mod rows;
pub(super) mod seeding;
