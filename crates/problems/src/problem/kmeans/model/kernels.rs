//! The relaxation on [packed](rdrsom_core::linalg::dense::packed) matrices, which is how solvers see it.

use std::ops::Range;

use rdrsom_core::linalg::dense::packed::{self, GROUP, Groups};
use rdrsom_core::linalg::dense::padded_len;
use rdrsom_core::linalg::parallel::tiled_loop::{Fill, TiledLoop};
use rdrsom_core::linalg::simd::vectorized;
use rdrsom_core::linalg::{Matrix, vector, with_scratch};
use rdrsom_core::manifold::{FixedVectorStiefel, Manifold, PackedFixedVector};
use rdrsom_core::solver::{Curvatures, Objective, Point, Shortcuts};

#[derive(Clone)]
pub(super) struct PackedKMeans {
    data: std::sync::Arc<Matrix>,
    lambda: f64,
    k: usize,
    manifold: PackedFixedVector,
}

/// The given groups of the penalty's Hessian at `x` applied to `v`. With `v = x` that is its gradient.
fn penalty_tile(lambda: f64, (x, v): (&Matrix, &Matrix), groups: &Range<usize>, tile: &mut [f64]) {
    vectorized!(|_simd| {
        for ((out, x), v) in tile.iter_mut().zip(x.tile(groups)).zip(v.tile(groups)) {
            *out = if *x < 0.0 { 2.0 * lambda * v } else { 0.0 };
        }
    });
}

impl PackedKMeans {
    pub(crate) fn new(data: &Matrix, manifold: FixedVectorStiefel, lambda: f64) -> Self {
        Self {
            lambda,
            data: packed::pack(data).into(),
            k: manifold.cols(),
            manifold: manifold.packed(),
        }
    }

    fn features(&self) -> usize {
        self.data.cols() / GROUP
    }

    /// Lends `body` the moments `−2Yᵀv`, and `extra` further sums that `add_extra` takes in the same pass.
    fn with_moments<T>(
        &self,
        v: &Matrix,
        (extra, add_extra): (usize, impl Fn(&Range<usize>, &mut [f64]) + Sync),
        body: impl FnOnce(&[f64], &[f64]) -> T,
    ) -> T {
        let len = padded_len(self.features(), self.k);
        with_scratch(len + extra, |sums| {
            TiledLoop::over(v)
                .multiplying(self.features())
                .run([], sums, |groups, [], sums| {
                    add_extra(&groups, &mut sums[len..]);
                    packed::add_gram(
                        Groups::of(&self.data, &groups),
                        Groups::of(v, &groups),
                        &mut sums[..len],
                    );
                });
            let (moments, extra) = sums.split_at_mut(len);
            moments.iter_mut().for_each(|value| *value *= -2.0);
            body(moments, extra)
        })
    }

    /// Lends `body` a writer of tiles of the Euclidean Hessian at `x` applied to `v`, and the moments. Returns the cost
    /// at `v`.
    fn with_hessian(&self, (x, v): (&Matrix, &Matrix), body: impl FnOnce(Fill, &[f64])) -> f64 {
        let add_negative =
            |groups: &_, sums: &mut [f64]| sums[0] += vector::negative_square(v.tile(groups));
        self.with_moments(v, (1, add_negative), |moments, negative| {
            body(
                &|groups, tile| {
                    penalty_tile(self.lambda, (x, v), groups, tile);
                    packed::add_products(
                        &[(Groups::of(&self.data, groups), moments)],
                        tile,
                        self.k,
                    );
                },
                moments,
            );
            self.lambda * negative[0] - 0.25 * vector::dot(moments, moments)
        })
    }

    /// The given groups of the Riemannian Hessian's product with `v`, unprojected and without the data's part.
    fn dataless_tile(
        &self,
        point: &Point,
        (v, moments): (&Matrix, &[f64]),
        groups: &Range<usize>,
        tile: &mut [f64],
    ) {
        penalty_tile(self.lambda, (&point.x, v), groups, tile);
        packed::add_products(
            &self
                .manifold
                .curvature(&point.multipliers, (v, moments), groups),
            tile,
            self.k,
        );
    }

    /// Writes the Euclidean Hessian's product, and returns the cost at `v`.
    fn apply(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) -> f64 {
        self.with_hessian((x, v), |fill, _| {
            TiledLoop::over(x).multiplying(self.features()).run(
                [product.padded_mut()],
                &mut [],
                |groups, [tile], _| fill(&groups, tile),
            );
        })
    }
}

