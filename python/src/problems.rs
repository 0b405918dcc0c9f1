//! The ready-made problems. Each returns a dictionary, from which the Python side makes its result.

use std::path::PathBuf;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rdrsom::Matrix;
use rdrsom::input::{
    self, Dialect, GraphFile, GraphOptions, NetworkOptions, QuboOptions, Scale, Selection,
};
use rdrsom::problem::kmeans::{cluster_weighted, cluster_within};
use rdrsom::problem::qubo::{Domain, Model};
use rdrsom::problem::snl::{self, AnchorRanges, Flag, Node};
use rdrsom::problem::{maxcut as cuts, qubo as models};
use rdrsom::solver::Options;

use crate::running::{choice, interruptibly, limit_time, raised};

macro_rules! dictionary {
    ($py:expr, $($name:ident: $value:expr),+ $(,)?) => {{
        let dictionary = PyDict::new($py);
        $(dictionary.set_item(stringify!($name), $value)?;)+
        Ok(dictionary)
    }};
}

/// How a file is written, as Python says it.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct GivenDialect {
    encoding: Option<String>,
    delimiter: Option<String>,
    decimal_comma: Option<bool>,
    header: Option<bool>,
    comments: Option<bool>,
}

impl GivenDialect {
    fn checked(&self) -> rdrsom::Result<Dialect> {
        let mut dialect = Dialect::default();
        dialect.encoding = self.encoding.clone();
        dialect.delimiter = self
            .delimiter
            .as_deref()
            .map(Dialect::delimiter_named)
            .transpose()
            .map_err(rdrsom::Error::Invalid)?;
        dialect.decimal_comma = self.decimal_comma;
        dialect.header = self.header;
        dialect.comments = self.comments;
        Ok(dialect)
    }
}

/// Where a graph or a model comes from, as Python gives it.
#[derive(FromPyObject)]
pub(crate) enum Source<'py> {
    Entries(
        usize,
        PyReadonlyArray2<'py, usize>,
        PyReadonlyArray1<'py, f64>,
    ),
    File(PathBuf, Option<String>, Vec<String>, GivenDialect),
    Named(String),
}

/// The same, free of the GIL.
enum Input {
    Entries(usize, Vec<(usize, usize, f64)>),
    File(PathBuf, Option<String>, Vec<String>, GivenDialect),
    Named(String),
}

impl From<Source<'_>> for Input {
    fn from(source: Source<'_>) -> Self {
        match source {
            Source::Entries(size, pairs, values) => {
                let pairs = pairs.as_array();
                let values = values.as_array();
                Self::Entries(
                    size,
                    pairs
                        .rows()
                        .into_iter()
                        .zip(values)
                        .map(|(pair, &value)| (pair[0], pair[1], value))
                        .collect(),
                )
            }
            Source::File(path, format, columns, dialect) => {
                Self::File(path, format, columns, dialect)
            }
            Source::Named(name) => Self::Named(name),
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Cutting {
    gap: f64,
    effort: f64,
    seed: u64,
    max_time: Option<f64>,
    proof: String,
    bound: bool,
}

impl Cutting {
    fn settings(&self) -> PyResult<cuts::Settings> {
        let mut settings = cuts::Settings::default();
        settings.gap = self.gap;
        settings.effort = self.effort;
        settings.seed = self.seed;
        settings.proof = choice("proof", &self.proof)?;
        settings.proves_bound = self.bound;
        limit_time(&mut settings.options, self.max_time).map(|()| settings)
    }
}

#[pyfunction]
pub(crate) fn maxcut<'py>(
    py: Python<'py>,
    source: Source<'py>,
    cutting: Cutting,
) -> PyResult<Bound<'py, PyDict>> {
    let input = Input::from(source);
    let settings = cutting.settings()?;
    let format = if let Input::File(_, Some(name), ..) = &input {
        Some(choice("format", name)?)
    } else {
        None
    };
    let (file, answer) = interruptibly(py, &settings.options.cancellation, || {
        let file = match &input {
            Input::Entries(size, entries) => {
                GraphFile::from_entries(*size, entries.iter().copied())?
            }
            Input::File(path, _, columns, dialect) => {
                let mut options = GraphOptions::default();
                options.format = format;
                options.columns = columns.clone();
                options.dialect = dialect.checked()?;
                input::read_graph_with(path, &options)?
            }
            Input::Named(name) => {
                let unknown = || rdrsom::Error::Invalid(format!("{name} is not a Gset graph"));
                let graph = input::gset(name).ok_or_else(unknown)?;
                GraphFile::from_entries(graph.vertex_count(), graph.edges())?
            }
        };
        cuts::solve(&file.graph, &settings).map(|answer| (file, answer))
    })?;
    let named = if matches!(input, Input::Entries(..)) {
        0
    } else {
        file.graph.vertex_count()
    };
    dictionary!(py,
        ids: (0..named).map(|vertex| file.id(vertex)).collect::<Vec<_>>(),
        sides: PyArray1::from_vec(py, answer.cut.sides),
        cut: answer.cut.weight,
        sdp_value: answer.bound.sdp_value,
        upper_bound: answer.bound.upper_bound,
        gap: answer.bound.gap,
        certified: answer.bound.certified,
        proof: answer.bound.proof.to_string(),
        optimal: answer.optimal,
        factor: answer.relaxation.x.view().to_pyarray(py),
        status: answer.relaxation.status.to_string(),
        notes: file.notes,
        warnings: file.warnings,
    )
}

