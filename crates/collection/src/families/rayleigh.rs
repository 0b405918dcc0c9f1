//! The least eigenvalue of a grid's Laplacian, as the least `xᵀAx` on the sphere (Absil, Mahony and Sepulchre 2008,
//! section 4.6). The vector is held as the grid.

use std::f64::consts::PI;

use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::{dense, temporary};
use rdrsom_core::manifold::{Manifold, UnitSphere};
use rdrsom_core::solver::Preconditioner;
use rdrsom_core::{Matrix, Result};

use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::{apply_laplacian, laplacian};
use crate::model::{Model, instance};
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "rayleigh",
    summary: "The least eigenvalue of a grid's Laplacian, on the sphere",
    cases: [
        ["rows=24 cols=16", "rows=60 cols=40"],
        ["rows=80 cols=48", "rows=192 cols=128"],
        ["rows=400 cols=256", "rows=640 cols=400"],
    ],
    arrays: &["8 rows cols"],
    build,
};

struct Rayleigh {
    manifold: UnitSphere,
}

impl Model for Rayleigh {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        0.5 * apply_laplacian(2.0, x, gradient, |_, _| ())
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        apply_laplacian(2.0, v, product, |_, _| ());
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let (rows, cols) = self.manifold.shape();
        vec![("A", Data::Sparse(laplacian(rows, cols)))]
    }
}

/// The Laplacian's inverse: a sine transform of each row, and then a tridiagonal solve down each column (Hockney 1965).
fn poisson_solver(rows: usize, cols: usize) -> impl Preconditioner {
    let angle = PI / (cols + 1) as f64;
    let sine = |i: usize, j: usize| {
        (2.0 / (cols + 1) as f64).sqrt() * (angle * ((i + 1) * (j + 1)) as f64).sin()
    };
    let sines = Matrix::from_fn(cols, cols, sine);
    let mut inverse_pivots = Matrix::zeros(rows, cols);
    for j in 0..cols {
        let diagonal = 4.0 - 2.0 * (angle * (j + 1) as f64).cos();
        let mut above = 0.0;
        for i in 0..rows {
            above = 1.0 / (diagonal - above);
            inverse_pivots[(i, j)] = above;
        }
    }
    move |_: &Matrix, v: &Matrix, result: &mut Matrix| {
        let mut waves = temporary::product(v, &sines);
        let mut carried = vec![0.0; cols];
        for i in 0..rows {
            for ((wave, above), inverse) in waves
                .row_mut(i)
                .iter_mut()
                .zip(&mut carried)
                .zip(inverse_pivots.row(i))
            {
                *wave = (*wave + *above) * inverse;
                *above = *wave;
            }
        }
        carried.fill(0.0);
        for i in (0..rows).rev() {
            for ((wave, below), inverse) in waves
                .row_mut(i)
                .iter_mut()
                .zip(&mut carried)
                .zip(inverse_pivots.row(i))
            {
                *wave += *below * inverse;
                *below = *wave;
            }
        }
        dense::multiply(&waves, &sines, result);
    }
}

fn build(case: &Case, _: &mut Rng) -> Result<Instance<'static>> {
    let rows = case.count("rows")?;
    let cols = case.count("cols")?;
    let least = [rows, cols]
        .iter()
        .map(|&sites| 4.0 * (0.5 * PI / (sites + 1) as f64).sin().powi(2))
        .sum();
    // A random start costs up to a hundred thousand times the optimum.
    let protocol = Protocol::default().with_relative_tolerance(1e-8);
    Ok(instance(Rayleigh {
        manifold: UnitSphere::new(rows, cols)?,
    })
    .with_protocol(protocol)
    .with_preconditioner(move |_| Ok(poisson_solver(rows, cols)))
    .with_optimum(ReferenceKind::ClosedForm, least))
}
