//! Instances made from a recipe or a seed.

pub(crate) mod blobs;
mod graphbase;
pub(crate) mod gset;
mod matlab;
pub(crate) mod network;