#[pyfunction]
pub(crate) fn qubo<'py>(
    py: Python<'py>,
    source: Source<'py>,
    cutting: Cutting,
    spins: bool,
    maximize: bool,
    symmetric: bool,
    constant: f64,
) -> PyResult<Bound<'py, PyDict>> {
    let input = Input::from(source);
    let settings = cutting.settings()?;
    let mut options = QuboOptions::default();
    options.domain = if spins { Domain::Spins } else { Domain::Binary };
    options.symmetric = symmetric;
    let (ids, (notes, warnings), answer) =
        interruptibly(py, &settings.options.cancellation, || {
            let (model, ids, notes) = match input {
                Input::Entries(size, terms) => {
                    let counted = terms.into_iter().map(|(i, j, value)| {
                        (
                            i,
                            j,
                            if symmetric && i != j {
                                2.0 * value
                            } else {
                                value
                            },
                        )
                    });
                    (
                        Model::new(size, counted, options.domain)?.with_constant(constant)?,
                        Vec::new(),
                        Default::default(),
                    )
                }
                Input::File(path, _, columns, dialect) => {
                    options.columns = columns;
                    options.dialect = dialect.checked()?;
                    input::read_qubo(&path, &options)
                        .map(|file| (file.model, file.ids, (file.notes, file.warnings)))?
                }
                Input::Named(name) => {
                    return Err(rdrsom::Error::Invalid(format!(
                        "there is no model named {name}"
                    )));
                }
            };
            Ok((
                ids,
                notes,
                models::solve(&if maximize { model.maximized() } else { model }, &settings)?,
            ))
        })?;
    dictionary!(py,
        ids: ids,
        values: PyArray1::from_vec(py, answer.values),
        energy: answer.energy,
        energy_bound: answer.energy_bound,
        certified: answer.certified,
        proof: answer.proof.to_string(),
        optimal: answer.optimal,
        status: answer.relaxation.status.to_string(),
        notes: notes,
        warnings: warnings,
    )
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Locating {
    ranges: PathBuf,
    anchors: Option<PathBuf>,
    dim: Option<usize>,
    columns: Vec<String>,
    epoch: Option<String>,
    radio_range: Option<f64>,
    exact_anchors: bool,
    loss: Option<String>,
    calibrate: Option<Vec<String>>,
    window: Option<f64>,
    missing: Vec<String>,
    dialect: GivenDialect,
    points_dialect: GivenDialect,
    side: Option<String>,
    height: Option<f64>,
    seed: u64,
    max_time: Option<f64>,
}

