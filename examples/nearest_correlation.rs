//! A new problem in a few lines: the nearest correlation matrix of rank 3, `min ‖XXᵀ − A‖²/4` over unit rows.

use ndarray::Array2;
use rdrsom::Matrix;
use rdrsom::manifold::{Manifold, Oblique};
use rdrsom::solver::{Method, Objective, Options, minimize, taylor};

struct NearestCorrelation {
    target: Array2<f64>,
    manifold: Oblique,
}

impl Objective for NearestCorrelation {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let residual = x.view().dot(&x.view().t()) - &self.target;
        gradient.view_mut().assign(&residual.dot(&x.view()));
        residual.pow2().sum() / 4.0
    }
}

pub fn main() -> rdrsom::Result<()> {
    let target = Array2::from_shape_fn((50, 50), |(i, j)| 0.9_f64.powi(i.abs_diff(j) as i32));
    let problem = NearestCorrelation {
        target,
        manifold: Oblique::new(50, 3),
    };
    let start = problem.manifold.random_point(0);
    assert!(taylor::check_gradient(&problem, &start, 0).passed());

    let solution = minimize(&problem, &start, Method::AUTO, &Options::default())?;
    println!(
        "{} after {} iterations at cost {:.6}",
        solution.status, solution.counts.iterations, solution.cost
    );
    Ok(())
}
