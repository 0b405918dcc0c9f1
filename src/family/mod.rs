//! The problems as the suite runs them. The paper's four and QUBO have a file each, for their own figures and answers;
//! every other family goes through `general`.

mod general;
mod kmeans;
mod kohn_sham;
mod list;
mod maxcut;
mod policy;
mod qubo;
mod snl;

pub(crate) use kmeans::KMeansInstance;
pub(crate) use kohn_sham::KohnShamInstance;
pub(crate) use list::{Entry, Member, standard_entries};
pub(crate) use maxcut::MaxCutInstance;
pub(crate) use qubo::QuboInstance;
pub(crate) use snl::SnlInstance;
