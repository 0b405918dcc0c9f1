//! Penalties on a layout besides its residuals. Radios have a limited reach and usually hear what is near, so two
//! things count against a layout: close nodes without a range, and links drawn longer than nearly all others.

use super::misfit::Layout;
use super::subnetwork::{Link, Subnetwork};
use crate::problem::snl::geometry::vec3::Vec3;

/// Nats per close pair without a range, where all close pairs usually have one.
const OVERLAP_COST: f64 = 0.4;

/// Nats for a link drawn a fifth or more beyond its reach. That is less than it costs to break a range that is true.
const OVERREACH_COST: f64 = 10.0;
const LINKS_TO_LEARN_REACH: usize = 200;

/// Gives the links among the first `free` nodes their reach, from a quantile that outliers hardly move. Anchors may
/// reach much farther.
pub(crate) fn learn_reach(links: &mut [Link], free: usize) {
    let mut inner: Vec<&mut Link> = links.iter_mut().filter(|link| link.ends.iter().all(|&end| end < free)).collect();
    let count = inner.len();
    if count >= LINKS_TO_LEARN_REACH {
        let long = inner.select_nth_unstable_by(count * 17 / 20, |a, b| a.distance.total_cmp(&b.distance)).1.distance;
        inner.into_iter().for_each(|link| link.reach = 1.1 * long.max(1e-20));
    }
}

/// What it costs to draw a link at this length.
fn overreach(link: &Link, length: f64) -> f64 {
    OVERREACH_COST * (5.0 * (length / link.reach - 1.0)).clamp(0.0, 1.0)
}

/// How many typical ranges the links are stretched in all, beyond half of one each.
pub(crate) fn tearing(site: &Subnetwork, points: &[Vec3]) -> f64 {
    site.links.iter().map(|link| ((link.length(points) - link.distance) / site.typical - 0.5).max(0.0)).sum()
}

/// The cost of all links that are drawn beyond their reach.
pub(crate) fn stretching(site: &Subnetwork, points: &[Vec3]) -> f64 {
    site.links.iter().map(|link| overreach(link, link.length(points))).sum()
}

/// From 0 to 1, how nearly a node's neighbours hear each other as often as they would within one radio's reach.
fn completeness(site: &Subnetwork) -> f64 {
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

/// The robust misfit, plus the costs of folds and of stretched links.
pub(crate) fn score(site: &Subnetwork, layout: &Layout) -> f64 {
    let close = site.close_pairs(&layout.points, site.typical, 10 * site.links.len());
    let overlaps = close.iter().filter(|&&[i, j]| !site.graph.has_edge(i, j)).count();
    layout.fit.misfit + OVERLAP_COST * completeness(site) * overlaps as f64 + stretching(site, &layout.points)
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: usize = 2;

    /// Links with lengths spread evenly up to 1, of which every twentieth is multiplied by `spike`, and one to an anchor.
    fn learned(count: usize, spike: f64) -> Vec<Link> {
        let length = |k: usize| k as f64 / count as f64 * if k.is_multiple_of(20) { spike } else { 1.0 };
        let mut links: Vec<Link> =
            (1..=count).map(|k| Link::new([0, 1], length(k))).chain([Link::new([0, FREE], 9.0)]).collect();
        learn_reach(&mut links, FREE);
        links
    }

    #[test]
    fn the_reach_is_near_the_longest_true_range_whatever_the_outliers() {
        for spike in [1.0, 2.0, 100.0] {
            let links = learned(400, spike);
            assert!(links[..400].iter().all(|link| (0.9..1.0).contains(&link.reach)), "{:?}", links[0]);
            assert_eq!(overreach(&links[0], 0.9), 0.0);
            assert_eq!(overreach(&links[0], 2.0), OVERREACH_COST);
        }
    }

    #[test]
    fn links_to_anchors_and_in_small_groups_may_have_any_length() {
        assert_eq!(overreach(&learned(400, 1.0)[400], 9.0), 0.0);
        assert!(learned(LINKS_TO_LEARN_REACH - 1, 1.0).iter().all(|link| overreach(link, 9.0) == 0.0));
    }
}
