//! Pose-graph optimization: `min Σ κ‖Rⱼ − RᵢR̃ᵢⱼ‖² + τ‖tⱼ − tᵢ − Rᵢt̃ᵢⱼ‖²` over a graph's edges (Rosen, Carlone, Bandeira and
//! Leonard 2019). With every `Rᵢᵀ` and then every `tᵢᵀ` stacked in `Z`, the cost is `‖BZ‖²` for a sparse `B`.

mod certificate;
mod gauss_newton;
mod walk;

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::random::Rng;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::manifold::{Euclidean, Manifold, Product, StiefelStack};
use rdrsom_core::{Error, Matrix, Result};
use rdrsom_problems::input::g2o::{self, Measurement};
use rdrsom_problems::linalg::factored::Factored;
use sprs::CsMat;

use crate::family::Case;
use crate::given::OnFiles;
use crate::instance::{Data, Instance};
use crate::kernels::{entries, sparse, sparse_product};
use crate::model::{Model, Modelled};
use crate::protocol::Protocol;
use crate::standard::Standard;
use gauss_newton::GaussNewton;

pub(super) const FAMILY: Standard = Standard {
    name: "poses",
    summary: "A robot's poses from their relative measurements, on rotations and translations",
    cases: [
        ["n=100 d=2 loops=20 step=1", "n=150 d=3 loops=10 step=5"],
        ["n=1000 d=2 loops=200 step=1", "n=1500 d=3 loops=100 step=5"],
        [
            "n=17000 d=2 loops=3400 step=1",
            "n=17000 d=3 loops=1100 step=5",
        ],
    ],
    arrays: &["1000 n", "1000 loops"],
    build,
};

/// A pose is held in place by a weight of so many times the largest.
const PIN: f64 = 1e8;

/// The cost's matrices.
struct Graph {
    poses: usize,
    dimension: usize,
    /// `B`, whose rows for the rotations' residuals come first.
    residuals: CsMat<f64>,
    transposed: CsMat<f64>,
}

struct Poses {
    manifold: Product<'static>,
    graph: std::sync::Arc<Graph>,
}

/// `AᵀA`.
fn normal_matrix(a: &CsMat<f64>) -> CsMat<f64> {
    &a.transpose_view().to_csr() * a
}

fn ensure_connected(poses: usize, measurements: &[Measurement]) -> Result<()> {
    let links = measurements.iter().map(|edge| (edge.from, edge.to, ()));
    let components = Adjacency::from_edges(poses, links).components();
    let apart = poses - components[0].len();
    ensure!(
        apart == 0,
        "the pose graph is in pieces: {apart} of its {poses} poses have no path to the first"
    );
    Ok(())
}

impl Graph {
    fn new(measurements: &[Measurement]) -> Result<Self> {
        let poses = measurements
            .iter()
            .map(|edge| edge.from.max(edge.to) + 1)
            .max()
            .unwrap_or(0);
        ensure!(poses > 1, "a pose graph needs two poses");
        ensure_connected(poses, measurements)?;
        let d = measurements[0].translation.len();
        let mut entries = Vec::new();
        for (
            k,
            Measurement {
                from,
                to,
                rotation,
                translation,
                kappa,
                tau,
            },
        ) in measurements.iter().enumerate()
        {
            let shift_row = d * measurements.len() + k;
            entries.extend([
                (shift_row, d * poses + to, tau.sqrt()),
                (shift_row, d * poses + from, -tau.sqrt()),
            ]);
            for a in 0..d {
                entries.push((shift_row, d * from + a, -tau.sqrt() * translation[a]));
                entries.push((d * k + a, d * to + a, kappa.sqrt()));
                entries.extend(
                    (0..d).map(|b| (d * k + a, d * from + b, -kappa.sqrt() * rotation[(b, a)])),
                );
            }
        }
        let residuals = sparse(((d + 1) * measurements.len(), (d + 1) * poses), entries);
        Ok(Self {
            poses,
            dimension: d,
            transposed: residuals.transpose_view().to_csr(),
            residuals,
        })
    }

    /// The rows of `Z` that hold rotations.
    fn rotation_rows(&self) -> usize {
        self.dimension * self.poses
    }

