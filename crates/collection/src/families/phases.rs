//! Phase synchronization: `min −xᴴCx` over numbers of modulus 1, with `C = zzᴴ + σW` and `σ = noise·√n` (Boumal 2016;
//! Bandeira, Boumal and Singer 2017). Each row of a point is a real and an imaginary part. Under heavy noise the dual bound is
//! not tight, and there may be local minima.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::memory;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian, gaussian_matrix};
use rdrsom_core::linalg::simd::{Vectors, ZERO, blocks, vectorized};
use rdrsom_core::linalg::temporary::Temporary;
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::{Matrix, Result};

use crate::bounds::{dual_bound, polished};
use crate::family::Case;
use crate::instance::{Data, Instance, Protocol, Reference};
use crate::model::{Model, Shared};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "phases",
    summary: "Phase synchronization, on many complex circles",
    cases: [
        ["n=200 noise=0.1", "n=200 noise=0.6"],
        ["n=800 noise=0.1", "n=800 noise=0.6"],
        ["n=2000 noise=0.1", "n=2000 noise=0.6"],
    ],
    build,
};

/// Where the bound is not tight, the share of the gap within which a minimum is as good as the best.
const NEAR_ENOUGH: f64 = 1e-3;
/// The bound is tight up to about this noise, at the sizes here.
const TIGHT_NOISE: f64 = 0.25;

struct Phases {
    manifold: Oblique,
    /// Real and imaginary parts alternate along each row.
    c: Matrix,
}

/// The slack is `Diag(Re(x̄ᵢ(Cx)ᵢ)) − C`, whose eigenvalues are those of its real form.
fn reference(model: &Shared<Phases>, truth: Matrix) -> Reference {
    let (point, c) = (polished(model, truth), &model.0.c);
    let slack = Matrix::from_fn(c.cols(), c.cols(), |i, j| match (i % 2, j % 2) {
        _ if i == j => -0.5 * point.multipliers[i / 2] - c[(i / 2, j / 2 * 2)],
        (0, 1) => c[(i / 2, j)],
        (1, 0) => -c[(i / 2, j + 1)],
        _ => -c[(i / 2, j / 2 * 2)],
    });
    let least = rdrsom_problems::linalg::eigen::eigenvalues(&slack).map_or(f64::NEG_INFINITY, |values| values[0]);
    dual_bound(point.cost, c.rows() as f64, -least)
}

impl Model for Phases {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        // A row of C against these two gives the real and the imaginary part of its product.
        let mut operands = Temporary::zeros(2, self.c.cols());
        for j in 0..v.rows() {
            let (real, imaginary) = (-2.0 * v[(j, 0)], -2.0 * v[(j, 1)]);
            operands.row_mut(0)[2 * j..][..2].copy_from_slice(&[real, -imaginary]);
            operands.row_mut(1)[2 * j..][..2].copy_from_slice(&[imaginary, real]);
        }
        let operands = &*operands;
        TiledLoop::over_rows(v.rows(), self.c.stride()).run([product.padded_mut()], &mut [], |rows, [tile], _| {
            vectorized!(|simd| {
                for (i, out) in rows.zip(tile.as_chunks_mut::<4>().0) {
                    let ([for_real, for_imaginary], mut sums) =
                        ([0, 1].map(|k| blocks(operands.tile(&(k..k + 1)))), [ZERO; 2]);
                    for ((entries, a), b) in blocks(self.c.tile(&(i..i + 1))).iter().zip(for_real).zip(for_imaginary) {
                        sums = [simd.fma(*entries, *a, sums[0]), simd.fma(*entries, *b, sums[1])];
                    }
                    *out = [simd.sum(sums[0]), simd.sum(sums[1]), 0.0, 0.0];
                }
            });
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let part = |k: usize| Data::Dense(Matrix::from_fn(self.c.rows(), self.c.rows(), |i, j| self.c[(i, 2 * j + k)]));
        vec![("C_real", part(0)), ("C_imaginary", part(1))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let (n, noise) = (case.count("n")?, case.value("noise")?);
    ensure!(n > 2, "in {case}, n must be more than 2");
    memory::ensure_fits(10, n, 2 * n)?;
    let (manifold, mut z, mut c) = (Oblique::new(n, 2), gaussian_matrix(n, 2, rng), Matrix::zeros(n, 2 * n));
    manifold.restore(&mut z);
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut error = || if i == j { 0.0 } else { noise * (0.5 * n as f64).sqrt() * gaussian(rng) };
        let real = z[(i, 0)] * z[(j, 0)] + z[(i, 1)] * z[(j, 1)] + error();
        let imaginary = z[(i, 1)] * z[(j, 0)] - z[(i, 0)] * z[(j, 1)] + error();
        (c[(i, 2 * j)], c[(i, 2 * j + 1)], c[(j, 2 * i)], c[(j, 2 * i + 1)]) = (real, imaginary, real, -imaginary);
    }
    let model = Shared::new(Phases { manifold, c });
    if noise > TIGHT_NOISE {
        return Ok(model.instance().with_protocol(Protocol::default().with_local_minima(NEAR_ENOUGH)));
    }
    Ok(model.instance().with_reference(move || reference(&model, z.clone())))
}
