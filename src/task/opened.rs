//! A task folder as an objective on a manifold, which counts its own evaluations.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::files::{Description, PROTOCOL, TASK, WORK, Work, parse_json, read_required, write, write_json};
use super::model::OwnedModel;
use crate::error::ensure;
use crate::input::npy;
use crate::linalg::Matrix;
use crate::manifold::Manifold;
use crate::solver::{Objective, Options, Point};
use crate::{Error, Result};

/// One problem that the suite hands to an outside solver. It is an [`Objective`] on the suite's own kernels, so any
/// method written against that trait runs on all five tables. `examples/gradient_descent.rs` is one.
pub struct Task {
    folder: PathBuf,
    description: Description,
    model: OwnedModel,
    start: Matrix,
    gradients: AtomicUsize,
    hessians: AtomicUsize,
    opened: Instant,
}

impl Task {
    /// Opens the folder that is this program's last argument, as `--external` passes it.
    pub fn from_arguments() -> Result<Self> {
        let folder = std::env::args_os().skip(1).next_back();
        Self::open(Path::new(&folder.ok_or(Error::Invalid("expected a task folder as the last argument".into()))?))
    }

    /// Reads a task folder, and starts the solver's own clock.
    pub fn open(folder: &Path) -> Result<Self> {
        let description: Description = parse_json(TASK, &read_required(folder, TASK)?)?;
        ensure!(
            description.protocol == PROTOCOL,
            "{TASK} has protocol {}, and this version of rdrsom reads {PROTOCOL}",
            description.protocol
        );
        let start =
            npy::decode(&read_required(folder, "start.npy")?).map_err(|cause| Error::in_file("start.npy", cause))?;
        ensure!([start.rows(), start.cols()] == description.shape, "start.npy does not have the shape in {TASK}");
        let model = OwnedModel::read(folder, &description)?;
        ensure!(model.manifold().shape() == start.shape(), "the data do not have the shape in {TASK}");
        let [gradients, hessians] = [0, 0].map(AtomicUsize::new);
        Ok(Self { folder: folder.into(), description, model, start, gradients, hessians, opened: Instant::now() })
    }

    /// `maxcut`, `kohn-sham`, `kmeans` or `snl`.
    pub fn problem(&self) -> &str {
        &self.description.problem
    }

    /// The point on the manifold from which every solver starts.
    pub fn start(&self) -> &Matrix {
        &self.start
    }

    /// The gradient norm to reach, and the limits on iterations and time.
    pub fn options(&self) -> Options {
        let Description { tolerance, max_iterations, max_time_s, .. } = self.description;
        let max_time = max_time_s.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        Options { tolerance, max_iterations, max_time, ..Options::default() }
    }

    /// Whether a method should stop, at this gradient norm after so many iterations.
    pub fn is_done(&self, gradient_norm: f64, iterations: usize) -> bool {
        let Description { tolerance, max_iterations, max_time_s, .. } = self.description;
        gradient_norm <= tolerance
            || iterations >= max_iterations
            || max_time_s.is_some_and(|limit| self.opened.elapsed().as_secs_f64() >= limit)
    }

    /// Writes the answer, with the time since the task was opened and the evaluations that were made.
    pub fn finish(&self, point: &Matrix, iterations: usize) -> Result<()> {
        let [gradients, hess_evals] = [&self.gradients, &self.hessians].map(|count| Some(count.load(Relaxed)));
        let time_s = Some(self.opened.elapsed().as_secs_f64());
        write(&self.folder, "point.npy", npy::encode(point))?;
        write_json(
            &self.folder,
            WORK,
            &Work { time_s, iterations: Some(iterations), cost_evals: gradients, grad_evals: gradients, hess_evals },
        )
    }

    fn counted<T>(&self, count: &AtomicUsize, body: impl FnOnce(&dyn Objective) -> T) -> T {
        count.fetch_add(1, Relaxed);
        self.model.with(body)
    }
}

impl Objective for Task {
    fn manifold(&self) -> &dyn Manifold {
        self.model.manifold()
    }

    fn cost_and_gradient(&self, x: &Matrix, gradient: &mut Matrix) -> f64 {
        self.counted(&self.gradients, |own| own.cost_and_gradient(x, gradient))
    }

    fn hessian(&self, x: &Matrix, v: &Matrix, product: &mut Matrix) {
        self.counted(&self.hessians, |own| own.hessian(x, v, product));
    }

    fn evaluate(&self, point: &mut Point, against: &[&Matrix], products: &mut [f64]) {
        self.counted(&self.gradients, |own| own.evaluate(point, against, products));
    }

    fn riemannian_hessian(&self, point: &Point, v: &Matrix, product: &mut Matrix) -> f64 {
        self.counted(&self.hessians, |own| own.riemannian_hessian(point, v, product))
    }
}
