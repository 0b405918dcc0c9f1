//! The units of a cost and of a product's factors, as a run finds them at its current point.

use std::ops::Range;

use super::noise::Counted;
use super::point::Point;
use crate::Matrix;
use crate::manifold::Factor;

/// Beyond these a gradient's square, or a product of two such squares, would leave the range of doubles.
const SAFE_GRADIENTS: Range<f64> = 1e-70..1e70;
/// A probe of a factor's curvature moves it by this share of its size, which single precision can still see.
const PROBE: f64 = 1e-3;
/// A probe that changes the gradient by less than this share of it is lengthened, by its inverse, at most so often.
const VISIBLE: f64 = 1e-4;
const LENGTHENINGS: usize = 6;
/// Beyond this many factors, those of one kind and size share a probe.
const MOST_PROBES: usize = 32;
/// Factors whose lengths agree within this ratio need no new ones.
const NEAR: f64 = 4.0;
const CAUTION: f64 = 30.0;

#[derive(Clone)]
pub(super) struct FactorLength {
    pub(super) entries: Range<usize>,
    /// The step of this factor that counts as a unit one.
    pub(super) length: f64,
    has_units: bool,
}

#[derive(Clone)]
pub(super) struct Scales {
    /// What the cost is multiplied by.
    pub(super) cost: f64,
    /// Empty unless the manifold is a product that is to be balanced.
    pub(super) factors: Vec<FactorLength>,
}

impl Scales {
    /// The user's own units.
    pub(super) const NONE: Self = Self {
        cost: 1.0,
        factors: Vec::new(),
    };

    /// Multiplies each factor's part of `v` by its length to this power, and all of it by `scale`.
    pub(super) fn weigh(&self, v: &mut Matrix, power: i32, scale: f64) {
        if self.factors.is_empty() {
            v.combine(scale, &[]);
        }
        for factor in &self.factors {
            let weight = scale * factor.length.powi(power);
            v.padded_mut()[factor.entries.clone()]
                .iter_mut()
                .for_each(|value| *value *= weight);
        }
    }

    /// The norm of a point's entries, or of a change in them, with each factor in its own length.
    pub(super) fn norm(&self, entries: &Matrix) -> f64 {
        if self.factors.is_empty() {
            return entries.norm();
        }
        let mut scaled = entries.clone();
        self.weigh(&mut scaled, -1, 1.0);
        scaled.norm()
    }
}

/// The largest entry's size, which unlike the norm neither underflows nor overflows.
fn largest(matrix: &Matrix) -> f64 {
    matrix
        .padded()
        .iter()
        .fold(0.0, |largest, value| value.abs().max(largest))
}

/// A power of two, and so exact, that brings the gradient into a safe range. It is 1 if the gradient is there already.
pub(super) fn safe_cost_scale(start: &Point) -> f64 {
    if SAFE_GRADIENTS.contains(&start.gradient_norm) {
        return 1.0;
    }
    let scale = (-largest(&start.gradient).log2().round()).exp2();
    if scale.is_normal() && (scale * start.cost).is_finite() {
        scale
    } else {
        1.0
    }
}

/// The norm of some factors' entries.
fn norm_of(matrix: &Matrix, group: &[&Factor]) -> f64 {
    let entries = group
        .iter()
        .flat_map(|factor| &matrix.padded()[factor.entries.clone()]);
    entries.fold(0.0, |norm: f64, &value| norm.hypot(value))
}

