//! The files of a task folder that are the same for every problem.

use std::path::Path;

use rdrsom_problems::formats::plain::{parse_matrix, without_mark};
use serde::{Deserialize, Serialize};

use super::meter::Log;
use crate::linalg::Matrix;
use crate::npy;
use crate::solver::{Counts, Progress};
use crate::{Error, Result};

pub(crate) const PROTOCOL: u32 = 1;
pub(crate) const TASK: &str = "task.json";
pub(crate) const WORK: &str = "work.json";
/// What a [`Task`](super::Task) counted and traced in the solver's process.
pub(crate) const CURVE: &str = "curve.npy";

/// The first point at which a task saw the tolerance met.
pub(crate) const REACHED: &str = "reached.npy";

/// The content of `task.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) protocol: u32,
    pub(crate) problem: String,
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
    pub(crate) shape: [usize; 2],
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) max_time_s: Option<f64>,
    pub(crate) max_evaluations: Option<usize>,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) instance: String,
    /// The manifold's dimension, and the length of a long step on it.
    pub(crate) dimension: usize,
    pub(crate) typical_distance: f64,
    pub(crate) has_preconditioner: bool,
    /// How many values the constraints have.
    #[serde(default)]
    pub(crate) constraints: usize,
    pub(crate) retraction_order: usize,
    /// Whether there are formulas for these.
    pub(crate) has_exp: bool,
    pub(crate) has_log: bool,
    /// The paths of the pipes for requests and for replies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<[std::path::PathBuf; 2]>,
}

/// The content of `work.json`: what the solver says of its own work.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Work {
    pub(crate) time_s: Option<f64>,
    #[serde(deserialize_with = "whole_number")]
    pub(crate) iterations: Option<usize>,
    #[serde(deserialize_with = "whole_number")]
    pub(crate) cost_evals: Option<usize>,
    #[serde(deserialize_with = "whole_number")]
    pub(crate) grad_evals: Option<usize>,
    #[serde(deserialize_with = "whole_number")]
    pub(crate) hess_evals: Option<usize>,
    pub(crate) geometry_evals: Option<usize>,
    /// Why the solver declines the problem.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) skipped: Option<String>,
    pub(crate) language: Option<String>,
    /// In seconds since 1970: when it began to read its task, when it had done so, and when it handed in its point.
    pub(crate) opening_at: Option<f64>,
    pub(crate) opened_at: Option<f64>,
    pub(crate) finished_at: Option<f64>,
}

/// The present moment, in seconds since 1970.
pub(crate) fn now() -> f64 {
    std::time::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs_f64()
}

/// Some languages write every number with a decimal point.
fn whole_number<'de, D: serde::Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<usize>, D::Error> {
    match Option::<f64>::deserialize(deserializer)? {
        Some(count) if count < 0.0 || count.fract() != 0.0 => {
            Err(serde::de::Error::custom(format!("{count} is not a count")))
        }
        count => Ok(count.map(|count| count as usize)),
    }
}

impl Work {
    /// The work of two stages. A figure that either lacks is unknown.
    pub(crate) fn plus(self, other: Self) -> Self {
        let sum = |a: Option<usize>, b: Option<usize>| Some(a?.saturating_add(b?));
        Self {
            time_s: self.time_s.zip(other.time_s).map(|(a, b)| a + b),
            iterations: sum(self.iterations, other.iterations),
            cost_evals: sum(self.cost_evals, other.cost_evals),
            grad_evals: sum(self.grad_evals, other.grad_evals),
            hess_evals: sum(self.hess_evals, other.hess_evals),
            geometry_evals: sum(self.geometry_evals, other.geometry_evals),
            ..other
        }
    }
}

/// A task folder is temporary, so its files are written plainly, without waiting for the disk.
pub(crate) fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(folder.join(name), content).map_err(Error::io(&folder.join(name)))
}

pub(crate) fn write_json(folder: &Path, name: &str, value: &impl Serialize) -> Result<()> {
    write(
        folder,
        name,
        serde_json::to_string_pretty(value).expect("tasks have string keys") + "\n",
    )
}

/// A file's content, if it is there. A pipe, or a file of over `limit` bytes, is refused unread.
pub(crate) fn read(folder: &Path, name: &str, limit: usize) -> Result<Option<Vec<u8>>> {
    match folder.join(name).metadata() {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Ok(found) if !found.is_file() => Err(Error::in_file(name, "it is not a plain file")),
        Ok(found) if found.len() > limit as u64 => Err(Error::in_file(name, "it is far too large")),
        _ => std::fs::read(folder.join(name))
            .map(Some)
            .map_err(Error::io(Path::new(name))),
    }
}

