//! Instances made from a recipe or a seed.

pub mod blobs;
mod graphbase;
pub mod gset;
