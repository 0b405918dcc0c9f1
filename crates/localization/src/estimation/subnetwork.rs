//! A problem that can be solved on its own: some free nodes, the pinned nodes that they reach, and their ranges.

use std::collections::{HashMap, HashSet};

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::vector::median;

use super::Ends;
use crate::geometry::close_pairs;
use crate::geometry::vec3::{Plane, Vec3};

/// A range between two nodes of a site.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    /// The lower index first, so that a pinned end is the second.
    pub(crate) ends: Ends,
    pub(crate) distance: f64,
    /// Its stated deviation over the network's median one; 1 where none is stated.
    pub(crate) spread: f64,
    /// The squared difference in height of its ends, where heights are known and the site is their plan.
    pub(crate) rise_square: f64,
    /// Whether it has no noise, and so says nothing of the noise.
    pub(crate) is_exact: bool,
}

impl Link {
    #[inline]
    pub(crate) fn length_of(&self, offset: Vec3) -> f64 {
        (offset.square() + self.rise_square + 1e-60).sqrt()
    }

    #[inline]
    pub(crate) fn length(&self, points: &[Vec3]) -> f64 {
        self.length_of(points[self.ends[0]] - points[self.ends[1]])
    }

    /// The length's derivative by the first end.
    pub(crate) fn direction(&self, points: &[Vec3]) -> Vec3 {
        (points[self.ends[0]] - points[self.ends[1]]) * self.length(points).recip()
    }
}

/// Nodes `0..free` are to be placed; the rest stand at `pinned`.
#[derive(Clone)]
pub(crate) struct Subnetwork {
    pub(crate) axes: usize,
    pub(crate) free: usize,
    pub(crate) pinned: Vec<Vec3>,
    pub(crate) links: Vec<Link>,
    /// Weights are positions in `links`.
    pub(crate) graph: Adjacency<usize>,
    /// The median range: the scale of what is near and what is far.
    pub(crate) typical: f64,
    /// Free nodes lie on the side of this plane to which its normal points.
    pub(crate) side: Option<Plane>,
}

/// Part of a site, with the nodes around it pinned.
pub(crate) struct Patch {
    pub(crate) site: Subnetwork,
    /// Each node's index in the whole site, and likewise each link's.
    pub(crate) nodes: Vec<usize>,
    pub(crate) links: Vec<usize>,
    pub(crate) points: Vec<Vec3>,
}

impl Patch {
    /// Writes the free nodes' positions back to the whole site's.
    pub(crate) fn store(&self, points: &mut [Vec3]) {
        self.nodes
            .iter()
            .zip(&self.points[..self.site.free])
            .for_each(|(&node, &point)| points[node] = point);
    }
}

