//! One range's block of the normal matrix.

use crate::geometry::vec3::{Mat3, Vec3};

/// The two nodes of a bar. An index past the last free node is a pinned end.
pub(crate) type Ends = [usize; 2];

/// Resists the relative motion of its ends with the matrix `along·uuᵀ + tension·I`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct EdgeBlock {
    /// The unit vector `u`.
    pub(crate) direction: Vec3,
    pub(crate) along: f64,
    pub(crate) tension: f64,
}

impl EdgeBlock {
    pub(crate) fn along(direction: Vec3, along: f64) -> Self {
        Self {
            direction,
            along,
            tension: 0.0,
        }
    }

    #[inline]
    pub(super) fn entry(&self, a: usize, b: usize) -> f64 {
        self.along * self.direction[a] * self.direction[b] + if a == b { self.tension } else { 0.0 }
    }

    #[inline]
    pub(super) fn force(&self, motion: Vec3) -> Vec3 {
        self.direction * (self.along * self.direction.dot(motion)) + motion * self.tension
    }
}

/// The bars on `nodes` free nodes, with `ridge` added to the diagonal of its matrix.
#[derive(Clone, Copy)]
pub(crate) struct NormalMatrix<'a> {
    pub(crate) nodes: usize,
    pub(crate) axes: usize,
    pub(crate) ends: &'a [Ends],
    pub(crate) bars: &'a [EdgeBlock],
    pub(crate) ridge: f64,
}

impl NormalMatrix<'_> {
    pub(super) fn diagonal(self) -> Vec<Mat3> {
        let mut ridge = Mat3::default();
        ridge.add_diagonal(self.ridge, self.axes);
        let mut blocks = vec![ridge; self.nodes];
        for (ends, bar) in self.ends.iter().zip(self.bars) {
            for &node in ends.iter().filter(|&&node| node < self.nodes) {
                blocks[node].add_outer(bar.direction * bar.along, bar.direction);
                blocks[node].add_diagonal(bar.tension, self.axes);
            }
        }
        blocks
    }
}

/// How far the first end moves against the second.
#[inline]
pub(crate) fn relative(motions: &[Vec3], [i, j]: Ends) -> Vec3 {
    motions.get(i).copied().unwrap_or_default() - motions.get(j).copied().unwrap_or_default()
}

/// Adds `force` at the first end, and its opposite at the second.
#[inline]
pub(crate) fn pull(forces: &mut [Vec3], [i, j]: Ends, force: Vec3) {
    forces.get_mut(i).into_iter().for_each(|sum| *sum += force);
    forces.get_mut(j).into_iter().for_each(|sum| *sum -= force);
}

/// Parts of the inverse of a normal matrix.
pub(crate) struct SelectedInverse {
    /// Each node's diagonal block.
    pub(crate) nodes: Vec<Mat3>,
    /// For each bar, the share of a force between its ends that it bears itself: 1 if no other bar helps.
    pub(crate) leverages: Vec<f64>,
}

impl SelectedInverse {
    /// From the inverse's entries by node and axis.
    pub(super) fn from_entries(
        stiffness: NormalMatrix,
        entry: impl Fn([usize; 2], [usize; 2]) -> f64,
    ) -> Self {
        let block = |i: usize, j: usize| {
            let mut block = Mat3::default();
            for (a, b) in (0..stiffness.axes).flat_map(|a| (0..stiffness.axes).map(move |b| (a, b)))
            {
                block.0[a][b] = entry([i, a], [j, b]);
            }
            block
        };
        let nodes: Vec<Mat3> = (0..stiffness.nodes).map(|i| block(i, i)).collect();
        let leverage = |(&[i, j], bar): (&Ends, &EdgeBlock)| {
            let along = |block: &Mat3| bar.direction.dot(block.times(bar.direction));
            let shared = if i.max(j) < nodes.len() {
                along(&block(i, j))
            } else {
                0.0
            };
            bar.along
                * (nodes.get(i).map_or(0.0, along) + nodes.get(j).map_or(0.0, along) - 2.0 * shared)
        };
        Self {
            leverages: stiffness
                .ends
                .iter()
                .zip(stiffness.bars)
                .map(leverage)
                .collect(),
            nodes,
        }
    }
}