/// How fast the gradient of some factors changes as they move. None where it does not.
fn curvature(
    objective: &mut Counted,
    point: &Point,
    group: &[&Factor],
    tangent: &Matrix,
) -> Option<f64> {
    let mut direction = tangent.zeros_like();
    for entries in group.iter().map(|factor| factor.entries.clone()) {
        direction.padded_mut()[entries.clone()].copy_from_slice(&tangent.padded()[entries]);
    }
    let length = Some(direction.norm()).filter(|&length| length > 0.0)?;
    let size = |factor: &&Factor| {
        factor
            .extent
            .filter(|&extent| extent > 0.0)
            .unwrap_or(factor.typical_distance)
    };
    let mut step = PROBE * group.iter().map(size).fold(0.0, f64::hypot);
    let gradient = norm_of(&point.gradient, group);
    // A factor that has units may start at zero, or at random, which says nothing of them.
    let attempts = if group[0].extent.is_some() {
        1 + LENGTHENINGS
    } else {
        1
    };
    for attempt in 1..=attempts {
        let mut change = objective
            .along(&point.x, step / length, &direction)
            .gradient;
        change.combine(1.0, &[(-1.0, &point.gradient)]);
        let change = norm_of(&change, group);
        if attempt == attempts
            || (VISIBLE * gradient..=gradient / VISIBLE).contains(&change)
            || gradient == 0.0
        {
            return Some(change / step).filter(|curvature| curvature.is_normal());
        } else if change < VISIBLE * gradient {
            step /= VISIBLE;
        } else if change.is_finite() && group.iter().all(|factor| factor.extent > Some(0.0)) {
            return Some(change / step);
        } else {
            step *= VISIBLE;
        }
    }
    None
}

fn groups(factors: &[Factor]) -> Vec<Vec<&Factor>> {
    let kind = |factor: &Factor| {
        (
            factor.entries.len(),
            factor.extent.is_some(),
            factor.typical_distance,
        )
    };
    let mut groups: Vec<Vec<&Factor>> = Vec::new();
    for factor in factors {
        match groups
            .iter_mut()
            .find(|group| factors.len() > MOST_PROBES && kind(group[0]) == kind(factor))
        {
            Some(group) => group.push(factor),
            None => groups.push(vec![factor]),
        }
    }
    groups
}

/// Lengths in which all factors of a product have one curvature. The flattest factor that has no units keeps its own,
/// so that no such factor takes longer steps than it otherwise would.
pub(super) fn balance(objective: &mut Counted, point: &Point) -> Vec<FactorLength> {
    let factors = objective.manifold().factors(&point.x);
    let groups = groups(&factors);
    if groups.is_empty() {
        return Vec::new();
    }
    let tangent = objective.manifold().random_tangent(&point.x, 0);
    let curvatures: Vec<_> = groups
        .iter()
        .map(|group| curvature(objective, point, group, &tangent))
        .collect();
    let least = |is_counted: fn(&Factor) -> bool| {
        let counted = groups
            .iter()
            .zip(&curvatures)
            .filter(|(group, _)| is_counted(group[0]));
        counted
            .filter_map(|(_, curvature)| *curvature)
            .reduce(f64::min)
    };
    let reference = least(|factor| factor.extent.is_none()).or_else(|| least(|_| true));
    let mut lengths = Vec::new();
    for (group, curvature) in groups.iter().zip(&curvatures) {
        let length = reference
            .zip(*curvature)
            .map_or(1.0, |(reference, own)| (reference / own).sqrt());
        lengths.extend(group.iter().map(|factor| FactorLength {
            entries: factor.entries.clone(),
            length,
            has_units: factor.extent.is_some(),
        }));
    }
    lengths.sort_by_key(|factor| factor.entries.start);
    lengths
}

/// The lengths for a start. Far from a minimum a curvature holds only nearby, and would send a mixture's weights, say, to
/// zero. So until the run has come some way, only factors that have units are scaled, and none is lengthened in full.
pub(super) fn cautious(mut lengths: Vec<FactorLength>) -> Vec<FactorLength> {
    for factor in &mut lengths {
        factor.length = if factor.has_units {
            factor.length.min((factor.length / CAUTION).max(1.0))
        } else {
            1.0
        };
    }
    lengths
}

/// Whether the two differ by enough to be worth a new start of the method.
pub(super) fn differ(old: &[FactorLength], new: &[FactorLength]) -> bool {
    let ratios = old
        .iter()
        .zip(new)
        .map(|(old, new)| new.length / old.length);
    ratios.clone().fold(0.0, f64::max) > NEAR * ratios.fold(f64::INFINITY, f64::min)
}
