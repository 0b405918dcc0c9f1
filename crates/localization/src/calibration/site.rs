//! One subnetwork under a model of its errors, and its share of the joint normal equations.

use std::borrow::Cow;

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::product;

use super::biases::{Biases, OFFSET, SCALE, Term};
use super::mixture::Cavity;
use crate::estimation::{
    EdgeBlock, Ends, Link, NormalEquations, NormalMatrix, Subnetwork, pull, relative,
};
use crate::geometry::vec3::{Mat3, Vec3};

/// The multiplications per range that a factorisation may take.
const FACTOR_BUDGET: f64 = 1e5;
/// The weight of a known coordinate over a range's.
const KNOWN_STIFFNESS: f64 = 1e5;
/// Among more biases than this, a range's variance leaves out their correlations, which would cost the most.
const MAX_CORRELATED: usize = 200;
/// No node moves by more than this share of a typical range in one step.
pub(super) const LONGEST_STEP: f64 = 0.3;
/// The shares of a step that are tried in turn.
const STEP_SHARES: [f64; 4] = [1.0, 0.4, 0.1, 0.01];
/// The factors on the damping after a shortened step and after a whole one, and its greatest value.
const DAMPING: [f64; 3] = [5.0, 0.3, 1e4];

/// A subnetwork, with what ties it to the others.
pub(super) struct Site<'a> {
    pub(super) net: Cow<'a, Subnetwork>,
    /// The network's index of each pinned node.
    pub(super) anchors: Vec<usize>,
    /// For each node, its place among the delays.
    pub(super) devices: Vec<Option<usize>>,
    /// A free node, an axis, and the value that it is known to have there.
    pub(super) known: Vec<(usize, usize, f64)>,
}

/// The normal factor `exp(−weight · residual²/2 + information · residual)`, which stands in for a range's likelihood.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Approximation {
    pub(super) weight: f64,
    pub(super) information: f64,
    pub(super) cavity: Cavity,
}

#[derive(Clone)]
pub(super) struct State {
    pub(super) points: Vec<Vec3>,
    pub(super) ranges: Vec<Approximation>,
    /// Levenberg's damping, over its least value.
    pub(super) damping: f64,
}

/// The site's positions eliminated from the equations, for the biases at `places`.
pub(super) struct Reduced {
    pub(super) places: Vec<usize>,
    /// The Schur complement, with the right-hand side as a further column.
    pub(super) equations: Matrix,
    /// The same matrix without the elimination.
    pub(super) unreduced: Matrix,
    step: Vec<Vec3>,
    /// How the positions give way to each bias, and what then remains of it in each range.
    responses: Vec<Vec<Vec3>>,
    remainders: Matrix,
    /// Of each fitted range and each position, with the biases held.
    variances: Vec<f64>,
    pub(super) covariances: Vec<Mat3>,
}

/// `sparseᵀ · dense`. A range depends on only a few of the biases.
fn sparse_gram(sparse: &Matrix, dense: &Matrix) -> Matrix {
    let mut gram = Matrix::zeros(sparse.cols(), dense.cols());
    for k in 0..sparse.rows() {
        for (i, entry) in sparse
            .row(k)
            .iter()
            .enumerate()
            .filter(|&(_, slope)| *slope != 0.0)
        {
            gram.row_mut(i)
                .iter_mut()
                .zip(dense.row(k))
                .for_each(|(sum, other)| *sum += entry * other);
        }
    }
    gram
}

