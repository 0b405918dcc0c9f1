//! Each problem's own part of a task folder: its data written as text, and read back as an objective.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rdrsom_collection::{Instance, standard_families};

use super::export::data_files;
use super::files::{Description, Parameters, TASK, matrix_text, parse_matrix, read_required, write};
use crate::error::ensure;
use crate::input::generate::gset::rudy_text;
use crate::input::{GraphFormat, read_graph};
use crate::linalg::Matrix;
use crate::linalg::sparse::Adjacency;
use crate::manifold::{Manifold, Oblique, Sphere, SphereIntersections, SphereSection};
use crate::problem::kmeans::KMeans;
use crate::problem::kohn_sham::KohnSham;
use crate::problem::maxcut::{Graph, MaxCut};
use crate::problem::snl::{self, Snl};
use crate::solver::Objective;
use crate::{Error, Result};

/// What defines an objective. It holds no labels and no true positions.
#[derive(Clone, Copy)]
pub(crate) enum ModelData<'a> {
    MaxCut(&'a Graph),
    KohnSham {
        alpha: f64,
    },
    KMeans {
        data: &'a Matrix,
        lambda: f64,
    },
    Snl(&'a snl::Model<'a>),
    /// An instance of a family, with the two names.
    Named {
        family: &'a str,
        case: &'a str,
        instance: &'a Instance<'a>,
    },
}

impl<'a> ModelData<'a> {
    /// Writes the data files, and returns the problem's name and parameters.
    pub(crate) fn write(self, folder: &Path) -> Result<(&'a str, Parameters)> {
        let none = Parameters::default();
        match self {
            Self::MaxCut(graph) => write(folder, "graph.txt", rudy_text(graph)).map(|()| ("maxcut", none)),
            Self::KohnSham { alpha } => Ok(("kohn-sham", Parameters { alpha: Some(alpha), ..none })),
            Self::KMeans { data, lambda } => {
                write(folder, "data.txt", matrix_text(data))?;
                Ok(("kmeans", Parameters { lambda: Some(lambda), ..none }))
            }
            Self::Named { family, instance, .. } => {
                data_files(instance).into_iter().try_for_each(|(name, content)| write(folder, &name, content))?;
                Ok((family, none))
            }
            Self::Snl(model) => {
                let (mut ranges, mut spheres) = (String::new(), String::new());
                for (i, j, distance) in model.row_ranges() {
                    _ = writeln!(ranges, "{} {} {distance:?}", i + 1, j + 1);
                }
                for row in 0..model.rows() {
                    for (centre, radius) in model.spheres(row) {
                        let centre: Vec<String> = centre.iter().map(|value| format!("{value:?}")).collect();
                        _ = writeln!(spheres, "{} {radius:?} {}", row + 1, centre.join(" "));
                    }
                }
                write(folder, "ranges.txt", ranges).and(write(folder, "spheres.txt", spheres))?;
                Ok(("snl", Parameters { lambda: Some(model.lambda()), sensors: Some(model.sensor_rows()), ..none }))
            }
        }
    }
}

