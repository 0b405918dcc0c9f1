//! Flip ambiguities: groups of nodes that can be reflected without much change to any range.
//!
//! Nodes are ordered so that each is fixed by its ranges to earlier ones. A node that is fixed only weakly may begin
//! such a group. The mirror plane is fitted to that node's earlier neighbours, or to the nodes that join the group to
//! the rest.

use std::collections::{BinaryHeap, HashSet};

use super::{Noise, Subnetwork};
use crate::geometry::vec3::{Plane, Vec3};

/// A change of this many deviations in one range ties its ends together.
const TYING: f64 = 5.0;
/// A node is firm if its reflection changes its ties by this many squared deviations in all.
const FIRM: f64 = 60.0;
/// More nodes than this are seldom flat by chance, and if they are anchors they are tried anyway.
const MAX_SUPPORTS: usize = 16;
/// Visits per range, over all floods.
const BUDGET: usize = 100;
/// The most noise over a typical range. Under more, five deviations are a whole range, and none would tie its ends.
const MOST_NOISE: f64 = 0.06;
/// A group within this share of a typical range of its mirror hardly moves.
const FLAT: f64 = 0.1;

pub(crate) struct Mirror {
    pub(crate) nodes: Vec<usize>,
    pub(crate) plane: Plane,
    /// The squared deviations by which the reflection changes the ranges, before anything gives way.
    pub(crate) strain: f64,
}

struct Search<'a> {
    site: &'a Subnetwork,
    points: &'a [Vec3],
    /// For each link, the inverse of its deviation; zero if it is not to be heeded.
    precisions: Vec<f64>,
    is_taken: Vec<bool>,
    /// The flood that last reached each node.
    marks: Vec<usize>,
    flood: usize,
    budget: usize,
}

impl Search<'_> {
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.site
            .graph
            .neighbours(node)
            .filter(|&(_, link)| self.precisions[link] > 0.0)
    }

    fn ties(&self, node: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.links(node).filter(|&(other, _)| self.is_taken[other])
    }

    /// By how many deviations a link changes if `node` is reflected and `other` is not.
    fn change(&self, plane: Plane, node: usize, (other, link): (usize, usize)) -> f64 {
        let length = |point: Vec3| self.site.links[link].length_of(point - self.points[other]);
        (length(plane.mirror(self.points[node])) - length(self.points[node])).abs()
            * self.precisions[link]
    }

    fn plane(&self, nodes: impl Iterator<Item = usize> + Clone) -> Plane {
        Plane::through(nodes.map(|node| self.points[node]), self.site.axes)
    }

    /// How firmly the nodes that are taken hold this one.
    fn firmness(&self, node: usize) -> f64 {
        let count = self.ties(node).count();
        let plane =
            (count > self.site.axes).then(|| self.plane(self.ties(node).map(|(other, _)| other)));
        let strain = plane.map_or(0.0, |plane| {
            self.ties(node)
                .map(|tie| self.change(plane, node, tie).powi(2))
                .sum()
        });
        // The counts only break ties.
        strain.min(FIRM) + 1e-3 * count as f64 + 1e-6 * self.site.degree(node) as f64
    }

    /// All that must be reflected with `start`. `None` if that includes a node that is taken.
    fn flood(&mut self, start: usize, plane: Plane) -> Option<Mirror> {
        self.flood += 1;
        self.marks[start] = self.flood;
        let mut nodes = vec![start];
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            self.budget = self.budget.checked_sub(self.site.degree(node))?;
            for tie @ (other, _) in self.site.graph.neighbours(node) {
                if self.marks[other] != self.flood && self.change(plane, node, tie) > TYING {
                    self.marks[other] = self.flood;
                    nodes.push((!self.is_taken[other]).then_some(other)?);
                }
            }
            next += 1;
        }
        let strain_of = |&node: &usize| {
            let outward = self
                .links(node)
                .filter(|&(other, _)| self.marks[other] != self.flood);
            outward
                .map(|tie| self.change(plane, node, tie).powi(2))
                .sum::<f64>()
        };
        Some(Mirror {
            strain: nodes.iter().map(strain_of).sum(),
            nodes,
            plane,
        })
    }

    /// The group of untaken nodes around `start`, if the taken nodes that it reaches are few or are all anchors.
    fn hanging(&mut self, start: usize) -> Option<Mirror> {
        self.flood += 1;
        self.marks[start] = self.flood;
        let mut nodes = vec![start];
        let mut supports = Vec::new();
        let mut next = 0;
        let mut free_supports = 0;
        while let Some(&node) = nodes.get(next) {
            self.budget = self
                .budget
                .checked_sub(self.site.degree(node))
                .filter(|_| free_supports <= MAX_SUPPORTS)?;
            for (other, link) in self.site.graph.neighbours(node) {
                if self.precisions[link] > 0.0
                    && std::mem::replace(&mut self.marks[other], self.flood) != self.flood
                {
                    free_supports += usize::from(self.is_taken[other] && other < self.site.free);
                    if self.is_taken[other] {
                        &mut supports
                    } else {
                        &mut nodes
                    }
                    .push(other);
                }
            }
            next += 1;
        }
        let plane = (!supports.is_empty()).then(|| self.plane(supports.iter().copied()))?;
        let strain_of = |&node: &usize| {
            self.ties(node)
                .map(|tie| self.change(plane, node, tie).powi(2))
                .sum::<f64>()
        };
        Some(Mirror {
            strain: nodes.iter().map(strain_of).sum(),
            nodes,
            plane,
        })
    }
}

