//! A task folder as an objective on a manifold, which counts its own evaluations.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::files::{
    CURVE, Description, PROTOCOL, TASK, WORK, Work, encode_curve, parse_json, read_required, write, write_json,
};
use super::meter::{Meter, Metered, metered_methods};
use super::model::OwnedModel;
use crate::error::ensure;
use crate::input::npy;
use crate::linalg::Matrix;
use crate::manifold::Manifold;
use crate::solver::{Objective, Options, Point};
use crate::{Error, Result};

/// One problem that the suite hands to an outside solver. It is an [`Objective`] on the suite's own kernels, so any
/// method written against that trait runs on every family. `examples/gradient_descent.rs` is one.
pub struct Task {
    folder: PathBuf,
    description: Description,
    model: OwnedModel,
    start: Matrix,
    meter: Meter,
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
        Ok(Self { folder: folder.into(), description, model, start, meter: Meter::default(), opened: Instant::now() })
    }

    /// The family's name, such as `maxcut` or `karcher`.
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
        let mut options = Options::default().with_tolerance(tolerance).with_max_iterations(max_iterations);
        options.max_time = max_time_s.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        options
    }

    /// Whether a method should stop, at this gradient norm after so many iterations.
    pub fn is_done(&self, gradient_norm: f64, iterations: usize) -> bool {
        let Description { tolerance, max_iterations, max_time_s, .. } = self.description;
        self.meter.log().iterations = Some(iterations);
        gradient_norm <= tolerance
            || iterations >= max_iterations
            || max_time_s.is_some_and(|limit| self.opened.elapsed().as_secs_f64() >= limit)
    }

    /// Writes the answer, with the time since the task was opened and the evaluations that were made.
    pub fn finish(&self, point: &Matrix, iterations: usize) -> Result<()> {
        let (log, time_s) = (self.meter.log(), Some(self.opened.elapsed().as_secs_f64()));
        let [cost_evals, grad_evals, hess_evals] =
            [log.counts.cost_evals, log.counts.grad_evals, log.counts.hess_evals].map(Some);
        write(&self.folder, "point.npy", npy::encode(point))?;
        write(&self.folder, CURVE, encode_curve(&log))?;
        let work = Work { time_s, iterations: Some(iterations), cost_evals, grad_evals, hess_evals, skipped: None };
        write_json(&self.folder, WORK, &work)
    }

    /// Declines the problem, in place of [`finish`](Self::finish). The run is shown as skipped, with this reason.
    pub fn skip(&self, reason: &str) -> Result<()> {
        write_json(&self.folder, WORK, &Work { skipped: Some(reason.into()), ..Work::default() })
    }

    fn metered<T>(&self, body: impl FnOnce(&dyn Objective) -> T) -> T {
        self.model.with(|own| body(&Metered(own, &self.meter)))
    }
}

impl Objective for Task {
    fn manifold(&self) -> &dyn Manifold {
        self.model.manifold()
    }

    metered_methods!();
}
