//! The dual slack `S` at a point: its diagonal, and Rayleigh–Ritz estimates of its spectrum on the span of the factor.

use rdrsom_core::linalg::dense::{self, Rows, padded_len};
use rdrsom_core::linalg::simd::{prefetch, prefetch_span, row, vectorized};
use rdrsom_core::linalg::{Matrix, stride_for, vector, with_scratch};
use rdrsom_core::solver::Point;

use crate::linalg::eigen;
use crate::problem::maxcut::factor::Factor;
use crate::problem::maxcut::graph::Graph;

pub(in crate::problem::maxcut) struct Slack {
    /// `−μ`.
    pub(super) diagonal: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) gradient_norm: f64,
    /// In ascending order. The least eigenvalue is no higher than the first, and near a solution not much lower.
    ritz_values: Vec<f64>,
    /// The combinations of the factor's columns that are the Ritz vectors.
    pub(super) combinations: Matrix,
    /// The factor's least squared singular value over their mean. Near zero, the rank has room to spare.
    pub(crate) fullness: f64,
}

/// The Ritz values and combinations, and the fullness, from `XᵀX` and `XᵀSX`.
fn ritz_pairs(gram: &Matrix, projected: &Matrix, rows: usize) -> Option<(Vec<f64>, Matrix, f64)> {
    let (squares, axes) = eigen::portable::eigenpairs(gram)?;
    let first = squares.partition_point(|&square| square < 1e-10 * rows as f64);
    let basis = Matrix::from_fn(axes.rows(), squares.len() - first, |i, k| {
        axes[(i, first + k)] / squares[first + k].sqrt()
    });
    let (values, vectors) =
        eigen::portable::eigenpairs(&dense::gram(&basis, &dense::product(projected, &basis)))?;
    Some((
        values,
        dense::product(&basis, &vectors),
        squares[0] * squares.len() as f64 / rows as f64,
    ))
}

impl Slack {
    fn new(
        diagonal: Vec<f64>,
        [cost, gradient_norm]: [f64; 2],
        [gram, projected]: [&Matrix; 2],
    ) -> Self {
        let (ritz_values, combinations, fullness) = ritz_pairs(gram, projected, diagonal.len())
            .unwrap_or((vec![0.0], Matrix::zeros(gram.rows(), 1), 0.0));
        Self {
            diagonal,
            cost,
            gradient_norm,
            ritz_values,
            combinations,
            fullness,
        }
    }

    /// At an evaluated point, whose gradient is `2SX` and whose multipliers are `2μ`.
    pub(crate) fn at_point(point: &Point) -> Self {
        let mut projected = dense::gram(&point.x, &point.gradient);
        projected.combine(0.5, &[]);
        let diagonal = point
            .multipliers
            .iter()
            .map(|twice_mu| -0.5 * twice_mu)
            .collect();
        Self::new(
            diagonal,
            [point.cost, point.gradient_norm],
            [&dense::gram(&point.x, &point.x), &projected],
        )
    }

    /// At the factor's rows, scaled to unit length. All is in double precision, but no copy of the factor is stored.
    pub(crate) fn at_factor(graph: &Graph, factor: &Factor) -> Self {
        let rank = factor.rank;
        let scales = factor.scales();
        let adjacency = &*graph.adjacency;
        let stride = stride_for(rank);
        let len = padded_len(rank, rank);
        let mut diagonal = vec![0.0; factor.rows];
        let mut sums = vec![0.0; 2 * len + 1];
        factor
            .tiled_loop()
            .run([&mut diagonal], &mut sums, |rows, [diagonal], sums| {
                factor.with_tile(&rows, |x| {
                    with_scratch(x.len(), |product| {
                        vectorized!(|simd| {
                            for (((i, x), out), entry) in rows
                                .clone()
                                .zip(x.chunks_exact(stride))
                                .zip(product.chunks_exact_mut(stride))
                                .zip(diagonal)
                            {
                                for &j in adjacency.columns_of(i + 2..i + 3) {
                                    prefetch_span(
                                        factor.stored_row(j as usize).as_ptr(),
                                        8 * factor.width(),
                                    );
                                    prefetch(&scales[j as usize]);
                                }
                                for (j, weight) in adjacency.neighbours(i) {
                                    factor.add_row(weight * scales[j], j, out);
                                }
                                *entry = -row::dot(simd, out, x);
                                row::blend(simd, out, 1.0, *entry, x);
                            }
                        });
                        dense::add_upper_gram(
                            Rows::new(x, rank),
                            Rows::new(x, rank),
                            &mut sums[..len],
                        );
                        dense::add_upper_gram(
                            Rows::new(x, rank),
                            Rows::new(product, rank),
                            &mut sums[len..2 * len],
                        );
                        sums[2 * len] += vector::dot(product, product);
                    })
                });
            });
        let [gram, projected] = [0, len].map(|first| {
            Matrix::from_fn(rank, rank, |i, j| {
                sums[first + i.min(j) * stride + i.max(j)]
            })
        });
        let cost = -vector::sum(&diagonal) - 2.0 * graph.total_weight;
        Self::new(
            diagonal,
            [cost, 2.0 * sums[2 * len].sqrt()],
            [&gram, &projected],
        )
    }

    /// The uniform shift that the Ritz values call for.
    pub(crate) fn deficit(&self) -> f64 {
        -self.ritz_values[0]
    }

    /// The Frobenius norm of the negative part, as far as the span shows it.
    pub(super) fn negative_norm(&self) -> f64 {
        self.ritz_values
            .iter()
            .map(|value| value.min(0.0).powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// The diagonal of that negative part: where a shift is needed.
    pub(crate) fn needs(&self, factor: &Factor) -> Vec<f64> {
        let mut needs = vec![0.0; factor.rows];
        let stride = self.combinations.stride();
        factor
            .tiled_loop()
            .run([&mut needs], &mut [], |rows, [needs], _| {
                factor.with_tile(&rows, |x| {
                    with_scratch(rows.len() * stride, |vectors| {
                        dense::add_product(
                            Rows::new(x, factor.rank),
                            Rows::new(self.combinations.padded(), self.combinations.cols()),
                            vectors,
                        );
                        for (need, entries) in needs.iter_mut().zip(vectors.chunks_exact(stride)) {
                            *need = entries
                                .iter()
                                .zip(&self.ritz_values)
                                .map(|(entry, value)| (-value).max(0.0) * entry * entry)
                                .sum();
                        }
                    })
                });
            });
        needs
    }
}