#[pyfunction]
pub(crate) fn localize(py: Python<'_>, given: Locating) -> PyResult<Bound<'_, PyDict>> {
    let mut options = NetworkOptions::default();
    let mut settings = snl::Settings::default();
    options.anchors = given.anchors;
    options.dimension = given.dim;
    options.columns = given.columns;
    options.epoch = given.epoch;
    settings.radio_range = given.radio_range;
    settings.height = given.height;
    settings.seed = given.seed;
    settings.anchor_ranges = if given.exact_anchors {
        AnchorRanges::Exact
    } else {
        AnchorRanges::Noisy
    };
    options.window = given.window;
    options.missing = given.missing;
    settings.detects_blocked_paths = given.loss.is_none();
    settings.calibrate = given
        .calibrate
        .map(|names| names.iter().map(|name| choice("calibrate", name)).collect())
        .transpose()?;
    settings.loss = given
        .loss
        .map(|loss| choice("loss", &loss))
        .transpose()?
        .unwrap_or_default();
    settings.side = given.side.map(|side| choice("side", &side)).transpose()?;
    limit_time(&mut settings.options, given.max_time)?;
    let (file, found) = interruptibly(py, &settings.options.cancellation, || {
        options.dialect = given.dialect.checked()?;
        options.points_dialect = given.points_dialect.checked()?;
        let file = input::read_network(&given.ranges, &options)?;
        snl::localize(&file.network, &settings).map(|found| (file, found))
    })?;
    let (sensors, axes) = found.positions.shape();
    let diagnosis = &found.diagnosis;
    let calibration = &diagnosis.calibration;
    let anchor_id = |k| file.id(Node::Anchor(k));
    let nodes = (0..sensors)
        .map(Node::Sensor)
        .chain((0..file.network.anchors().rows()).map(Node::Anchor));
    let ranges = diagnosis.ranges.iter().map(|fit| {
        let [a, b] = fit.range.ends.map(|end| file.id(end));
        (
            a,
            b,
            fit.range.distance,
            fit.fitted,
            fit.studentized,
            fit.discounted,
        )
    });
    dictionary!(py,
        ids: (0..sensors).map(|i| file.id(Node::Sensor(i))).collect::<Vec<_>>(),
        epochs: (0..sensors).map(|i| file.tag_and_epoch(i)).collect::<Vec<_>>(),
        positions: found.positions.view().to_pyarray(py),
        deviations: Matrix::from_fn(sensors, axes, |i, axis| diagnosis.sensors[i].deviations()[axis]).view().to_pyarray(py),
        flags: diagnosis.sensors.iter().map(|sensor| sensor.flag.map(Flag::name)).collect::<Vec<_>>(),
        residuals: ranges.collect::<Vec<_>>(),
        noise: diagnosis.noise,
        is_bad_fit: diagnosis.is_bad_fit,
        discounted_anchors: calibration.discounted_anchors.iter().map(|(k, position)| (anchor_id(*k), position)).collect::<Vec<_>>(),
        suspect_anchors: diagnosis.suspect_anchors.iter().map(|&k| file.id(Node::Anchor(k))).collect::<Vec<_>>(),
        status: found.status.to_string(),
        notes: &file.notes,
        findings: calibration.notes(file.unit),
        warnings: [file.warnings.clone(), calibration.warnings(anchor_id)].concat(),
        offset: calibration.offset,
        scale: calibration.scale,
        blocked_share: calibration.blocked_share,
        blocked_excess: calibration.blocked_excess,
        delays: nodes.zip(&calibration.delays).map(|(node, &delay)| (file.id(node), delay)).collect::<Vec<_>>(),
        moved_anchors: calibration.moved_anchors.iter().map(|(k, position)| (anchor_id(*k), position)).collect::<Vec<_>>(),
    )
}

#[derive(FromPyObject)]
pub(crate) enum Samples<'py> {
    Array(PyReadonlyArray2<'py, f64>),
    File(PathBuf, Vec<String>, bool, GivenDialect),
}

#[pyfunction]
pub(crate) fn kmeans<'py>(
    py: Python<'py>,
    samples: Samples<'py>,
    k: usize,
    scale: &str,
    seed: u64,
    max_time: Option<f64>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
) -> PyResult<Bound<'py, PyDict>> {
    let weights = weights.map(|weights| weights.as_array().to_vec());
    let scale = choice::<Scale>("scale", scale)?;
    let mut options = Options::default();
    limit_time(&mut options, max_time)?;
    let (mut features, dropped, (notes, warnings)) = match samples {
        Samples::Array(array) => (
            Matrix::from(array.as_array()),
            Vec::new(),
            Default::default(),
        ),
        Samples::File(path, columns, drop_incomplete, dialect) => {
            let mut selection = Selection::default();
            selection.dialect = dialect.checked().map_err(raised)?;
            selection.columns = columns;
            selection.drop_incomplete = drop_incomplete;
            let table = interruptibly(py, &options.cancellation, || {
                input::read_table(&path, &selection)
            })?;
            (table.features, table.dropped, (table.notes, table.warnings))
        }
    };
    let (scaling, found) = interruptibly(py, &options.cancellation, || {
        let scaling = scale.applied(&mut features);
        let found = match &weights {
            Some(weights) => cluster_weighted(&features, weights, k, seed, &options)?,
            None => cluster_within(&features, k, seed, &options)?,
        };
        Ok((scaling, found))
    })?;
    let centres = Matrix::from_fn(k, scaling.len(), |label, j| {
        let (offset, scale) = scaling[j];
        offset + scale * found.centres[(label, j)]
    });
    dictionary!(py,
        labels: PyArray1::from_iter(py, found.labels.iter().map(|&label| label as i64)),
        inertia: found.inertia,
        centres: centres.view().to_pyarray(py),
        status: found.status.to_string(),
        dropped: dropped,
        warnings: warnings,
        iterations: found.iterations,
        notes: notes,
    )
}

/// The columns, from 0, that the reader of a graph, a model or a table takes from a file.
#[pyfunction]
pub(crate) fn columns(kind: &str, path: PathBuf) -> PyResult<Vec<usize>> {
    let mut selection = Selection::default();
    selection.drop_incomplete = true;
    let found = match kind {
        "graph" => {
            input::read_graph(&path, Some(input::GraphFormat::EdgeList)).map(|file| file.columns)
        }
        "model" => input::read_qubo(&path, &QuboOptions::default()).map(|file| file.columns),
        _ => input::read_table(&path, &selection).map(|table| table.columns),
    };
    found.map_err(raised)
}
