//! What counts against a layout besides its residuals. Radios reach only so far, and mostly hear whatever is near: so a
//! fold shows in nodes that lie together without a range, and a tear in ranges drawn far longer than they measure.

use crate::linalg::Matrix;
use crate::linalg::space::Spot;
use crate::problem::snl::geometry::close_pairs;
use crate::problem::snl::misfit::Layout;
use crate::problem::snl::site::Site;

/// Nats per close pair without a range, where all close pairs usually have one.
const OVERLAP_COST: f64 = 0.4;
/// Nats per typical range by which a link is torn.
pub(crate) const TEAR_COST: f64 = 30.0;

/// How many typical ranges the links are stretched in all, beyond half of one each.
pub(crate) fn tearing(site: &Site, points: &[Spot]) -> f64 {
    site.links.iter().map(|link| ((link.length(points) - link.distance) / site.typical - 0.5).max(0.0)).sum()
}

/// From 0 to 1, how nearly a node's neighbours hear each other as often as they would within one radio's reach.
fn completeness(site: &Site) -> f64 {
    let (mut pairs, mut linked) = (0.0, 0.0);
    for node in (0..site.free).step_by(site.free / 200 + 1) {
        let near: Vec<usize> = site.neighbours(node).filter(|&other| other < site.free).take(16).collect();
        for (index, &a) in near.iter().enumerate() {
            pairs += index as f64;
            linked += near[..index].iter().filter(|&&b| site.graph.has_edge(a, b)).count() as f64;
        }
    }
    let complete = if site.axes == 2 { 0.58 } else { 0.47 };
    (linked / f64::max(complete * pairs, 1.0)).min(1.0).powi(4)
}

/// The robust misfit, plus the costs of folds and tears.
pub(crate) fn score(site: &Site, layout: &Layout) -> f64 {
    let points = Matrix::from_fn(site.free, site.axes, |i, axis| layout.points[i][axis]);
    let close = close_pairs(&points, site.free, site.typical, 10 * site.links.len());
    let overlaps = close.iter().filter(|&&(i, j, _)| !site.graph.has_edge(i, j)).count();
    layout.fit.misfit + OVERLAP_COST * completeness(site) * overlaps as f64 + TEAR_COST * tearing(site, &layout.points)
}
