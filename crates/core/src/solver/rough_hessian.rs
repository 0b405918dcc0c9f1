//! Products with the Hessian, for the tests that need only a few digits of them.
//!
//! A forward difference takes one gradient. An objective without a Hessian would take two, and automatic differentiation
//! about three.

use super::objective::difference_step;
use super::oracle::Oracle;
use super::point::Point;
use crate::Matrix;

pub(super) struct RoughHessian<'a> {
    point: &'a Point,
    norm: f64,
    /// None where the objective's own products cost less.
    probe: Option<Point>,
}

impl<'a> RoughHessian<'a> {
    pub(super) fn at(oracle: &Oracle, point: &'a Point) -> Self {
        Self {
            point,
            norm: point.x.norm(),
            probe: (!oracle.has_cheap_hessian()).then(|| point.blank()),
        }
    }

    /// Overwrites `product` with the Hessian applied to the tangent `v`, and returns `⟨v, product⟩`.
    pub(super) fn apply(&mut self, oracle: &mut Oracle, v: &Matrix, product: &mut Matrix) -> f64 {
        let Some(probe) = &mut self.probe else {
            return oracle.hessian(self.point, v, product);
        };
        let Point { x, gradient, .. } = self.point;
        let size = difference_step(self.norm, v);
        oracle.manifold.retract(x, &[(size, v)], &mut probe.x);
        oracle.gradient(probe, &[], &mut []);
        let change = [(1.0 / size, &probe.gradient), (-1.0 / size, gradient)];
        let mut curvature = [0.0];
        oracle
            .manifold
            .project_sum(x, (0.0, &change), product, &[v], &mut curvature);
        curvature[0]
    }
}
