//! The hyperplane that holds most of some points: `min ‖Yᵀx‖₁` over unit normals (Tsakiris and Vidal 2018). `Y` has `m` unit
//! columns, of which the share `outliers` lie anywhere, and the rest in one hyperplane.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::square::transposed;
use rdrsom_core::linalg::random::{Rng, RngExt, gaussian_matrix};
use rdrsom_core::linalg::temporary::Temporary;
use rdrsom_core::linalg::vector;
use rdrsom_core::manifold::{Manifold, Oblique, UnitSphere};
use rdrsom_core::solver::constrained::Kind;
use rdrsom_core::solver::{Constraints, Limits};
use rdrsom_core::{Matrix, Result};

use super::with_local_minima;
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::multiply_vector;
use crate::model::{Model, instance};
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "robust-plane",
    summary: "The hyperplane of most points, on the sphere with an l1 term",
    cases: [
        ["n=30 m=600 outliers=0.3", "n=30 m=1500 outliers=0.7"],
        ["n=100 m=2000 outliers=0.3", "n=100 m=8000 outliers=0.7"],
        ["n=300 m=8000 outliers=0.3", "n=300 m=30000 outliers=0.7"],
    ],
    arrays: &["4 n m"],
    build,
};

/// Each point's distance from the hyperplane.
struct Distances {
    /// `Yᵀ` and `Y`.
    points: Matrix,
    coordinates: Matrix,
    limits: Vec<Limits>,
}

impl Constraints for Distances {
    fn limits(&self) -> &[Limits] {
        &self.limits
    }

    fn values(&self, x: &Matrix, values: &mut [f64]) {
        multiply_vector(&self.points, x.row(0), values);
    }

    fn add_gradients(&self, x: &Matrix, weights: &[f64], gradient: &mut Matrix) {
        let mut sum = Temporary::zeros(1, x.cols());
        multiply_vector(&self.coordinates, weights, sum.row_mut(0));
        gradient.combine(1.0, &[(1.0, &sum)]);
    }

    fn changes(&self, _: &Matrix, v: &Matrix, changes: &mut [f64]) {
        self.values(v, changes);
    }

    fn kind(&self) -> Kind {
        Kind::Linear
    }

    fn gradient_norms(&self) -> Option<Vec<f64>> {
        Some(vec![1.0; self.limits.len()])
    }
}

struct RobustPlane {
    manifold: UnitSphere,
    distances: Distances,
}

impl Model for RobustPlane {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.distances)
    }

    /// The cost has no smooth part.
    fn hessian(&self, _: &Matrix, _: &[f64], _: &Matrix, product: &mut Matrix) {
        product.padded_mut().fill(0.0);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("Y", Data::Dense(self.distances.coordinates.clone()))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let m = case.count("m")?;
    let outliers = case.value("outliers")?;
    ensure!(
        n > 1 && outliers < 1.0,
        "in {case}, n must be more than 1, and the share of outliers less than 1"
    );
    let manifold = UnitSphere::new(1, n)?;
    let mut normal = gaussian_matrix(1, n, rng);
    manifold.restore(&mut normal);
    let normal = normal.row(0);
    let mut points = gaussian_matrix(m, n, rng);
    for i in (0..m).filter(|_| !rng.random_bool(outliers)) {
        let height = vector::dot(points.row(i), normal);
        points
            .row_mut(i)
            .iter_mut()
            .zip(normal)
            .for_each(|(entry, along)| *entry -= height * along);
    }
    Oblique::new(m, n).restore(&mut points);
    let planted = (0..m)
        .map(|i| vector::dot(points.row(i), normal).abs())
        .sum();
    let distances = Distances {
        coordinates: transposed(&points),
        points,
        limits: vec![Limits::l1(1.0); m],
    };
    let instance = instance(RobustPlane {
        manifold,
        distances,
    })
    .with_optimum(ReferenceKind::PlantedUnproved, planted);
    Ok(with_local_minima(instance, Protocol::CONSTRAINED_GAP))
}
