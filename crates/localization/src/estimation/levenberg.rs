//! Levenberg–Marquardt steps on a subnetwork's ranges.

use super::{EdgeBlock, Effort, Ends, NormalEquations, NormalMatrix, Subnetwork, Walls, pull};
use crate::geometry::vec3::Vec3;

/// The multiplications per range that a factorisation may take before iterating is quicker, in the plane and in space.
const FACTOR_BUDGETS: [f64; 2] = [12_000.0, 1500.0];
/// Iterations need only shrink the residual by this much for a step to be nearly as good as the exact one.
const STEP_TOLERANCE: f64 = 0.03;
/// The damping stays within these. Beyond the greater, no step gains more than rounding.
const RIDGES: std::ops::RangeInclusive<f64> = 1e-10..=1e6;
/// The factors on the damping after a whole step, for each halving, and after a failure.
const DAMPING: [f64; 3] = [0.2, 3.0, 30.0];
/// A step is halved so often before the dearer remedy, a new factorisation.
const HALVINGS: usize = 4;
/// Gauss's steps are the safer, but crawl where a node's neighbours are nearly in line. After so many, one that gains
/// less than this share gives way to Newton's.
const GAUSS_STEPS: usize = 4;
const CRAWLING_GAIN: f64 = 0.01;

/// Half the weighted sum of squared misses, under Cauchy's loss if `knee` is finite.
#[derive(Clone, Copy)]
pub(crate) struct Cost<'a> {
    pub(crate) weights: &'a [f64],
    /// The weighted miss at which a range pulls hardest.
    pub(crate) knee: f64,
}

impl<'a> Cost<'a> {
    pub(crate) fn squares(weights: &'a [f64]) -> Self {
        Self {
            weights,
            knee: f64::INFINITY,
        }
    }

    #[inline]
    pub(crate) fn of_link(self, link: usize, miss: f64) -> f64 {
        let square = self.weights[link] * miss * miss;
        0.5 * if self.knee.is_finite() {
            self.knee.powi(2) * (square / self.knee.powi(2)).ln_1p()
        } else {
            square
        }
    }

    pub(crate) fn at(self, site: &Subnetwork, points: &[Vec3]) -> f64 {
        site.links
            .iter()
            .enumerate()
            .map(|(k, link)| self.of_link(k, link.length(points) - link.distance))
            .sum()
    }
}

/// When a descent ends: after so many steps, or once both the last decrease and the gradient are small enough.
#[derive(Clone, Copy)]
pub(crate) struct Stop {
    pub(crate) steps: usize,
    pub(crate) decrease: f64,
    pub(crate) gradient: f64,
}

impl Stop {
    /// Near enough to a minimum to compare it with others, under noise of this level.
    pub(crate) fn rough(steps: usize, level: f64) -> Self {
        Self {
            steps,
            decrease: 0.05 * level * level,
            gradient: f64::INFINITY,
        }
    }
}

pub(crate) struct Descent<'a> {
    site: &'a Subnetwork,
    effort: &'a Effort<'a>,
    walls: &'a Walls,
    /// The links, then the walls' pairs, then the holds.
    ends: Vec<Ends>,
    equations: NormalEquations,
    bars: Vec<EdgeBlock>,
    /// Minus the gradient.
    forces: Vec<Vec3>,
}

impl<'a> Descent<'a> {
    pub(crate) fn new(site: &'a Subnetwork, effort: &'a Effort) -> Self {
        Self::within(site, const { &Walls::NONE }, effort)
    }

    pub(crate) fn within(site: &'a Subnetwork, walls: &'a Walls, effort: &'a Effort) -> Self {
        // With a side, each node has one more bar, which holds it while it presses against the limit.
        let holds = (0..site.free)
            .filter(|_| site.side.is_some())
            .map(|node| [node, site.free]);
        let ends: Vec<Ends> = site
            .links
            .iter()
            .map(|link| link.ends)
            .chain(walls.pairs.iter().copied())
            .chain(holds)
            .collect();
        let budget = FACTOR_BUDGETS[usize::from(site.axes == 3)] * site.links.len() as f64;
        let equations = NormalEquations::analyse(site.free, site.axes, &ends, budget);
        let bars = vec![EdgeBlock::default(); ends.len()];
        let forces = vec![Vec3::ZERO; site.free];
        Self {
            site,
            effort,
            walls,
            ends,
            equations,
            bars,
            forces,
        }
    }

