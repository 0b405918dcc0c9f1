//! Statistics over records: which runs may be compared, and what they show. It knows no paper and no format.

mod duel;
mod estimate;
mod profile;
mod races;

pub(crate) use duel::{Bound, Duel, Effort};
pub(crate) use estimate::{Estimate, LEAST_FAMILIES, Verdict, mean};
pub(crate) use profile::profile;
pub(crate) use races::{Comparison, Placed};
