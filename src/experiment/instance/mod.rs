//! The problems as [`Instance`](super::run::Instance)s: the paper's tolerances and caps, and each run's figures.

mod kmeans;
mod kohn_sham;
mod maxcut;
mod qubo;
mod snl;

pub(crate) use kmeans::KMeansInstance;
pub(crate) use kohn_sham::KohnShamInstance;
pub(crate) use maxcut::MaxCutInstance;
pub(crate) use qubo::QuboInstance;
pub(crate) use snl::SnlInstance;
