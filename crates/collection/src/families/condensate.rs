//! The ground state of a Bose–Einstein condensate in a harmonic trap: the Gross–Pitaevskii energy `xᵀAx + (b/2) Σ xᵢ⁴` on the
//! sphere (Wu, Wen and Bao 2017). `A` is `−Δ/2 + r²/2` on a square grid, and the vector is held as that grid.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::memory;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::simd::{Lanes, Vectors, ZERO, blocks, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::manifold::{Manifold, UnitSphere};
use rdrsom_core::{Matrix, Result};
use sprs::CsMat;

use crate::bounds::{deficit, dual_bound, polished};
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::{apply_laplacian, laplacian, sparse};
use crate::model::{Model, Shared};
use crate::protocol::Reference;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "condensate",
    summary: "The ground state of a trapped condensate, on the sphere",
    cases: [
        ["side=24", "side=56"],
        ["side=72", "side=160"],
        ["side=320", "side=512"],
    ],
    arrays: &["16 side side"],
    build,
};

const HALF_WIDTH: f64 = 8.0;
/// The strength of the interaction in the continuous energy.
const INTERACTION: f64 = 100.0;

struct Condensate {
    manifold: UnitSphere,
    /// The multiple of the Laplacian in `A`, and the rest of its diagonal.
    kinetic: f64,
    trap: Matrix,
    b: f64,
}

impl Condensate {
    /// `out = 2(A + share·b·diag x²)v`. Returns `⟨v, out⟩`.
    fn apply(&self, x: &Matrix, share: f64, v: &Matrix, out: &mut Matrix) -> f64 {
        let b = share * self.b;
        apply_laplacian(
            2.0 * self.kinetic,
            v,
            out,
            #[inline(always)]
            |i, out| {
                for (((out, trap), x), v) in out
                    .iter_mut()
                    .zip(self.trap.row(i))
                    .zip(x.row(i))
                    .zip(v.row(i))
                {
                    *out += 2.0 * (trap + b * x * x) * v;
                }
            },
        )
    }

    fn matrix(&self) -> CsMat<f64> {
        let side = self.trap.rows();
        let trap = sparse(
            (side * side, side * side),
            (0..side * side).map(|k| (k, k, self.trap[(k / side, k % side)])),
        );
        &laplacian(side, side).map(|entry| self.kinetic * entry) + &trap
    }
}

/// For any `y`, the cost is at least `λmin(A + b·diag y²) − (b/2) Σ yᵢ⁴`. At the ground state that is its cost.
fn reference(model: &Shared<Condensate>) -> Reference {
    let Condensate { trap, b, .. } = &*model.0;
    let matrix = model.0.matrix();
    let side = trap.rows();
    let mut guess = Matrix::from_fn(trap.rows(), trap.rows(), |i, j| (-0.2 * trap[(i, j)]).exp());
    model.0.manifold.restore(&mut guess);
    let point = polished(model, guess);
    let upper: Vec<_> = matrix
        .iter()
        .filter(|(_, (i, j))| i < j)
        .map(|(&entry, (i, j))| (i, j, entry))
        .collect();
    let own = |k: usize| {
        matrix[[k, k]] + b * point.x[(k / side, k % side)].powi(2) - 0.5 * point.multipliers[0]
    };
    let diagonal: Vec<f64> = (0..side * side).map(own).collect();
    dual_bound(
        point.cost,
        1.0,
        deficit(
            &Adjacency::from_edges(side * side, upper.into_iter()),
            &diagonal,
        ),
    )
}

impl Model for Condensate {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let mut quartic = [0.0];
        TiledLoop::over(x).run([], &mut quartic, |rows, [], sums| {
            vectorized!(|simd| {
                let mut total = ZERO;
                for block in blocks(x.tile(&rows)) {
                    let square = block.times(simd, *block);
                    total = simd.fma(square, square, total);
                }
                sums[0] += simd.sum(total);
            });
        });
        0.5 * (self.apply(x, 1.0, x, gradient) - self.b * quartic[0])
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        self.apply(x, 3.0, v, product);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![
            ("A", Data::Sparse(self.matrix())),
            ("b", Data::Dense(Matrix::from_fn(1, 1, |_, _| self.b))),
        ]
    }
}

fn build(case: &Case, _: &mut Rng) -> Result<Instance<'static>> {
    let side = case.count("side")?;
    ensure!(side > 4, "in {case}, the side must be more than 4");
    memory::ensure_fits(30, side, side)?;
    let spacing = 2.0 * HALF_WIDTH / (side + 1) as f64;
    let square = |i: usize| ((i + 1) as f64 * spacing - HALF_WIDTH).powi(2);
    let model = Shared::new(Condensate {
        manifold: UnitSphere::new(side, side)?,
        kinetic: 0.5 / spacing.powi(2),
        trap: Matrix::from_fn(side, side, |i, j| 0.5 * (square(i) + square(j))),
        b: INTERACTION / spacing.powi(2),
    });
    // On a coarse grid, changes of sign make local minima. The ground state has none.
    let sphere = UnitSphere::new(side, side)?;
    let start = move |seed| {
        let mut x = sphere.random_point(seed);
        x.padded_mut()
            .iter_mut()
            .for_each(|entry| *entry = entry.abs());
        x
    };
    Ok(model
        .instance()
        .with_random_start(start)
        .with_reference(move || reference(&model)))
}
