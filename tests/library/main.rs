//! The library, through its public interface.

mod anytime;
mod collection;
mod constrained;
mod damage;
mod defaults;
mod degenerate;
mod diagnostics;
mod examples;
mod files;
mod hard;
mod kmeans;
mod kohn_sham;
mod manifolds;
mod maxcut;
mod predictive_cg;
mod saddles;
mod snl;
mod solvers;
mod tables;
mod tasks;

use ndarray::{Array1, Array2};
use rand::{RngExt, SeedableRng};
use rdrsom::Matrix;
use rdrsom::manifold::Manifold;
use rdrsom::solver::{
    Curvature, METHODS, Method, Objective, Options, Problem, Solution, minimize, taylor,
};

type Rng = rand_xoshiro::Xoshiro256PlusPlus;

const PAPER_METHODS: [Method; 5] = [
    Method::RDRSOM,
    Method::TrustRegion,
    Method::ConjugateGradient,
    Method::Bfgs,
    Method::BarzilaiBorwein,
];

fn all_methods() -> Vec<Method> {
    let forms = [(3, Curvature::Exact), (3, Curvature::FiniteDifference)];
    let forms = forms.map(|(past_steps, curvature)| Method::Rdrsom {
        past_steps,
        curvature,
    });
    METHODS
        .iter()
        .map(|listed| listed.method)
        .chain(forms)
        .collect()
}

/// Manopt's methods are kept step for step, with their fixed lengths and their trust in any cost.
fn is_manopts(method: Method) -> bool {
    method.listed().unwrap().is_manopts
}

/// `Σ (i + 1)·xᵢⱼ²`, whose stationary points on these manifolds are the axes.
fn ladder(manifold: &dyn Manifold) -> Problem<'_> {
    Problem::new(manifold, |x, gradient| {
        *gradient = Matrix::from_fn(x.rows(), x.cols(), |i, j| 2.0 * (i + 1) as f64 * x[(i, j)]);
        0.5 * x.dot(gradient)
    })
}

fn rng(seed: u64) -> Rng {
    Rng::seed_from_u64(seed)
}

fn uniform(rows: usize, cols: usize, rng: &mut Rng) -> Matrix {
    Matrix::from_fn(rows, cols, |_, _| rng.random_range(-1.0..1.0))
}

fn distance(a: &Matrix, b: &Matrix) -> f64 {
    (&a.view() - &b.view()).pow2().sum().sqrt()
}

/// The eigenvalues of a symmetric matrix in ascending order, and its eigenvectors as columns.
fn eigenpairs(symmetric: &Array2<f64>) -> (Array1<f64>, Array2<f64>) {
    let size = symmetric.nrows();
    let found = faer::Mat::from_fn(size, size, |i, j| symmetric[(i, j)])
        .self_adjoint_eigen(faer::Side::Lower)
        .unwrap();
    (
        Array1::from_shape_fn(size, |k| found.S()[k]),
        Array2::from_shape_fn((size, size), |(i, k)| found.U()[(i, k)]),
    )
}

fn solve(objective: &dyn Objective, method: Method, tolerance: f64) -> Solution {
    minimize(
        objective,
        &objective.manifold().random_point(0),
        method,
        &Options::default()
            .with_tolerance(tolerance)
            .with_max_iterations(1_000_000),
    )
    .unwrap()
}

/// An objective with its fused kernels hidden, so that only its Euclidean derivatives are used.
struct Unfused<'a>(&'a dyn Objective);

impl Objective for Unfused<'_> {
    fn manifold(&self) -> &dyn rdrsom::manifold::Manifold {
        self.0.manifold()
    }
    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.0.cost_and_gradient(x, gradient)
    }
    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.0.hessian(x, v, product);
    }
}

/// The Taylor checks, with and without the fused kernels, and the two side by side for a few iterations.
fn assert_derivatives(objective: &dyn Objective) {
    for (seed, version) in [(1, objective), (2, objective), (3, &Unfused(objective))] {
        let x = objective.manifold().random_point(seed);
        let slopes = [
            taylor::check_gradient(version, &x, seed),
            taylor::check_hessian(version, &x, seed),
        ];
        assert!(
            slopes.iter().all(|slope| slope.passed()),
            "{slopes:?} at shape {:?}",
            x.shape()
        );
    }
    let start = objective.manifold().random_point(4);
    let options = Options::default()
        .with_tolerance(1e-6)
        .with_max_iterations(4);
    let point = rdrsom::solver::Point::evaluated(objective, start.clone());
    let shortcuts = objective.shortcuts();
    let mut product = start.clone();
    // With a probe CG has another first trial, so the probe itself is compared. The packed one is held to the plain.
    let packed = shortcuts.and_then(|shortcuts| shortcuts.packed());
    let (probed, at) = match &packed {
        Some(packed) => (
            &**packed,
            rdrsom::solver::Point::evaluated(&**packed, packed.manifold().random_point(4)),
        ),
        None => (objective, point.clone()),
    };
    let probe = probed
        .shortcuts()
        .and_then(|shortcuts| shortcuts.curvature(&at, &at.gradient));
    let curvature = Unfused(objective).riemannian_hessian(&point, &point.gradient, &mut product);
    assert!(
        probe.is_none_or(|probe| (probe - curvature).abs() <= 1e-9 * curvature.abs()),
        "{probe:?} and {curvature}"
    );
    // In place, RDRSOM has another mixed term and CG another first trial. Packed, `auto` projects fewer steps. They have tests of their own.
    let other_paths: &[Method] =
        if shortcuts.is_some_and(|shortcuts| shortcuts.in_place().is_some()) {
            &[
                Method::RDRSOM,
                Method::ConjugateGradient,
                Method::SteepestDescent,
            ]
        } else if probe.is_some() {
            &[
                Method::ConjugateGradient,
                Method::SteepestDescent,
                Method::AUTO,
            ]
        } else {
            &[]
        };
    for method in all_methods()
        .into_iter()
        .filter(|method| !other_paths.contains(method))
    {
        let [fused, plain] = [objective, &Unfused(objective)]
            .map(|version| minimize(version, &start, method, &options).unwrap().cost);
        assert!(
            (fused - plain).abs() <= 1e-5 * plain.abs(),
            "{method:?}: {fused} and {plain}"
        );
    }
}
