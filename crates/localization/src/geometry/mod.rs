//! Small geometric tools on matrices whose rows are points.

pub(super) mod vec3;

use rdrsom_core::linalg::Matrix;
use rstar::RTree;
use rstar::primitives::GeomWithData;
use vec3::{Mat3, Vec3, principal_axes};

pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).powi(2))
        .sum::<f64>()
        .sqrt()
}

pub(super) fn centroid(points: &Matrix) -> Vec<f64> {
    let mean = |j: usize| {
        (0..points.rows()).map(|i| points[(i, j)]).sum::<f64>() / points.rows().max(1) as f64
    };
    (0..points.cols()).map(mean).collect()
}

/// The rigid motion, mirrored if that fits better, that takes each pair's first point nearest to its second.
pub(super) fn rigid_motion(pairs: &[(Vec3, Vec3)], axes: usize) -> impl Fn(Vec3) -> Vec3 + use<> {
    let share = 1.0 / pairs.len().max(1) as f64;
    let (from, onto) = pairs
        .iter()
        .fold((Vec3::ZERO, Vec3::ZERO), |(from, onto), &(point, image)| {
            (from + point, onto + image)
        });
    let from = from * share;
    let onto = onto * share;
    let mut cross = Mat3::default();
    pairs
        .iter()
        .for_each(|&(a, b)| cross.add_outer(b - onto, a - from));
    let rotation = cross.polar_factor(axes);
    move |point| rotation.times(point - from) + onto
}

/// The same for the rows of matrices of up to three columns.
pub(super) fn alignment(from: &Matrix, onto: &Matrix) -> impl Fn(&Matrix) -> Matrix + use<> {
    let pairs: Vec<_> = (0..from.rows())
        .map(|i| (Vec3::from_slice(from.row(i)), Vec3::from_slice(onto.row(i))))
        .collect();
    let motion = rigid_motion(&pairs, from.cols());
    move |points| {
        Matrix::from_fn(points.rows(), points.cols(), |i, j| {
            motion(Vec3::from_slice(points.row(i)))[j]
        })
    }
}

/// Whether the points lie, to a hundredth of their extent, on a line in two dimensions or in a plane in three.
pub(super) fn is_flat(points: &[Vec3], axes: usize) -> bool {
    let (_, pairs) = principal_axes(points.iter().copied(), axes);
    let spreads = pairs.map(|(spread, _)| spread);
    !points.is_empty() && spreads[0] <= 1e-4 * spreads[axes - 1]
}

/// The pairs `i < j` among the first `count` points that are at most `radius` apart, sorted, with their distances.
/// Stops early once there are more than `limit`.
pub(crate) fn close_pairs(
    points: &Matrix,
    count: usize,
    radius: f64,
    limit: usize,
) -> Vec<(usize, usize, f64)> {
    let located = |i: usize| {
        std::array::from_fn::<f64, 3, _>(|j| points.row(i).get(j).copied().unwrap_or(0.0))
    };
    let tree = RTree::bulk_load(
        (0..count)
            .map(|i| GeomWithData::new(located(i), i))
            .collect(),
    );
    let mut pairs = Vec::new();
    for i in 0..count {
        let first = pairs.len();
        // The search is a little wide, so that `distance` alone decides a pair on the boundary.
        let near = tree
            .locate_within_distance(located(i), 1.0001 * radius * radius)
            .filter(|other| other.data > i);
        let measured = near.map(|other| {
            (
                i,
                other.data,
                distance(points.row(i), points.row(other.data)),
            )
        });
        pairs.extend(measured.filter(|&(_, _, distance)| distance <= radius));
        pairs[first..].sort_unstable_by_key(|&(_, other, _)| other);
        if pairs.len() > limit {
            break;
        }
    }
    pairs
}
