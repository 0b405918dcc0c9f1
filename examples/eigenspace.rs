//! The lowest 5 eigenvectors of the Laplacian of a path of 10,000 nodes with its ends held, `min trace(XᵀLX)` over
//! subspaces. `L` is badly conditioned, and tridiagonal, so its own inverse is a cheap preconditioner.

pub mod common;

use rdrsom::Matrix;
use rdrsom::manifold::Grassmann;
use rdrsom::solver::Problem;

pub const NODES: usize = 10_000;
pub const VECTORS: usize = 5;
pub const TOLERANCE: f64 = 1e-10;

/// `product = 2Lx`.
fn twice_laplacian(x: &Matrix, product: &mut Matrix) {
    let zeros = [0.0; VECTORS];
    for i in 0..NODES {
        let [above, below] =
            [i.wrapping_sub(1), i + 1].map(|j| if j < NODES { x.row(j) } else { &zeros });
        for (((out, own), above), below) in product
            .row_mut(i)
            .iter_mut()
            .zip(x.row(i))
            .zip(above)
            .zip(below)
        {
            *out = 2.0 * (2.0 * own - above - below);
        }
    }
}

/// `result = L⁻¹v`, by elimination down the path and back. The pivot of row `i` is `(i + 2)/(i + 1)`.
pub fn inverse_laplacian(_: &Matrix, v: &Matrix, result: &mut Matrix) {
    let share = |i: usize| (i + 1) as f64 / (i + 2) as f64;
    let mut carried = [0.0; VECTORS];
    for i in 0..NODES {
        let row = v.row(i);
        let share = share(i);
        carried = std::array::from_fn(|k| (row[k] + carried[k]) * share);
        result.row_mut(i).copy_from_slice(&carried);
    }
    for i in (0..NODES - 1).rev() {
        let row = result.row_mut(i);
        let share = share(i);
        carried = std::array::from_fn(|k| row[k] + carried[k] * share);
        row.copy_from_slice(&carried);
    }
}

pub fn unpreconditioned(subspaces: &Grassmann) -> Problem<'_> {
    let trace = |x: &Matrix, gradient: &mut Matrix| {
        twice_laplacian(x, gradient);
        0.5 * x.dot(gradient)
    };
    Problem::new(subspaces, trace).with_hessian(|_, v, product| twice_laplacian(v, product))
}

pub fn main() -> rdrsom::Result<()> {
    let subspaces = Grassmann::new(NODES, VECTORS)?;
    let problem = unpreconditioned(&subspaces).with_preconditioner(inverse_laplacian);
    let eigenvalue = |k: usize| {
        (2.0 * (k as f64 * std::f64::consts::FRAC_PI_2 / (NODES + 1) as f64).sin()).powi(2)
    };
    let least: f64 = (1..=VECTORS).map(eigenvalue).sum();
    for solution in common::solve_by_every_method(
        &problem,
        &common::scrambled_matrix(NODES, VECTORS, 0),
        TOLERANCE,
    )? {
        assert!((solution.cost / least - 1.0).abs() < 1e-8);
    }
    Ok(())
}
