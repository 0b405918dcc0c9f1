//! What a radio range adds to the ranges: sensors without one are far apart, and those with one are near. Each of
//! these bounds is a wall, which costs nothing until it is passed.

use rdrsom_core::linalg::vector::median;

use super::{Ends, Link, Subnetwork};
use crate::geometry::vec3::Vec3;

/// Pairs within this multiple of the clearance get a wall, since a descent may bring them nearer.
const MARGIN: f64 = 1.25;
/// A guess needs so many close pairs, and keeps to this share of the likely range, as too wide a wall does harm.
const LEAST_CLOSE_PAIRS: usize = 30;
const CLEARANCE_SHARE: f64 = 0.9;

/// Bounds on the distance between two sensors.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RadioRange {
    /// The least distance of a pair without a range.
    pub(crate) clearance: f64,
    /// The greatest distance of a pair with one.
    pub(crate) reach: f64,
}

impl RadioRange {
    pub(crate) const UNKNOWN: Self = Self {
        clearance: 0.0,
        reach: f64::INFINITY,
    };

    /// A cautious guess at the clearance, if the given share of the pairs that lie close together do have a range.
    pub(crate) fn guessed(site: &Subnetwork, points: &[Vec3], share: f64) -> Option<Self> {
        let inner = site.links.iter().filter(|link| link.ends[1] < site.free);
        let mut distances: Vec<f64> = inner.map(|link| link.distance).collect();
        // Among evenly spread sensors, half of the ranges lie in the inner half of the radio's ball.
        let radius = median(&mut distances) * 2f64.powf(1.0 / site.axes as f64);
        let close = site.close_pairs(points, 0.5 * radius, distances.len());
        let measured = close
            .iter()
            .filter(|&&[i, j]| site.graph.has_edge(i, j))
            .count();
        ((LEAST_CLOSE_PAIRS..=distances.len() / 2).contains(&close.len())
            && measured as f64 >= share * close.len() as f64)
            .then_some(Self {
                clearance: CLEARANCE_SHARE * radius,
                reach: f64::INFINITY,
            })
    }
}

/// The walls near one layout.
pub(crate) struct Walls {
    radio: RadioRange,
    /// Over that of a typical range.
    pub(crate) weight: f64,
    /// The pairs without a range that may come too near.
    pub(crate) pairs: Vec<Ends>,
}

impl Walls {
    pub(crate) const NONE: Self = Self {
        radio: RadioRange::UNKNOWN,
        weight: 0.0,
        pairs: Vec::new(),
    };

    /// `None` if most pairs within the radio range have no range.
    pub(crate) fn near(
        site: &Subnetwork,
        points: &[Vec3],
        radio: RadioRange,
        weight: f64,
    ) -> Option<Self> {
        let limit = 20 * site.links.len() + 1000;
        let mut pairs = Some(site.close_pairs(points, MARGIN * radio.clearance, limit))
            .filter(|all| all.len() <= limit)?;
        pairs.retain(|&[i, j]| !site.graph.has_edge(i, j));
        Some(Self {
            radio,
            weight,
            pairs,
        })
    }

    /// By how much a link of this length is too long. Anchors may reach any distance.
    #[inline]
    pub(crate) fn overshoot(&self, site: &Subnetwork, link: &Link, length: f64) -> f64 {
        if length > self.radio.reach && link.ends[1] < site.free {
            length - self.radio.reach
        } else {
            0.0
        }
    }

    /// By how much a pair without a range is too near.
    #[inline]
    pub(crate) fn intrusion(&self, distance: f64) -> f64 {
        (self.radio.clearance - distance).max(0.0)
    }

    pub(crate) fn cost(&self, site: &Subnetwork, points: &[Vec3]) -> f64 {
        let bounded = if self.radio.reach.is_finite() {
            &site.links[..]
        } else {
            &[]
        };
        let overshoots = bounded
            .iter()
            .map(|link| self.overshoot(site, link, link.length(points)));
        let intrusions = self
            .pairs
            .iter()
            .map(|&[i, j]| self.intrusion((points[i] - points[j]).norm()));
        0.5 * self.weight
            * overshoots
                .chain(intrusions)
                .map(|depth| depth * depth)
                .sum::<f64>()
    }
}
