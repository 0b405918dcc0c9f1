//! From rough positions to the nearest minimum of the robust misfit.

use crate::estimation::{
    Cost, Descent, Effort, Layout, Prior, Stop, Subnetwork, USUAL_DEVIATIONS, Walls,
};
use crate::geometry::vec3::Vec3;

/// The rounds of reweighting and the steps in each, after which the outliers seldom change.
const REWEIGHTINGS: usize = 6;
const STEPS_PER_REWEIGHTING: usize = 8;
/// A noise level that keeps this share, and outliers that change by less than one in so many, have settled.
const STEADY_LEVEL: f64 = 0.9;
const STEADY_OUTLIERS: usize = 20;
/// Up to this many outliers may be no more than the tail of the noise.
const FEW_OUTLIERS: usize = 6;
/// Far more than a descent from a refined layout needs.
const POLISH_STEPS: usize = 300;

pub(crate) struct Refiner<'a> {
    site: &'a Subnetwork,
    prior: &'a Prior,
    descent: Descent<'a>,
}

impl<'a> Refiner<'a> {
    pub(crate) fn new(site: &'a Subnetwork, prior: &'a Prior, effort: &'a Effort) -> Self {
        Self {
            site,
            prior,
            descent: Descent::new(site, effort),
        }
    }

    pub(crate) fn within(
        site: &'a Subnetwork,
        prior: &'a Prior,
        walls: &'a Walls,
        effort: &'a Effort,
    ) -> Self {
        Self {
            site,
            prior,
            descent: Descent::within(site, walls, effort),
        }
    }

    fn descend(&mut self, mut points: Vec<Vec3>, cost: Cost, stop: Stop) -> Layout {
        self.descent.run(&mut points, cost, stop);
        Layout::assessed(self.site, points, self.prior)
    }

    /// Least squares with the outliers discounted, until they and the noise stay the same.
    fn reweigh(&mut self, mut layout: Layout) -> Layout {
        for _ in 0..REWEIGHTINGS {
            let before = layout.fit;
            let weights = layout
                .fit
                .weights(self.site, &layout.points, self.prior.loss);
            layout = self.descend(
                layout.points,
                Cost::squares(&weights),
                Stop::rough(STEPS_PER_REWEIGHTING, before.noise.level),
            );
            let is_steady = before.outliers.abs_diff(layout.fit.outliers)
                <= before.outliers / STEADY_OUTLIERS
                && before.noise.growth == layout.fit.noise.growth;
            if is_steady && layout.fit.noise.level > STEADY_LEVEL * before.noise.level {
                break;
            }
        }
        layout
    }

    /// Pulls tears shut, by least squares in which even a wide miss counts.
    pub(crate) fn close_tears(&mut self, mut points: Vec<Vec3>) -> Vec<Vec3> {
        let weights = vec![1.0; self.site.links.len()];
        let typical = self.site.typical;
        self.descent.run(
            &mut points,
            Cost {
                weights: &weights,
                knee: 2.0 * typical,
            },
            Stop::rough(25, 0.1 * typical),
        );
        points
    }

    pub(crate) fn refine(&mut self, points: Vec<Vec3>) -> Layout {
        self.reweigh(Layout::assessed(self.site, points, self.prior))
    }

    /// Takes a few outliers back in, if plain least squares explains them better.
    pub(crate) fn reconsider(&mut self, layout: Layout) -> Layout {
        let site = self.site;
        if !(1..=FEW_OUTLIERS).contains(&layout.fit.outliers) {
            return layout;
        }
        let weights = layout.fit.noise.weights(site, &layout.points);
        let stop = Stop::rough(20, 0.1 * layout.fit.noise.level);
        let plain = self.descend(layout.points.clone(), Cost::squares(&weights), stop);
        let is_as_stated = self.prior.stated.is_some_and(|stated| {
            let usual = USUAL_DEVIATIONS * stated;
            site.links.iter().all(|link| {
                (link.length(&plain.points) - link.distance).abs() <= usual * link.spread
            })
        });
        if is_as_stated || plain.fit.misfit < layout.fit.misfit {
            plain
        } else {
            layout
        }
    }

    /// Converges under fixed weights, and returns the gradient's norm with the layout.
    pub(crate) fn polish(&mut self, mut layout: Layout, tolerance: f64) -> (Layout, f64) {
        // Huber's and Cauchy's discounts depend on the miss, and so must be followed to their fixed point.
        if layout.fit.outliers > 0 {
            layout = self.reweigh(layout);
        }
        let weights = layout
            .fit
            .weights(self.site, &layout.points, self.prior.loss);
        let stop = Stop {
            steps: POLISH_STEPS,
            decrease: 1e-3 * layout.fit.noise.level.powi(2),
            gradient: tolerance,
        };
        let gradient = self
            .descent
            .run(&mut layout.points, Cost::squares(&weights), stop);
        (
            Layout::assessed(self.site, layout.points, self.prior),
            gradient,
        )
    }
}
