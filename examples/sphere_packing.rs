//! Twelve points on a sphere, as far apart as they can be: a smooth maximum of their inner products is minimised over
//! unit rows. The answer is the icosahedron, whose nearest vertices have the product `1/√5`.

pub mod common;

use rdrsom::Matrix;
use rdrsom::manifold::Oblique;
use rdrsom::solver::Problem;

const POINTS: usize = 12;
const SMOOTHING: f64 = 0.05;

fn products(x: &Matrix) -> impl Iterator<Item = (usize, usize, f64)> {
    let pairs = (0..POINTS).flat_map(|i| (0..i).map(move |j| (i, j)));
    pairs.map(|(i, j)| {
        (
            i,
            j,
            x.row(i).iter().zip(x.row(j)).map(|(a, b)| a * b).sum(),
        )
    })
}

pub fn main() -> rdrsom::Result<()> {
    let spheres = Oblique::new(POINTS, 3);
    // With no Hessian given, trust regions difference the gradient.
    let problem = Problem::new(&spheres, |x, gradient| {
        gradient.combine(0.0, &[]);
        let mut total = 0.0;
        for (i, j, product) in products(x) {
            let weight = (product / SMOOTHING).exp();
            total += weight;
            for axis in 0..3 {
                gradient[(i, axis)] += weight * x[(j, axis)];
                gradient[(j, axis)] += weight * x[(i, axis)];
            }
        }
        gradient.combine(total.recip(), &[]);
        SMOOTHING * total.ln()
    });
    for solution in
        common::solve_by_every_method(&problem, &common::scrambled_matrix(POINTS, 3, 0), 1e-7)?
    {
        let nearest = products(&solution.x)
            .map(|(.., product)| product)
            .fold(-1.0, f64::max);
        assert!((nearest - 0.2_f64.sqrt()).abs() < 1e-6);
    }
    Ok(())
}
