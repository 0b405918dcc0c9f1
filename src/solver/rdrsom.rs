//! The practical RDRSOM: a cubic-regularised step in the span of the gradient and the last few steps.

use super::cubic::CubicModel;
use super::driver::{Oracle, Stepper, failure};
use super::options::MAX_PAST_STEPS;
use super::regularization::{MAX_REJECTIONS, Regularization};
use super::{Curvature, Point, Status};
use crate::linalg::{Matrix, vector};
use crate::manifold::Manifold;

/// The probe's distance from the iterate, as a fraction of the iterate's size.
const PROBE_DISTANCE: f64 = 1e-7;
/// The iterate's size changes slowly, and measuring it costs a pass.
const SIZE_REFRESH: usize = 32;
const MAX_DIRECTIONS: usize = MAX_PAST_STEPS + 1;

pub(super) struct Rdrsom {
    curvature: Curvature,
    /// Past iterates, the latest first. Once the model is built the last one is spent, and holds the trial point.
    past: Vec<Point>,
    /// The projected differences to the past iterates.
    steps: Vec<Matrix>,
    model: CubicModel,
    regularization: Regularization,
    iteration: usize,
    size: f64,
}

/// The gradient, then the steps. Entries past them repeat the gradient.
fn directions<'a>(point: &'a Point, steps: &'a [Matrix]) -> [&'a Matrix; MAX_DIRECTIONS] {
    std::array::from_fn(|i| steps.get(i.wrapping_sub(1)).unwrap_or(&point.gradient))
}

impl Rdrsom {
    pub(super) fn new(manifold: &dyn Manifold, start: &Point, past_steps: usize, curvature: Curvature) -> Self {
        Self {
            curvature,
            past: (0..past_steps).map(|_| start.blank()).collect(),
            steps: (0..past_steps).map(|_| start.x.zeros_like()).collect(),
            model: CubicModel::new(past_steps + 1),
            regularization: Regularization::new(manifold, start),
            iteration: 0,
            size: 0.0,
        }
    }

    /// The multiple of the gradient at which to probe.
    fn probe_distance(&mut self, oracle: &Oracle, point: &Point) -> f64 {
        if self.iteration < 4 || self.iteration.is_multiple_of(SIZE_REFRESH) {
            let norm = point.x.norm();
            self.size = if norm > 0.0 { norm } else { oracle.manifold.typical_distance() };
        }
        PROBE_DISTANCE * self.size / point.gradient_norm
    }

    /// The paper's model, with one past step and finite differences, which a problem can fuse into one pass.
    fn build_plane_model(&mut self, oracle: &mut Oracle, point: &Point) {
        let (distance, square) = (self.probe_distance(oracle, point), point.gradient_norm.powi(2));
        let seen = oracle.probe(point, &mut self.past[0], distance, &mut self.steps[0]);
        self.model.set_slope(0, square);
        self.model.set_slope(1, seen.step_gradient);
        self.model.set_pair(0, 0, square, (seen.probe_gradient - square) / distance);
        // Either difference gives the mixed term. Their mean needs far fewer iterations where curvature changes fast.
        let mixed =
            0.5 * ((seen.probe_step - seen.step_gradient) / distance + square - seen.gradient_previous_gradient);
        self.model.set_pair(0, 1, seen.step_gradient, mixed);
        self.model.set_pair(1, 1, seen.step_square, seen.step_gradient - seen.step_previous_gradient);
    }

    /// The model on the gradient and `count` past steps.
    fn build_model(&mut self, oracle: &mut Oracle, point: &Point, count: usize) {
        let distance = self.probe_distance(oracle, point);
        for (step, past) in self.steps.iter_mut().zip(&self.past).take(count) {
            oracle.manifold.project_sum(&point.x, (0.0, &[(1.0, &point.x), (-1.0, &past.x)]), step, &[], &mut []);
        }
        let directions = &directions(point, &self.steps)[..=count];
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
                self.past[spent].x.combine(0.0, &[(1.0, &point.x), (distance, &point.gradient)]);
                oracle.gradient(&mut self.past[spent], directions, row);
            }
        }
        let along = |i: usize, j: usize| match self.curvature {
            Curvature::Exact => curvatures[i][j],
            Curvature::FiniteDifference if i == 0 => (curvatures[0][j] - gram[0][j]) / distance,
            Curvature::FiniteDifference => gram[0][j] - curvatures[i][j],
        };
        for (i, products) in gram.iter().enumerate().take(count + 1) {
            self.model.set_slope(i, products[0]);
            (0..=i).for_each(|j| self.model.set_pair(i, j, products[j], 0.5 * (along(i, j) + along(j, i))));
        }
    }
}

impl Stepper for Rdrsom {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let mut count = self.iteration.min(self.past.len());
        if count == 1 && self.past.len() == 1 && self.curvature == Curvature::FiniteDifference {
            self.build_plane_model(oracle, point);
        } else {
            self.build_model(oracle, point, count);
        }
        if !self.model.factor(count + 1) {
            return Err(Status::NumericalError);
        }
        let spent = self.past.len() - 1;
        for rejections in 0..MAX_REJECTIONS {
            // Differences over long steps can mislead the model for good; the gradient's own curvature cannot.
            if rejections == 2 && count > 0 {
                count = 0;
                self.model.factor(1);
            }
            let step = self.model.minimize(self.regularization.gamma);
            let directions = directions(point, &self.steps);
            let terms: [_; MAX_DIRECTIONS] =
                std::array::from_fn(|i| (self.model.coefficients[i.min(count)], directions[i]));
            let trial = &mut self.past[spent];
            oracle.try_step(point, &terms[..=count], trial, &[], &mut []);
            if self.regularization.accepts(point.cost, trial, step) {
                std::mem::swap(point, trial);
                self.past.rotate_right(1);
                self.iteration += 1;
                return Ok(());
            }
        }
        Err(failure(&self.past[spent]))
    }
}
