//! Pose graphs in the text form of g2o (Kümmerle, Grisetti, Strasdat, Konolige and Burgard 2011).

use std::path::Path;

use rdrsom_core::linalg::temporary::solve;
use rdrsom_core::{Matrix, Result, symmetric};

use super::graph::words::content_lines;
use crate::formats::table::ids::Ids;
use crate::formats::text::{Dialect, Text, number, quoted};

/// The pose of `to` as seen from `from`, with the weights of its two parts (Rosen, Carlone, Bandeira and Leonard 2019).
pub struct Measurement {
    pub from: usize,
    pub to: usize,
    pub rotation: Matrix,
    pub translation: Vec<f64>,
    pub kappa: f64,
    pub tau: f64,
}

/// The rotation by this quaternion's `x, y, z, w`. It need not be of norm 1.
pub fn rotation_of([x, y, z, w]: [f64; 4]) -> Matrix {
    let s = 2.0 / (w * w + x * x + y * y + z * z);
    let rows = [
        [
            1.0 - s * (y * y + z * z),
            s * (x * y - w * z),
            s * (x * z + w * y),
        ],
        [
            s * (x * y + w * z),
            1.0 - s * (x * x + z * z),
            s * (y * z - w * x),
        ],
        [
            s * (x * z - w * y),
            s * (y * z + w * x),
            1.0 - s * (x * x + y * y),
        ],
    ];
    Matrix::from_fn(3, 3, |i, j| rows[i][j])
}

pub fn turn_by(angle: f64) -> Matrix {
    let (sine, cosine) = angle.sin_cos();
    Matrix::from_fn(2, 2, |i, j| [[cosine, -sine], [sine, cosine]][i][j])
}

/// The trace of the inverse of a diagonal block, in a matrix given by its upper triangle. None unless it is definite.
fn variance(upper: &[f64], size: usize, block: std::ops::Range<usize>) -> Option<f64> {
    let entry = |i: usize, j: usize| upper[i * size - i * (i + 1) / 2 + j];
    let part = Matrix::from_fn(block.len(), block.len(), |i, j| {
        entry(block.start + i.min(j), block.start + i.max(j))
    });
    let (values, _) = symmetric::eigenpairs(&part);
    Some(
        solve(&part, &Matrix::identity(block.len()))
            .view()
            .diag()
            .sum(),
    )
    .filter(|total| values[0] > 0.0 && total.is_normal())
}

fn measurement([from, to]: [usize; 2], numbers: &[f64]) -> Option<Measurement> {
    let (translation, rotation, tau, kappa) = match *numbers {
        [x, y, angle, ref upper @ ..] if upper.len() == 6 => (
            vec![x, y],
            turn_by(angle),
            2.0 / variance(upper, 3, 0..2)?,
            1.0 / variance(upper, 3, 2..3)?,
        ),
        [x, y, z, a, b, c, w, ref upper @ ..] => (
            vec![x, y, z],
            rotation_of([a, b, c, w]),
            3.0 / variance(upper, 6, 0..3)?,
            1.5 / variance(upper, 6, 3..6)?,
        ),
        _ => return None,
    };
    rotation.is_finite().then_some(Measurement {
        from,
        to,
        rotation,
        translation,
        kappa,
        tau,
    })
}

/// The measurements, with the poses numbered from 0 in the order of their ids. The file's own estimates are not used.
pub fn read(path: &Path) -> Result<Vec<Measurement>> {
    let text = Text::read(path, &Dialect::default())?;
    let mut ids = Ids::default();
    let mut measurements: Vec<Measurement> = Vec::new();
    for (line, content) in content_lines(&text) {
        let words: Vec<&str> = content.split_whitespace().collect();
        let (dimension, count) = match words[0] {
            "VERTEX_SE2" | "VERTEX_SE3:QUAT" | "FIX" => continue,
            "EDGE_SE2" => (2, 11),
            "EDGE_SE3:QUAT" => (3, 30),
            other => {
                let cause = format!(
                    "the record {} is not known; edges are EDGE_SE2 or EDGE_SE3:QUAT",
                    quoted(other)
                );
                return Err(text.error(line, cause));
            }
        };
        if words.len() != 1 + count {
            return Err(text.error(
                line,
                format!(
                    "{} takes {count} numbers, and has {}",
                    words[0],
                    words.len() - 1
                ),
            ));
        } else if measurements
            .first()
            .is_some_and(|first| first.translation.len() != dimension)
        {
            return Err(text.error(line, "the file has poses both in the plane and in space"));
        } else if words[1] == words[2] {
            return Err(text.error(line, "the edge joins a pose to itself"));
        }
        let parse = |word: &&str| {
            let value = number::parse(word).filter(|value| value.abs() <= 1e50);
            value.ok_or_else(|| text.error(line, number::complaint("a value", word)))
        };
        let numbers: Vec<f64> = words[3..].iter().map(parse).collect::<Result<_>>()?;
        let found = measurement([ids.insert(words[1]), ids.insert(words[2])], &numbers);
        let cause = "its information matrix is not positive definite, or its quaternion is zero";
        measurements.push(found.ok_or_else(|| text.error(line, cause))?);
    }
    if measurements.is_empty() {
        return Err(text.file_error("there is no edge in it"));
    }
    let (_, places) = ids.sorted();
    for measurement in &mut measurements {
        measurement.from = places[measurement.from];
        measurement.to = places[measurement.to];
    }
    Ok(measurements)
}
