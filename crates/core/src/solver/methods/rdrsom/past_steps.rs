//! The practical subspace: the gradient, preconditioned if it can be, and the last few steps.

use super::cubic::{CubicModel, CubicStep};
use super::subspace::Subspace;
use crate::linalg::{Matrix, vector};
use crate::manifold::velocity;
use crate::solver::options::{Curvature, MAX_PAST_STEPS};
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

/// The probe's distance from the iterate, as a fraction of the iterate's size.
pub(super) const PROBE_DISTANCE: f64 = 1e-7;
/// The iterate's size changes slowly, and measuring it costs a pass.
const SIZE_REFRESH: usize = 32;
const MAX_DIRECTIONS: usize = MAX_PAST_STEPS + 1;

pub(in crate::solver) struct PastSteps {
    curvature: Curvature,
    /// Past iterates, the latest first. Once the model is built the last one is spent, and holds the trial point.
    past: Vec<Point>,
    /// The projected differences to the past iterates, of which the first `count` are in the model.
    steps: Vec<Matrix>,
    count: usize,
    preconditioned: Option<Matrix>,
    model: CubicModel,
    iteration: usize,
    size: f64,
}

/// The first direction, then the steps. Entries past them repeat the first.
fn directions<'a>(
    point: &'a Point,
    preconditioned: &'a Option<Matrix>,
    steps: &'a [Matrix],
) -> [&'a Matrix; MAX_DIRECTIONS] {
    std::array::from_fn(|i| {
        steps
            .get(i.wrapping_sub(1))
            .or(preconditioned.as_ref())
            .unwrap_or(&point.gradient)
    })
}

impl PastSteps {
    pub(in crate::solver) fn new(
        oracle: &Oracle,
        start: &Point,
        past_steps: usize,
        curvature: Curvature,
    ) -> Self {
        Self {
            curvature,
            past: (0..past_steps).map(|_| start.blank()).collect(),
            steps: (0..past_steps).map(|_| start.x.zeros_like()).collect(),
            count: 0,
            preconditioned: oracle.preconditioner_workspace(start),
            model: CubicModel::new(past_steps + 1),
            iteration: 0,
            size: 0.0,
        }
    }

    /// The multiple of a direction of this length at which to probe.
    fn probe_distance(&mut self, oracle: &Oracle, point: &Point, length: f64) -> f64 {
        if self.iteration < 4 || self.iteration.is_multiple_of(SIZE_REFRESH) {
            let norm = point.x.norm();
            self.size = if norm > 0.0 {
                norm
            } else {
                oracle.manifold.typical_distance()
            };
        }
        PROBE_DISTANCE * self.size / length
    }

    /// The paper's model, with one past step and finite differences, which a problem can fuse into one pass.
    fn build_plane_model(&mut self, oracle: &mut Oracle, point: &Point) {
        let distance = self.probe_distance(oracle, point, point.gradient_norm);
        let square = point.gradient_norm.powi(2);
        let seen = oracle.probe(
            point,
            &mut self.past[0],
            distance,
            &mut self.steps[0],
            self.curvature,
        );
        self.model.set_slope(0, square);
        self.model.set_slope(1, seen.step_gradient);
        self.model
            .set_pair(0, 0, square, (seen.probe_gradient - square) / distance);
        // Either difference gives the mixed term. Their mean needs far fewer iterations where curvature changes fast.
        let mixed = 0.5
            * ((seen.probe_step - seen.step_gradient) / distance + square
                - seen.gradient_previous_gradient);
        self.model.set_pair(0, 1, seen.step_gradient, mixed);
        self.model.set_pair(
            1,
            1,
            seen.step_square,
            seen.step_gradient - seen.step_previous_gradient,
        );
    }

