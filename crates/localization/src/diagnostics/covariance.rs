//! How far noise moves each node, to first order: the diagonal blocks of `(JᵀWJ)⁻¹`.

use rdrsom_core::linalg::Matrix;
use rdrsom_core::linalg::dense::small;
use rdrsom_core::linalg::random::{gaussian, seeded};

use crate::estimation::{EdgeBlock, Ends, Link, NormalEquations, NormalMatrix, Subnetwork, pull};
use crate::geometry::vec3::{Mat3, Vec3, dot};

/// Keeps the matrix definite where the ranges leave a motion free.
const RIDGE: f64 = 1e-11;
/// A variance of this many times a range's comes from the ridge, and not from the ranges.
const LOOSE: f64 = 1e-4 / RIDGE;
/// A range with less redundancy than this is checked by no other.
const UNCHECKED: f64 = 1e-5;
/// A node swings if it moves by this much when such ranges stretch by 2 or more.
const SWING: f64 = 0.2;
/// The weight of an exact range over that which the search gave it.
const EXACT_STIFFNESS: f64 = 1e3;
/// The multiplications that a factorisation may take, in all and per range.
const FACTOR_BUDGET: f64 = 1e9;
const FACTOR_BUDGET_PER_RANGE: f64 = 4e4;

/// In units of the noise level.
pub(super) struct Covariance {
    /// `None` for a node that can move without changing any range.
    pub(super) nodes: Vec<Option<Mat3>>,
    /// For each link, the share of its error that shows in its residual.
    pub(super) redundancies: Vec<f64>,
    /// The nodes that swing when an unchecked range is cut. Somewhere on that swing the range fits again.
    pub(super) swinging: Vec<usize>,
    pub(super) is_sampled: bool,
}

/// The fewest pins that stop a network without anchors from moving as a whole, on nodes that surely hold together.
fn datum_pins(site: &Subnetwork, points: &[Vec3], weights: &[f64]) -> Vec<(usize, Vec3)> {
    let held = |node| {
        site.graph
            .neighbours(node)
            .filter(|&(_, link)| weights[link] > 0.0)
            .map(|(other, _)| other)
    };
    let hub = (0..site.free)
        .max_by_key(|&node| held(node).count())
        .unwrap_or(0);
    let mut pins: Vec<(usize, Vec3)> = (0..site.axes).map(|axis| (hub, Vec3::axis(axis))).collect();
    let mut spanned: Vec<Vec3> = Vec::new();
    let rest =
        |spanned: &[Vec3], v: Vec3| spanned.iter().fold(v, |v, &unit| v - unit * unit.dot(v));
    for _ in 1..site.axes {
        let merit = |node: usize| {
            rest(&spanned, points[node] - points[hub]).norm() * held(node).count().pow(2) as f64
        };
        let Some(node) = held(hub).max_by(|&a, &b| merit(a).total_cmp(&merit(b))) else {
            break;
        };
        spanned.push(rest(&spanned, points[node] - points[hub]).unit());
        pins.extend((0..site.axes).map(|axis| (node, rest(&spanned, Vec3::axis(axis)))));
    }
    pins
}

/// Moves the covariance from the pins' frame to the one in which the held nodes as a whole neither shift nor turn.
fn free_the_datum(
    blocks: &mut [Option<Mat3>],
    points: &[Vec3],
    axes: usize,
    solve: impl Fn(&[Vec3]) -> Vec<Vec3>,
) {
    let shifts = (0..axes).map(|axis| vec![Vec3::axis(axis); blocks.len()]);
    let turns = (if axes == 2 { 2 } else { 0 }..3)
        .map(|axis| points.iter().map(|&p| Vec3::axis(axis).cross(p)).collect());
    let mut modes: Vec<Vec<Vec3>> = shifts.chain(turns).collect();
    for mode in &mut modes {
        mode.iter_mut()
            .zip(&*blocks)
            .filter(|(_, place)| place.is_none())
            .for_each(|(force, _)| *force = Vec3::ZERO);
    }
    let count = modes.len();
    let mut gram: Vec<f64> = (0..count * count)
        .map(|k| dot(&modes[k / count], &modes[k % count]))
        .collect();
    let mut vectors = vec![0.0; gram.len()];
    small::diagonalize(&mut gram, &mut vectors, count);
    let orthonormal = (0..count)
        .filter(|k| gram[k * (count + 1)] > 1e-12)
        .map(|k| {
            let at = |i: usize| {
                (0..count).fold(Vec3::ZERO, |sum, m| {
                    sum + modes[m][i] * vectors[m * count + k]
                })
            };
            (0..blocks.len())
                .map(|i| at(i) * gram[k * (count + 1)].sqrt().recip())
                .collect::<Vec<Vec3>>()
        });
    let modes: Vec<Vec<Vec3>> = orthonormal.collect();
    let responses: Vec<Vec<Vec3>> = modes.iter().map(|mode| solve(mode)).collect();
    let couplings = Matrix::from_fn(modes.len(), modes.len(), |a, b| {
        dot(&modes[a], &responses[b])
    });
    for (i, block) in blocks
        .iter_mut()
        .enumerate()
        .filter_map(|(i, block)| Some((i, block.as_mut()?)))
    {
        for (a, (mode, response)) in modes.iter().zip(&responses).enumerate() {
            block.add_outer(mode[i] * -1.0, response[i]);
            block.add_outer(response[i] * -1.0, mode[i]);
            (0..modes.len())
                .for_each(|b| block.add_outer(mode[i] * couplings[(a, b)], modes[b][i]));
        }
    }
}

