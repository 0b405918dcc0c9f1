//! The geometry of [`FixedVectorStiefel`](crate::manifold::FixedVectorStiefel), on [packed](crate::linalg::dense::packed) matrices.
//!
//! Below, `e` is the unit all-ones vector and `a = Xᵀe`, a unit vector at every point of the manifold.

use std::ops::Range;

use crate::linalg::dense::packed::{self, GROUP, Groups, Product};
use crate::linalg::dense::small::{inverse_sqrt, split};
use crate::linalg::dense::{self, Rows, mirror_upper, padded_len, stride_for};
use crate::linalg::parallel::tiled_loop::{Fill, TiledLoop};
use crate::linalg::random::{gaussian_matrix, seeded};
use crate::linalg::{Matrix, Term, vector, with_scratch};
use crate::manifold::Manifold;
use crate::manifold::geometry::step_tile;
use crate::manifold::stiefel::{negate_symmetric_part, orthonormality_error, polar_factor};

#[doc(hidden)]
#[derive(Clone)]
pub struct PackedFixedVector {
    rows: usize,
    cols: usize,
    e: Matrix,
}

/// `m += factor * u vᵀ` on padded rows.
fn add_outer(m: &mut [f64], factor: f64, u: &[f64], v: &[f64]) {
    for (target, u) in m.chunks_exact_mut(v.len()).zip(u) {
        target
            .iter_mut()
            .zip(v)
            .for_each(|(entry, v)| *entry += factor * u * v);
    }
}

/// `out = m v` on padded rows.
fn multiply(m: &[f64], v: &[f64], out: &mut [f64]) {
    out.iter_mut()
        .zip(m.chunks_exact(v.len()))
        .for_each(|(out, row)| *out = vector::dot(row, v));
}

fn normalize(v: &mut [f64]) -> f64 {
    let norm = vector::dot(v, v).sqrt();
    v.iter_mut().for_each(|value| *value /= norm);
    norm
}

fn unit_ones(rows: usize) -> Matrix {
    Matrix::from_fn(rows, 1, |_, _| (rows as f64).sqrt().recip())
}

pub(crate) fn dimension(rows: usize, cols: usize) -> usize {
    cols * (cols - 1) / 2 + (rows - cols) * (cols - 1)
}

/// Of a point that is not packed.
pub(crate) fn infeasibility(x: &Matrix) -> f64 {
    let e = unit_ones(x.rows());
    let mut residual = dense::product(x, &dense::gram(x, &e));
    residual.combine(1.0, &[(-1.0, &e)]);
    orthonormality_error(x).hypot(residual.norm())
}

impl PackedFixedVector {
    pub(crate) fn new(rows: usize, cols: usize) -> Self {
        Self {
            rows,
            cols,
            e: packed::pack(&unit_ones(rows)),
        }
    }

    /// The lengths of a padded square matrix and of a padded row.
    fn lengths(&self) -> (usize, usize) {
        (padded_len(self.cols, self.cols), stride_for(self.cols))
    }

    /// Has `fill` write each tile of `A`, then takes the polar factor of `eqᵀ + (I − eeᵀ)A(I − qqᵀ)`, with `q` the unit
    /// vector along `Aᵀe`. That is `A(I − qqᵀ)M^(−1/2) + eqᵀ`, where `M = qqᵀ + (I − qqᵀ)AᵀA(I − qqᵀ)`.
    fn orthonormalize(&self, x: &mut Matrix, fill: Fill) -> usize {
        let (square, stride) = self.lengths();
        let cols = self.cols;
        let pass = TiledLoop::over(x).multiplying(self.cols);
        with_scratch(square + 2 * stride, |scratch| {
            pass.run(
                [x.padded_mut()],
                &mut scratch[..square + stride],
                |groups, [tile], sums| {
                    fill(&groups, tile);
                    packed::add_upper_gram(Groups::new(tile, cols), &mut sums[..square]);
                    packed::add_gram(
                        Groups::of(&self.e, &groups),
                        Groups::new(tile, cols),
                        &mut sums[square..],
                    );
                },
            );
            let [m, q, mq] = split(scratch, [square, stride, stride]);
            if normalize(q) == 0.0 {
                q.fill(0.0);
                q[0] = 1.0;
            }
            mirror_upper(m, cols);
            // Any positive multiple of qqᵀ gives the same factor; one of the size of the rest keeps M well conditioned.
            let mean_diagonal = m.iter().step_by(stride + 1).sum::<f64>() / cols as f64;
            multiply(m, q, mq);
            add_outer(m, -1.0, mq, q);
            add_outer(m, -1.0, q, mq);
            add_outer(m, vector::dot(q, mq) + mean_diagonal.max(1.0), q, q);
            let steps = inverse_sqrt(m, cols);
            multiply(m, q, mq);
            add_outer(m, -1.0, mq, q);
            pass.run([x.padded_mut()], &mut [], |groups, [tile], _| {
                with_scratch(tile.len(), |old| {
                    old.copy_from_slice(tile);
                    packed::set_products(
                        &[
                            (Groups::new(old, cols), m),
                            (Groups::of(&self.e, &groups), q),
                        ],
                        tile,
                        cols,
                    );
                });
            });
            steps
        })
    }

