//! Low-rank matrix completion: the squared misses on the seen entries, over matrices of one rank (Vandereycken 2013). Four
//! entries are seen for each degree of freedom, and the singular values fall geometrically by the factor `fall`.

use rdrsom_core::linalg::parallel::tiled_loop::TiledLoop;
use rdrsom_core::linalg::random::{Rng, RngExt};
use rdrsom_core::linalg::simd::{row, vectorized};
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::linalg::temporary::Temporary;
use rdrsom_core::manifold::{FixedRank, Manifold, Stiefel};
use rdrsom_core::{Matrix, Result};
use sprs::CsMat;

use crate::family::Case;
use crate::generate::{geometrically, orthonormal};
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::kernels::{entries, sparse};
use crate::model::{Model, Shared};
use crate::protocol::{Protocol, ReferenceKind};
use crate::standard::Standard;

pub(super) const FAMILY: Standard = Standard {
    name: "completion",
    summary: "Low-rank matrix completion, on the matrices of fixed rank",
    cases: [
        ["n=150 rank=4 fall=1", "n=150 rank=4 fall=10"],
        ["n=1000 rank=8 fall=1", "n=1000 rank=8 fall=10"],
        ["n=8000 rank=8 fall=1", "n=8000 rank=8 fall=10"],
    ],
    arrays: &["64 n rank"],
    build,
};

const OVERSAMPLING: usize = 4;
/// Rounds of subspace iteration behind the spectral start.
const START_ROUNDS: usize = 10;

struct Completion {
    manifold: FixedRank,
    /// The matrix's own rows, which are those of `W`.
    height: usize,
    /// The seen entries, each as an edge between a row of `W` and a row of `V`, so that one pass serves both factors.
    seen: Adjacency,
}

impl Completion {
    fn pass(&self, x: &Matrix) -> TiledLoop {
        TiledLoop::over(x).costing(2 * self.seen.mean_degree())
    }

    /// The leading singular triplets of the seen entries, scaled up for those unseen (Keshavan, Montanari and Oh 2010).
    fn spectral_start(&self, seed: u64) -> Matrix {
        let (rows, rank) = self.manifold.shape();
        let mut x = self.manifold.random_point(seed);
        let width = rows - self.height;
        let basis = Stiefel::new(width, rank).expect("the rank fits");
        let split = self.height * x.stride();
        let mut image = x.zeros_like();
        for _ in 0..START_ROUNDS {
            self.seen.multiply_tile(0..rows, &x, image.padded_mut());
            self.seen.multiply_tile(0..rows, &image, x.padded_mut());
            let mut v = Temporary::take(&mut &x.padded()[split..], width, rank);
            basis.take_q_factor(&mut v, &|_, _| ());
            x.padded_mut()[..split].fill(0.0);
            x.padded_mut()[split..].copy_from_slice(v.padded());
        }
        self.seen.multiply_tile(0..rows, &x, image.padded_mut());
        x.combine(
            1.0,
            &[(
                (self.height * width) as f64 / self.seen.edge_count() as f64,
                &image,
            )],
        );
        x
    }
}

impl Model for Completion {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let mut total = [0.0];
        self.pass(x)
            .run([gradient.padded_mut()], &mut total, |rows, [tile], sums| {
                vectorized!(|simd| row::with_stride!(stride = x.stride(), {
                    let values = x.padded();
                    let mut square = 0.0;
                    for (i, out) in rows.zip(tile.chunks_exact_mut(stride)) {
                        out.fill(0.0);
                        for (j, entry) in self.seen.neighbours(i) {
                            let own = &values[i * stride..][..stride];
                            let other = &values[j * stride..][..stride];
                            let miss = row::dot(simd, own, other) - entry;
                            row::blend(simd, out, 1.0, 2.0 * miss, other);
                            square += miss * miss;
                        }
                    }
                    sums[0] += square;
                }));
            });
        0.5 * total[0]
    }

    fn hessian(&self, x: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        self.pass(x)
            .run([product.padded_mut()], &mut [], |rows, [tile], _| {
                vectorized!(|simd| row::with_stride!(stride = x.stride(), {
                    for (i, out) in rows.zip(tile.chunks_exact_mut(stride)) {
                        out.fill(0.0);
                        let own = &x.padded()[i * stride..][..stride];
                        let own_change = &v.padded()[i * stride..][..stride];
                        for (j, entry) in self.seen.neighbours(i) {
                            let other = &x.padded()[j * stride..][..stride];
                            let change = &v.padded()[j * stride..][..stride];
                            let growth =
                                row::dot(simd, own_change, other) + row::dot(simd, own, change);
                            row::blend(simd, out, 1.0, 2.0 * growth, other);
                            row::blend(
                                simd,
                                out,
                                1.0,
                                2.0 * (row::dot(simd, own, other) - entry),
                                change,
                            );
                        }
                    }
                }));
            });
    }

    fn data(&self) -> Vec<(&'static str, Data)> {
        let entries = self
            .seen
            .edges()
            .map(|(i, j, entry)| (i, j - self.height, entry));
        vec![(
            "A",
            Data::Sparse(sparse(
                (self.height, self.seen.size() - self.height),
                entries,
            )),
        )]
    }
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    let n = case.count("n")?;
    let rank = case.count("rank")?;
    let fall = case.value("fall")?;
    let count = (OVERSAMPLING * rank * (2 * n).saturating_sub(rank)).min(n * n);
    let left = orthonormal(n, rank, rng)?;
    let right = orthonormal(n, rank, rng)?;
    // The entries are then of size 1, as the manifold's typical distance supposes.
    let values = geometrically(
        rank,
        n as f64 / (rank as f64).sqrt(),
        n as f64 / (rank as f64).sqrt() / fall,
    );
    let mut places = std::collections::BTreeSet::new();
    while places.len() < count {
        places.insert((
            rng.random_range(0..n as u64) as usize,
            rng.random_range(0..n as u64) as usize,
        ));
    }
    let entry = |&(i, j): &(usize, usize)| {
        (
            i,
            j,
            (0..rank)
                .map(|k| left[(i, k)] * values[k] * right[(j, k)])
                .sum(),
        )
    };
    Ok(instance(&sparse((n, n), places.iter().map(entry)), rank)?
        .with_optimum(ReferenceKind::Planted, 0.0))
}

/// The fit of this rank to the stored entries of a matrix, from the spectral start.
pub(super) fn instance(seen: &CsMat<f64>, rank: usize) -> Result<Instance<'static>> {
    let (height, width) = seen.shape();
    let manifold = FixedRank::new(height, width, rank)?;
    let edges: Vec<_> = entries(seen)
        .map(|(i, j, value)| (i, height + j, value))
        .collect();
    let model = Shared::new(Completion {
        manifold,
        height,
        seen: Adjacency::from_edges(height + width, edges.into_iter()),
    });
    Ok(model
        .instance()
        .with_start(move |seed| model.0.spectral_start(seed)))
}

pub(crate) fn on_files(case: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let protocol = Protocol {
        has_local_minima: true,
        ..Protocol::default()
    };
    Ok(instance(&files.first_matrix()?, case.count("rank")?)?.with_protocol(protocol))
}