impl Site<'_> {
    fn ends(&self) -> Vec<Ends> {
        let pins = self.known.iter().map(|&(node, ..)| [node, self.net.free]);
        self.net
            .links
            .iter()
            .map(|link| link.ends)
            .chain(pins)
            .collect()
    }

    pub(super) fn analyse(&self) -> NormalEquations {
        let budget = FACTOR_BUDGET * self.net.links.len() as f64;
        NormalEquations::analyse(self.net.free, self.net.axes, &self.ends(), budget)
    }

    pub(super) fn anchor(&self, link: &Link) -> Option<usize> {
        link.ends[1]
            .checked_sub(self.net.free)
            .map(|pinned| self.anchors[pinned])
    }

    pub(super) fn residual(&self, link: &Link, points: &[Vec3], biases: &Biases) -> f64 {
        link.distance
            - biases.factor() * link.length(points)
            - biases.added(link.ends.map(|end| self.devices[end]))
    }

    pub(super) fn move_anchors(&self, points: &mut [Vec3], biases: &Biases) {
        for ((point, &given), &anchor) in points[self.net.free..]
            .iter_mut()
            .zip(&self.net.pinned)
            .zip(&self.anchors)
        {
            *point = given + biases.displacement(anchor);
        }
    }

    fn cost(&self, points: &[Vec3], ranges: &[Approximation], biases: &Biases, level: f64) -> f64 {
        let of_range = |(link, range): (&Link, &Approximation)| {
            let residual = self.residual(link, points, biases);
            residual * (0.5 * range.weight * residual - range.information)
        };
        let misses = self
            .known
            .iter()
            .map(|&(node, axis, value)| (points[node][axis] - value) / level);
        let known = misses.map(|miss| 0.5 * KNOWN_STIFFNESS * miss * miss);
        self.net
            .links
            .iter()
            .zip(ranges)
            .map(of_range)
            .chain(known)
            .sum()
    }

    /// The biases that reach this site, and each range's derivative by them.
    fn derivatives(
        &self,
        points: &[Vec3],
        bars: &[EdgeBlock],
        biases: &Biases,
    ) -> (Vec<usize>, Matrix) {
        let mut entries = Vec::new();
        for (k, link) in self.net.links.iter().enumerate() {
            entries.extend(biases.has(Term::Offset).then_some((k, OFFSET, 1.0)));
            entries.extend(
                biases
                    .has(Term::Scale)
                    .then(|| (k, SCALE, link.length(points))),
            );
            entries.extend(
                link.ends
                    .iter()
                    .filter_map(|&end| Some((k, biases.delay_place(self.devices[end])?, 1.0))),
            );
            if let Some(slot) = self.anchor(link).and_then(|anchor| biases.slot(anchor)) {
                entries.extend(
                    (0..self.net.axes).map(|axis| (k, slot + axis, -bars[k].direction[axis])),
                );
            }
        }
        let mut places: Vec<usize> = entries.iter().map(|&(_, place, ..)| place).collect();
        places.sort_unstable();
        places.dedup();
        let mut columns = Matrix::zeros(self.net.links.len(), places.len() + 1);
        for (k, place, value) in entries {
            columns[(k, places.partition_point(|&other| other < place))] += value;
        }
        (places, columns)
    }

    /// Gauss's equations at the present state. `level` is that of the noise.
    pub(super) fn reduce(
        &self,
        state: &State,
        biases: &Biases,
        level: f64,
        system: &mut NormalEquations,
    ) -> Reduced {
        let net = &*self.net;
        let points = &state.points;
        let ends = self.ends();
        let count = self.net.links.len();
        let bar = |(link, range): (&Link, &Approximation)| {
            EdgeBlock::along(link.direction(points) * biases.factor(), range.weight)
        };
        let pins = self.known.iter().map(|&(_, axis, ..)| {
            EdgeBlock::along(Vec3::axis(axis), KNOWN_STIFFNESS / level.powi(2))
        });
        let bars: Vec<EdgeBlock> = net
            .links
            .iter()
            .zip(&state.ranges)
            .map(bar)
            .chain(pins)
            .collect();
        // The least damping is that of knowing the whole site's place to half a typical range.
        let ridge = state.damping * 4.0 / (net.typical.powi(2) * net.free as f64);
        let mut matrix = NormalMatrix {
            nodes: net.free,
            axes: net.axes,
            ends: &ends,
            bars: &bars,
            ridge,
        };
        while !system.factor(matrix) && matrix.ridge < 1e30 {
            matrix.ridge *= 100.0;
        }
        let (places, mut columns) = self.derivatives(points, &bars, biases);
        let last = places.len();
        for (k, (link, range)) in net.links.iter().zip(&state.ranges).enumerate() {
            columns[(k, last)] =
                self.residual(link, points, biases) - range.information / range.weight;
        }
        let weighted = Matrix::from_fn(count, last + 1, |k, j| bars[k].along * columns[(k, j)]);
        let respond = |j: usize| {
            let mut forces = vec![Vec3::ZERO; net.free];
            (0..count)
                .filter(|&k| weighted[(k, j)] != 0.0)
                .for_each(|k| pull(&mut forces, ends[k], bars[k].direction * weighted[(k, j)]));
            for (&(node, axis, value), pin) in
                self.known.iter().zip(&bars[count..]).filter(|_| j == last)
            {
                forces[node][axis] += pin.along * (value - points[node][axis]);
            }
            system.solve(matrix, &forces, 3e-3)
        };
        let mut responses: Vec<Vec<Vec3>> = (0..=last).map(respond).collect();
        let remainders = Matrix::from_fn(count, last + 1, |k, j| {
            columns[(k, j)] - bars[k].direction.dot(relative(&responses[j], ends[k]))
        });
        let (variances, covariances) = if system.is_iterative() {
            // Without a factor, each range is taken to be as well checked as the average one.
            let others = (count as f64 / net.unknowns() as f64 - 1.0) / level.powi(2);
            (
                bars.iter()
                    .map(|bar| (bar.along + others).recip())
                    .collect(),
                Vec::new(),
            )
        } else {
            let inverse = system.selected_inverse(matrix);
            (
                inverse
                    .leverages
                    .iter()
                    .zip(&bars)
                    .map(|(leverage, bar)| leverage / bar.along)
                    .collect(),
                inverse.nodes,
            )
        };
        let equations = sparse_gram(&weighted, &remainders);
        let unreduced = sparse_gram(&weighted, &columns);
        let step = responses.pop().unwrap_or_default();
        Reduced {
            places,
            equations,
            unreduced,
            step,
            responses,
            remainders,
            variances,
            covariances,
        }
    }

    /// Moves the positions to suit the biases, which have just changed by `change`, and renews the cavities.
    pub(super) fn advance(
        &self,
        state: &mut State,
        reduced: &Reduced,
        solved: (&Biases, &[f64], &Matrix),
        level: f64,
    ) {
        let (biases, change, covariance) = solved;
        let mut step = reduced.step.clone();
        for (response, &place) in reduced.responses.iter().zip(&reduced.places) {
            step.iter_mut()
                .zip(response)
                .for_each(|(step, &response)| *step -= response * change[place]);
        }
        self.move_anchors(&mut state.points, biases);
        let before = self.cost(&state.points, &state.ranges, biases, level);
        let accepted = STEP_SHARES.into_iter().find_map(|share: f64| {
            let mut trial = state.points.clone();
            for (point, step) in trial.iter_mut().zip(&step) {
                *point = self.net.confine(
                    *point + *step * share.min(LONGEST_STEP * self.net.typical / step.norm()),
                );
            }
            (self.cost(&trial, &state.ranges, biases, level) <= before + 1e-6)
                .then_some((share, trial))
        });
        let is_whole = accepted.as_ref().is_some_and(|&(step, ..)| step == 1.0);
        state.damping = (state.damping * DAMPING[usize::from(is_whole)]).clamp(1.0, DAMPING[2]);
        accepted
            .into_iter()
            .for_each(|(_, points)| state.points = points);
        let remainders = &reduced.remainders;
        let local = reduced.local(covariance);
        let spread = if reduced.places.len() <= MAX_CORRELATED {
            product(remainders, &local)
        } else {
            let variances: Vec<f64> = (0..local.rows()).map(|j| local[(j, j)]).collect();
            Matrix::from_fn(remainders.rows(), local.cols(), |k, j| {
                remainders[(k, j)] * variances[j]
            })
        };
        for (k, range) in state.ranges.iter_mut().enumerate() {
            let of_biases: f64 = spread
                .row(k)
                .iter()
                .zip(reduced.remainders.row(k))
                .map(|(a, b)| a * b)
                .sum();
            let fitted = (reduced.variances[k] + of_biases).max(0.0);
            // The residual after the whole step, which the variances go with, even if a shorter one was taken.
            let row = reduced.remainders.row(k);
            let absorbed: f64 = reduced
                .places
                .iter()
                .zip(row)
                .map(|(&place, remainder)| remainder * change[place])
                .sum();
            let residual = row[reduced.places.len()] + range.information / range.weight - absorbed;
            let variance = fitted / (1.0 - fitted * range.weight).max(1e-4);
            range.cavity = Cavity {
                residual: residual + variance * (range.weight * residual - range.information),
                variance,
            };
        }
    }
}

impl Reduced {
    /// The site's part of the biases' covariance, bordered with zeros.
    fn local(&self, covariance: &Matrix) -> Matrix {
        let size = self.places.len() + 1;
        Matrix::from_fn(size, size, |i, j| {
            self.places
                .get(i)
                .zip(self.places.get(j))
                .map_or(0.0, |(&a, &b)| covariance[(a, b)])
        })
    }

    /// What the biases' covariance adds to that of each position.
    pub(super) fn widening(&self, covariance: &Matrix) -> Vec<Mat3> {
        let response = |row: usize, j: usize| {
            self.responses
                .get(j)
                .map_or(0.0, |response| response[row / 3][row % 3])
        };
        let responses = Matrix::from_fn(3 * self.step.len(), self.places.len() + 1, response);
        let spread = product(&responses, &self.local(covariance));
        let entry = |a: usize, b: usize| {
            spread
                .row(a)
                .iter()
                .zip(responses.row(b))
                .map(|(a, b)| a * b)
                .sum()
        };
        (0..self.step.len())
            .map(|node| {
                Mat3([0, 1, 2].map(|a| Vec3([0, 1, 2].map(|b| entry(3 * node + a, 3 * node + b)))))
            })
            .collect()
    }
}
