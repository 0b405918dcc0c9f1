//! Compares results with their own references, with published figures, or with earlier results. Time is never checked.

mod comparison;
mod consistency;
mod earlier;
mod expectation;
mod findings;

pub(crate) use comparison::{Against, check};
pub(crate) use consistency::{accuracy, is_constrained, sizes};
pub(crate) use expectation::{Expectation, Published, Tolerance, expect};
pub(crate) use findings::{Finding, Findings, Verdict, shown};
