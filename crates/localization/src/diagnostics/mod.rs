//! How far each position can be trusted.

mod ambiguity;
mod covariance;
mod examination;
mod findings;
mod verdict;

pub use findings::{Diagnosis, Flag, Misfit, SensorFit};
