//! All that is the paper's: its tables and their figures, the runs that repeat them, their tolerances, and its claims.

pub(crate) mod agreement;
pub(crate) mod claims;
mod repetition;
pub(crate) mod reproduce;
mod tables;
mod tolerances;

pub(crate) use tables::{Table, counterpart, follows_protocol, has_paper_model};
pub(crate) use tolerances::Paper;