/// An objective with the data that it needs.
pub(super) enum OwnedModel {
    MaxCut(Graph, Oblique),
    Other(Box<dyn Objective + Send>),
    Standard(&'static dyn Objective),
}

/// An instance of the standard collection. Each is built once and kept, so that any thread may hold it.
#[doc(hidden)]
pub fn standard_instance(family: &str, case: &str) -> Result<&'static Instance<'static>> {
    static BUILT: Mutex<BTreeMap<[String; 2], &'static Instance<'static>>> = Mutex::new(BTreeMap::new());
    let (mut built, key) = (BUILT.lock().unwrap_or_else(PoisonError::into_inner), [family, case].map(String::from));
    if !built.contains_key(&key) {
        let found = standard_families().iter().find(|own| own.name() == family);
        let found = found.ok_or_else(|| Error::Invalid(format!("the problem \"{family}\" is unknown")))?;
        built.insert(key.clone(), Box::leak(Box::new(found.build(&case.parse()?)?)));
    }
    Ok(built[&key])
}

fn read_table(folder: &Path, name: &str) -> Result<Matrix> {
    parse_matrix(name, &read_required(folder, name)?)
}

fn required<T>(value: Option<T>, name: &str) -> Result<T> {
    value.ok_or_else(|| Error::in_file(TASK, format!("the parameter {name} is missing")))
}

fn read_network(folder: &Path, [rows, cols]: [usize; 2], parameters: Parameters) -> Result<Snl> {
    let (ranges, spheres) = (read_table(folder, "ranges.txt")?, read_table(folder, "spheres.txt")?);
    let sensors = required(parameters.sensors, "sensors")?;
    ensure!((2..=24).contains(&cols) && (1..=rows).contains(&sensors), "{TASK}: the shape does not fit a network");
    let index = |value: f64| (value.fract() == 0.0 && (1.0..=rows as f64).contains(&value)).then(|| value as usize - 1);
    let fault =
        |name: &str, k: usize, form: &str| Error::in_file(name, format!("row {} is not of the form {form}", k + 1));
    let range = |k: usize| match *ranges.row(k) {
        [i, j, distance]
            if i != j
                && let (Some(i), Some(j)) = (index(i), index(j)) =>
        {
            Ok((i, j, distance.powi(2)))
        }
        _ => Err(fault("ranges.txt", k, "i j distance")),
    };
    let squares = (0..ranges.rows()).map(range).collect::<Result<Vec<_>>>()?;
    let mut of_rows = vec![Vec::new(); rows];
    for k in 0..spheres.rows() {
        match *spheres.row(k) {
            [i, radius, ref centre @ ..]
                if centre.len() <= cols
                    && let Some(i) = index(i) =>
            {
                of_rows[i].push(Sphere::new(centre, radius))
            }
            _ => return Err(fault("spheres.txt", k, "i radius centre")),
        }
    }
    let sections: Option<Vec<_>> = of_rows.iter().map(|spheres| SphereSection::new(cols, spheres)).collect();
    let sections = sections.ok_or_else(|| Error::in_file("spheres.txt", "the spheres of some row do not meet"))?;
    let objective =
        Snl::new(SphereIntersections::new(sections)?, Adjacency::from_edges(rows, squares.into_iter()), sensors);
    Ok(objective.with_lambda(required(parameters.lambda, "lambda")?))
}

impl OwnedModel {
    pub(super) fn read(folder: &Path, task: &Description) -> Result<Self> {
        let ([rows, cols], parameters) = (task.shape, task.parameters);
        Ok(match &*task.problem {
            "maxcut" => {
                let graph = read_graph(&folder.join("graph.txt"), Some(GraphFormat::Rudy))?.graph;
                MaxCut::new(&graph, cols)?;
                let manifold = Oblique::new(graph.vertex_count(), cols);
                Self::MaxCut(graph, manifold)
            }
            "kohn-sham" => Self::Other(Box::new(KohnSham::new(rows, cols, required(parameters.alpha, "alpha")?)?)),
            "kmeans" => {
                let (data, lambda) = (read_table(folder, "data.txt")?, required(parameters.lambda, "lambda")?);
                Self::Other(Box::new(KMeans::new(&data, cols)?.with_lambda(lambda).into_owned()))
            }
            "snl" => Self::Other(Box::new(read_network(folder, task.shape, parameters)?)),
            family => {
                let found = standard_instance(family, task.instance.as_deref().unwrap_or(""));
                Self::Standard(found.map_err(|error| Error::in_file(TASK, error.to_string()))?.objective())
            }
        })
    }

    pub(super) fn manifold(&self) -> &dyn Manifold {
        match self {
            Self::MaxCut(_, manifold) => manifold,
            Self::Other(objective) => objective.manifold(),
            Self::Standard(objective) => objective.manifold(),
        }
    }

    pub(super) fn with<T>(&self, body: impl FnOnce(&dyn Objective) -> T) -> T {
        match self {
            Self::MaxCut(graph, manifold) => {
                body(&MaxCut::new(graph, manifold.shape().1).expect("the rank was checked on reading"))
            }
            Self::Other(objective) => body(&**objective),
            Self::Standard(objective) => body(*objective),
        }
    }
}
