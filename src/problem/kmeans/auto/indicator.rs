//! The point of the relaxation that stands for a partition exactly, with its cost and gradient in closed form.

use crate::linalg::parallel::tiled_loop::TiledLoop;
use crate::linalg::simd::{row, vectorized};
use crate::linalg::{Matrix, vector};
use crate::problem::kmeans::lloyd::partition::Partition;

pub(crate) fn indicator(labels: &[usize], k: usize) -> Matrix {
    let (mut sizes, mut x) = (vec![0.0_f64; k], Matrix::zeros(labels.len(), k));
    labels.iter().for_each(|&label| sizes[label] += 1.0);
    let entries: Vec<f64> = sizes.iter().map(|size| size.sqrt().recip()).collect();
    labels.iter().enumerate().for_each(|(i, &label)| x.row_mut(i)[label] = entries[label]);
    x
}

/// `−Σ nⱼ‖μⱼ‖²` over the clusters, for a partition of rows from which `origin` was subtracted.
pub(crate) fn cost(partition: &Partition, origin: &[f64]) -> f64 {
    let square =
        |label: usize| partition.means.row(label).iter().zip(origin).map(|(a, b)| (a + b) * (a + b)).sum::<f64>();
    -partition.sizes.iter().enumerate().map(|(label, &size)| size as f64 * square(label)).sum::<f64>()
}

/// The Riemannian gradient's entry for row `i` and cluster `j` is `−2√nⱼ ⟨yᵢ − its mean, μⱼ − the mean of all⟩`.
pub(super) fn gradient_norm(partition: &Partition) -> f64 {
    let Partition { rows, labels, means, sizes, .. } = partition;
    let (k, count) = (sizes.len(), labels.len() as f64);
    let centre: Vec<f64> =
        (0..means.cols()).map(|j| (0..k).map(|label| sizes[label] as f64 / count * means[(label, j)]).sum()).collect();
    let arms =
        Matrix::from_fn(k, means.cols(), |label, j| (sizes[label] as f64).sqrt() * (means[(label, j)] - centre[j]));
    let mut square = [0.0];
    TiledLoop::over(rows.plain).costing(k).run([], &mut square, |tile, [], square| {
        let (mut residual, mut entries) = (vec![0.0; means.stride()], vec![0.0; k]);
        vectorized!(|simd| {
            for i in tile {
                residual.copy_from_slice(rows.plain.streamed_row(i));
                row::blend(simd, &mut residual, 1.0, -1.0, means.tile(&(labels[i]..labels[i] + 1)));
                for (entry, arm) in entries.iter_mut().zip(arms.padded().chunks_exact(arms.stride())) {
                    *entry += row::dot(simd, &residual, arm).powi(2);
                }
            }
        });
        square[0] += vector::sum(&entries);
    });
    2.0 * square[0].sqrt()
}

#[cfg(test)]
mod tests {
    use super::super::KMeans;
    use super::*;
    use crate::linalg::random::{RngExt, substream};
    use crate::problem::kmeans::lloyd::rows::Rows;
    use crate::solver::Point;

    #[test]
    fn the_closed_forms_agree_with_the_objective() {
        let (mut rng, origin) = (substream(0, 0), [3.0, -1.0, 0.5, 0.0, 2.0]);
        let moved = Matrix::from_fn(203, 5, |_, _| rng.random::<f64>());
        let (data, rows) = (Matrix::from_fn(203, 5, |i, j| moved[(i, j)] + origin[j]), Rows::new(&moved));
        let partition = Partition::around(&rows, &moved.select_rows(&[0, 1, 2, 3]));
        let point = Point::evaluated(&KMeans::new(&data, 4).unwrap(), indicator(&partition.labels, 4));
        assert!((cost(&partition, &origin) / point.cost - 1.0).abs() < 1e-12);
        assert!((gradient_norm(&partition) / point.gradient_norm - 1.0).abs() < 1e-10);
    }
}
