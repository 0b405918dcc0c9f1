//! Tyler's robust estimate of a scatter matrix: `min Σ ln(aᵀX⁻¹a)` over positive definite `X` of determinant 1.
//! The unknown is the inverse, `LLᵀ = X⁻¹`, so that nothing is inverted.

mod common;

use ndarray::{Array2, Axis};
use rdrsom::manifold::{Manifold, PositiveDefinite};
use rdrsom::solver::Problem;

const SIZE: usize = 6;
const SAMPLES: usize = 200;

pub fn main() -> rdrsom::Result<()> {
    let samples = common::scrambled_matrix(SAMPLES, SIZE, 0)
        .view()
        .dot(&common::scrambled_matrix(SIZE, SIZE, 5000).view());
    let directions = |factor: &rdrsom::Matrix| {
        let whitened = samples.dot(&factor.view());
        let norms = whitened
            .pow2()
            .sum_axis(Axis(1))
            .sqrt()
            .insert_axis(Axis(1));
        (whitened / &norms, norms)
    };
    let manifold = PositiveDefinite::new(SIZE)?.with_unit_determinant();
    let problem = Problem::new(&manifold, |factor, gradient| {
        let (units, norms) = directions(factor);
        gradient
            .view_mut()
            .assign(&samples.t().dot(&(2.0 * units / &norms)));
        2.0 * norms.ln().sum()
    });
    for solution in common::solve_by_every_method(&problem, &manifold.random_point(1), 1e-6)? {
        // Tyler's fixed point: the whitened directions are spread evenly.
        let units = directions(&solution.x).0;
        assert!(
            (units.t().dot(&units) * (SIZE as f64 / SAMPLES as f64) - Array2::<f64>::eye(SIZE))
                .pow2()
                .sum()
                < 1e-12
        );
    }
    Ok(())
}
