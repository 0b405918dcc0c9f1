//! The problems as the suite runs them. The paper's four and QUBO have a file each, for their own figures and answers;
//! every other family goes through `general`.

pub mod export;
mod general;
mod kmeans;
mod kohn_sham;
mod list;
mod maxcut;
mod policy;
mod qubo;
mod snl;

pub use kmeans::KMeansInstance;
pub use kohn_sham::KohnShamInstance;
pub use list::{Entry, Member, standard_entries};
pub use maxcut::MaxCutInstance;
pub use qubo::QuboInstance;
pub use snl::SnlInstance;
