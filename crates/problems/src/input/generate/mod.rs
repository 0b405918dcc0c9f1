//! Instances made from a recipe or a seed.

#[doc(hidden)]
pub mod blobs;
mod graphbase;
#[doc(hidden)]
pub mod gset;
mod matlab;
pub(crate) mod network;