/// The mirrors of a layout, heeding only links whose weight is positive. With `noise` their deviations follow.
pub(crate) fn mirrors(
    site: &Subnetwork,
    points: &[Vec3],
    weights: &[f64],
    noise: Noise,
) -> Vec<Mirror> {
    let level = noise.level.min(MOST_NOISE * site.typical);
    let mut search = Search {
        site,
        points,
        precisions: weights.iter().map(|weight| weight.sqrt() / level).collect(),
        is_taken: (0..site.size()).map(|node| node >= site.free).collect(),
        marks: vec![0; site.size()],
        flood: 0,
        budget: BUDGET * site.links.len() + 20_000,
    };
    let mut firmness: Vec<f64> = (0..site.free).map(|node| search.firmness(node)).collect();
    let mut queue: BinaryHeap<(u64, usize)> = firmness
        .iter()
        .map(|firmness| firmness.to_bits())
        .zip(0..)
        .collect();
    let mut mirrors = Vec::new();
    let mut known = HashSet::new();
    while let Some((bits, node)) = queue.pop() {
        if search.is_taken[node] || bits != firmness[node].to_bits() {
            continue;
        }
        let is_weak = firmness[node] < FIRM;
        let has_plane = is_weak && search.ties(node).count() >= site.axes;
        let own = has_plane.then(|| search.plane(search.ties(node).map(|(other, _)| other)));
        let found = [
            own.and_then(|plane| search.flood(node, plane)),
            is_weak.then(|| search.hanging(node)).flatten(),
        ];
        for mut mirror in found.into_iter().flatten() {
            // Without anchors, the whole network's mirror image is the same answer, so the smaller part is reflected.
            if site.pinned.is_empty() && 2 * mirror.nodes.len() > site.free {
                let larger: HashSet<usize> = mirror.nodes.iter().copied().collect();
                let is_apart =
                    |&node: &usize| mirror.plane.height(points[node]).abs() > TYING * level;
                mirror.nodes = (0..site.free)
                    .filter(|node| !larger.contains(node))
                    .filter(is_apart)
                    .collect();
            }
            let is_far = mirror
                .nodes
                .iter()
                .any(|&node| mirror.plane.height(points[node]).abs() > FLAT * site.typical);
            let is_possible =
                mirror.strain < 4.0 * FIRM + site.pinned.len().min(mirror.nodes.len()) as f64;
            let key = (node, mirror.nodes.len());
            mirrors.extend((is_far && is_possible && known.insert(key)).then_some(mirror));
        }
        search.is_taken[node] = true;
        for (other, _) in search
            .links(node)
            .filter(|&(other, _)| !search.is_taken[other])
        {
            if firmness[other] < FIRM {
                firmness[other] = search.firmness(other);
                queue.push((firmness[other].to_bits(), other));
            }
        }
    }
    mirrors
}