    /// Has `fill` write each tile of `V`, sets it to `V(I − aaᵀ) + X(Caaᵀ − sym C)` with `C = XᵀV`, and measures it.
    /// The part removed is `X sym(C) + waᵀ`; `multipliers`, unless empty, gets `−sym(C)` and then `−w`.
    pub fn project_filled(
        &self,
        x: &Matrix,
        v: &mut Matrix,
        multipliers: &mut [f64],
        measures: (&[&Matrix], &mut [f64]),
        fill: Fill,
    ) {
        self.project_with_image(x, v, multipliers, measures, fill, (&[], &mut []));
    }

    /// [`project_filled`](Self::project_filled), which also keeps `LV` up to date for a linear map `L`, given `LX`.
    pub fn project_with_image(
        &self,
        x: &Matrix,
        v: &mut Matrix,
        multipliers: &mut [f64],
        (against, products): (&[&Matrix], &mut [f64]),
        fill: Fill,
        (image_of_x, image_of_v): (&[f64], &mut [f64]),
    ) {
        let (square, stride) = self.lengths();
        let cols = self.cols;
        let pass = TiledLoop::over(x).multiplying(self.cols);
        with_scratch(square + 2 * stride, |scratch| {
            pass.run(
                [v.padded_mut()],
                &mut scratch[..square + stride],
                |groups, [tile], sums| {
                    fill(&groups, tile);
                    packed::add_gram(
                        Groups::of(x, &groups),
                        Groups::new(tile, cols),
                        &mut sums[..square],
                    );
                    packed::add_gram(
                        Groups::of(&self.e, &groups),
                        Groups::of(x, &groups),
                        &mut sums[square..],
                    );
                },
            );
            let [c, a, ca] = split(scratch, [square, stride, stride]);
            normalize(a);
            multiply(c, a, ca);
            negate_symmetric_part(c, cols);
            let (symmetric, w) = multipliers.split_at_mut(square.min(multipliers.len()));
            symmetric.copy_from_slice(&c[..symmetric.len()]);
            add_outer(c, 1.0, ca, a);
            for row in image_of_v.chunks_exact_mut(stride) {
                add_outer(row, -vector::dot(row, a), &[1.0], a);
            }
            dense::add_product(Rows::new(image_of_x, cols), Rows::new(c, cols), image_of_v);
            pass.run([v.padded_mut(), w], products, |groups, [tile, w], sums| {
                with_scratch(GROUP * groups.len(), |along| {
                    packed::add_combination(Groups::new(tile, cols), -1.0, a, along);
                    packed::add_products(
                        &[(Groups::of(x, &groups), c), (Groups::new(along, 1), a)],
                        tile,
                        cols,
                    );
                    w.copy_from_slice(&along[..w.len()]);
                });
                packed::add_combination(Groups::of(x, &groups), 1.0, ca, w);
                vector::measure_tile(tile, &groups, against, sums);
            });
        });
    }

    /// The length of the multipliers that [`project_filled`](Self::project_filled) writes.
    pub fn multiplier_len(&self) -> usize {
        self.lengths().0 + GROUP * self.e.rows()
    }

