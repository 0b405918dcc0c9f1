//! The files of a task folder that are the same for every problem.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::meter::Log;
use crate::input::npy;
use crate::linalg::Matrix;
use crate::solver::{Counts, Progress};
use crate::{Error, Result};

pub(crate) const PROTOCOL: u32 = 1;
pub(crate) const TASK: &str = "task.json";
pub(crate) const WORK: &str = "work.json";
/// What a [`Task`](super::Task) counted and traced in the solver's process.
pub(crate) const CURVE: &str = "curve.npy";

/// The content of `task.json`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Description {
    pub(crate) protocol: u32,
    pub(crate) problem: String,
    pub(crate) parameters: Parameters,
    pub(crate) shape: [usize; 2],
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) max_time_s: Option<f64>,
    pub(crate) threads: usize,
    /// The name of an instance of the collection.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) instance: Option<String>,
    /// The manifold's dimension, and the length of a long step on it.
    #[serde(default)]
    pub(crate) dimension: usize,
    #[serde(default)]
    pub(crate) typical_distance: f64,
    /// The paths of the pipes for requests and for replies.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) channel: Option<[std::path::PathBuf; 2]>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Parameters {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) alpha: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) lambda: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sensors: Option<usize>,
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
    /// Why the solver declines the problem.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) skipped: Option<String>,
}

/// Some languages write every number with a decimal point.
fn whole_number<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Option<usize>, D::Error> {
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
            skipped: other.skipped,
        }
    }
}

/// A task folder is temporary, so its files are written plainly, without waiting for the disk.
pub(crate) fn write(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
    std::fs::write(folder.join(name), content).map_err(Error::io(&folder.join(name)))
}

pub(crate) fn write_json(folder: &Path, name: &str, value: &impl Serialize) -> Result<()> {
    write(folder, name, serde_json::to_string_pretty(value).expect("tasks have string keys") + "\n")
}

/// A file's content, if it is there. A pipe, or a file of over `limit` bytes, is refused unread.
pub(crate) fn read(folder: &Path, name: &str, limit: usize) -> Result<Option<Vec<u8>>> {
    match folder.join(name).metadata() {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Ok(found) if !found.is_file() => Err(Error::in_file(name, "it is not a plain file")),
        Ok(found) if found.len() > limit as u64 => Err(Error::in_file(name, "it is far too large")),
        _ => std::fs::read(folder.join(name)).map(Some).map_err(Error::io(Path::new(name))),
    }
}

pub(super) fn read_required(folder: &Path, name: &str) -> Result<Vec<u8>> {
    read(folder, name, usize::MAX)?.ok_or_else(|| {
        Error::in_file(folder.join(name).display(), "there is no such file, so this is not a task folder")
    })
}

pub(crate) fn parse_json<T: serde::de::DeserializeOwned>(name: &str, bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(without_mark(bytes)).map_err(|error| Error::in_file(name, error.to_string()))
}

fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

/// One line per row, with every digit of each number.
pub(crate) fn matrix_text(matrix: &Matrix) -> Vec<u8> {
    let mut text = Vec::with_capacity(22 * matrix.rows() * matrix.cols());
    for i in 0..matrix.rows() {
        for (j, value) in matrix.row(i).iter().enumerate() {
            serde_json::to_writer(&mut text, value).expect("writing to memory cannot fail");
            text.push(if j + 1 < matrix.cols() { b' ' } else { b'\n' });
        }
    }
    text
}

/// Lines of equally many numbers, separated by spaces, tabs or commas. Lines that begin with `#` or `%` are comments.
pub(super) fn parse_matrix(name: &str, bytes: &[u8]) -> Result<Matrix> {
    let (mut values, mut cols) = (Vec::new(), 0);
    for (line, number) in String::from_utf8_lossy(without_mark(bytes)).lines().zip(1..) {
        let fault = |cause: String| Error::on_line(name, number, cause);
        let before = values.len();
        if line.trim_start().starts_with(['#', '%']) {
            continue;
        }
        for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
            values.push(word.parse::<f64>().map_err(|_| fault(format!("\"{word:.40}\" is not a number")))?);
        }
        match values.len() - before {
            count if before == 0 => cols = count,
            count if count != 0 && count != cols => {
                return Err(fault(format!("it has {count} numbers, and the first row has {cols}")));
            }
            _ => {}
        }
    }
    Ok(Matrix::from_fn(values.len() / cols.max(1), cols, |i, j| values[i * cols + j]))
}

