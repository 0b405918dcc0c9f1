//! Phase synchronization: `min −xᴴCx` over numbers of modulus 1, with `C = zzᴴ + σW` and `σ = noise·√n` (Boumal 2016;
//! Bandeira, Boumal and Singer 2017). Each row of a point is a real and an imaginary part. Under heavy noise the dual bound is
//! not tight, and there may be local minima.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian, gaussian_matrix};
use rdrsom_core::linalg::simd::{Vectors, ZERO, blocks, blocks_mut, vectorized};
use rdrsom_core::linalg::temporary::Temporary;
use rdrsom_core::linalg::{memory, with_scratch};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::{Matrix, Result};

use crate::bounds::{dual_bound, polished};
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::model::{Model, Shared};
use crate::protocol::{Protocol, Reference};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "phases",
    summary: "Phase synchronization, on many complex circles",
    cases: [
        ["n=200 noise=0.1", "n=200 noise=0.6"],
        ["n=800 noise=0.1", "n=800 noise=0.6"],
        ["n=2000 noise=0.1", "n=2000 noise=0.6"],
    ],
    arrays: &["6 n n"],
    build,
};

/// The bound is tight up to about this noise, at the sizes here.
const TIGHT_NOISE: f64 = 0.25;
/// So many rows are multiplied at once. Their part of the diagonal is one block wide.
const BAND: usize = 4;
/// The bands are dealt out in turn to so many tasks, which thus have equal work.
const SHARES: usize = 8;

struct Phases {
    manifold: Oblique,
    /// The lower triangle `L` of `C = L + Lᴴ`, so that a product reads half as much. Real and imaginary parts alternate along
    /// each row, and rows of zeros fill up the last band.
    lower: Matrix,
}

impl Phases {
    /// The real and the imaginary part of an entry of `C`.
    fn entry(&self, i: usize, j: usize) -> [f64; 2] {
        let lower = &self.lower;
        [
            lower[(i, 2 * j)] + lower[(j, 2 * i)],
            lower[(i, 2 * j + 1)] - lower[(j, 2 * i + 1)],
        ]
    }

    /// Adds one band's part of `Lv` and `Lᴴv` to two `sums`, in which a complex entry is `(p₀ + q₁, q₀ − p₁)`.
    #[inline(always)]
    fn add_band(
        &self,
        simd: impl Vectors,
        band: usize,
        operands: &Matrix,
        [p, q]: [&mut [f64]; 2],
    ) {
        let mut rows = [blocks(&[]); BAND];
        let mut own = [[0.0; 2]; BAND];
        let mut dots = [[ZERO; 2]; BAND];
        let for_real = blocks(operands.tile(&(0..1)));
        let for_imaginary = blocks(operands.tile(&(1..2)));
        for (k, i) in (BAND * band..BAND * (band + 1)).enumerate() {
            rows[k] = &blocks(self.lower.tile(&(i..i + 1)))[..=band];
            own[k] = [for_imaginary[band][2 * k + 1], for_imaginary[band][2 * k]];
        }
        let columns = blocks_mut(p)
            .iter_mut()
            .zip(blocks_mut(q))
            .zip(for_real.iter().zip(for_imaginary));
        for (j, ((p, q), (a, b))) in (0..=band).zip(columns) {
            let mut sums = [*p, *q];
            for k in 0..BAND {
                let entries = rows[k][j];
                dots[k] = [
                    simd.fma(entries, *a, dots[k][0]),
                    simd.fma(entries, *b, dots[k][1]),
                ];
                sums = [
                    simd.axpy(own[k][0], entries, sums[0]),
                    simd.axpy(own[k][1], entries, sums[1]),
                ];
            }
            [*p, *q] = sums;
        }
        for (i, [real, imaginary]) in (BAND * band..).zip(dots) {
            p[2 * i] += simd.sum(real);
            q[2 * i] += simd.sum(imaginary);
        }
    }
}

