//! Moves a layout that was built in a frame of its own onto the anchors, or onto another layout.

use rdrsom_core::linalg::vector::median;

use super::{Link, Subnetwork};
use crate::geometry::rigid_motion;
use crate::geometry::vec3::Vec3;

/// Each anchor is braced to this many that are far apart, and to as many that are near it.
const BRACES: usize = 5;
/// A brace's deviation over a range's. Stiffer ones would only slow the descent.
pub(crate) const EXACT_SPREAD: f64 = 0.3;
/// An overlay begins with so many nodes, which are too few to hold a fold, and takes so many rounds to spread.
const OVERLAY_NODES: usize = 20;
const OVERLAY_ROUNDS: usize = 5;
/// Nodes within this share of a typical range agree, however well the others do.
const AGREEING: f64 = 0.2;

/// The site with its anchors set free, and held to each other by exact ranges.
pub(crate) fn unpinned(site: &Subnetwork) -> Subnetwork {
    let anchors = &site.pinned;
    let mut spread_out = Vec::new();
    let mut nearest = vec![f64::INFINITY; anchors.len()];
    for _ in 0..BRACES.min(anchors.len()) {
        let next = (0..anchors.len())
            .max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))
            .unwrap_or(0);
        (0..anchors.len())
            .for_each(|a| nearest[a] = nearest[a].min((anchors[a] - anchors[next]).norm()));
        spread_out.push(next);
    }
    let mut pairs = Vec::new();
    for a in 0..anchors.len() {
        let mut others: Vec<usize> = (0..anchors.len()).collect();
        if others.len() > BRACES + 1 {
            let apart = |b: usize| (anchors[a] - anchors[b]).square();
            others.select_nth_unstable_by(BRACES, |&b, &c| apart(b).total_cmp(&apart(c)));
            others.truncate(BRACES + 1);
        }
        pairs.extend(
            others
                .iter()
                .chain(&spread_out)
                .filter(|&&b| b != a)
                .map(|&b| [a.min(b), a.max(b)]),
        );
    }
    pairs.sort_unstable();
    pairs.dedup();
    let braces = pairs.into_iter().map(|[a, b]| Link {
        ends: [site.free + a, site.free + b],
        distance: (anchors[a] - anchors[b]).norm(),
        spread: EXACT_SPREAD,
        rise_square: 0.0,
        is_exact: true,
    });
    let links = site.links.iter().copied().chain(braces).collect();
    Subnetwork {
        typical: site.typical,
        ..Subnetwork::new(site.axes, site.size(), Vec::new(), links)
    }
}

/// A layout of the [`unpinned`] site as one of the site itself.
pub(crate) fn pinned(site: &Subnetwork, mut points: Vec<Vec3>) -> Vec<Vec3> {
    if !site.pinned.is_empty() {
        let pairs: Vec<_> = points[site.free..]
            .iter()
            .copied()
            .zip(site.pinned.iter().copied())
            .collect();
        let motion = rigid_motion(&pairs, site.axes);
        points.iter_mut().for_each(|point| *point = motion(*point));
        points[site.free..].copy_from_slice(&site.pinned);
    }
    onto_allowed_side(site, points)
}

/// Reflects the whole layout if most of it is on the wrong side, and then whatever still is.
pub(crate) fn onto_allowed_side(site: &Subnetwork, mut points: Vec<Vec3>) -> Vec<Vec3> {
    if let Some(side) = site.side {
        let free = &mut points[..site.free];
        let is_reversed = free.iter().map(|&point| side.height(point)).sum::<f64>() < 0.0;
        free.iter_mut().for_each(|point| {
            *point = site.confine(if is_reversed {
                side.mirror(*point)
            } else {
                *point
            })
        });
    }
    points
}

/// Without anchors, `points` moved so that as much as possible coincides with `onto`.
pub(crate) fn overlaid(site: &Subnetwork, points: &[Vec3], onto: &[Vec3]) -> Vec<Vec3> {
    if !site.pinned.is_empty() {
        return points.to_vec();
    }
    let hub = (0..site.free)
        .max_by_key(|&node| site.degree(node))
        .unwrap_or(0);
    let mut agreeing = site.around(&[hub], OVERLAY_NODES.min(site.free / 2 + 2));
    let mut moved = Vec::new();
    for _ in 0..OVERLAY_ROUNDS {
        let motion = rigid_motion(
            &agreeing
                .iter()
                .map(|&i| (points[i], onto[i]))
                .collect::<Vec<_>>(),
            site.axes,
        );
        moved = points.iter().map(|&point| motion(point)).collect();
        let apart = |i: usize| (moved[i] - onto[i]).norm();
        let usual = median(&mut agreeing.iter().map(|&i| apart(i)).collect::<Vec<_>>());
        agreeing = (0..site.free)
            .filter(|&i| apart(i) <= (2.0 * usual).max(AGREEING * site.typical))
            .collect();
    }
    moved
}

/// The connected groups of nodes that lie more than `distance` apart in two layouts.
pub(crate) fn disagreements(
    site: &Subnetwork,
    a: &[Vec3],
    b: &[Vec3],
    distance: f64,
) -> Vec<Vec<usize>> {
    let nodes: Vec<usize> = (0..site.free)
        .filter(|&i| (a[i] - b[i]).norm() > distance)
        .collect();
    let groups = site.graph.induced(&nodes).components();
    groups
        .into_iter()
        .map(|group| group.into_iter().map(|i| nodes[i]).collect())
        .collect()
}
