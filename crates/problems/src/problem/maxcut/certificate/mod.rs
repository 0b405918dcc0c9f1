//! The KKT residues, and the proof of an upper bound.
//!
//! For any `d`, if `W + Diag(d) ⪰ 0` then no feasible matrix is worth more than `(2Σw + Σd)/4`. With
//! `μᵢ = ⟨(WR)ᵢ, Rᵢ⟩` the dual slack is `S = W − Diag(μ)`, and `d = δ − μ` gives `sdp_value + Σδ/4`, however far `R` is
//! from optimal. The shifts `δ` may differ between vertices. `prover` shows that the shifted slack is semidefinite, by
//! a Cholesky factor or by the test in `chebyshev`.

pub(super) mod bound;
pub(super) mod chebyshev;
pub(super) mod prover;
pub(super) mod residues;
pub(super) mod slack;
mod spectrum;
