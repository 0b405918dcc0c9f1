//! Multilateration: the candidate positions of one node, given its ranges to fixed nodes.

use super::{Layout, Link, Loss, Noise, Prior, ROUNDING, Subnetwork, USUAL_DEVIATIONS};
use crate::geometry::vec3::{Mat3, Vec3, principal_axes};
use rdrsom_core::linalg::vector::sort_by_real;

/// So many least sets of ranges are tried. With half of all ranges wrong, one set in space is right 19 times in 20.
const SETS: usize = 24;
/// The shares of a step that are tried in turn.
const STEP_SHARES: [f64; 4] = [1.0, 0.3, 0.05, 0.003];
/// The steps and the precision, over a typical range, that take one node to its minimum.
const CONVERGED: (usize, f64) = (40, 1e-6);

/// A range to a node that stands at `to`.
#[derive(Clone, Copy)]
pub(crate) struct Tie {
    pub(crate) to: Vec3,
    pub(crate) link: Link,
    /// The inverse of the variance.
    pub(crate) weight: f64,
}

impl Tie {
    pub(crate) fn new(to: Vec3, link: Link, noise: Noise) -> Self {
        Self {
            to,
            link,
            weight: (noise.level * noise.shape(&link, link.distance)).powi(-2),
        }
    }

    #[inline]
    pub(crate) fn miss(&self, point: Vec3) -> f64 {
        self.link.length_of(point - self.to) - self.link.distance
    }
}

/// A position, and its cost in nats.
#[derive(Clone, Copy)]
pub(crate) struct CandidatePosition {
    pub(crate) point: Vec3,
    pub(crate) cost: f64,
}

/// One node's ties, and how they are weighed.
#[derive(Clone, Copy)]
pub(crate) struct Seating<'a> {
    pub(crate) site: &'a Subnetwork,
    pub(crate) ties: &'a [Tie],
    /// The knee of Cauchy's loss in deviations; infinite for least squares.
    pub(crate) knee: f64,
}

impl Seating<'_> {
    pub(crate) fn cost(self, point: Vec3) -> f64 {
        let squares = self
            .ties
            .iter()
            .map(|tie| tie.weight * tie.miss(point).powi(2));
        if self.knee.is_infinite() {
            return 0.5 * squares.sum::<f64>();
        }
        // One logarithm serves several ties.
        let mut logarithm = 0.0;
        let mut product = 1.0_f64;
        for square in squares {
            product *= 1.0 + square / self.knee.powi(2);
            if product > 1e100 {
                logarithm += product.ln();
                product = 1.0;
            }
        }
        0.5 * self.knee.powi(2) * (logarithm + product.ln())
    }

    /// Gauss's matrix, minus the gradient, and the curvature that stretched ties add in every direction.
    pub(crate) fn linearize(self, point: Vec3) -> (Mat3, Vec3, f64) {
        let mut matrix = Mat3::default();
        let mut force = Vec3::ZERO;
        let mut tension = 0.0;
        for tie in self.ties {
            let length = tie.link.length_of(point - tie.to);
            let direction = (point - tie.to) * length.recip();
            let miss = length - tie.link.distance;
            let weight = tie.weight / (1.0 + tie.weight * miss * miss / self.knee.powi(2));
            matrix.add_outer(direction * weight, direction);
            force -= direction * (weight * miss);
            tension += weight * miss / length.max(1e-3 * self.site.typical);
        }
        (matrix, force, tension)
    }

    /// Descends from `start` until a step is shorter than `precision`.
    pub(crate) fn settle(self, start: Vec3, precision: f64, steps: usize) -> CandidatePosition {
        let point = self.site.confine(start);
        let mut seat = CandidatePosition {
            point,
            cost: self.cost(point),
        };
        for _ in 0..steps {
            let (mut matrix, force, tension) = self.linearize(seat.point);
            matrix.add_diagonal(tension.max(0.0) + 1e-7 * matrix.trace(), self.site.axes);
            if let Some(side) = self.site.side
                && side.height(seat.point) < precision
                && matrix
                    .solve(force, self.site.axes)
                    .is_some_and(|step| step.dot(side.normal) < 0.0)
            {
                // Pressed against its limit, the node slides along it.
                matrix.add_outer(side.normal * (1e6 * matrix.trace()), side.normal);
            }
            let Some(step) = matrix.solve(force, self.site.axes) else {
                break;
            };
            let trials = STEP_SHARES
                .into_iter()
                .map(|share| self.site.confine(seat.point + step * share));
            let mut trials = trials.map(|point| CandidatePosition {
                point,
                cost: self.cost(point),
            });
            let Some(better) = trials.find(|trial| trial.cost <= seat.cost) else {
                break;
            };
            seat = better;
            if step.square() < precision * precision {
                break;
            }
        }
        seat
    }

    /// Guesses from the least sets of ties that fix a node, so that some are free of any wrong range.
    pub(crate) fn subset_guesses(self) -> impl Iterator<Item = Vec3> {
        let count = self.ties.len();
        let axes = self.site.axes;
        (0..SETS.min(count * (count / axes))).flat_map(move |set| {
            let chosen = [0, 1, 2]
                .map(|k| self.ties[(set * count.div_ceil(SETS) + k * (1 + set / count)) % count]);
            let guesses = Seating {
                ties: &chosen[..axes],
                ..self
            }
            .guesses(Vec3::axis(axes - 1));
            guesses.map(|guess| self.site.confine(guess))
        })
    }

    /// A guess on either side of the ties' best plane, from the differences of the squared ranges. Where the ties lie on
    /// a line or a point, `hint` picks among the directions that they leave open.
    pub(crate) fn guesses(self, hint: Vec3) -> [Vec3; 2] {
        let (centre, pairs) = principal_axes(self.ties.iter().map(|tie| tie.to), self.site.axes);
        let excess = |tie: &Tie| {
            tie.link.distance.powi(2) - tie.link.rise_square - (tie.to - centre).square()
        };
        let square = self.ties.iter().map(excess).sum::<f64>() / self.ties.len() as f64;
        let reach =
            self.ties.iter().map(|tie| tie.link.distance).sum::<f64>() / self.ties.len() as f64;
        let mut foot = Vec3::ZERO;
        let mut normal = Vec3::ZERO;
        for (index, &(scatter, axis)) in pairs[..self.site.axes].iter().enumerate() {
            if index == 0 || scatter < 1e-4 * reach * reach {
                normal += axis * (axis.dot(hint) + 1e-9);
            } else {
                let moment: f64 = self
                    .ties
                    .iter()
                    .map(|tie| axis.dot(tie.to - centre) * excess(tie))
                    .sum();
                foot += axis * (-0.5 * moment / scatter).clamp(-1.5 * reach, 1.5 * reach);
            }
        }
        let height = (square - foot.square()).max(0.01 * reach * reach).sqrt();
        [height, -height].map(|height| centre + foot + normal.unit() * height)
    }
}

