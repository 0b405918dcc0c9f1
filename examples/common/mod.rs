//! What the examples share: data that any language can make again, and a run of all five methods.

use rdrsom::Matrix;
use rdrsom::solver::{Method, Objective, Options, Solution, Status, minimize, taylor};

/// A number between −1 and 1 that looks random: the last step of SplitMix64.
pub fn scrambled(index: usize) -> f64 {
    let mut bits = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (bits >> 11) as f64 / 2f64.powi(52) - 1.0
}

/// A matrix of such numbers, row by row from `first`.
#[allow(dead_code, reason = "not every example needs one")]
pub fn scrambled_matrix(rows: usize, cols: usize, first: usize) -> Matrix {
    Matrix::from_fn(rows, cols, |i, j| scrambled(first + i * cols + j))
}

pub const METHODS: [(&str, Method); 5] = [
    ("rdrsom", Method::RDRSOM),
    ("tr", Method::TrustRegion),
    ("cg", Method::ConjugateGradient),
    ("bfgs", Method::Bfgs),
    ("bb", Method::BarzilaiBorwein),
];

/// Checks the derivatives, then runs each method to the tolerance and prints its line.
pub fn solve_by_every_method(
    problem: &dyn Objective,
    start: &Matrix,
    tolerance: f64,
) -> rdrsom::Result<Vec<Solution>> {
    let somewhere = problem.manifold().random_point(0);
    assert!(
        taylor::check_gradient(problem, &somewhere, 0).passed()
            && taylor::check_hessian(problem, &somewhere, 0).passed()
    );
    let options = Options::default()
        .with_tolerance(tolerance)
        .with_max_iterations(100_000);
    let solve = |(name, method): (&str, Method)| {
        let solution = minimize(problem, start, method, &options)?;
        let iterations = solution.counts.iterations;
        let seconds = solution.time.as_secs_f64();
        println!(
            "{name:6} {iterations:5} iterations {seconds:9.6} s, cost {:.12e}",
            solution.cost
        );
        assert_eq!(solution.status, Status::Converged);
        Ok(solution)
    };
    METHODS.into_iter().map(solve).collect()
}
