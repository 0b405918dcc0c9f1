//! Compares results with their own references, with published figures, or with earlier results. Time is never checked.

mod comparison;
mod consistency;
mod earlier;
mod expectation;
mod findings;

pub use comparison::{Against, Required, check};
pub use consistency::{accuracy, is_constrained, sizes};
pub use earlier::{counts, is_either_timed_out};
pub use expectation::{Earlier, Expectation, Published, Tolerance, expect};
pub use findings::{Finding, Findings, Verdict, shown};
