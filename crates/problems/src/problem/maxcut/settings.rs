//! The goal and the limits of a solve.

use rdrsom_core::solver::Options;

/// Which proof of the bound to use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum ProofChoice {
    /// Whichever is predicted to cost less
    #[default]
    Auto,
    /// A sparse Cholesky factor, which leaves nothing to chance
    Cholesky,
    /// The randomised test, which needs no factor and errs with a chance of at most 1e-12
    Chebyshev,
}

/// How [`solve`](super::solve) works.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The relative gap between the relaxation's value and its bound at which to stop. Default 1e-6.
    pub gap: f64,
    /// The rank to start from. Default: chosen from the graph.
    pub rank: Option<usize>,
    /// Scales the local search's budget; zero keeps only a few hyperplanes and single flips. More never gives a
    /// worse cut. Default 1.
    pub effort: f64,
    /// Default 0.
    pub seed: u64,
    /// The limit on sweeps, and that on time, which covers the search for a cut too. The tolerance is not used. Default: a million sweeps.
    pub options: Options,
    /// Default: the cheaper.
    pub proof: ProofChoice,
    /// Without this only a cut is sought, and the bound is the sum of the positive weights. Default true.
    pub proves_bound: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: 1e-6,
            rank: None,
            effort: 1.0,
            seed: 0,
            options: Options::default().with_max_iterations(1_000_000),
            proof: ProofChoice::Auto,
            proves_bound: true,
        }
    }
}
