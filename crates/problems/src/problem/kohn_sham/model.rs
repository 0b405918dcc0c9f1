//! The discretised one-dimensional Kohn–Sham problem: `min tr(RᵀLR)/2 + α ρᵀL⁻¹ρ/4` with `RᵀR = I`, where `L` is the
//! second-difference matrix and the density `ρ` holds the rows' squared norms.

use std::ops::Range;

use rdrsom_core::Result;
use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::{self, Rows, padded_len};
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::{Matrix, memory, vector, with_scratch};
use rdrsom_core::manifold::{Manifold, Stiefel};
use rdrsom_core::solver::{Curvatures, Objective, Point, Shortcuts};

/// The Kohn–Sham energy of `rank` orbitals on a line of sites.
#[derive(Clone, Copy, Debug)]
pub struct KohnSham {
    pub(super) manifold: Stiefel,
    pub(super) alpha: f64,
    /// Empty sites left out of the middle of the line. They still separate the charges on either side.
    pub(super) skipped: usize,
}

/// Sets `out[i]` to the inner product of row `i` of `a` and `b`.
fn row_products(a: &Matrix, b: &Matrix, out: &mut [f64]) {
    TiledLoop::over(a).run([out], &mut [], |rows, [out], _| {
        vectorized!(|simd| {
            for (i, out) in rows.zip(out) {
                *out = row::dot(simd, a.streamed_row(i), b.streamed_row(i));
            }
        });
    });
}

/// The given rows of `(L + Diag(potential))v`.
fn apply_hamiltonian(potential: &[f64], v: &Matrix, rows: &Range<usize>, tile: &mut [f64]) {
    vectorized!(|simd| {
        for (i, out) in rows.clone().zip(tile.chunks_exact_mut(v.stride())) {
            let own = v.streamed_row(i);
            // A missing neighbour is stood in for by the row itself, and made up for on the diagonal.
            let above = i.saturating_sub(1);
            let below = (i + 1).min(v.rows() - 1);
            let diagonal = 2.0 + potential[i] + f64::from(above == i) + f64::from(below == i);
            row::stencil(
                simd,
                out,
                diagonal,
                own,
                [v.tile(&(above..above + 1)), v.tile(&(below..below + 1))],
            );
        }
    });
}

impl KohnSham {
    /// The problem on `sites` sites, with interaction strength `alpha`.
    pub fn new(sites: usize, rank: usize, alpha: f64) -> Result<Self> {
        ensure!(
            (0.0..=1e50).contains(&alpha),
            "alpha must be between 0 and 1e50, but is {alpha}"
        );
        let manifold = Stiefel::new(sites, rank)?;
        memory::ensure_fits(6, sites, rank)?;
        Ok(Self {
            manifold,
            alpha,
            skipped: 0,
        })
    }

    /// Sets `potential` to `αL⁻¹charge`. The inverse is `p(N − q)/N` for sites at `p ≤ q` between walls at 0 and `N`,
    /// so the tridiagonal solve is two running sums.
    fn solve_poisson(&self, charge: &[f64], potential: &mut [f64]) {
        let wall = (charge.len() + self.skipped + 1) as f64;
        let position = |i: usize| {
            (i + 1
                + if i < charge.len() / 2 {
                    0
                } else {
                    self.skipped
                }) as i64 as f64
        };
        let mut left = 0.0;
        let mut right = 0.0;
        let factor = self.alpha / wall;
        for (i, (out, charge)) in potential.iter_mut().zip(charge).enumerate() {
            left += position(i) * charge;
            *out = (wall - position(i)) * left;
        }
        for (i, (out, charge)) in potential.iter_mut().zip(charge).enumerate().rev() {
            *out = factor * (*out + position(i) * right);
            right += (wall - position(i)) * charge;
        }
    }

    /// Sets `potential` from the charge `⟨aᵢ, bᵢ⟩`, and returns their inner product.
    fn potential_of(&self, a: &Matrix, b: &Matrix, potential: &mut [f64]) -> f64 {
        with_scratch(a.rows(), |charge| {
            row_products(a, b, charge);
            self.solve_poisson(charge, potential);
            vector::dot(charge, potential)
        })
    }

    /// The given rows of the Euclidean Hessian's product, where `response` is the potential of the charge `⟨xᵢ, vᵢ⟩`.
    fn hessian_tile(
        potential: &[f64],
        response: &[f64],
        (x, v): (&Matrix, &Matrix),
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        apply_hamiltonian(potential, v, rows, tile);
        vectorized!(|simd| {
            for (i, out) in rows.clone().zip(tile.chunks_exact_mut(x.stride())) {
                row::blend(simd, out, 1.0, 2.0 * response[i], x.tile(&(i..i + 1)));
            }
        });
    }