pub(super) fn read_required(folder: &Path, name: &str) -> Result<Vec<u8>> {
    read(folder, name, usize::MAX)?.ok_or_else(|| {
        Error::in_file(
            folder.join(name).display(),
            "there is no such file, so this is not a task folder",
        )
    })
}

pub(crate) fn parse_json<T: serde::de::DeserializeOwned>(name: &str, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(without_mark(bytes))
        .map_err(|error| Error::in_file(name, error.to_string()))
}

/// The solver's answer, from `point.npy` or else `point.txt`, if it has the given shape and is finite.
pub(crate) fn read_point(folder: &Path, (rows, cols): (usize, usize)) -> Result<Matrix> {
    let limit = 400 * rows * cols + (1 << 20);
    let (name, point) = if let Some(bytes) = read(folder, "point.npy", limit)? {
        (
            "point.npy",
            npy::decode(&bytes).map_err(|cause| Error::in_file("point.npy", cause))?,
        )
    } else if let Some(bytes) = read(folder, "point.txt", limit)? {
        ("point.txt", parse_matrix("point.txt", &bytes)?)
    } else {
        return Err(Error::Invalid(
            "the point is missing: it wrote neither point.npy nor point.txt".into(),
        ));
    };
    validate_point(name, point, (rows, cols))
}

pub(crate) fn validate_point(
    name: &str,
    point: Matrix,
    (rows, cols): (usize, usize),
) -> Result<Matrix> {
    if point.shape() != (rows, cols) {
        return Err(Error::in_file(
            name,
            format!(
                "its shape is {} by {}, and the task's is {rows} by {cols}",
                point.rows(),
                point.cols()
            ),
        ));
    }
    match (0..rows).find(|&i| !point.row(i).iter().all(|value| value.is_finite())) {
        Some(i) => Err(Error::in_file(
            name,
            format!("row {} holds NaN or an infinity", i + 1),
        )),
        None => Ok(point),
    }
}

/// One row for each point of a curve: seconds, the five counts, the cost and the gradient's norm. The last has the totals.
pub(crate) fn encode_curve(log: &Log) -> Vec<u8> {
    let totals = Progress::new(log.counts, f64::NAN, f64::NAN, log.span);
    let row = |Progress {
                   counts,
                   cost,
                   gradient_norm,
                   elapsed,
                   ..
               }: &Progress| {
        [
            elapsed.as_secs_f64(),
            counts.iterations as f64,
            counts.cost_evals as f64,
            counts.grad_evals as f64,
            counts.hess_evals as f64,
            counts.preconditioner_evals as f64,
            *cost,
            *gradient_norm,
        ]
    };
    let rows: Vec<_> = log.curve.iter().chain([&totals]).map(row).collect();
    npy::encode(&Matrix::from_fn(rows.len(), rows[0].len(), |i, j| {
        rows[i][j]
    }))
}

pub(crate) fn read_curve(folder: &Path) -> Option<Log> {
    let rows = npy::decode(&read(folder, CURVE, 1 << 26).ok()??).ok()?;
    let point = |i: usize| {
        let [
            seconds,
            iterations,
            costs,
            gradients,
            hessians,
            preconditioners,
            cost,
            norm,
        ] = *rows.row(i)
        else {
            return None;
        };
        let mut counts = Counts::default();
        counts.iterations = iterations as usize;
        counts.cost_evals = costs as usize;
        counts.grad_evals = gradients as usize;
        counts.hess_evals = hessians as usize;
        counts.preconditioner_evals = preconditioners as usize;
        Some(Progress::new(
            counts,
            cost,
            norm,
            std::time::Duration::try_from_secs_f64(seconds).ok()?,
        ))
    };
    let mut curve = (0..rows.rows()).map(point).collect::<Option<Vec<_>>>()?;
    let totals = curve.pop()?;
    let reached = read(folder, REACHED, usize::MAX)
        .ok()
        .flatten()
        .and_then(|bytes| npy::decode(&bytes).ok());
    Some(Log {
        reached,
        counts: totals.counts,
        span: totals.elapsed,
        curve,
        ..Log::default()
    })
}
