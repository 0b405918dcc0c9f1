//! Products of one small manifold per row, on which every operation fuses into a single pass.

use std::ops::Range;

use crate::linalg::Matrix;

/// The geometry of a tile of rows, which begins at a multiple of eight as those of a pass do.
pub trait RowGeometry: Sync {
    fn restore_tile(&self, rows: &Range<usize>, x: &mut [f64]);

    /// Projects `v`, and writes to `multipliers`, unless it is empty, each row's coefficient on its radius.
    fn project_tile(&self, rows: &Range<usize>, x: &Matrix, v: &mut [f64], multipliers: &mut [f64]);

    /// Completes the Euclidean Hessian's `product` with `v` to the Riemannian one.
    fn curve_tile(
        &self,
        rows: &Range<usize>,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut [f64],
    ) {
        use crate::linalg::simd::{row, vectorized};
        vectorized!(|simd| row::with_stride!(stride = x.stride(), {
            let pairs = product
                .chunks_exact_mut(stride)
                .zip(v.tile(rows).chunks_exact(stride));
            for ((product, v), multiplier) in pairs.zip(&multipliers[rows.clone()]) {
                row::blend(simd, product, 1.0, -multiplier, v);
            }
        }));
        self.project_tile(rows, x, product, &mut []);
    }
}

/// The [`Manifold`](super::Manifold) methods that follow from [`RowGeometry`].
macro_rules! rowwise_methods {
    () => {
        fn restore(&self, x: &mut Matrix) {
            TiledLoop::over(x).run([x.padded_mut()], &mut [], |rows, [tile], _| {
                self.restore_tile(&rows, tile)
            });
        }

        fn project(&self, x: &Matrix, v: &mut Matrix) {
            TiledLoop::over(x).run([v.padded_mut()], &mut [], |rows, [tile], _| {
                self.project_tile(&rows, x, tile, &mut [])
            });
        }

        fn riemannian_gradient(
            &self,
            x: &Matrix,
            gradient: &mut Matrix,
            multipliers: &mut Vec<f64>,
        ) {
            multipliers.resize(x.rows(), 0.0);
            TiledLoop::over(x).run(
                [gradient.padded_mut(), multipliers],
                &mut [],
                |rows, [tile, multipliers], _| {
                    self.project_tile(&rows, x, tile, multipliers);
                },
            );
        }

        fn riemannian_hessian(
            &self,
            x: &Matrix,
            multipliers: &[f64],
            v: &Matrix,
            product: &mut Matrix,
        ) {
            TiledLoop::over(x).run([product.padded_mut()], &mut [], |rows, [tile], _| {
                self.curve_tile(&rows, x, multipliers, v, tile);
            });
        }

        fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
            TiledLoop::over(x)
                .costing(2)
                .run([out.padded_mut()], &mut [], |rows, [tile], _| {
                    super::geometry::step_tile(x, step, &rows, tile);
                    self.restore_tile(&rows, tile);
                });
        }

        fn project_sum(
            &self,
            x: &Matrix,
            (keep, terms): (f64, &[Term]),
            out: &mut Matrix,
            against: &[&Matrix],
            products: &mut [f64],
        ) {
            TiledLoop::over(x).costing(2).run(
                [out.padded_mut()],
                products,
                |rows, [tile], sums| {
                    vector::combine_tile(tile, keep, terms.iter().copied(), &rows);
                    self.project_tile(&rows, x, tile, &mut []);
                    vector::measure_tile(tile, &rows, against, sums);
                },
            );
        }
    };
}
pub(super) use rowwise_methods;
