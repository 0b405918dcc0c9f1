//! Small geometric tools on matrices whose rows are points.

pub(super) mod vec3;

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::linalg::{Matrix, dense};
use vec3::{Mat3, Vec3, principal_axes};

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

pub(super) fn centroid(points: &Matrix) -> Vec<f64> {
    let mean = |j: usize| (0..points.rows()).map(|i| points[(i, j)]).sum::<f64>() / points.rows().max(1) as f64;
    (0..points.cols()).map(mean).collect()
}

fn shifted(points: &Matrix, sign: f64, by: &[f64]) -> Matrix {
    Matrix::from_fn(points.rows(), points.cols(), |i, j| points[(i, j)] + sign * by[j])
}

/// The orthogonal matrix nearest to a square one of up to three rows.
fn nearest_orthogonal(square: &Matrix) -> Option<Matrix> {
    let size = Some(square.rows()).filter(|&size| size <= 3 && square.is_finite())?;
    let row = |i: usize| if i < size { Vec3::from_slice(square.row(i)) } else { Vec3::ZERO };
    let nearest = Mat3([0, 1, 2].map(row)).polar_factor(size);
    Some(Matrix::from_fn(size, size, |i, j| nearest.0[i][j]))
}

/// The rigid motion, mirrored if that fits better, that takes `from` nearest to `onto`.
pub(super) fn alignment(from: &Matrix, onto: &Matrix) -> impl Fn(&Matrix) -> Matrix + use<> {
    let (source, target) = (centroid(from), centroid(onto));
    let rotation = nearest_orthogonal(&dense::gram(&shifted(from, -1.0, &source), &shifted(onto, -1.0, &target)))
        .unwrap_or_else(|| Matrix::from_fn(from.cols(), from.cols(), |i, j| f64::from(i == j)));
    move |points| shifted(&dense::product(&shifted(points, -1.0, &source), &rotation), 1.0, &target)
}

/// Whether the points lie, to a hundredth of their extent, on a line in two dimensions or in a plane in three.
pub(super) fn is_flat(points: &[Vec3], axes: usize) -> bool {
    let pairs = principal_axes(points.iter().copied(), axes).1;
    !points.is_empty() && pairs[0].0 <= 1e-4 * pairs[axes - 1].0
}

/// The pairs `i < j` among the first `count` points that are at most `radius` apart, sorted, with their distances.
/// Stops early once there are more than `limit`.
pub(crate) fn close_pairs(points: &Matrix, count: usize, radius: f64, limit: usize) -> Vec<(usize, usize, f64)> {
    let located = |i: usize| std::array::from_fn::<f64, 3, _>(|j| points.row(i).get(j).copied().unwrap_or(0.0));
    let tree = RTree::bulk_load((0..count).map(|i| GeomWithData::new(located(i), i)).collect());
    let mut pairs = Vec::new();
    for i in 0..count {
        let first = pairs.len();
        // The search is a little wide, so that `distance` alone decides a pair on the boundary.
        let near = tree.locate_within_distance(located(i), 1.0001 * radius * radius).filter(|other| other.data > i);
        let measured = near.map(|other| (i, other.data, distance(points.row(i), points.row(other.data))));
        pairs.extend(measured.filter(|pair| pair.2 <= radius));
        pairs[first..].sort_unstable_by_key(|pair| pair.1);
        if pairs.len() > limit {
            break;
        }
    }
    pairs
}
