//! Riemannian trust regions (Absil, Baker and Gallivan 2007), with Steihaug–Toint truncated conjugate gradients.

use crate::linalg::{Matrix, vector};
use crate::solver::oracle::{Oracle, Stepper, failure};
use crate::solver::outcome::Status;
use crate::solver::point::Point;

/// The inner solve keeps its step for the radius and for the next smaller ones, so a rejection costs no new solve.
const RADII: usize = 3;
/// Only rounding carries the direction out of the tangent space, so it need not be projected at every inner step.
const PROJECTION_PERIOD: usize = 8;

struct Candidate {
    step: Matrix,
    length: f64,
    decrease: f64,
    on_boundary: bool,
}

pub(in crate::solver) struct TrustRegion {
    radius: f64,
    max_inner: usize,
    /// Candidate `k` is the step for the radius over 4ᵏ.
    candidates: [Candidate; RADII],
    /// The candidate to try next; the candidates are stale once it is past the end.
    next: usize,
    residual: Matrix,
    /// The preconditioner steers the path, whose length is still measured in the manifold's metric.
    preconditioned: Option<Matrix>,
    direction: Matrix,
    /// Its gradient holds the Hessian's products during the inner solve.
    trial: Point,
}

fn max_radius(oracle: &Oracle) -> f64 {
    oracle
        .session
        .options
        .trust_region
        .max_radius
        .unwrap_or(oracle.typical_distance)
}

impl TrustRegion {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point) -> Self {
        let blank = |_| Candidate {
            step: start.x.zeros_like(),
            length: 0.0,
            decrease: 0.0,
            on_boundary: false,
        };
        let tuning = oracle.session.options.trust_region;
        let max_radius = max_radius(oracle);
        Self {
            radius: tuning.first_radius.unwrap_or(if max_radius.is_finite() {
                max_radius / 8.0
            } else {
                oracle.first_step_length()
            }),
            max_inner: tuning
                .max_inner
                .unwrap_or(oracle.manifold.dimension())
                .max(1),
            candidates: std::array::from_fn(blank),
            next: RADII,
            residual: start.x.zeros_like(),
            preconditioned: oracle.preconditioner_workspace(start),
            direction: start.x.zeros_like(),
            trial: start.blank(),
        }
    }

    /// Follows conjugate gradients on the quadratic model, recording where the path leaves each radius.
    fn solve_model(&mut self, oracle: &mut Oracle, point: &Point) -> Result<(), Status> {
        let [path, smaller @ ..] = &mut self.candidates;
        let product = &mut self.trial.gradient;
        let tuning = oracle.session.options.trust_region;
        // Solving far below the outer tolerance would be wasted work.
        let target = (point.gradient_norm
            * (point.gradient_norm / oracle.unit)
                .powf(tuning.theta)
                .min(tuning.kappa))
        .max(0.5 * oracle.tolerance);
        path.step.combine(0.0, &[]);
        self.residual.combine(0.0, &[(1.0, &point.gradient)]);
        let mut residual_square = self
            .preconditioned
            .as_mut()
            .map_or(point.gradient_norm.powi(2), |z| {
                oracle.precondition(point, &point.gradient, z)
            });
        self.direction.combine(
            0.0,
            &[(
                -1.0,
                self.preconditioned.as_ref().unwrap_or(&point.gradient),
            )],
        );
        let mut direction_square = self
            .preconditioned
            .as_ref()
            .map_or(residual_square, |z| z.dot(z));
        let mut step_square = 0.0;
        let mut step_direction = 0.0;
        let mut inside = smaller.len();
        path.decrease = 0.0;
        path.on_boundary = false;
        for inner in 1..=self.max_inner {
            let curvature = oracle.hessian(point, &self.direction, product);
            if !curvature.is_finite() {
                return Err(Status::NumericalError);
            }
            let reach = |radius: f64| {
                let room = direction_square * (radius * radius - step_square).max(0.0);
                ((step_direction * step_direction + room).sqrt() - step_direction)
                    / direction_square
            };
            let gain = |size: f64| size * (residual_square - 0.5 * size * curvature);
            let free = if curvature > 0.0 {
                residual_square / curvature
            } else {
                f64::INFINITY
            };
            while inside > 0 && free >= reach(self.radius / 4f64.powi(inside as i32)) {
                let exit = &mut smaller[inside - 1];
                let radius = self.radius / 4f64.powi(inside as i32);
                exit.step
                    .combine(0.0, &[(1.0, &path.step), (reach(radius), &self.direction)]);
                exit.length = radius;
                exit.decrease = path.decrease + gain(reach(radius));
                exit.on_boundary = true;
                inside -= 1;
            }
            let size = free.min(reach(self.radius));
            path.decrease += gain(size);
            path.on_boundary = size < free;
            step_square += size * (2.0 * step_direction + size * direction_square);
            let mut square = [0.0];
            vector::combine(
                &mut self.residual,
                1.0,
                &[(size, product)],
                &[],
                &mut square,
            );
            if path.on_boundary
                || (square[0].sqrt() <= target && inner >= tuning.min_inner)
                || square[0] == 0.0
                || oracle.halted().is_some()
            {
                path.step.combine(1.0, &[(size, &self.direction)]);
                break;
            }
            let new_square = self
                .preconditioned
                .as_mut()
                .map_or(square[0], |z| oracle.precondition(point, &self.residual, z));
            let beta = new_square / residual_square;
            let steepest = self.preconditioned.as_ref().unwrap_or(&self.residual);
            vector::step_and_turn(
                (&mut path.step, size),
                (&mut self.direction, beta),
                steepest,
            );
            if inner.is_multiple_of(PROJECTION_PERIOD) {
                oracle.manifold.project(&point.x, &mut self.direction);
            }
            residual_square = new_square;
            // The recurrences hold only while the residuals are orthogonal.
            [step_direction, direction_square] = match self.preconditioned {
                Some(_) => [
                    path.step.dot(&self.direction),
                    self.direction.dot(&self.direction),
                ],
                None => [
                    beta * (step_direction + size * direction_square),
                    residual_square + beta * beta * direction_square,
                ],
            };
        }
        path.length = step_square.sqrt();
        // A radius that the path never reached would give the same step again.
        smaller[..inside]
            .iter_mut()
            .for_each(|unreached| unreached.on_boundary = false);
        self.next = 0;
        Ok(())
    }
}

impl Stepper for TrustRegion {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        if self.next >= RADII {
            self.solve_model(oracle, point)?;
        }
        let candidate = &self.candidates[self.next];
        oracle.try_step(
            point,
            &[(1.0, &candidate.step)],
            &mut self.trial,
            &[],
            &mut [],
        );
        let ratio = oracle.agreement(point.cost, &self.trial, candidate.decrease);
        if ratio < 0.25 {
            self.radius /= 4.0;
        } else if ratio > 0.75 && candidate.on_boundary {
            self.radius = max_radius(oracle).min(2.0 * self.radius);
        }
        if ratio > oracle.session.options.trust_region.acceptance {
            std::mem::swap(point, &mut self.trial);
            self.next = RADII;
            return Ok(());
        }
        self.next = (self.next + 1..RADII)
            .find(|&k| self.candidates[k].on_boundary)
            .unwrap_or(RADII);
        self.radius = self
            .candidates
            .get(self.next)
            .map_or(self.radius.min(candidate.length / 4.0), |next| next.length);
        if self.radius > 1e-30 * max_radius(oracle).min(oracle.typical_distance) {
            Ok(())
        } else {
            Err(failure(&self.trial))
        }
    }
}