impl Subnetwork {
    pub(crate) fn new(axes: usize, free: usize, pinned: Vec<Vec3>, mut links: Vec<Link>) -> Self {
        links.iter_mut().for_each(|link| link.ends.sort_unstable());
        let edges = links
            .iter()
            .enumerate()
            .map(|(k, link)| (link.ends[0], link.ends[1], k));
        let graph = Adjacency::from_edges(free + pinned.len(), edges);
        // Anchors may reach much farther than sensors do.
        let inner = links.iter().filter(|link| link.ends[1] < free).count();
        let typical_lengths = links
            .iter()
            .filter(|link| link.distance > 0.0 && (link.ends[1] < free || inner < free));
        let typical = median(
            &mut typical_lengths
                .map(|link| link.distance)
                .collect::<Vec<_>>(),
        )
        .max(1e-20);
        Self {
            axes,
            free,
            pinned,
            links,
            graph,
            typical,
            side: None,
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.free + self.pinned.len()
    }

    /// Whether it has more sensors than a tag and its few companions, so that it can fold.
    pub(crate) fn is_mesh(&self) -> bool {
        self.free > 3
    }

    /// The pinned nodes in place, and the free ones at the origin.
    pub(crate) fn blank(&self) -> Vec<Vec3> {
        std::iter::repeat_n(Vec3::ZERO, self.free)
            .chain(self.pinned.iter().copied())
            .collect()
    }

    pub(crate) fn degree(&self, node: usize) -> usize {
        self.graph.degree(node)
    }

    pub(crate) fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> + Clone {
        self.graph.neighbours(node).map(|(other, _)| other)
    }

    /// How many of the ranges a fit uses up.
    pub(crate) fn unknowns(&self) -> usize {
        let unheld = self.axes.saturating_sub(self.pinned.len());
        let coordinates: usize = (0..self.free)
            .map(|node| self.degree(node).min(self.axes))
            .sum();
        coordinates
            .saturating_sub(unheld * (unheld + 1) / 2)
            .min(self.links.len())
    }

    /// Whether a point is on the side where free nodes may be.
    pub(crate) fn allows(&self, point: Vec3) -> bool {
        self.side
            .is_none_or(|side| side.height(point) >= -1e-9 * self.typical)
    }

    /// The nearest point that is allowed.
    #[inline]
    pub(crate) fn confine(&self, point: Vec3) -> Vec3 {
        self.side.map_or(point, |side| {
            point - side.normal * side.height(point).min(0.0)
        })
    }

    /// The given nodes, then other free ones in order of hops from them, up to `count` in all.
    pub(crate) fn around(&self, core: &[usize], count: usize) -> Vec<usize> {
        let mut nodes = core.to_vec();
        let mut next = 0;
        let mut seen: HashSet<usize> = core.iter().copied().collect();
        while next < nodes.len() && nodes.len() < count {
            nodes.extend(
                self.neighbours(nodes[next])
                    .filter(|&other| other < self.free && seen.insert(other)),
            );
            next += 1;
        }
        nodes.truncate(count.max(core.len()));
        nodes
    }

    /// The site in which `free` may move, held by those of their neighbours that are present.
    pub(crate) fn patch(
        &self,
        points: &[Vec3],
        free: &[usize],
        is_present: impl Fn(usize) -> bool,
    ) -> Patch {
        let mut indices: HashMap<usize, usize> = free.iter().copied().zip(0..).collect();
        let mut nodes = free.to_vec();
        let mut links = Vec::new();
        let mut sources = Vec::new();
        for (i, &node) in free.iter().enumerate() {
            for (other, link) in self
                .graph
                .neighbours(node)
                .filter(|&(other, _)| is_present(other))
            {
                let j = *indices.entry(other).or_insert_with(|| {
                    nodes.push(other);
                    nodes.len() - 1
                });
                if i < j {
                    links.push(Link {
                        ends: [i, j],
                        ..self.links[link]
                    });
                    sources.push(link);
                }
            }
        }
        let points: Vec<Vec3> = nodes.iter().map(|&node| points[node]).collect();
        let site = Self::new(self.axes, free.len(), points[free.len()..].to_vec(), links);
        Patch {
            site: Self {
                typical: self.typical,
                side: self.side,
                ..site
            },
            nodes,
            links: sources,
            points,
        }
    }

    /// The pairs of free nodes that are at most `radius` apart. It stops early once there are more than `limit`.
    pub(crate) fn close_pairs(&self, points: &[Vec3], radius: f64, limit: usize) -> Vec<Ends> {
        let points = Matrix::from_fn(self.free, self.axes, |i, axis| points[i][axis]);
        close_pairs(&points, self.free, radius, limit)
            .into_iter()
            .map(|(i, j, _)| [i, j])
            .collect()
    }

    /// How deep the free nodes two hops from `node` lie within radio reach of `point`, though it has no range to them.
    /// Each counts up to 1. A fold puts nodes there, and an open layout seldom does.
    pub(crate) fn crowding(
        &self,
        node: usize,
        point: Vec3,
        position: impl Fn(usize) -> Option<Vec3>,
    ) -> f64 {
        /// Enough neighbours to see around a node, however many it has.
        const WITNESSES: usize = 24;
        /// Just under a radio's reach over its median range, among nodes spread evenly in the plane and in space.
        const REACHES: [f64; 2] = [1.35, 1.2];
        let reach = self.typical * REACHES[self.axes - 2];
        let mut intruders = Vec::new();
        let mut total = 0.0;
        for near in self
            .neighbours(node)
            .filter(|&near| position(near).is_some())
            .take(WITNESSES)
        {
            for other in self
                .neighbours(near)
                .take(2 * WITNESSES)
                .filter(|&other| other < self.free && other != node)
            {
                let square =
                    position(other).map_or(f64::INFINITY, |other| (other - point).square());
                if square < reach * reach
                    && !intruders.contains(&other)
                    && !self.graph.has_edge(node, other)
                {
                    intruders.push(other);
                    total += (3.0 * (1.0 - square.sqrt() / reach)).min(1.0);
                }
            }
        }
        total
    }
}
