//! Statistics over records: which runs may be compared, and what they show. It knows no paper and no format.

mod estimate;
mod pairwise;
mod profile;
mod races;
mod standing;

pub use estimate::{Estimate, LEAST_FAMILIES, Verdict, mean};
pub use pairwise::{Bound, Effort, Pairwise};
pub use profile::profile;
pub use races::{Comparison, Placed, Race};
pub use standing::{Standing, standings};