    fn build_any_model(&mut self, oracle: &mut Oracle, point: &Point) {
        let is_embedded = oracle.manifold.is_embedded();
        let moving = velocity(
            oracle.manifold,
            &point.x,
            self.preconditioned.as_ref().unwrap_or(&point.gradient),
        );
        let length = moving
            .as_deref()
            .or(self.preconditioned.as_ref())
            .map_or(point.gradient_norm, Matrix::norm);
        let distance = self.probe_distance(oracle, point, length);
        let count = self.count;
        for (step, past) in self.steps.iter_mut().zip(&self.past).take(count) {
            let difference = [(1.0, &point.x), (-1.0, &past.x)];
            if is_embedded {
                oracle
                    .manifold
                    .project_sum(&point.x, (0.0, &difference), step, &[], &mut []);
            } else {
                step.combine(0.0, &difference);
                oracle.manifold.velocity_to_tangent(&point.x, step);
            }
        }
        let directions = &directions(point, &self.preconditioned, &self.steps)[..=count];
        let [mut gram, mut curvatures] = [[[0.0; MAX_DIRECTIONS]; MAX_DIRECTIONS]; 2];
        let spent = self.past.len() - 1;
        // The probe comes last, because it overwrites the oldest gradient.
        for i in (0..=count).rev() {
            vector::dots(directions[i], directions, &mut gram[i][..=count]);
            let row = &mut curvatures[i][..=count];
            if self.curvature == Curvature::Exact {
                oracle.hessian(point, directions[i], &mut self.past[spent].gradient);
                vector::dots(&self.past[spent].gradient, directions, row);
            } else if i > 0 {
                vector::dots(&self.past[i - 1].gradient, directions, row);
            } else {
                self.past[spent].x.combine(
                    0.0,
                    &[
                        (1.0, &point.x),
                        (distance, moving.as_deref().unwrap_or(directions[0])),
                    ],
                );
                oracle.gradient(&mut self.past[spent], directions, row);
            }
        }
        let mut slopes = gram[0];
        if self.preconditioned.is_some() {
            vector::dots(&point.gradient, directions, &mut slopes[..=count]);
        }
        let along = |i: usize, j: usize| match self.curvature {
            Curvature::Exact => curvatures[i][j],
            _ if i == 0 => (curvatures[0][j] - slopes[j]) / distance,
            _ => slopes[j] - curvatures[i][j],
        };
        for (i, products) in gram.iter().enumerate().take(count + 1) {
            self.model.set_slope(i, slopes[i]);
            (0..=i).for_each(|j| {
                self.model
                    .set_pair(i, j, products[j], 0.5 * (along(i, j) + along(j, i)))
            });
        }
    }
}

impl Subspace for PastSteps {
    fn build_model(&mut self, oracle: &mut Oracle, point: &Point) {
        self.count = self.iteration.min(self.past.len());
        let is_plane = self.count == 1
            && self.past.len() == 1
            && self.curvature != Curvature::Exact
            && oracle.manifold.is_embedded();
        match &mut self.preconditioned {
            None if is_plane => return self.build_plane_model(oracle, point),
            None => {}
            Some(direction) => _ = oracle.precondition(point, &point.gradient, direction),
        }
        self.build_any_model(oracle, point);
    }

    fn minimize_model(&mut self, _: &mut Oracle, _: &Point, gamma: f64) -> Option<CubicStep> {
        self.model
            .factor(self.count + 1)
            .then(|| self.model.minimize(gamma))
    }

    fn try_step<'a>(&'a mut self, oracle: &mut Oracle, point: &'a mut Point) -> &'a Point {
        let directions = directions(point, &self.preconditioned, &self.steps);
        let spent = self.past.len() - 1;
        let terms: [_; MAX_DIRECTIONS] =
            std::array::from_fn(|i| (self.model.coefficients[i.min(self.count)], directions[i]));
        oracle.try_step(
            point,
            &terms[..=self.count],
            &mut self.past[spent],
            &[],
            &mut [],
        );
        &self.past[spent]
    }

    fn accept(&mut self, point: &mut Point) {
        self.past.rotate_right(1);
        std::mem::swap(point, &mut self.past[0]);
        self.iteration += 1;
    }

    fn reject(&mut self, _: &mut Oracle, _: &mut Point, trust_differences: bool) {
        self.count *= usize::from(trust_differences);
    }
}
