//! An upper bound on every cut, and how it was proved.

use crate::problem::maxcut::graph::Graph;

/// How a bound was proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Proof {
    /// It is the sum of the positive weights.
    Weights,
    /// By a sparse Cholesky factor, with its rounding accounted for.
    Cholesky,
    /// By a randomised test with Chebyshev polynomials, whose chance of passing a false bound is at most 1e-12 per run.
    Chebyshev,
}

impl std::fmt::Display for Proof {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        serde::Serialize::serialize(self, formatter)
    }
}

/// The relaxation's value at a point, and how much better any point can be.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Bound {
    /// `⟨L, RRᵀ⟩/4`.
    pub sdp_value: f64,
    /// No cut, and no point of the relaxation, is worth more.
    pub upper_bound: f64,
    /// Their difference over the larger of `|sdp_value|` and the least absolute edge weight.
    pub gap: f64,
    /// Whether the bound is proved. It always is.
    pub certified: bool,
    /// How it is proved.
    pub proof: Proof,
}

impl Bound {
    pub(in crate::problem::maxcut) fn new(
        graph: &Graph,
        sdp_value: f64,
        (upper_bound, proof): (f64, Proof),
    ) -> Self {
        // Rounding may have carried the value past a bound that is tight.
        let sdp_value = sdp_value.min(upper_bound);
        Self {
            sdp_value,
            upper_bound,
            gap: (upper_bound - sdp_value) / graph.gap_unit(sdp_value),
            certified: true,
            proof,
        }
    }
}

/// The bound that needs no proof but the weights.
pub(in crate::problem::maxcut) fn trivial_bound(graph: &Graph) -> (f64, Proof) {
    let Graph {
        positive_weight,
        offset,
        ..
    } = *graph;
    (
        offset + positive_weight + 4.0 * f64::EPSILON * (positive_weight + offset.abs()),
        Proof::Weights,
    )
}
