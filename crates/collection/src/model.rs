//! The form in which the standard families write their costs, and the objective that it becomes. Any family may use it.

use std::ops::Deref;
use std::sync::Arc;

use rdrsom_core::Matrix;
use rdrsom_core::linalg::temporary::{Temporary, solve, transposed};
use rdrsom_core::linalg::{dense, vector};
use rdrsom_core::manifold::Manifold;
use rdrsom_core::solver::{Constraints, Objective, Point};

use crate::instance::{Data, Instance};

/// A cost whose gradient and Hessian reuse the work of its value.
pub trait Model: Sync + 'static {
    /// Whether the derivatives are Riemannian ones on the positive definite matrices, and not Euclidean.
    const IS_AFFINE_INVARIANT: bool = false;

    /// The feasible set.
    fn manifold(&self) -> &dyn Manifold;

    /// Returns the cost. It appends to the empty `cache` what the derivatives need, and may write `gradient` already.
    /// The default is for a quadratic form, which its Hessian defines.
    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _cache: &mut Vec<f64>) -> f64 {
        self.hessian(x, &[], x, gradient);
        0.5 * x.dot(gradient)
    }

    /// Writes the gradient, unless [`cost`](Self::cost) has.
    fn finish_gradient(&self, _x: &Matrix, _cache: &mut Vec<f64>, _gradient: &mut Matrix) {}

    /// Overwrites `product` with the Hessian applied to `v`.
    fn hessian(&self, x: &Matrix, cache: &[f64], v: &Matrix, product: &mut Matrix);

    /// As [`Objective::constraints`].
    fn constraints(&self) -> Option<&dyn Constraints> {
        None
    }

    /// The matrices that define the cost.
    fn data(&self) -> Vec<(&'static str, Data)> {
        Vec::new()
    }
}

/// The objective of the model behind a pointer, as in `Instance::new(Modelled(Box::new(model)))`.
#[derive(Clone)]
pub struct Modelled<P>(pub P);

/// One whose model its start, its reference and its data share.
pub(crate) type Shared<M> = Modelled<Arc<M>>;

impl<M: Model + Send> Shared<M> {
    pub(crate) fn new(model: M) -> Self {
        Self(Arc::new(model))
    }

    pub(crate) fn instance(&self) -> Instance<'static> {
        let model = self.0.clone();
        Instance::new(self.clone()).with_data(move || model.data())
    }
}

impl<M: Model, P: Deref<Target = M> + Sync> Modelled<P> {
    fn finish(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.0
            .finish_gradient(&point.x, &mut point.cache, &mut point.gradient);
        if !M::IS_AFFINE_INVARIANT {
            return point.project_gradient(self.manifold(), against, products);
        }
        point.measure(products, |point, sums| {
            vector::dots(&point.gradient, against, sums)
        });
    }
}

impl<M: Model, P: Deref<Target = M> + Sync> Objective for Modelled<P> {
    fn manifold(&self) -> &dyn Manifold {
        self.0.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        let mut cache = Vec::new();
        let cost = self.0.cost(x, gradient, &mut cache);
        self.0.finish_gradient(x, &mut cache, gradient);
        if M::IS_AFFINE_INVARIANT {
            gradient.combine(0.0, &[(2.0, &solve(&transposed(x), gradient))]);
        }
        cost
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        let mut cache = Vec::new();
        let mut gradient = x.zeros_like();
        self.0.cost(x, &mut gradient, &mut cache);
        self.0.finish_gradient(x, &mut cache, &mut gradient);
        if !M::IS_AFFINE_INVARIANT {
            return self.0.hessian(x, &cache, v, product);
        }
        // With V = LW, the factor's change is a symmetric stretch and a turn, which the cost does not see.
        let change = solve(x, v);
        let mut stretch = x.zeros_like();
        stretch.combine(0.0, &[(1.0, &change), (1.0, &transposed(&change))]);
        self.0.hessian(x, &cache, &stretch, product);
        let [across, left, right] = [
            (&gradient, &*change),
            (&stretch, &gradient),
            (&gradient, &stretch),
        ]
        .map(|(a, b)| dense::product(a, b));
        product.combine(1.0, &[(1.0, &across), (-0.5, &left), (-0.5, &right)]);
        product.combine(0.0, &[(2.0, &solve(&transposed(x), product))]);
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.evaluate_cost(point);
        self.finish(point, against, products);
    }

    fn evaluate_cost(&self, point: &mut Point) {
        point.cache.clear();
        point.cost = self.0.cost(&point.x, &mut point.gradient, &mut point.cache);
    }

    fn complete_evaluation(&self, point: &mut Point) {
        self.finish(point, &[], &mut []);
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        self.0.constraints()
    }

    fn has_cheap_hessian(&self) -> bool {
        true
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        let manifold = self.manifold();
        if M::IS_AFFINE_INVARIANT || manifold.is_embedded() {
            self.0.hessian(&point.x, &point.cache, v, product);
        } else {
            let mut velocity = Temporary::copy(v);
            manifold.tangent_to_velocity(&point.x, &mut velocity);
            self.0.hessian(&point.x, &point.cache, &velocity, product);
        }
        if !M::IS_AFFINE_INVARIANT {
            manifold.riemannian_hessian(&point.x, &point.multipliers, v, product);
        }
        v.dot(product)
    }
}

/// The instance of a model that nothing else needs.
pub(crate) fn instance(model: impl Model + Send) -> Instance<'static> {
    Shared::new(model).instance()
}
