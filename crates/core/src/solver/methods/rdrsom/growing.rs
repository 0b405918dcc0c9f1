//! The theoretical subspace, which grows until `‖(I − P)Hd‖ ≤ γ‖d‖²/2`, the paper's third assumption.

use super::cubic::{CubicModel, CubicStep};
use super::subspace::Subspace;
use crate::linalg::Matrix;
use crate::solver::oracle::Oracle;
use crate::solver::point::Point;

pub(in crate::solver) struct Growing {
    /// Orthonormal directions, of which the first `size` are in use, and their products with the Hessian.
    basis: Vec<Matrix>,
    products: Vec<Matrix>,
    size: usize,
    /// The last step between iterations, and the direction to add within one.
    candidate: Matrix,
    trial: Point,
    model: CubicModel,
}

/// Sets `out` to the combination of `vectors` with the leading `coefficients`.
fn expand(out: &mut Matrix, vectors: &[Matrix], coefficients: &[f64]) {
    for (i, (vector, &coefficient)) in vectors.iter().zip(coefficients).enumerate() {
        out.combine(f64::from(i > 0), &[(coefficient, vector)]);
    }
}

impl Growing {
    pub(in crate::solver) fn new(oracle: &Oracle, start: &Point, max_dimension: usize) -> Self {
        let capacity = max_dimension.min(oracle.manifold.dimension()).max(1);
        Self {
            basis: vec![start.x.zeros_like(); capacity],
            products: vec![start.x.zeros_like(); capacity],
            size: 0,
            candidate: start.x.zeros_like(),
            trial: start.blank(),
            model: CubicModel::new(capacity),
        }
    }

    /// Adds the part of `candidate` outside the subspace, if there is room and that part is longer than `threshold`.
    fn grow(&mut self, oracle: &mut Oracle, point: &Point, threshold: f64) -> bool {
        let new = self.size;
        let original = self.candidate.norm();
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
        self.model
            .set_slope(new, point.gradient.dot(&self.basis[new]));
        for i in 0..=new {
            self.model.set_pair(
                i,
                new,
                f64::from(i == new),
                self.basis[i].dot(&self.products[new]),
            );
        }
        self.size += 1;
        true
    }
}

impl Subspace for Growing {
    fn build_model(&mut self, oracle: &mut Oracle, point: &Point) {
        self.size = 0;
        std::mem::swap(&mut self.candidate, &mut self.trial.x);
        if oracle.is_preconditioned() {
            oracle.precondition(point, &point.gradient, &mut self.candidate);
        } else {
            self.candidate.combine(0.0, &[(1.0, &point.gradient)]);
        }
        self.grow(oracle, point, 0.0);
        std::mem::swap(&mut self.candidate, &mut self.trial.x);
        self.grow(oracle, point, 0.0);
    }

    fn minimize_model(
        &mut self,
        oracle: &mut Oracle,
        point: &Point,
        gamma: f64,
    ) -> Option<CubicStep> {
        loop {
            let step = self
                .model
                .factor(self.size)
                .then(|| self.model.minimize(gamma))?;
            expand(
                &mut self.candidate,
                &self.products[..self.size],
                &self.model.coefficients,
            );
            if oracle.halted().is_some()
                || !self.grow(oracle, point, 0.5 * gamma * step.length.powi(2))
            {
                return Some(step);
            }
        }
    }

    fn try_step<'a>(&'a mut self, oracle: &mut Oracle, point: &'a mut Point) -> &'a Point {
        expand(
            &mut self.candidate,
            &self.basis[..self.size],
            &self.model.coefficients,
        );
        oracle.try_step(
            point,
            &[(1.0, &self.candidate)],
            &mut self.trial,
            &[],
            &mut [],
        );
        &self.trial
    }

    fn accept(&mut self, point: &mut Point) {
        std::mem::swap(point, &mut self.trial);
    }

    fn reject(&mut self, _: &mut Oracle, _: &mut Point, _: bool) {}
}
