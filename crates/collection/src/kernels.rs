//! Passes over a point that several families share.

use rdrsom_core::Matrix;
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::simd::{Vectors, ZERO, blocks, blocks_mut, f64x4, row, vectorized};
use rdrsom_core::linalg::vector;
use sprs::{CsMat, TriMat};

pub(crate) fn sparse(
    shape: (usize, usize),
    entries: impl IntoIterator<Item = (usize, usize, f64)>,
) -> CsMat<f64> {
    let mut triplets = TriMat::new(shape);
    entries
        .into_iter()
        .for_each(|(i, j, value)| triplets.add_triplet(i, j, value));
    triplets.to_csr()
}

/// `out = scale · a · x`, for `a` in compressed rows.
pub(crate) fn multiply_sparse(scale: f64, a: &CsMat<f64>, x: &Matrix, out: &mut Matrix) {
    let starts = a.indptr().into_raw_storage();
    let columns = a.indices();
    let values = a.data();
    let sources = blocks(x.padded());
    TiledLoop::over(out).costing(a.nnz() / a.rows()).run(
        [out.padded_mut()],
        &mut [],
        |rows, [tile], _| {
            // A part of a row at a time, whose sum so stays in registers.
            vectorized!(|simd| row::with_stride!(stride = x.stride(), {
                let width = stride.div_ceil(8);
                for (i, out) in rows.zip(tile.chunks_exact_mut(stride)) {
                    let own = starts[i]..starts[i + 1];
                    let entries = columns[own.clone()].iter().zip(&values[own]);
                    if stride == 4 {
                        let mut sum = [0.0; 4];
                        for (&j, &value) in entries.clone() {
                            sum = f64x4::fma(simd, [value; 4], x.padded().as_chunks().0[j], sum);
                        }
                        out.copy_from_slice(&f64x4::mul(simd, [scale; 4], sum));
                    }
                    for (k, out) in blocks_mut(out).iter_mut().enumerate() {
                        let mut sum = ZERO;
                        for (&j, &value) in entries.clone() {
                            sum = simd.axpy(value, sources[j * width + k], sum);
                        }
                        *out = simd.scale(scale, sum);
                    }
                }
            }));
        },
    );
}

/// `out = a · v`.
pub(crate) fn multiply_vector(a: &Matrix, v: &[f64], out: &mut [f64]) {
    TiledLoop::over(a).run([out], &mut [], |rows, [out], _| {
        out.iter_mut()
            .zip(rows)
            .for_each(|(out, i)| *out = vector::dot(a.row(i), v));
    });
}

/// The five-point Laplacian of a grid with zeros all round it, whose sites are numbered row by row.
pub(crate) fn laplacian(rows: usize, cols: usize) -> CsMat<f64> {
    let site = |k: usize| {
        let neighbours = [
            (k % cols + 1 < cols, k + 1),
            (k / cols + 1 < rows, k + cols),
        ];
        let pairs = neighbours
            .into_iter()
            .filter(|&(exists, _)| exists)
            .flat_map(move |(_, l)| [(k, l, -1.0), (l, k, -1.0)]);
        pairs.chain([(k, k, 4.0)])
    };
    sparse((rows * cols, rows * cols), (0..rows * cols).flat_map(site))
}

/// Sets `out` to `scale` times that Laplacian of the grid `v`, lets `add_to_row` add to each row, and returns `⟨v, out⟩`.
#[inline(always)]
pub(crate) fn apply_laplacian(
    scale: f64,
    v: &Matrix,
    out: &mut Matrix,
    add_to_row: impl Fn(usize, &mut [f64]) + Sync,
) -> f64 {
    let mut product = [0.0];
    let (height, width) = v.shape();
    TiledLoop::over(v)
        .costing(2)
        .run([out.padded_mut()], &mut product, |rows, [tile], sums| {
            vectorized!(|_simd| {
                for (i, out) in rows.clone().zip(tile.chunks_exact_mut(v.stride())) {
                    // A missing neighbour is stood in for by the row itself, and made up for on the diagonal.
                    let above = i.saturating_sub(1);
                    let below = (i + 1).min(height - 1);
                    let diagonal = 4.0 + f64::from(above == i) + f64::from(below == i);
                    let out = &mut out[..width];
                    let own = v.row(i);
                    let above = v.row(above);
                    let below = v.row(below);
                    for j in [0, width - 1] {
                        let beside = own.get(j.wrapping_sub(1)).unwrap_or(&0.0)
                            + own.get(j + 1).unwrap_or(&0.0);
                        out[j] = scale * (diagonal * own[j] - beside - (above[j] + below[j]));
                    }
                    for (((out, three), above), below) in out[1..]
                        .iter_mut()
                        .zip(own.windows(3))
                        .zip(&above[1..])
                        .zip(&below[1..])
                    {
                        *out =
                            scale * (diagonal * three[1] - (three[0] + three[2]) - (above + below));
                    }
                    add_to_row(i, out);
                }
            });
            vector::measure_tile(tile, &rows, &[v], sums);
        });
    product[0]
}

/// Multiplies column `j` of `p` by `scale · (p − j)`: the product with Brockett's `N = diag(p, …, 1)`.
pub(crate) fn weigh_columns(scale: f64, x: &mut Matrix) {
    let cols = x.cols() as i32;
    for i in 0..x.rows() {
        x.row_mut(i)
            .iter_mut()
            .zip(0..cols)
            .for_each(|(value, j)| *value *= scale * f64::from(cols - j));
    }
}

/// `Σ valuesⱼ · Nⱼⱼ` over the first `p`.
pub(crate) fn weighted_sum(values: &[f64], p: usize) -> f64 {
    values
        .iter()
        .zip((1..=p).rev())
        .map(|(value, weight)| value * weight as f64)
        .sum()
}

/// `a · x`, for `a` in compressed rows.
pub(crate) fn sparse_product(a: &CsMat<f64>, x: &Matrix) -> Matrix {
    let mut image = Matrix::zeros(a.rows(), x.cols());
    multiply_sparse(1.0, a, x, &mut image);
    image
}

pub(crate) fn entries(a: &CsMat<f64>) -> impl Iterator<Item = (usize, usize, f64)> {
    a.iter().map(|(&value, (i, j))| (i, j, value))
}