/// The distinct layouts of a sensor that has ranges to anchors alone, the best first: least squares on all its ranges,
/// and on those that agree with each least set (Fischler and Bolles 1981).
pub(crate) fn lone_layouts(site: &Subnetwork, prior: &Prior) -> Vec<Layout> {
    let tie = |link: &Link| Tie::new(site.pinned[link.ends[1] - 1], *link, prior.noise);
    let ties = site.links.iter().map(tie).collect::<Vec<_>>();
    let (steps, precision) = CONVERGED;
    let all = Seating {
        site,
        ties: &ties,
        knee: f64::INFINITY,
    };
    let at = |point: Vec3| Layout::assessed(site, [&[point], &site.pinned[..]].concat(), prior);
    let fitted = |ties: &[Tie], guess| {
        at(Seating { ties, ..all }
            .settle(guess, precision * site.typical, steps)
            .point)
    };
    let mut layouts = all
        .guesses(Vec3::axis(site.axes - 1))
        .map(|guess| fitted(&ties, guess))
        .to_vec();
    let usual = 0.5 * (USUAL_DEVIATIONS.powi(2) + ties.len() as f64 - site.axes as f64);
    let is_usual = prior.weight > 0.0
        && layouts
            .iter()
            .any(|layout| all.cost(layout.points[0]) < usual);
    if prior.loss != Loss::Squared && ties.len() > site.axes + 1 && !is_usual {
        for rough in all
            .subset_guesses()
            .map(at)
            .filter(|rough| rough.fit.outliers > 0)
        {
            let agrees = |tie: &Tie| {
                !rough
                    .fit
                    .is_outlier(&tie.link, tie.link.length(&rough.points))
            };
            layouts.push(fitted(
                &ties.iter().copied().filter(agrees).collect::<Vec<_>>(),
                rough.points[0],
            ));
        }
    }
    sort_by_real(&mut layouts, |layout| layout.fit.misfit);
    layouts.dedup_by(|a, b| (a.points[0] - b.points[0]).norm() < ROUNDING * site.typical);
    layouts
}
