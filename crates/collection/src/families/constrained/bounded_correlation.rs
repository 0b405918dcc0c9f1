//! The nearest correlation matrix with bounds on some entries: `min ½‖XXᵀ − C‖²` over unit rows (Gao and Sun 2009). With
//! `C = C★ + Y − Z`, where `Y ≥ 0` lies on the bounds that are tight, and `Z ⪰ 0` has `ZC★ = 0`, the answer is `C★`.

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::dense::square::{symmetric_part, symmetrize};
use rdrsom_core::linalg::random::{Rng, RngExt, gaussian_matrix};
use rdrsom_core::linalg::temporary::{gram, product, solve, transposed};
use rdrsom_core::linalg::{dense, vector};
use rdrsom_core::manifold::{Manifold, Oblique};
use rdrsom_core::solver::{Constraints, Limits};
use rdrsom_core::{Matrix, Result};

use super::pairs::{PairProducts, random_pairs};
use crate::family::Case;
use crate::instance::{Data, Instance};
use crate::kernels::sparse;
use crate::model::{Model, instance};
use crate::protocol::ReferenceKind;
use crate::standard::Standard;

pub(crate) const FAMILY: Standard = Standard {
    name: "bounded-correlation",
    summary: "The nearest correlation matrix, on many spheres with inequalities",
    cases: [
        ["n=100 rank=6 pairs=100", "n=100 rank=6 pairs=600"],
        ["n=500 rank=16 pairs=1000", "n=500 rank=16 pairs=10000"],
        ["n=1800 rank=56 pairs=10000", "n=1800 rank=56 pairs=100000"],
    ],
    arrays: &["8 n n", "16 pairs"],
    build,
};

/// The answer's rank is less than the point's by this much, so that no run is trapped by its rank.
const SPARE_COLUMNS: usize = 2;

struct BoundedCorrelation {
    manifold: Oblique,
    target: Matrix,
    target_square: f64,
    bounds: PairProducts,
}

impl Model for BoundedCorrelation {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn constraints(&self) -> Option<&dyn Constraints> {
        Some(&self.bounds)
    }

    /// `XXᵀ` is never formed: the cost is `½‖XᵀX‖² − ⟨X, CX⟩ + ½‖C‖²`.
    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let moments = gram(x, x);
        let image = product(&self.target, x);
        gradient.combine(0.0, &[(2.0, &product(x, &moments)), (-2.0, &image)]);
        0.5 * (moments.dot(&moments) + self.target_square) - x.dot(&image)
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, result: &mut Matrix) {
        let mut change = gram(x, v);
        symmetrize(&mut change);
        let terms = [
            product(v, &gram(x, x)),
            product(x, &change),
            product(&self.target, v),
        ];
        result.combine(
            0.0,
            &[(2.0, &terms[0]), (4.0, &terms[1]), (-2.0, &terms[2])],
        );
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let all = self.bounds.pairs.iter().zip(self.bounds.limits());
        let bounds = sparse(
            self.target.shape(),
            all.map(|(&(i, j), limits)| (i, j, limits.upper)),
        );
        vec![
            ("C", Data::Dense(self.target.clone())),
            ("U", Data::Sparse(bounds)),
        ]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let rank = case.count("rank")?;
    ensure!(
        (SPARE_COLUMNS + 2..n).contains(&rank),
        "in {case}, the rank must be at least {} and less than n",
        SPARE_COLUMNS + 2
    );
    let mut planted = gaussian_matrix(n, rank - SPARE_COLUMNS, rng);
    Oblique::new(n, planted.cols()).restore(&mut planted);
    let rows = transposed(&planted);
    let answer = dense::product(&planted, &rows);
    // Z is the projector onto the null space of C★.
    let mut excess = symmetric_part(&product(&planted, &solve(&gram(&planted, &planted), &rows)));
    (0..n).for_each(|i| excess[(i, i)] -= 1.0);
    let pairs = random_pairs(n, case.count("pairs")?, rng)?;
    let mut limits = Vec::new();
    for &(i, j) in &pairs {
        let is_tight: bool = rng.random();
        let size = rng.random_range(0.05..0.3);
        let (multiplier, slack) = if is_tight { (size, 0.0) } else { (0.0, size) };
        excess[(i, j)] += multiplier;
        excess[(j, i)] += multiplier;
        limits.push(Limits::at_most(
            vector::dot(planted.row(i), planted.row(j)) + slack,
        ));
    }
    let mut target = symmetric_part(&answer);
    target.combine(1.0, &[(1.0, &excess)]);
    let model = BoundedCorrelation {
        manifold: Oblique::new(n, rank),
        target_square: target.dot(&target),
        target,
        bounds: PairProducts::new(n, pairs, limits),
    };
    Ok(instance(model).with_optimum(ReferenceKind::Planted, 0.5 * excess.dot(&excess)))
}
