//! The theoretical RDRSOM: the subspace grows until `‖(I − P)Hd‖ ≤ γ‖d‖²/2`, the paper's third assumption.

use super::cubic::CubicModel;
use super::driver::{Oracle, Stepper, failure};
use super::regularization::{MAX_REJECTIONS, Regularization};
use super::{Point, Status};
use crate::linalg::Matrix;
use crate::manifold::Manifold;

pub(super) struct GrowingRdrsom {
    /// Orthonormal directions, of which the first `size` are in use, and their products with the Hessian.
    basis: Vec<Matrix>,
    products: Vec<Matrix>,
    size: usize,
    /// The last step between iterations, and the direction to add within one.
    candidate: Matrix,
    trial: Point,
    model: CubicModel,
    regularization: Regularization,
}

/// Sets `out` to the combination of `vectors` with the leading `coefficients`.
fn expand(out: &mut Matrix, vectors: &[Matrix], coefficients: &[f64]) {
    for (i, (vector, &coefficient)) in vectors.iter().zip(coefficients).enumerate() {
        out.combine(f64::from(i > 0), &[(coefficient, vector)]);
    }
}

impl GrowingRdrsom {
    pub(super) fn new(manifold: &dyn Manifold, start: &Point, max_dimension: usize) -> Self {
        let capacity = max_dimension.min(manifold.dimension()).max(1);
        Self {
            basis: vec![start.x.zeros_like(); capacity],
            products: vec![start.x.zeros_like(); capacity],
            size: 0,
            candidate: start.x.zeros_like(),
            trial: start.blank(),
            model: CubicModel::new(capacity),
            regularization: Regularization::new(manifold, start),
        }
    }

    /// Adds the part of `candidate` outside the subspace, if there is room and that part is longer than `threshold`.
    fn grow(&mut self, oracle: &mut Oracle, point: &Point, threshold: f64) -> bool {
        let (new, original) = (self.size, self.candidate.norm());
        if new == self.basis.len() {
            return false;
        }
        // One round of Gram–Schmidt is not enough when most of the vector cancels.
        for _ in 0..2 {
            oracle.manifold.project(&point.x, &mut self.candidate);
            for unit in &self.basis[..new] {
                let along = unit.dot(&self.candidate);
                self.candidate.combine(1.0, &[(-along, unit)]);
            }
        }
        let outside = self.candidate.norm();
        if outside.is_nan() || outside <= threshold.max(1e-10 * original) {
            return false;
        }
        self.basis[new].combine(0.0, &[(1.0 / outside, &self.candidate)]);
        oracle.hessian(point, &self.basis[new], &mut self.products[new]);
        self.model.set_slope(new, point.gradient.dot(&self.basis[new]));
        for i in 0..=new {
            self.model.set_pair(i, new, f64::from(i == new), self.basis[i].dot(&self.products[new]));
        }
        self.size += 1;
        true
    }
}

impl Stepper for GrowingRdrsom {
    fn step(&mut self, oracle: &mut Oracle, point: &mut Point) -> Result<(), Status> {
        self.size = 0;
        std::mem::swap(&mut self.candidate, &mut self.trial.x);
        self.candidate.combine(0.0, &[(1.0, &point.gradient)]);
        self.grow(oracle, point, 0.0);
        std::mem::swap(&mut self.candidate, &mut self.trial.x);
        self.grow(oracle, point, 0.0);
        for _ in 0..MAX_REJECTIONS {
            let gamma = self.regularization.gamma;
            let step = loop {
                if !self.model.factor(self.size) {
                    return Err(Status::NumericalError);
                }
                let step = self.model.minimize(gamma);
                expand(&mut self.candidate, &self.products[..self.size], &self.model.coefficients);
                if oracle.halted().is_some() || !self.grow(oracle, point, 0.5 * gamma * step.length.powi(2)) {
                    break step;
                }
            };
            expand(&mut self.candidate, &self.basis[..self.size], &self.model.coefficients);
            oracle.try_step(point, &[(1.0, &self.candidate)], &mut self.trial, &[], &mut []);
            if self.regularization.accepts(point.cost, &self.trial, step) {
                std::mem::swap(point, &mut self.trial);
                return Ok(());
            }
        }
        Err(failure(&self.trial))
    }
}