    /// Sets the forces and the bars, and returns the gradient's norm. With their tension the bars make Newton's matrix,
    /// and without it Gauss's.
    fn linearize(&mut self, points: &[Vec3], cost: Cost, with_tension: bool) -> f64 {
        self.forces.fill(Vec3::ZERO);
        let mut set = |bar: &mut EdgeBlock,
                       ends: Ends,
                       (offset, length): (Vec3, f64),
                       stiffness: f64,
                       slope: f64| {
            let tension = if with_tension {
                slope / length.max(1e-3 * self.site.typical)
            } else {
                0.0
            };
            *bar = EdgeBlock {
                direction: offset * length.recip(),
                along: stiffness - tension,
                tension,
            };
            pull(&mut self.forces, ends, bar.direction * -slope);
        };
        for ((link, bar), &weight) in self.site.links.iter().zip(&mut self.bars).zip(cost.weights) {
            let offset = points[link.ends[0]] - points[link.ends[1]];
            let length = link.length_of(offset);
            let miss = length - link.distance;
            let weight = weight / (1.0 + weight * (miss / cost.knee).powi(2));
            let overshoot = self.walls.overshoot(self.site, link, length);
            let stiffness = weight
                + if overshoot > 0.0 {
                    self.walls.weight
                } else {
                    0.0
                };
            set(
                bar,
                link.ends,
                (offset, length),
                stiffness,
                weight * miss + self.walls.weight * overshoot,
            );
        }
        for (&ends, bar) in self
            .walls
            .pairs
            .iter()
            .zip(&mut self.bars[self.site.links.len()..])
        {
            let offset = points[ends[0]] - points[ends[1]];
            let length = offset.norm().max(1e-30);
            let push = self.walls.weight * self.walls.intrusion(length);
            set(
                bar,
                ends,
                (offset, length),
                if push > 0.0 { self.walls.weight } else { 0.0 },
                -push,
            );
        }
        if let Some(side) = self.site.side {
            let holds = &mut self.bars[self.ends.len() - self.site.free..];
            for ((force, point), hold) in self.forces.iter_mut().zip(points).zip(holds) {
                let is_at_limit = side.height(*point) < 1e-9 * self.site.typical;
                let pressure = if is_at_limit {
                    force.dot(side.normal).min(0.0)
                } else {
                    0.0
                };
                *force -= side.normal * pressure;
                *hold = EdgeBlock::along(side.normal, if pressure < 0.0 { 1e8 } else { 0.0 });
            }
        }
        self.forces
            .iter()
            .map(|force| force.square())
            .sum::<f64>()
            .sqrt()
    }

    fn value(&self, cost: Cost, points: &[Vec3]) -> f64 {
        cost.at(self.site, points) + self.walls.cost(self.site, points)
    }

    fn step(&mut self, ridge: f64) -> Option<Vec<Vec3>> {
        let Self {
            site, ends, bars, ..
        } = self;
        let stiffness = NormalMatrix {
            nodes: site.free,
            axes: site.axes,
            ends,
            bars,
            ridge,
        };
        self.equations.factor(stiffness).then(|| {
            self.equations
                .solve(stiffness, &self.forces, STEP_TOLERANCE)
        })
    }

    /// Descends from `points`, and returns the norm of the gradient where it stopped.
    pub(crate) fn run(&mut self, points: &mut Vec<Vec3>, cost: Cost, stop: Stop) -> f64 {
        let mut value = self.value(cost, points);
        let mut trial = points.clone();
        let mut ridge = 1e-6;
        let mut decrease = f64::INFINITY;
        for steps in 0.. {
            let is_crawling = steps >= GAUSS_STEPS && decrease < CRAWLING_GAIN * value;
            let gradient = self.linearize(points, cost, is_crawling);
            let is_done =
                (decrease <= stop.decrease || gradient == 0.0) && gradient <= stop.gradient;
            if is_done || steps >= stop.steps || ridge > *RIDGES.end() || !self.effort.take_step() {
                return gradient;
            }
            let Some(step) = self.step(ridge) else {
                ridge = (10.0 * ridge).max(1e-4);
                continue;
            };
            let accepted = (0..HALVINGS).find_map(|halvings| {
                for ((trial, &point), &step) in trial.iter_mut().zip(&*points).zip(&step) {
                    *trial = self
                        .site
                        .confine(point + step * 0.5_f64.powi(halvings as i32));
                }
                let reached = self.value(cost, &trial);
                (reached <= value * (1.0 + 1e-14)).then_some((halvings, reached))
            });
            if let Some((_, reached)) = accepted {
                decrease = value - reached;
                value = reached;
                std::mem::swap(points, &mut trial);
            } else if value <= stop.decrease {
                decrease = 0.0;
            }
            ridge = match accepted {
                Some((0, _)) => (DAMPING[0] * ridge).max(*RIDGES.start()),
                Some((halvings, _)) => ridge * DAMPING[1].powi(halvings as i32),
                None => (DAMPING[2] * ridge).max(1e-3),
            };
        }
        unreachable!("the steps are limited")
    }
}