/// The solver's answer, from `point.npy` or else `point.txt`, if it has the given shape and is finite.
pub(crate) fn read_point(folder: &Path, (rows, cols): (usize, usize)) -> Result<Matrix> {
    let limit = 400 * rows * cols + (1 << 20);
    let (name, point) = if let Some(bytes) = read(folder, "point.npy", limit)? {
        ("point.npy", npy::decode(&bytes).map_err(|cause| Error::in_file("point.npy", cause))?)
    } else if let Some(bytes) = read(folder, "point.txt", limit)? {
        ("point.txt", parse_matrix("point.txt", &bytes)?)
    } else {
        return Err(Error::Invalid("the point is missing: it wrote neither point.npy nor point.txt".into()));
    };
    validate_point(name, point, (rows, cols))
}

pub(crate) fn validate_point(name: &str, point: Matrix, (rows, cols): (usize, usize)) -> Result<Matrix> {
    if point.shape() != (rows, cols) {
        return Err(Error::in_file(
            name,
            format!("its shape is {} by {}, and the task's is {rows} by {cols}", point.rows(), point.cols()),
        ));
    }
    match (0..rows).find(|&i| !point.row(i).iter().all(|value| value.is_finite())) {
        Some(i) => Err(Error::in_file(name, format!("row {} holds NaN or an infinity", i + 1))),
        None => Ok(point),
    }
}

/// One row for each point of a curve: seconds, the four counts, the cost and the gradient's norm. The last has the totals.
pub(crate) fn encode_curve(log: &Log) -> Vec<u8> {
    let totals = Progress::new(log.counts, f64::NAN, f64::NAN, log.span);
    let row = |Progress { counts, cost, gradient_norm, elapsed, .. }: &Progress| {
        let [a, b, c, d] =
            [counts.iterations, counts.cost_evals, counts.grad_evals, counts.hess_evals].map(|count| count as f64);
        [elapsed.as_secs_f64(), a, b, c, d, *cost, *gradient_norm]
    };
    let rows: Vec<_> = log.curve.iter().chain([&totals]).map(row).collect();
    npy::encode(&Matrix::from_fn(rows.len(), 7, |i, j| rows[i][j]))
}

pub(crate) fn read_curve(folder: &Path) -> Option<Log> {
    let rows = npy::decode(&read(folder, CURVE, 1 << 26).ok()??).ok()?;
    let point = |i: usize| {
        let ([seconds, a, b, c, d, cost, norm], mut counts) =
            (<[f64; 7]>::try_from(rows.row(i)).ok()?, Counts::default());
        [counts.iterations, counts.cost_evals, counts.grad_evals, counts.hess_evals] =
            [a, b, c, d].map(|count| count as usize);
        Some(Progress::new(counts, cost, norm, std::time::Duration::try_from_secs_f64(seconds).ok()?))
    };
    let mut curve = (0..rows.rows()).map(point).collect::<Option<Vec<_>>>()?;
    let totals = curve.pop()?;
    Some(Log { counts: totals.counts, span: totals.elapsed, curve, ..Log::default() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::random::{gaussian_matrix, seeded};

    #[test]
    fn text_keeps_every_digit_and_names_a_bad_line() {
        let matrix = gaussian_matrix(9, 5, &mut seeded(0));
        assert_eq!(parse_matrix("m", &matrix_text(&matrix)).unwrap(), matrix);
        assert_eq!(
            parse_matrix("m", "\u{feff}# Octave\r\n 1,2\r\n\r\n3\t4e0 \r\n".as_bytes()).unwrap().row(1),
            [3.0, 4.0]
        );
        for text in ["1 2\n3\n", "1 2\n3 x\n"] {
            assert!(parse_matrix("m", text.as_bytes()).unwrap_err().to_string().starts_with("m, line 2"));
        }
    }
}
