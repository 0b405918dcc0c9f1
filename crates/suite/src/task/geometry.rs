//! The geometry that a task offers beyond projection and retraction. The suite counts each use.

use super::handle::Task;
use super::meter::Asked;
use crate::Matrix;
use crate::manifold::Manifold;
use crate::solver::Objective;

impl Task<'_> {
    fn counted<T>(&self, operation: impl FnOnce(&dyn Manifold) -> T) -> T {
        self.meter
            .count(Asked::Geometry, || operation(self.manifold()))
    }

    /// A new seed for each draw, which is that of no run's start.
    fn next_seed(&self) -> u64 {
        let mut log = self.meter.log();
        log.draws += 1;
        !self.seed().rotate_left(32).wrapping_add(log.draws)
    }

    /// As [`Manifold::exp`].
    pub fn exp(&self, x: &Matrix, v: &Matrix) -> Option<Matrix> {
        self.counted(|manifold| manifold.exp(x, v))
    }

    /// As [`Manifold::log`].
    pub fn log(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        self.counted(|manifold| manifold.log(x, y))
    }

    /// As [`Manifold::distance`].
    pub fn distance(&self, x: &Matrix, y: &Matrix) -> Option<f64> {
        self.counted(|manifold| manifold.distance(x, y))
    }

    /// As [`Manifold::inverse_retraction`].
    pub fn inverse_retraction(&self, x: &Matrix, y: &Matrix) -> Option<Matrix> {
        self.counted(|manifold| manifold.inverse_retraction(x, y))
    }

    /// As [`Manifold::transport`].
    pub fn transport(&self, x: &Matrix, y: &Matrix, v: &Matrix) -> Matrix {
        self.counted(|manifold| manifold.transport(x, y, v))
    }

    /// As [`Manifold::retraction_order`].
    pub fn retraction_order(&self) -> usize {
        self.manifold().retraction_order()
    }

    /// As [`Manifold::retract_to_second_order`].
    pub fn retract_to_second_order(&self, x: &Matrix, v: &Matrix) -> Matrix {
        self.counted(|manifold| manifold.retract_to_second_order(x, v))
    }

    /// Another point at each call. The run's seed fixes them all.
    pub fn random_point(&self) -> Matrix {
        self.counted(|manifold| manifold.random_point(self.next_seed()))
    }

    /// The same for a tangent vector of norm 1.
    pub fn random_tangent(&self, x: &Matrix) -> Matrix {
        self.counted(|manifold| manifold.random_tangent(x, self.next_seed()))
    }

    /// The cost and its gradient in the entries of `x`, which may lie off the manifold.
    pub fn euclidean_gradient(&self, x: &Matrix) -> (f64, Matrix) {
        let mut gradient = x.zeros_like();
        (self.cost_and_gradient(x, &mut gradient), gradient)
    }
}