    /// [`hessian_tile`](Self::hessian_tile) at an evaluated point, with the constraints' curvature added.
    fn curved_tile(
        point: &Point,
        response: &[f64],
        v: &Matrix,
        rows: &Range<usize>,
        tile: &mut [f64],
    ) {
        Self::hessian_tile(&point.cache, response, (&point.x, v), rows, tile);
        dense::add_product(
            Rows::of(v, rows),
            Rows::new(&point.multipliers, v.cols()),
            tile,
        );
    }
}

impl Objective for KohnSham {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        with_scratch(x.rows(), |potential| {
            let hartree = self.potential_of(x, x, potential);
            TiledLoop::over(x).run([gradient.padded_mut()], &mut [], |rows, [tile], _| {
                apply_hamiltonian(potential, x, &rows, tile)
            });
            0.5 * x.dot(gradient) - 0.25 * hartree
        })
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        with_scratch(2 * x.rows(), |scratch| {
            let (potential, response) = scratch.split_at_mut(x.rows());
            self.potential_of(x, x, potential);
            self.potential_of(x, v, response);
            TiledLoop::over(x).run([product.padded_mut()], &mut [], |rows, [tile], _| {
                Self::hessian_tile(potential, response, (x, v), &rows, tile);
            });
        });
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        let (sites, rank) = point.x.shape();
        point.cache.resize(sites, 0.0);
        point.multipliers.resize(padded_len(rank, rank), 0.0);
        let hartree = self.potential_of(&point.x, &point.x, &mut point.cache);
        point.measure(
            products,
            |Point {
                 x,
                 gradient,
                 multipliers,
                 cache,
                 ..
             },
             sums| {
                self.manifold.project_filled(
                    x,
                    gradient,
                    (multipliers, true),
                    (against, sums),
                    |rows, tile| {
                        apply_hamiltonian(cache, x, rows, tile);
                    },
                );
            },
        );
        // The multipliers are −RᵀHR.
        let trace: f64 = point
            .multipliers
            .iter()
            .step_by(point.x.stride() + 1)
            .take(rank)
            .sum();
        point.cost = -0.5 * trace - 0.25 * hartree;
    }

    fn evaluate_cost(&self, point: &mut Point) {
        let Point {
            x, gradient, cache, ..
        } = &mut *point;
        let mut energy = [0.0];
        cache.resize(x.rows(), 0.0);
        let hartree = self.potential_of(x, x, cache);
        TiledLoop::over(x).run(
            [gradient.padded_mut()],
            &mut energy,
            |rows, [tile], sums| {
                apply_hamiltonian(cache, x, &rows, tile);
                vector::measure_tile(tile, &rows, &[x], sums);
            },
        );
        point.cost = 0.5 * energy[0] - 0.25 * hartree;
    }

    fn complete_evaluation(&self, point: &mut Point) {
        point
            .multipliers
            .resize(padded_len(point.x.cols(), point.x.cols()), 0.0);
        point.measure(
            &mut [],
            |Point {
                 x,
                 gradient,
                 multipliers,
                 ..
             },
             sums| {
                self.manifold.project_filled(
                    x,
                    gradient,
                    (multipliers, true),
                    (&[], sums),
                    |_, _| (),
                );
            },
        );
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let x = &point.x;
        let mut curvature = [0.0];
        with_scratch(point.multipliers.len() + x.rows(), |scratch| {
            let (normal, response) = scratch.split_at_mut(point.multipliers.len());
            self.potential_of(x, v, response);
            self.manifold.project_filled(
                x,
                product,
                (normal, false),
                (&[v], &mut curvature),
                |rows, tile| {
                    Self::curved_tile(point, response, v, rows, tile);
                },
            );
        });
        curvature[0]
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}

impl Shortcuts for KohnSham {
    fn curvature(&self, point: &Point, v: &Matrix) -> Option<f64> {
        let mut product = [0.0];
        with_scratch(v.rows(), |response| {
            self.potential_of(&point.x, v, response);
            let fill = |rows: &_, tile: &mut _| Self::curved_tile(point, response, v, rows, tile);
            Curvatures::measure(
                TiledLoop::over(v).multiplying(v.cols()),
                &fill,
                &[v],
                &mut product,
            );
        });
        Some(product[0])
    }

    fn probe(
        &self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        let mut seen = Curvatures::of_step(&self.manifold, current, previous, step);
        let Point { x, gradient, .. } = current;
        with_scratch(x.rows(), |response| {
            self.potential_of(x, gradient, response);
            seen.expand_probe(
                TiledLoop::over(x).multiplying(x.cols()),
                (current, step),
                distance,
                &|rows, tile| {
                    Self::curved_tile(current, response, gradient, rows, tile);
                },
            );
        });
        seen
    }
}
