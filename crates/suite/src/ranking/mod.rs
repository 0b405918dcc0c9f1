//! Statistics over records: which runs may be compared, and what they show. It knows no paper and no format.

mod duel;
mod estimate;
mod profile;
mod races;

pub use duel::{Bound, Duel, Effort};
pub use estimate::{Estimate, LEAST_FAMILIES, Verdict, mean};
pub use profile::profile;
pub use races::{Comparison, Placed};
