//! The relaxation for solvers that hold plain matrices. Each request packs its operands, and runs the fused kernels.

use rdrsom_core::Matrix;
use rdrsom_core::linalg::dense::packed::{pack, unpack, update};
use rdrsom_core::linalg::vector;
use rdrsom_core::manifold::{FixedVectorStiefel, Manifold};
use rdrsom_core::solver::{Objective, Point, Shortcuts};

use super::kernels::PackedKMeans;

pub(super) struct OwnedKMeans {
    pub(super) manifold: FixedVectorStiefel,
    pub(super) kernels: PackedKMeans,
}

fn packed_point(point: &Point) -> Point {
    let mut packed = Point::new(pack(&point.x));
    packed.multipliers.clone_from(&point.multipliers);
    packed.cache.clone_from(&point.cache);
    packed
}

/// Takes over what the kernels found at the packed point.
fn take_gradient(point: &mut Point, packed: Point) {
    point.gradient = unpack(&packed.gradient, point.x.rows());
    point.gradient_norm = packed.gradient_norm;
    point.multipliers = packed.multipliers;
    point.cache = packed.cache;
}

impl Objective for OwnedKMeans {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        update(gradient, |gradient| {
            self.kernels.cost_and_gradient(&pack(x), gradient)
        })
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        update(product, |product| {
            self.kernels.hessian(&pack(x), &pack(v), product)
        });
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        let packed = Point::evaluated(&self.kernels, pack(&point.x));
        point.cost = packed.cost;
        take_gradient(point, packed);
        if !products.is_empty() {
            vector::dots(&point.gradient, against, products);
        }
    }

    fn evaluate_cost(&self, point: &mut Point) {
        let mut packed = Point::new(pack(&point.x));
        self.kernels.evaluate_cost(&mut packed);
        point.cost = packed.cost;
        point.cache = packed.cache;
    }

    fn complete_evaluation(&self, point: &mut Point) {
        let mut packed = packed_point(point);
        self.kernels.complete_evaluation(&mut packed);
        take_gradient(point, packed);
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        update(product, |product| {
            self.kernels
                .riemannian_hessian(&packed_point(point), &pack(v), product)
        })
    }

    fn shortcuts(&self) -> Option<&dyn Shortcuts> {
        Some(self)
    }
}

impl Shortcuts for OwnedKMeans {
    fn packed(&self) -> Option<Box<dyn Objective + '_>> {
        Some(Box::new(self.kernels.clone()))
    }
}
