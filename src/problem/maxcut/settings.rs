//! The goal and the limits of a solve.

use crate::solver::Options;

/// How [`solve`](super::solve) works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative gap between the relaxation's value and its bound at which to stop. Default 1e-6.
    pub gap: f64,
    /// The rank to start from. Default: chosen from the graph.
    pub rank: Option<usize>,
    /// Scales the local search's budget; zero keeps only a few hyperplanes and single flips. Default 1.
    pub effort: f64,
    /// Default 0.
    pub seed: u64,
    /// The limits on sweeps and time. The tolerance is not used. Default: a million sweeps.
    pub options: Options,
}

impl Default for Settings {
    fn default() -> Self {
        Self { gap: 1e-6, rank: None, effort: 1.0, seed: 0, options: Options::default().with_max_iterations(1_000_000) }
    }
}
