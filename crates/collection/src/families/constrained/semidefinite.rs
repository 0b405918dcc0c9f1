//! What `theta` and `bisection` share as semidefinite programs in `X = RRᵀ`: a user's graph, a dual bound, and the residues.

use rdrsom_core::linalg::{dense, vector};
use rdrsom_core::solver::{Method, Objective, Options, minimize};
use rdrsom_core::{Matrix, Result};
use rdrsom_problems::input::{GraphFile, read_graph};
use rdrsom_problems::linalg::eigen::eigenvalues;

use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::kernels::sparse;
use crate::model::{Model, Shared};
use crate::protocol::{Protocol, Reference, ReferenceKind};

/// A bound takes the eigenvalues of a dense matrix, and so is left out beyond this many vertices.
const MOST_VERTICES: usize = 4000;
/// A bound is a reference if a point is within this share of it.
const TIGHT: f64 = 0.2 * Protocol::CONSTRAINED_GAP;
const FIGURES: [&str; 5] = [
    "sdp_value",
    "dual_bound",
    "primal_residue",
    "dual_residue",
    "gap_residue",
];

/// A dual point, which need not be feasible.
pub(super) struct Dual {
    pub(super) value: f64,
    /// It is positive semidefinite if the point is feasible.
    pub(super) slack: Matrix,
    /// The norm of the program's cost matrix.
    pub(super) cost_norm: f64,
}

pub(super) trait Semidefinite: Model + Send {
    /// What turns the cost into the value that is usually quoted.
    const SIGN: f64;

    /// The dual point that fits `x` and the constraints' multipliers.
    fn dual(&self, x: &Matrix, multipliers: &[f64]) -> Dual;

    /// `‖A(X) − b‖/(1 + ‖b‖)`.
    fn primal_residue(&self, x: &Matrix) -> f64;
}

/// The rank at which a program of so many constraints has a solution (Pataki 1998).
pub(super) fn rank_for(constraints: usize, vertices: usize) -> usize {
    (((2 * constraints) as f64).sqrt().ceil() as usize).clamp(2, vertices.max(2))
}

pub(super) fn adjacency_data(
    n: usize,
    edges: impl Iterator<Item = (usize, usize, f64)>,
) -> Vec<(&'static str, Data)> {
    let entries = edges.flat_map(|(i, j, weight)| [(i, j, weight), (j, i, weight)]);
    vec![("A", Data::Sparse(sparse((n, n), entries)))]
}

pub(super) fn graph_of(files: &OnFiles) -> Result<GraphFile> {
    read_graph(files.first_path(), None)
}

pub(super) fn column_sums(x: &Matrix, sums: &mut [f64]) {
    sums.fill(0.0);
    dense::add_column_sums(x.padded(), sums);
}

struct Certificate {
    /// No feasible point costs less.
    bound: f64,
    dual_residue: f64,
    dual_value: f64,
}

/// Every feasible `X` has the trace of `RRᵀ`, so the slack's least eigenvalue says what its infeasibility can cost.
fn certify(program: &impl Semidefinite, x: &Matrix, multipliers: &[f64]) -> Option<Certificate> {
    let dual = (x.rows() <= MOST_VERTICES).then(|| program.dual(x, multipliers))?;
    let spectrum = eigenvalues(&dual.slack)?;
    Some(Certificate {
        bound: dual.value + x.dot(x) * spectrum[0].min(0.0),
        dual_residue: vector::negative_square(&spectrum).sqrt() / (1.0 + dual.cost_norm),
        dual_value: dual.value,
    })
}

fn reference<P: Semidefinite>(model: &Shared<P>) -> Option<Reference> {
    let start = Some(model.manifold().random_point(0)).filter(|x| x.rows() <= MOST_VERTICES)?;
    let options = Options::default().with_max_iterations(Protocol::default().max_iterations);
    let found = minimize(model, &start, Method::Bfgs, &options).ok()?;
    let bound = certify(&*model.0, &found.x, &found.kkt?.multipliers)?.bound;
    ((found.cost - bound).abs() <= TIGHT * bound.abs())
        .then(|| Reference::new(ReferenceKind::DualBound, bound))
}

/// With the figures of a semidefinite program, and with what the reader had to say of any `file`.
pub(super) fn instance<P: Semidefinite>(program: P, file: Option<GraphFile>) -> Instance<'static> {
    let model = Shared::new(program);
    let mut instance = model.instance();
    FIGURES
        .iter()
        .for_each(|name| _ = instance.identity.figures.set(name, None::<f64>));
    let (notes, warnings) = file
        .map(|file| (file.notes, file.warnings))
        .unwrap_or_default();
    let for_reference = model.clone();
    instance
        .with_reference(move || reference(&for_reference).unwrap_or(Reference::BEST_RUN))
        .with_assessment(move |ending, request| {
            let mut assessment = ending.feasibility_on(model.manifold());
            assessment.notes = notes.clone();
            assessment.warnings = warnings.clone();
            let solution = ending.solution;
            let Some(kkt) = solution.kkt.as_ref().filter(|_| !request.is_repeat) else {
                return Ok(assessment);
            };
            let figures = &mut assessment.figures;
            figures.set("sdp_value", P::SIGN * solution.cost);
            figures.set("primal_residue", model.0.primal_residue(&solution.x));
            if let Some(own) = certify(&*model.0, &solution.x, &kkt.multipliers) {
                let size = 1.0 + solution.cost.abs() + own.dual_value.abs();
                figures.set("dual_bound", P::SIGN * own.bound);
                figures.set("dual_residue", own.dual_residue);
                figures.set("gap_residue", (solution.cost - own.dual_value).abs() / size);
            }
            Ok(assessment)
        })
}