impl Covariance {
    pub(super) fn new(site: &Subnetwork, points: &[Vec3], weights: &[f64]) -> Self {
        let mut ends: Vec<Ends> = site.links.iter().map(|link| link.ends).collect();
        let bar = |(link, &weight): (&Link, &f64)| {
            EdgeBlock::along(
                link.direction(points),
                weight * if link.is_exact { EXACT_STIFFNESS } else { 1.0 },
            )
        };
        let mut bars: Vec<EdgeBlock> = site.links.iter().zip(weights).map(bar).collect();
        let budget = FACTOR_BUDGET.max(FACTOR_BUDGET_PER_RANGE * ends.len() as f64);
        let mut equations = NormalEquations::analyse(site.free, site.axes, &ends, budget);
        // Conjugate gradients keep clear of rigid motions by themselves.
        let needs_datum = site.pinned.is_empty() && !equations.is_iterative();
        for (node, direction) in if needs_datum {
            datum_pins(site, points, weights)
        } else {
            Vec::new()
        } {
            ends.push([node, site.free]);
            bars.push(EdgeBlock::along(direction, 1.0));
        }
        let mut stiffness = NormalMatrix {
            nodes: site.free,
            axes: site.axes,
            ends: &ends,
            bars: &bars,
            ridge: RIDGE,
        };
        while !equations.factor(stiffness) && stiffness.ridge < 1.0 {
            stiffness.ridge *= 10.0;
        }
        let selected_inverse = equations.selected_inverse(stiffness);
        let loose = LOOSE * RIDGE / stiffness.ridge;
        let mut nodes: Vec<_> = selected_inverse
            .nodes
            .into_iter()
            .map(|block| (block.trace() < loose).then_some(block))
            .collect();
        let solve = |forces: &[Vec3]| equations.solve(stiffness, forces, 1e-3);
        if needs_datum {
            free_the_datum(&mut nodes, points, site.axes, solve);
        }
        let leverages = &selected_inverse.leverages[..site.links.len()];
        let redundancies: Vec<f64> = leverages
            .iter()
            .map(|leverage| (1.0 - leverage).clamp(0.0, 1.0))
            .collect();

        let is_unchecked = |&k: &usize| {
            redundancies[k] < UNCHECKED && !site.links[k].is_exact && !equations.is_iterative()
        };
        let unchecked: Vec<usize> = (0..redundancies.len()).filter(is_unchecked).collect();
        let mut swinging = Vec::new();
        // Without anchors, a simplex is all unchecked ranges and has no other shape.
        if !unchecked.is_empty() && site.size() > site.axes + usize::from(site.pinned.is_empty()) {
            let mut rng = seeded(0);
            let mut forces = vec![Vec3::ZERO; site.free];
            for &k in &unchecked {
                pull(
                    &mut forces,
                    ends[k],
                    bars[k].direction * (bars[k].along * (2.0 + gaussian(&mut rng).abs())),
                );
            }
            swinging.extend(
                (0..)
                    .zip(solve(&forces))
                    .filter(|(_, motion)| motion.norm() > SWING)
                    .map(|(i, _)| i),
            );
        }
        Self {
            nodes,
            redundancies,
            swinging,
            is_sampled: equations.is_iterative(),
        }
    }
}