    fn manifold(&self) -> Result<Product<'static>> {
        let rotations = StiefelStack::rotations(self.poses, self.dimension)?;
        Product::new(vec![
            Box::new(rotations),
            Box::new(Euclidean::new(self.poses, self.dimension)),
        ])
    }

    /// `Z` from a point of the product, which holds the same entries in rows of another length.
    fn stacked(&self, x: &Matrix) -> Matrix {
        Matrix::from_fn(self.residuals.cols(), self.dimension, |i, j| {
            x.padded()[i * self.dimension + j]
        })
    }

    fn unstack(&self, z: &Matrix, x: &mut Matrix) {
        x.padded_mut().fill(0.0);
        x.padded_mut()
            .iter_mut()
            .zip(z.view())
            .for_each(|(entry, &value)| *entry = value);
    }

    /// The factor of `AᵀA`, with its first unknowns held by this weight.
    fn pinned(a: &CsMat<f64>, held: usize) -> Result<(Factored, f64)> {
        let normal = normal_matrix(a);
        let weight = PIN * normal.diag().data().iter().copied().fold(0.0, f64::max);
        Ok((
            Factored::new(
                normal.rows(),
                entries(&normal).chain((0..held).map(|i| (i, i, weight))),
            )?,
            weight,
        ))
    }

    /// The best matrices of any kind, moved to the nearest rotations, and then the best translations for those (Martinec and
    /// Pajdla 2007).
    fn chordal_start(&self) -> Result<Matrix> {
        let d = self.dimension;
        let split = self.rotation_rows();
        let edges = self.residuals.rows() / (d + 1);
        let turning = sparse(
            (d * edges, split),
            entries(&self.residuals).filter(|&(row, ..)| row < d * edges),
        );
        let (factor, weight) = Self::pinned(&turning, d)?;
        let mut rotations = factor.solve(&Matrix::from_fn(split, d, |i, j| {
            weight * f64::from(i == j)
        }));
        StiefelStack::rotations(self.poses, d)?.restore(&mut rotations);

        let turned = Matrix::from_fn(self.residuals.cols(), d, |i, j| {
            if i < split { rotations[(i, j)] } else { 0.0 }
        });
        let pull = sparse_product(&self.transposed, &sparse_product(&self.residuals, &turned));
        let shifts = entries(&self.residuals).filter(|&(_, column, _)| column >= split);
        let shifting = sparse(
            (self.residuals.rows(), self.poses),
            shifts.map(|(row, column, value)| (row, column - split, value)),
        );
        let (factor, _) = Self::pinned(&shifting, 1)?;
        let translations = factor.solve(&Matrix::from_fn(self.poses, d, |i, j| {
            -pull[(split + i, j)]
        }));
        self.manifold()?.join(&[&rotations, &translations])
    }
}

impl Model for Poses {
    fn manifold(&self) -> &dyn Manifold {
        &self.manifold
    }

    /// From the residuals, since the quadratic form loses the digits of a small cost far from the origin.
    fn cost(&self, x: &Matrix, gradient: &mut Matrix, _: &mut Vec<f64>) -> f64 {
        let mut residuals = sparse_product(&self.graph.residuals, &self.graph.stacked(x));
        let cost = residuals.dot(&residuals);
        residuals.combine(2.0, &[]);
        self.graph.unstack(
            &sparse_product(&self.graph.transposed, &residuals),
            gradient,
        );
        cost
    }

    fn hessian(&self, _: &Matrix, _: &[f64], v: &Matrix, product: &mut Matrix) {
        self.cost(v, product, &mut Vec::new());
    }
}

fn instance(measurements: &[Measurement]) -> Result<Instance<'static>> {
    let graph = std::sync::Arc::new(Graph::new(measurements)?);
    let start = graph.chordal_start()?;
    let model = Poses {
        manifold: graph.manifold()?,
        graph: graph.clone(),
    };
    let [for_data, for_preconditioner] = [graph.clone(), graph.clone()];
    let for_reference = start.clone();
    // The flattest directions bend the whole path, and hardly show in the gradient.
    Ok(Instance::new(Modelled(Box::new(model)))
        .with_protocol(Protocol::default().with_relative_tolerance(1e-7))
        .with_start(move |_| start.clone())
        .with_data(move || vec![("B", Data::Sparse(for_data.residuals.clone()))])
        .with_preconditioner(move |start| GaussNewton::at(for_preconditioner.clone(), start))
        .with_reference(move || certificate::reference(&graph, &for_reference)))
}

fn build(case: &Case, rng: &mut Rng) -> Result<Instance<'static>> {
    instance(&walk::measurements(case, rng)?)
}

pub(crate) fn on_files(_: &Case, files: &OnFiles) -> Result<Instance<'static>> {
    let path = files.first_path();
    instance(&g2o::read(path)?).map_err(|error| Error::in_file(path.display(), error.to_string()))
}