/// The slack is `Diag(Re(x̄ᵢ(Cx)ᵢ)) − C`, whose eigenvalues are those of its real form.
fn reference(model: &Shared<Phases>, truth: Matrix) -> Reference {
    let point = polished(model, truth);
    let n = model.0.manifold.rows();
    let slack = Matrix::from_fn(2 * n, 2 * n, |i, j| {
        match (model.0.entry(i / 2, j / 2), i % 2, j % 2) {
            ([real, _], ..) if i == j => -0.5 * point.multipliers[i / 2] - real,
            ([_, imaginary], 0, 1) => imaginary,
            ([_, imaginary], 1, 0) => -imaginary,
            ([real, _], ..) => -real,
        }
    });
    let least = rdrsom_problems::linalg::eigen::eigenvalues(&slack)
        .map_or(f64::NEG_INFINITY, |values| values[0]);
    dual_bound(point.cost, n as f64, -least)
}

impl Model for Phases {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        // A row of C against these two gives the real and the imaginary part of its product.
        let mut operands = Temporary::zeros(2, self.lower.cols());
        for j in 0..v.rows() {
            let real = -2.0 * v[(j, 0)];
            let imaginary = -2.0 * v[(j, 1)];
            operands.row_mut(0)[2 * j..][..2].copy_from_slice(&[real, -imaginary]);
            operands.row_mut(1)[2 * j..][..2].copy_from_slice(&[imaginary, real]);
        }
        let operands = &*operands;
        let bands = self.lower.rows() / BAND;
        let width = self.lower.cols();
        with_scratch(2 * width, |sums| {
            TiledLoop::over_tasks(SHARES, v.rows().pow(2) / SHARES).run(
                [],
                sums,
                |shares, [], sums| {
                    let (p, q) = sums.split_at_mut(width);
                    vectorized!(|simd| {
                        for share in shares {
                            for band in (share..bands).step_by(SHARES) {
                                self.add_band(simd, band, operands, [p, q]);
                            }
                        }
                    });
                },
            );
            let (p, q) = sums.split_at(width);
            for ((out, p), q) in product
                .padded_mut()
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(p.chunks(2))
                .zip(q.chunks(2))
            {
                *out = [p[0] + q[1], q[0] - p[1], 0.0, 0.0];
            }
        });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let n = self.manifold.rows();
        let part = |k: usize| Data::Dense(Matrix::from_fn(n, n, |i, j| self.entry(i, j)[k]));
        vec![("C_real", part(0)), ("C_imaginary", part(1))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let noise = case.value("noise")?;
    ensure!(n > 2, "in {case}, n must be more than 2");
    memory::ensure_fits(10, n, 2 * n)?;
    let manifold = Oblique::new(n, 2);
    let mut z = gaussian_matrix(n, 2, rng);
    let rows = n.next_multiple_of(BAND);
    let mut lower = Matrix::zeros(rows, 2 * rows);
    manifold.restore(&mut z);
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mut error = || {
            if i == j {
                0.0
            } else {
                noise * (0.5 * n as f64).sqrt() * gaussian(rng)
            }
        };
        let real = z[(i, 0)] * z[(j, 0)] + z[(i, 1)] * z[(j, 1)] + error();
        let imaginary = z[(i, 1)] * z[(j, 0)] - z[(i, 0)] * z[(j, 1)] + error();
        lower.row_mut(i)[2 * j..][..2].copy_from_slice(&if i == j {
            [0.5 * real, 0.0]
        } else {
            [real, imaginary]
        });
    }
    let model = Shared::new(Phases { manifold, lower });
    if noise > TIGHT_NOISE {
        return Ok(model.instance().with_protocol(Protocol {
            has_local_minima: true,
            ..Protocol::default()
        }));
    }
    Ok(model
        .instance()
        .with_reference(move || reference(&model, z.clone())))
}
