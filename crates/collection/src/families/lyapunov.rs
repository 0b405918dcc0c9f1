//! A low-rank solution `XXᵀ` of Lyapunov's equation `AZ + ZA = C`: `min tr(XᵀAX·XᵀX) − tr XᵀCX` (Vandereycken and Vandewalle
//! 2010). `A` is the Laplacian of a square grid, and `C = AYYᵀ + YYᵀA` is held as `FFᵀ − GGᵀ`.

use rdrsom_core::linalg::dense;
use rdrsom_core::linalg::dense::square::symmetrize;
use rdrsom_core::linalg::random::{Rng, gaussian_matrix, seeded};
use rdrsom_core::linalg::temporary::{Temporary, gram};
use rdrsom_core::manifold::{Euclidean, Manifold};
use rdrsom_core::{Matrix, Result};
use sprs::CsMat;

use crate::family::Case;
use crate::generate::{composed, geometrically, orthonormal};
use crate::instance::{Data, Instance};
use crate::kernels::{laplacian, multiply_sparse};
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "lyapunov",
    summary: "A low-rank solution of Lyapunov's equation, over its factors",
    cases: [
        ["side=10 rank=4", "side=20 rank=4"],
        ["side=24 rank=8", "side=48 rank=8"],
        ["side=112 rank=8", "side=160 rank=8"],
    ],
    arrays: &["32 side side rank"],
    build,
};

/// The last column of the planted factor is this long, and the first has length 1.
const SHORTEST_COLUMN: f64 = 0.3;

struct Lyapunov {
    manifold: Euclidean,
    a: CsMat<f64>,
    /// `F` and `G`.
    factors: [Matrix; 2],
}

impl Lyapunov {
    /// Sets `out` to `−2Cv`, and returns `⟨v, Cv⟩`.
    fn apply_c(&self, v: &Matrix, out: &mut Matrix) -> f64 {
        out.padded_mut().fill(0.0);
        let part = |(factor, sign): (&Matrix, f64)| {
            let mut moments = gram(factor, v);
            let square = moments.dot(&moments);
            moments.combine(-2.0 * sign, &[]);
            dense::add_times(factor, &moments, out);
            sign * square
        };
        self.factors.iter().zip([1.0, -1.0]).map(part).sum()
    }

    /// `2Av`.
    fn image(&self, v: &Matrix) -> Temporary {
        let mut image = Temporary::zeros(v.rows(), v.cols());
        multiply_sparse(2.0, &self.a, v, &mut image);
        image
    }
}

impl Model for Lyapunov {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, cache: &mut Vec<f64>) -> f64 {
        let image = self.image(x);
        let linear = self.apply_c(x, gradient);
        let plain = gram(x, x);
        let weighted = gram(x, &image);
        [&image, &plain, &weighted]
            .iter()
            .for_each(|part| cache.extend(part.padded()));
        dense::add_times(&image, &plain, gradient);
        dense::add_times(x, &weighted, gradient);
        0.5 * plain.dot(&weighted) - linear
    }

    fn hessian(&self, x: &Matrix, mut cache: &[f64], v: &Matrix, result: &mut Matrix) {
        let [image, plain, weighted] =
            [x.rows(), x.cols(), x.cols()].map(|rows| Temporary::take(&mut cache, rows, x.cols()));
        let [plain_change, weighted_change] = [x, &*image].map(|other| {
            let mut change = gram(v, other);
            symmetrize(&mut change);
            change.combine(2.0, &[]);
            change
        });
        self.apply_c(v, result);
        for (tall, small) in [
            (&*self.image(v), &plain),
            (&image, &plain_change),
            (v, &weighted),
            (x, &weighted_change),
        ] {
            dense::add_times(tall, small, result);
        }
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let [f, g] = self.factors.clone().map(Data::Dense);
        vec![("A", Data::Sparse(self.a.clone())), ("F", f), ("G", g)]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let side = case.count("side")?;
    let rank = case.count("rank")?;
    let n = side.saturating_mul(side);
    let lengths = geometrically(rank, 1.0, SHORTEST_COLUMN);
    let planted = composed(
        &orthonormal(n, rank, rng)?,
        &lengths,
        &Matrix::identity(rank),
    );
    let a = laplacian(side, side);
    let mut image = planted.zeros_like();
    multiply_sparse(1.0, &a, &planted, &mut image);
    // Each factor is turned at random, so that their difference is not the solution.
    let mut factor = |sign: f64| -> Result<Matrix> {
        let sum = Matrix::from_fn(n, rank, |i, j| {
            (image[(i, j)] + sign * planted[(i, j)]) / 2f64.sqrt()
        });
        Ok(dense::product(&sum, &orthonormal(rank, rank, rng)?))
    };
    let factors = [factor(1.0)?, factor(-1.0)?];
    let least = -gram(&planted, &image).dot(&gram(&planted, &planted));
    let start = move |seed| {
        let mut x = gaussian_matrix(n, rank, &mut seeded(seed));
        x.combine((n as f64).sqrt().recip(), &[]);
        x
    };
    let model = Lyapunov {
        manifold: Euclidean::new(n, rank),
        a,
        factors,
    };
    Ok(instance(model)
        .with_optimum(ReferenceKind::Planted, least)
        .with_random_start(start))
}
