//! Tyler's (1987) estimator of scatter: `min (n/m) Σ ln aᵢᵀX⁻¹aᵢ + ln det X`, which is geodesically convex (Wiesel 2012). The
//! cost does not see the scale of `X`.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::square::symmetrize;
use rdrsom_core::linalg::dense::{Rows, cholesky};
use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix, seeded};
use rdrsom_core::linalg::temporary::{Temporary, gram, product, transposed};
use rdrsom_core::linalg::{dense, memory, vector};
use rdrsom_core::manifold::{Manifold, PositiveDefinite};
use rdrsom_core::{Matrix, Result, symmetric};

use crate::family::Case;
use crate::generate::symmetric_gaussian;
use crate::instance::{Data, Instance};
use crate::model::{Model, Shared};
use crate::protocol::{Reference, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "tyler",
    summary: "Tyler's estimator of scatter, on the positive definite matrices",
    cases: [
        ["n=20 m=200", "n=20 m=25"],
        ["n=64 m=640", "n=64 m=80"],
        ["n=320 m=3200", "n=320 m=400"],
    ],
    arrays: &["4 n m", "4 n n"],
    build,
};

const MAX_FIXED_POINT_STEPS: usize = 10_000;
/// The cost is then within the square of this of its least.
const FIXED_POINT_TOLERANCE: f64 = 1e-9;

struct Tyler {
    manifold: PositiveDefinite,
    /// One in each row.
    samples: Matrix,
}

impl Tyler {
    fn weight(&self) -> f64 {
        self.samples.cols() as f64 / self.samples.rows() as f64
    }

    /// Tyler's own iteration, `X ← (n/m) Σ aᵢaᵢᵀ/(aᵢᵀX⁻¹aᵢ)`, which converges from any start.
    fn fixed_point(&self) -> Reference {
        let n = self.samples.cols();
        let mut cache = Vec::new();
        let mut factor = Matrix::identity(n);
        let mut gradient = Matrix::zeros(n, n);
        for _ in 0..MAX_FIXED_POINT_STEPS {
            cache.clear();
            let cost = self.cost(&factor, &mut gradient, &mut cache);
            self.finish_gradient(&factor, &mut cache, &mut gradient);
            if gradient.norm() <= FIXED_POINT_TOLERANCE {
                return Reference::new(ReferenceKind::FixedPoint, cost);
            }
            gradient.combine(-1.0, &[(1.0, &Matrix::identity(n))]);
            cholesky::factor(gradient.padded_mut(), n);
            factor = dense::product(&factor, &transposed(&gradient));
        }
        Reference::BEST_RUN
    }
}

impl Model for Tyler {
    const IS_AFFINE_INVARIANT: bool = true;

    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    /// Caches the unit vectors `uᵢ` along `L⁻¹aᵢ`.
    fn cost(&self, x: &Matrix, _: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let mut inverse = Temporary::identity(x.rows());
        let log_determinant =
            dense::square::solve_rows(transposed(x).padded(), inverse.padded_mut(), x.rows());
        let mut units = product(&self.samples, &inverse);
        let mut total = 0.0;
        for i in 0..units.rows() {
            let square = vector::dot(units.row(i), units.row(i));
            let scale = square.sqrt().recip();
            units
                .row_mut(i)
                .iter_mut()
                .for_each(|value| *value *= scale);
            total += square.ln();
        }
        cache.extend(units.padded());
        self.weight() * total + 2.0 * log_determinant
    }

    /// `I − (n/m) Σ uᵢuᵢᵀ`, of which the sum is cached too.
    fn finish_gradient(&self, x: &Matrix, cache: &mut Vec<f64>, gradient: &mut Matrix) {
        let n = x.cols();
        let mut scatter = Temporary::zeros(n, n);
        let pass = TiledLoop::over(&self.samples).multiplying(n);
        pass.run([], scatter.padded_mut(), |rows, [], sums| {
            let units = Rows::new(&cache[rows.start * x.stride()..rows.end * x.stride()], n);
            dense::add_upper_gram(units, units, sums);
        });
        dense::mirror_upper(scatter.padded_mut(), n);
        cache.extend(scatter.padded());
        gradient.combine(
            0.0,
            &[
                (1.0, &Temporary::identity(x.rows())),
                (-self.weight(), &scatter),
            ],
        );
    }

    fn hessian(&self, x: &Matrix, mut cache: &[f64], v: &Matrix, result: &mut Matrix) {
        let [units, scatter] =
            [self.samples.rows(), x.rows()].map(|rows| Temporary::take(&mut cache, rows, x.cols()));
        let mut weighted = product(&units, v);
        for i in 0..units.rows() {
            let along = vector::dot(weighted.row(i), units.row(i));
            weighted
                .row_mut(i)
                .iter_mut()
                .zip(units.row(i))
                .for_each(|(value, unit)| *value = along * unit);
        }
        result.combine(
            0.0,
            &[
                (self.weight(), &product(&scatter, v)),
                (-self.weight(), &gram(&units, &weighted)),
            ],
        );
        symmetrize(result);
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        vec![("A", Data::Dense(self.samples.clone()))]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let m = case.count("m")?;
    ensure!(
        m > n,
        "in {case}, there must be more samples m than dimensions n"
    );
    memory::ensure_fits(8, m, n)?;
    let samples = dense::product(
        &gaussian_matrix(m, n, rng),
        &symmetric::exp(&symmetric_gaussian(n, 1.5, rng)),
    );
    let model = Shared::new(Tyler {
        manifold: PositiveDefinite::new(n)?,
        samples,
    });
    let start = move |seed| symmetric::exp(&symmetric_gaussian(n, 0.5, &mut seeded(seed)));
    Ok(model
        .instance()
        .with_random_start(start)
        .with_reference(move || model.0.fixed_point()))
}
