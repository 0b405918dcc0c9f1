//! The paper's subspace, of the gradient and the last step, on three matrices in place of five.

use super::cubic::{CubicModel, CubicStep};
use super::past_steps::PROBE_DISTANCE;
use super::subspace::Subspace;
use crate::linalg::Matrix;
use crate::solver::in_place::{Along, InPlace};
use crate::solver::options::Curvature;
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

/// A step that is nearly all gradient keeps too few digits of the one before to give it back.
const LEAST_MOMENTUM: f64 = 1e-6;

/// What a trial's passes measure of its step `h`, for the next model.
#[derive(Default)]
struct Measured {
    square: f64,
    /// `⟨h, g⟩` before and after the step.
    old_slope: f64,
    slope: f64,
    /// The product of the two gradients.
    gradient_product: f64,
}

pub(in crate::solver) struct Overwriting<'a> {
    passes: Box<dyn InPlace + 'a>,
    previous: Matrix,
    /// For the literal form: how far from the iterate the probe lies. The manifold fixes the iterate's norm.
    probe_length: Option<f64>,
    /// Whether the model holds the step from `previous`.
    has_step: bool,
    model: CubicModel,
    trial: Measured,
}

impl<'a> Overwriting<'a> {
    pub(in crate::solver) fn new(
        passes: Box<dyn InPlace + 'a>,
        start: &Point,
        curvature: Curvature,
    ) -> Self {
        Self {
            passes,
            probe_length: (curvature == Curvature::LiteralDifference)
                .then(|| PROBE_DISTANCE * start.x.norm()),
            previous: start.x.clone(),
            has_step: false,
            model: CubicModel::new(2),
            trial: Measured::default(),
        }
    }

    fn coefficients(&self) -> [f64; 2] {
        [self.model.coefficients[0], self.model.coefficients[1]]
    }
}

impl Subspace for Overwriting<'_> {
    fn build_model(&mut self, oracle: &mut Oracle, point: &Point) {
        let square = point.gradient_norm.powi(2);
        self.model.set_slope(0, square);
        let Some(distance) = self.probe_length.map(|length| length / point.gradient_norm) else {
            return self.model.set_pair(
                0,
                0,
                square,
                oracle.curvature(&*self.passes, point, &point.gradient),
            );
        };
        let [on_gradient, on_step] =
            oracle.probe_in_place(&*self.passes, point, &self.previous, distance);
        let Measured {
            slope,
            gradient_product,
            ..
        } = self.trial;
        self.model
            .set_pair(0, 0, square, (on_gradient - square) / distance);
        self.model.set_pair(
            0,
            1,
            slope,
            0.5 * ((on_step - slope) / distance + square - gradient_product),
        );
    }

    fn minimize_model(&mut self, _: &mut Oracle, _: &Point, gamma: f64) -> Option<CubicStep> {
        self.model
            .factor(1 + usize::from(self.has_step))
            .then(|| self.model.minimize(gamma))
    }

    fn try_step<'a>(&'a mut self, oracle: &mut Oracle, point: &'a mut Point) -> &'a Point {
        let [square, old_slope] =
            self.passes
                .advance(point, self.coefficients(), &mut self.previous);
        std::mem::swap(&mut point.x, &mut self.previous);
        let [gradient_product, slope] =
            oracle.evaluate_over(&*self.passes, point, Along::StepFrom(&self.previous));
        self.trial = Measured {
            square,
            old_slope,
            slope,
            gradient_product,
        };
        point
    }

    fn accept(&mut self, point: &mut Point) {
        let Measured {
            square,
            old_slope,
            slope,
            gradient_product,
        } = self.trial;
        self.model.set_slope(1, slope);
        self.model
            .set_pair(0, 1, slope, point.gradient_norm.powi(2) - gradient_product);
        self.model.set_pair(1, 1, square, slope - old_slope);
        self.has_step = true;
    }

    fn reject(&mut self, oracle: &mut Oracle, point: &mut Point, trust_differences: bool) {
        self.has_step &= trust_differences
            && point.is_finite()
            && self.coefficients()[1].abs() >= LEAST_MOMENTUM;
        oracle.go_back(&*self.passes, point, &mut self.previous);
        if self.has_step {
            self.passes
                .retreat(point, self.coefficients(), &mut self.previous);
        } else {
            self.previous.combine(0.0, &[(1.0, &point.x)]);
        }
    }
}