impl Objective for PackedKMeans {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.apply(x, x, gradient)
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.apply(x, v, product);
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        point
            .multipliers
            .resize(self.manifold.multiplier_len(), 0.0);
        point.measure(
            products,
            |Point {
                 x,
                 gradient,
                 multipliers,
                 cost,
                 cache,
                 ..
             },
             sums| {
                *cost = self.with_hessian((x, x), |fill, moments| {
                    moments.clone_into(cache);
                    self.manifold
                        .project_filled(x, gradient, multipliers, (against, sums), fill);
                });
            },
        );
    }

    fn evaluate_cost(&self, Point { x, cost, cache, .. }: &mut Point) {
        *cost = self.with_hessian((x, x), |_, moments| moments.clone_into(cache));
    }

    fn complete_evaluation(&self, point: &mut Point) {
        point
            .multipliers
            .resize(self.manifold.multiplier_len(), 0.0);
        point.measure(
            &mut [],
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
                    multipliers,
                    (&[], sums),
                    &|groups, tile| {
                        penalty_tile(self.lambda, (x, x), groups, tile);
                        packed::add_products(
                            &[(Groups::of(&self.data, groups), cache)],
                            tile,
                            self.k,
                        );
                    },
                );
            },
        );
    }

    fn riemannian_hessian(
        &self,
        Point { x, multipliers, .. }: &Point,
        v: &Matrix,
        product: &mut Matrix,
    ) -> f64 {
        let mut curvature = [0.0];
        let add_moments =
            |groups: &_, sums: &mut _| self.manifold.add_moments(multipliers, v, groups, sums);
        self.with_moments(
            v,
            (self.manifold.moments_len(), add_moments),
            |moments, of_constraints| {
                self.manifold.project_filled(
                    x,
                    product,
                    &mut [],
                    (&[v], &mut curvature),
                    &|groups, tile| {
                        penalty_tile(self.lambda, (x, v), groups, tile);
                        let [first, second, third] =
                            self.manifold
                                .curvature(multipliers, (v, of_constraints), groups);
                        packed::add_products(
                            &[
                                (Groups::of(&self.data, groups), moments),
                                first,
                                second,
                                third,
                            ],
                            tile,
                            self.k,
                        );
                    },
                );
            },
        );
        curvature[0]
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}

impl Shortcuts for PackedKMeans {
    fn curvature(&self, point: &Point, v: &Matrix) -> Option<f64> {
        let add_moments = |groups: &_, sums: &mut _| {
            self.manifold
                .add_moments(&point.multipliers, v, groups, sums)
        };
        self.with_moments(
            v,
            (self.manifold.moments_len(), add_moments),
            |moments, of_constraints| {
                let fill = |groups: &_, tile: &mut _| {
                    self.dataless_tile(point, (v, of_constraints), groups, tile)
                };
                let mut product = [0.0];
                Curvatures::measure(
                    TiledLoop::over(v).multiplying(self.k),
                    &fill,
                    &[v],
                    &mut product,
                );
                Some(product[0] - 0.5 * vector::dot(moments, moments))
            },
        )
    }

    /// The data enter only through the moments of the gradient and the step, and the step's follow from those cached.
    fn probe(
        &self,
        current: &Point,
        previous: &mut Point,
        distance: f64,
        step: &mut Matrix,
    ) -> Curvatures {
        let Point {
            x,
            gradient,
            multipliers,
            ..
        } = current;
        let mut products = [0.0; 3];
        let old_gradient = &previous.gradient;
        let step_moments = &mut previous.cache;
        std::mem::swap(step, &mut previous.x);
        step_moments
            .iter_mut()
            .zip(&current.cache)
            .for_each(|(old, new)| *old = new - *old);
        let difference =
            |groups: &_, tile: &mut _| vector::combine_tile(tile, -1.0, [(1.0, x)], groups);
        let measures = (&[gradient, old_gradient][..], &mut products[..]);
        let images = (&current.cache[..], &mut step_moments[..]);
        self.manifold
            .project_with_image(x, step, &mut [], measures, &difference, images);

        let add_sums = |groups: &_, sums: &mut [f64]| {
            vector::measure_tile(
                gradient.tile(groups),
                groups,
                &[old_gradient],
                &mut sums[..1],
            );
            self.manifold
                .add_moments(multipliers, gradient, groups, &mut sums[1..]);
        };
        self.with_moments(
            gradient,
            (1 + self.manifold.moments_len(), add_sums),
            |moments, sums| {
                let mut seen = Curvatures::from_products(products, sums[0]);
                seen.expand_probe(
                    TiledLoop::over(step).multiplying(self.k),
                    (current, step),
                    distance,
                    &|groups, tile| {
                        self.dataless_tile(current, (gradient, &sums[1..]), groups, tile);
                    },
                );
                seen.probe_gradient -= 0.5 * distance * vector::dot(moments, moments);
                seen.probe_step -= 0.5 * distance * vector::dot(moments, step_moments);
                seen
            },
        )
    }
}
