//! The localization objective as the two text files of a task folder.

use std::fmt::Write;

use rdrsom_core::error::ensure;
use rdrsom_core::linalg::sparse::Adjacency;
use rdrsom_core::manifold::{Sphere, SphereIntersections, SphereSection};
use rdrsom_core::{Error, Result};
use rdrsom_localization::{Model, Snl};

use super::{MAX_RANK, NAME};
use crate::export::{Export, Exported};
use crate::instance::Instance;

pub(super) fn export(model: &Model) -> Export {
    let mut ranges = String::new();
    for (i, j, distance) in model.row_ranges() {
        _ = writeln!(ranges, "{} {} {distance:?}", i + 1, j + 1);
    }
    let mut spheres = String::new();
    for row in 0..model.rows() {
        for (centre, radius) in model.spheres(row) {
            let centre: Vec<String> = centre.iter().map(|value| format!("{value:?}")).collect();
            _ = writeln!(spheres, "{} {radius:?} {}", row + 1, centre.join(" "));
        }
    }
    Export::new(NAME)
        .with_parameter("lambda", model.lambda())
        .with_parameter("sensors", model.sensor_rows())
        .with_file("ranges.txt", ranges)
        .with_file("spheres.txt", spheres)
}

fn malformed(name: &str, row: usize, form: &str) -> Error {
    Error::in_file(name, format!("row {} is not of the form {form}", row + 1))
}

pub(crate) fn open(exported: &Exported) -> Result<Instance<'static>> {
    let [rows, cols] = exported.shape;
    let sensors = exported.parameter("sensors")? as usize;
    ensure!(
        (2..=MAX_RANK).contains(&cols) && (1..=rows).contains(&sensors),
        "task.json: the shape does not fit a network"
    );
    let index = |value: f64| {
        (value.fract() == 0.0 && (1.0..=rows as f64).contains(&value)).then(|| value as usize - 1)
    };

    let ranges = exported.matrix("ranges.txt")?;
    let square = |row: usize| match *ranges.row(row) {
        [i, j, distance] if i != j => Some((index(i)?, index(j)?, distance.powi(2))),
        _ => None,
    };
    let squares = (0..ranges.rows())
        .map(|row| square(row).ok_or_else(|| malformed("ranges.txt", row, "i j distance")));
    let squares = squares.collect::<Result<Vec<_>>>()?;

    let spheres = exported.matrix("spheres.txt")?;
    let sphere = |row: usize| match *spheres.row(row) {
        [i, radius, ref centre @ ..] if centre.len() <= cols => {
            Some((index(i)?, Sphere::new(centre, radius)))
        }
        _ => None,
    };
    let mut of_rows = vec![Vec::new(); rows];
    for row in 0..spheres.rows() {
        let (i, sphere) =
            sphere(row).ok_or_else(|| malformed("spheres.txt", row, "i radius centre"))?;
        of_rows[i].push(sphere);
    }
    let sections: Option<Vec<_>> = of_rows
        .iter()
        .map(|spheres| SphereSection::new(cols, spheres))
        .collect();
    let sections = sections
        .ok_or_else(|| Error::in_file("spheres.txt", "the spheres of some row do not meet"))?;

    let graph = Adjacency::from_edges(rows, squares.into_iter());
    let objective = Snl::new(SphereIntersections::new(sections)?, graph, sensors);
    Ok(Instance::new(
        objective.with_lambda(exported.parameter("lambda")?),
    ))
}
