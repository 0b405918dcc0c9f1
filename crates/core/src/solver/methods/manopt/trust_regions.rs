//! Manopt's `trustregions` (Absil, Baker and Gallivan 2007), whose inner solve knows nothing of the outer tolerance.

use crate::linalg::{Matrix, vector};
use crate::solver::oracle::{Oracle, Stepper};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

/// The inner solve shrinks its residual by the lesser of this and the gradient's norm.
const KAPPA: f64 = 0.1;
const ACCEPTANCE: f64 = 0.1;
const SHRINKAGE: f64 = 4.0;

/// One inner step, from `η` along `p`. Lengths are in the metric of the preconditioner's inverse.
#[derive(Clone, Copy, Default)]
struct Segment {
    /// `⟨η, η⟩`, `⟨η, p⟩` and `⟨p, p⟩`.
    lengths: [f64; 3],
    /// The model at `η`, and its first and second derivatives along `p`.
    model: [f64; 3],
    /// The squared length at the segment's end, which is infinite if the curvature is not positive.
    reach: f64,
}

impl Segment {
    /// The multiple of `p` at which the boundary is met, and the model there.
    fn exit(self, radius: f64) -> (f64, f64) {
        let [ee, ep, pp] = self.lengths;
        let [value, slope, curvature] = self.model;
        let size = ((ep * ep + pp * (radius * radius - ee)).sqrt() - ep) / pp;
        (size, value + size * (slope + 0.5 * size * curvature))
    }
}

pub(in crate::solver) struct TrustRegions {
    radius: f64,
    /// The first `kept` are the segments, with their `η` and `p`, on which the path leaves this radius or one that
    /// rejections would lead to. So a rejection costs no Hessian product.
    exits: Vec<(Segment, Matrix, Matrix)>,
    kept: usize,
    /// The path's end if it is inside the radius, and the model there. `None` once a step was accepted.
    step: Matrix,
    model: Option<f64>,
    residual: Matrix,
    preconditioned: Option<Matrix>,
    direction: Matrix,
    /// Its gradient holds the Hessian's products during the inner solve.
    trial: Point,
}

impl TrustRegions {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        Self {
            radius: oracle.first_step_length(),
            exits: Vec::new(),
            kept: 0,
            step: start.x.zeros_like(),
            model: None,
            residual: start.x.zeros_like(),
            preconditioned: oracle.preconditioner_workspace(start),
            direction: start.x.zeros_like(),
            trial: start.blank(),
        }
    }

    /// Keeps the segment if it crosses the radius, or a quarter of it, or a quarter of that, and so on.
    fn keep_if_exit(&mut self, segment: Segment) {
        let mut square = self.radius.powi(2);
        while square > segment.reach {
            square /= SHRINKAGE.powi(2);
        }
        if square > segment.lengths[0] {
            if self.kept == self.exits.len() {
                self.exits
                    .push((segment, self.step.zeros_like(), self.step.zeros_like()));
            }
            let (own, step, direction) = &mut self.exits[self.kept];
            step.combine(0.0, &[(1.0, &self.step)]);
            direction.combine(0.0, &[(1.0, &self.direction)]);
            *own = segment;
            self.kept += 1;
        }
    }

    /// Returns `⟨Pr, r⟩`, given `⟨r, r⟩`, and sets the direction to the projection of `βp − Pr`, where β is that over `last`.
    fn turn(&mut self, oracle: &mut Oracle, point: &Point, square: f64, last: f64) -> f64 {
        let weighted = self
            .preconditioned
            .as_mut()
            .map_or(square, |z| oracle.precondition(point, &self.residual, z));
        let steepest = [(-1.0, self.preconditioned.as_ref().unwrap_or(&self.residual))];
        oracle.manifold.project_sum(
            &point.x,
            (weighted / last, &steepest),
            &mut self.direction,
            &[],
            &mut [],
        );
        weighted
    }

    /// Steihaug and Toint's conjugate gradients. Returns the model at the last point inside the radius.
    fn solve_model(&mut self, oracle: &mut Oracle, point: &Point) -> Result<f64, Status> {
        self.kept = 0;
        self.step.combine(0.0, &[]);
        self.residual.combine(0.0, &[(1.0, &point.gradient)]);
        let mut zr = self.turn(oracle, point, point.gradient_norm.powi(2), f64::INFINITY);
        let mut ee = 0.0;
        let mut ep = 0.0;
        let mut pp = zr;
        let mut model = 0.0;
        for _ in 0..oracle.manifold.dimension().max(1) {
            let curvature = oracle.hessian(point, &self.direction, &mut self.trial.gradient);
            if !curvature.is_finite() {
                return Err(Status::NumericalError);
            }
            let size = zr / curvature;
            let reach = if curvature > 0.0 {
                ee + size * (2.0 * ep + size * pp)
            } else {
                f64::INFINITY
            };
            self.keep_if_exit(Segment {
                lengths: [ee, ep, pp],
                model: [model, -zr, curvature],
                reach,
            });
            if reach >= self.radius.powi(2) {
                break;
            }
            // The residual is g + Hη, so the model is ⟨η, g + r⟩/2.
            let mut square = [0.0];
            let mut products = [0.0; 2];
            vector::combine(
                &mut self.residual,
                1.0,
                &[(size, &self.trial.gradient)],
                &[],
                &mut square,
            );
            let against = [&point.gradient, &self.residual];
            vector::combine(
                &mut self.step,
                1.0,
                &[(size, &self.direction)],
                &against,
                &mut products,
            );
            let lower = 0.5 * (products[0] + products[1]);
            if lower >= model {
                self.step.combine(1.0, &[(-size, &self.direction)]);
                break;
            }
            model = lower;
            ee = reach;
            if square[0].sqrt() <= point.gradient_norm * point.gradient_norm.min(KAPPA)
                || oracle.halted().is_some()
            {
                break;
            }
            let weighted = self.turn(oracle, point, square[0], zr);
            let beta = weighted / zr;
            zr = weighted;
            ep = beta * (ep + size * pp);
            pp = weighted + beta * beta * pp;
        }
        Ok(model)
    }
}

impl Stepper for TrustRegions {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        let inside = self
            .model
            .map_or_else(|| self.solve_model(oracle, point), Ok)?;
        self.model = Some(inside);
        let exit = self.exits[..self.kept]
            .iter()
            .find(|(segment, ..)| segment.reach >= self.radius.powi(2));
        let model = if let Some((segment, step, direction)) = exit {
            let (size, model) = segment.exit(self.radius);
            oracle.try_cost(point, &[(1.0, step), (size, direction)], &mut self.trial);
            model
        } else {
            oracle.try_cost(point, &[(1.0, &self.step)], &mut self.trial);
            inside
        };
        let slack = 1e3 * f64::EPSILON * point.cost.abs().max(1.0);
        let predicted = slack - model;
        let ratio = (point.cost - self.trial.cost + slack) / predicted;
        if ratio < 0.25 || predicted < 0.0 || ratio.is_nan() {
            self.radius /= SHRINKAGE;
        } else if ratio > 0.75 && exit.is_some() {
            self.radius = oracle.typical_distance.min(2.0 * self.radius);
        }
        if predicted >= 0.0 && ratio > ACCEPTANCE {
            oracle.complete(&mut self.trial);
            std::mem::swap(point, &mut self.trial);
            self.model = None;
        }
        Ok(())
    }
}