    /// The length of the sums that [`add_moments`](Self::add_moments) takes.
    pub fn moments_len(&self) -> usize {
        2 * stride_for(self.cols)
    }

    /// Adds the given groups' share of `Vᵀe` and `−Vᵀw` to `moments`.
    pub fn add_moments(
        &self,
        multipliers: &[f64],
        v: &Matrix,
        groups: &Range<usize>,
        moments: &mut [f64],
    ) {
        let (square, stride) = self.lengths();
        packed::add_gram(
            Groups::of(&self.e, groups),
            Groups::of(v, groups),
            &mut moments[..stride],
        );
        let w = Groups::of_column(&multipliers[square..], groups);
        packed::add_gram(w, Groups::of(v, groups), &mut moments[stride..]);
    }

    /// The given groups of what the constraints' curvature adds to a Hessian's product with `V`:
    /// `−V sym(C) − w(Vᵀe)ᵀ − e(Vᵀw)ᵀ`.
    pub fn curvature<'a>(
        &'a self,
        multipliers: &'a [f64],
        (v, moments): (&'a Matrix, &'a [f64]),
        groups: &Range<usize>,
    ) -> [Product<'a>; 3] {
        let (square, stride) = self.lengths();
        let (symmetric, w) = multipliers.split_at(square);
        let (plain, weighted) = moments.split_at(stride);
        let w = Groups::of_column(w, groups);
        [
            (Groups::of(v, groups), symmetric),
            (w, plain),
            (Groups::of(&self.e, groups), weighted),
        ]
    }
}

impl Manifold for PackedFixedVector {
    fn shape(&self) -> (usize, usize) {
        (self.e.rows(), GROUP * self.cols)
    }

    fn dimension(&self) -> usize {
        dimension(self.rows, self.cols)
    }

    fn typical_distance(&self) -> f64 {
        (self.cols as f64).sqrt()
    }

    fn longest_unprojected_step(&self) -> f64 {
        f64::INFINITY
    }

    fn infeasibility(&self, x: &Matrix) -> f64 {
        infeasibility(&packed::unpack(x, self.rows))
    }

    fn random_point(&self, seed: u64) -> Matrix {
        let mut x = packed::pack(&gaussian_matrix(self.rows, self.cols, &mut seeded(seed)));
        self.restore(&mut x);
        x
    }

    fn restore(&self, x: &mut Matrix) {
        polar_factor(x, &|_, _| (), |x, fill| self.orthonormalize(x, fill));
    }

    fn retract(&self, x: &Matrix, step: &[Term], out: &mut Matrix) {
        polar_factor(
            out,
            &|groups, tile| step_tile(x, step, groups, tile),
            |x, fill| self.orthonormalize(x, fill),
        );
    }

    fn project(&self, x: &Matrix, v: &mut Matrix) {
        self.project_filled(x, v, &mut [], (&[], &mut []), &|_, _| ());
    }

    fn project_sum(
        &self,
        x: &Matrix,
        (keep, terms): (f64, &[Term]),
        out: &mut Matrix,
        against: &[&Matrix],
        products: &mut [f64],
    ) {
        self.project_filled(x, out, &mut [], (against, products), &|groups, tile| {
            vector::combine_tile(tile, keep, terms.iter().copied(), groups);
        });
    }

    fn riemannian_gradient(&self, x: &Matrix, gradient: &mut Matrix, multipliers: &mut Vec<f64>) {
        multipliers.resize(self.multiplier_len(), 0.0);
        self.project_filled(x, gradient, multipliers, (&[], &mut []), &|_, _| ());
    }

    fn riemannian_hessian(
        &self,
        x: &Matrix,
        multipliers: &[f64],
        v: &Matrix,
        product: &mut Matrix,
    ) {
        with_scratch(self.moments_len(), |moments| {
            TiledLoop::over(v)
                .multiplying(2)
                .run([], moments, |groups, [], sums| {
                    self.add_moments(multipliers, v, &groups, sums)
                });
            self.project_filled(x, product, &mut [], (&[], &mut []), &|groups, tile| {
                packed::add_products(
                    &self.curvature(multipliers, (v, moments), groups),
                    tile,
                    self.cols,
                );
            });
        });
    }
}
