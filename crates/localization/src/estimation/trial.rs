//! Tries another arrangement of a few nodes, with their surroundings free to give way.

use rdrsom_core::linalg::random::Rng;

use super::{
    Cost, Descent, Effort, Growth, KNEE, Noise, Patch, SEARCH_NOISE, Stop, Subnetwork,
    crowding_cost,
};
use crate::geometry::vec3::Vec3;

/// Nodes nearer than this share of a typical range to where they were have not moved.
pub(crate) const NEAR: f64 = 0.3;
/// The steps in which the surroundings give way.
const STEPS: usize = 11;

pub(crate) struct Trial<'a> {
    whole: &'a Subnetwork,
    /// Its own, since steps on a few nodes are not iterations of the whole.
    effort: Effort<'a>,
    noise: Noise,
    /// The nodes to rearrange come first.
    patch: Patch,
    core: usize,
}

/// An arrangement, and how it compares with the present one.
pub(crate) struct Outcome {
    pub(crate) patch: Patch,
    /// By how many nats the ranges fit better.
    pub(crate) gain: f64,
    /// The nodes that have moved, by their indices in the whole site, with their new positions.
    pub(crate) moved: Vec<(usize, Vec3)>,
}

impl<'a> Trial<'a> {
    pub(crate) fn new(
        site: &'a Subnetwork,
        points: &[Vec3],
        core: &[usize],
        noise: Noise,
        effort: &'a Effort,
    ) -> Self {
        // About one ring of neighbours.
        let free = site.around(
            core,
            core.len() + 8 + (4.0 * (core.len() as f64).powf(0.75)) as usize,
        );
        let patch = site.patch(points, &free, |_| true);
        Self {
            whole: site,
            effort: effort.fresh(),
            noise,
            patch,
            core: core.len(),
        }
    }

    /// The ranges that the trial works on.
    pub(crate) fn work(&self) -> usize {
        self.patch.links.len()
    }

    /// Grows the core afresh from its surroundings.
    pub(crate) fn regrown(self, whim: f64, rng: &mut Rng) -> Outcome {
        let noise = self.noise.at_least(SEARCH_NOISE, self.whole);
        let growth = Growth::new(
            &self.patch.site,
            self.patch.points.clone(),
            self.core,
            noise,
            &self.effort,
            rng,
        );
        let points = growth.with_whim(whim).grow(usize::MAX).points;
        self.relaxed(points)
    }

    /// Puts each node of the core where `position` says.
    pub(crate) fn moved(self, position: impl Fn(usize) -> Vec3) -> Outcome {
        let mut points = self.patch.points.clone();
        for (point, &node) in points.iter_mut().zip(&self.patch.nodes[..self.core]) {
            *point = self.whole.confine(position(node));
        }
        self.relaxed(points)
    }

    fn relaxed(mut self, mut points: Vec<Vec3>) -> Outcome {
        let site = &self.patch.site;
        let level = self.noise.level;
        let moved = |points: &[Vec3], before: &[Vec3]| -> Vec<(usize, Vec3)> {
            let far =
                (0..site.free).filter(|&i| (points[i] - before[i]).norm() > NEAR * site.typical);
            far.map(|i| (self.patch.nodes[i], points[i])).collect()
        };
        if moved(&points, &self.patch.points).is_empty() {
            return Outcome {
                patch: self.patch,
                gain: 0.0,
                moved: Vec::new(),
            };
        }
        let weights = self.noise.weights(site, &self.patch.points);
        let cost = Cost {
            weights: &weights,
            knee: KNEE * level,
        };
        Descent::new(site, &self.effort).run(&mut points, cost, Stop::rough(STEPS, level));
        let moved = moved(&points, &self.patch.points);
        let gain = (cost.at(site, &self.patch.points) - cost.at(site, &points)) / (level * level);
        self.patch.points = points;
        Outcome {
            patch: self.patch,
            gain,
            moved,
        }
    }
}

impl Outcome {
    /// By how much the moved nodes are less crowded than at `points`.
    pub(crate) fn relief(&self, whole: &Subnetwork, points: &[Vec3]) -> f64 {
        let new: std::collections::HashMap<usize, Vec3> = self.moved.iter().copied().collect();
        let relief = |&(node, point): &(usize, Vec3)| {
            whole.crowding(node, points[node], |other| Some(points[other]))
                - whole.crowding(node, point, |other| {
                    Some(new.get(&other).copied().unwrap_or(points[other]))
                })
        };
        self.moved.iter().map(relief).sum()
    }

    /// Whether the arrangement is to be preferred: by the ranges, or by crowding where they hardly care.
    pub(crate) fn is_better(&self, whole: &Subnetwork, points: &[Vec3]) -> bool {
        if self.moved.is_empty() || self.gain < -crowding_cost(f64::INFINITY) {
            return false;
        }
        let relief = self.relief(whole, points);
        self.gain + crowding_cost(relief.abs()).copysign(relief) > 1.0
    }
}
