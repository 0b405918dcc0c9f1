//! From each solving command's flags to its instances.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rdrsom_collection::Instance;

use super::arguments::{self, Cutting, DataFolder};
use super::console::Console;
use super::values::value_name;
use crate::error::ensure;
use crate::families;
use crate::families::kmeans::Clusters;
use crate::families::qubo::Qubo;
use crate::families::snl::Survey;
use crate::input::generate::blobs::blobs;
use crate::input::uci::UciSet;
use crate::input::{
    GraphFile, GraphOptions, QuboOptions, Scale, Selection, Start, gset, read_graph_with,
    read_qubo, read_table,
};
use crate::problem::qubo::Domain;
use crate::problem::{kmeans, maxcut};
use crate::snl::{self, NetworkOptions, read_network};
use crate::{Error, Result};

/// An instance, and the files it came from.
pub(super) struct Loaded {
    pub(super) instance: Instance<'static>,
    pub(super) files: Vec<PathBuf>,
    /// Whether it is the user's own, and not named or generated.
    pub(super) is_own: bool,
    /// The flags that took a list, each with the value that this instance has.
    pub(super) chosen: Vec<(&'static str, String)>,
}

fn loaded(instance: Instance<'static>, files: &[&Path]) -> Loaded {
    Loaded {
        instance,
        files: files.iter().map(|path| path.to_path_buf()).collect(),
        is_own: !files.is_empty(),
        chosen: Vec::new(),
    }
}

impl Loaded {
    fn with_choice(mut self, flag: &'static str, value: Option<impl ToString>) -> Self {
        self.chosen
            .extend(value.map(|value| (flag, value.to_string())));
        self
    }
}

/// Each value of a flag that takes a list, or a single `None` if it was not given.
pub(super) fn each<T: Copy>(values: &[T]) -> impl Iterator<Item = Option<T>> + Clone {
    values
        .iter()
        .copied()
        .map(Some)
        .chain(values.is_empty().then_some(None))
}

/// What a file's instance is called: the file's name, without its folder.
fn file_name(path: &Path) -> String {
    if path == Path::new("-") {
        "stdin".into()
    } else {
        path.file_name()
            .unwrap_or(path.as_os_str())
            .to_string_lossy()
            .into_owned()
    }
}

/// The path, or else an error that says what else the text could have named.
fn existing<'a>(text: &'a str, names: &str) -> Result<&'a Path> {
    let path = Path::new(text);
    if text == "-" || path.exists() {
        Ok(path)
    } else {
        Err(Error::in_file(
            text,
            format!("there is no such file, and it is not {names}"),
        ))
    }
}

impl DataFolder {
    /// Where UCI files are looked for, in order. Downloads go to the first.
    pub(super) fn candidates(&self) -> Vec<PathBuf> {
        let variable = std::env::var_os("RDRSOM_DATA")
            .filter(|value| !value.is_empty())
            .map(PathBuf::from);
        let cache = dirs::cache_dir().unwrap_or_default().join("rdrsom");
        self.data_dir
            .clone()
            .into_iter()
            .chain(variable)
            .chain([cache])
            .collect()
    }
}

impl Cutting {
    fn settings(&self, rank: Option<usize>) -> maxcut::Settings {
        let mut settings = maxcut::Settings::default();
        settings.gap = self.gap;
        settings.rank = rank;
        settings.effort = self.cut_effort;
        settings.proof = self.proof;
        settings.proves_bound = !self.no_bound;
        settings
    }
}

pub(super) fn qubo(
    arguments: &arguments::Qubo,
    start: Option<&Start>,
    console: &Console,
) -> Result<Vec<Loaded>> {
    let domain = if arguments.spins {
        Domain::Spins
    } else {
        Domain::Binary
    };
    let path = &arguments.model;
    let mut options = QuboOptions::default();
    options.domain = domain;
    options.symmetric = arguments.symmetric;
    options.columns = arguments.columns.clone();
    options.dialect = arguments.dialect.clone();
    let file = read_qubo(path, &options)?;
    console.notes(&file.notes);
    console.warnings(&file.warnings);
    let is_maximized = arguments.maximize || file.is_maximized;
    // Each of these flags makes another problem, which must not be taken for the plain one.
    let flags = [
        (arguments.spins, " spins"),
        (arguments.symmetric, " symmetric"),
        (is_maximized, " maximize"),
    ];
    let name = flags
        .iter()
        .filter(|(is_given, _)| *is_given)
        .fold(file_name(path), |name, (_, word)| name + word);
    let at_rank = |rank| {
        let qubo = Qubo {
            name: name.clone(),
            model: file.model.clone(),
            ids: file.ids.clone(),
            is_maximized,
        };
        let instance = qubo.instance(arguments.cutting.settings(rank), start)?;
        Ok(loaded(instance, &[path]).with_choice("rank", rank))
    };
    each(&arguments.cutting.rank).map(at_rank).collect()
}

pub(super) fn maxcut(
    arguments: &arguments::MaxCut,
    start: Option<&Start>,
    console: &Console,
) -> Result<Vec<Loaded>> {
    let at_each_rank = |name: String, file: GraphFile, paths: &[&Path]| {
        let file = Arc::new(file);
        let at_rank = |rank| {
            let instance = families::maxcut::instance(
                &name,
                file.clone(),
                arguments.cutting.settings(rank),
                start,
            )?;
            Ok(loaded(instance, paths).with_choice("rank", rank))
        };
        each(&arguments.cutting.rank)
            .map(at_rank)
            .collect::<Result<Vec<_>>>()
    };
    let load = |item: &str| {
        if let Some(graph) = gset(item) {
            if Path::new(item).is_file() {
                console.note(format!(
                    "{item} is the built-in graph; write ./{item} for the file of that name"
                ));
            }
            return at_each_rank(item.to_uppercase(), GraphFile::numbered(graph), &[]);
        }
        let path = existing(item, "a Gset name (see `rdrsom data list`)")?;
        let mut options = GraphOptions::default();
        options.format = arguments.input_format;
        options.columns = arguments.columns.clone();
        options.dialect = arguments.dialect.clone();
        let file = read_graph_with(path, &options)?;
        console.notes(&file.notes);
        console.warnings(&file.warnings);
        at_each_rank(file_name(path), file, &[path])
    };
    // A file's own name may hold a comma.
    let items = arguments.graph.iter().flat_map(|list| {
        if Path::new(list).exists() {
            vec![&**list]
        } else {
            list.split(',').map(str::trim).collect()
        }
    });
    Ok(items
        .map(load)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect())
}

pub(super) fn kohn_sham(
    arguments: &arguments::KohnSham,
    start: Option<&Start>,
) -> Result<Vec<Loaded>> {
    let sizes = arguments
        .n
        .iter()
        .flat_map(|&sites| arguments.rank.iter().map(move |&rank| (sites, rank)));
    sizes
        .map(|(sites, rank)| {
            Ok(loaded(
                families::kohn_sham::instance(sites, rank, arguments.alpha, start)?,
                &[],
            ))
        })
        .collect()
}

fn clustered(
    data: &str,
    arguments: &arguments::KMeans,
    start: Option<&Start>,
    console: &Console,
) -> Result<Vec<Loaded>> {
    let mut selection = Selection::default();
    selection.columns = arguments.columns.clone();
    selection.label = arguments.label.clone();
    selection.drop_incomplete = arguments.drop_incomplete;
    selection.dialect = arguments.dialect.clone();
    let is_blobs = data.eq_ignore_ascii_case("blobs");
    ensure!(
        is_blobs || (arguments.n.is_none() && arguments.instance_seed.is_none()),
        "--n and --instance-seed apply only to --data blobs"
    );
    let (mut name, dataset, files) = if is_blobs {
        ensure!(
            selection.columns.is_empty() && selection.label.is_none(),
            "--columns and --label do not apply to --data blobs"
        );
        let departures = [
            arguments.n.map(|rows| format!(" n={rows}")),
            arguments.instance_seed.map(|seed| format!(" seed={seed}")),
        ];
        let name = departures
            .into_iter()
            .flatten()
            .fold("blobs".to_string(), |name, departure| name + &departure);
        (
            name,
            blobs(
                arguments.n.unwrap_or(1000),
                arguments.instance_seed.unwrap_or(0),
            )?,
            Vec::new(),
        )
    } else if let Some(set) = UciSet::named(data) {
        (
            set.name.clone(),
            set.load(&arguments.folder.candidates(), &selection)?,
            Vec::new(),
        )
    } else {
        let path = existing(data, "blobs or a UCI set (see `rdrsom data list`)")?;
        (file_name(path), read_table(path, &selection)?, vec![path])
    };
    console.notes(&dataset.notes);
    console.warnings(&dataset.warnings);
    // Other columns or another scale make another problem, which must not be taken for the paper's.
    if !selection.columns.is_empty() {
        name += &format!(" columns={}", selection.columns.join(","));
    }
    let scale = arguments.scale.unwrap_or(if files.is_empty() {
        Scale::MaxAbs
    } else {
        Scale::None
    });
    if scale != Scale::MaxAbs {
        name += &format!(" scale={}", value_name(scale));
    }
    if !files.is_empty() && scale != Scale::None {
        console.note(format!(
            "each column was rescaled ({}), and the inertia is in those units",
            value_name(scale)
        ));
    }
    let dataset = Arc::new(dataset.scaled(scale));
    let uci_file = UciSet::named(data).and_then(|set| set.locate(&arguments.folder.candidates()));
    let instance = |(k, lambda): (usize, Option<f64>)| {
        let clusters = Clusters {
            name: name.clone(),
            dataset: dataset.clone(),
            k,
            lambda: lambda.unwrap_or(kmeans::PAPER_LAMBDA),
        };
        let mut loaded = loaded(clusters.instance(start)?, &files)
            .with_choice("lambda", lambda)
            .with_choice("scale", Some(value_name(scale)));
        loaded.files.extend(uci_file.clone());
        Ok(loaded)
    };
    arguments
        .k
        .iter()
        .flat_map(|&k| each(&arguments.lambda).map(move |lambda| (k, lambda)))
        .map(instance)
        .collect()
}

pub(super) fn kmeans(
    arguments: &arguments::KMeans,
    start: Option<&Start>,
    console: &Console,
) -> Result<Vec<Loaded>> {
    let names: Vec<&str> = arguments.data.split(',').map(str::trim).collect();
    let is_list = !Path::new(&arguments.data).exists()
        && names.iter().all(|name| UciSet::named(name).is_some());
    let sets = if is_list {
        names
    } else {
        vec![&*arguments.data]
    }
    .into_iter()
    .map(|data| clustered(data, arguments, start, console));
    Ok(sets
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect())
}

/// The network under each warm-start rank and λ that was asked for.
fn snl_variants(
    arguments: &arguments::Snl,
    survey: &Survey,
    start: Option<&Start>,
    files: &[&Path],
) -> Result<Vec<Loaded>> {
    let variant = |(rank, lambda): (Option<usize>, _)| {
        let own = Survey {
            warm_rank: rank.or(survey.warm_rank),
            lambda,
            ..survey.clone()
        };
        Ok(loaded(own.instance(start)?, files)
            .with_choice("warm-rank", rank)
            .with_choice("lambda", lambda))
    };
    each(&arguments.warm_rank)
        .flat_map(|rank| each(&arguments.lambda).map(move |lambda| (rank, lambda)))
        .map(variant)
        .collect()
}

pub(super) fn snl(
    arguments: &arguments::Snl,
    start: Option<&Start>,
    console: &Console,
) -> Result<Vec<Loaded>> {
    let Some(ranges) = &arguments.ranges else {
        let generate = |&sensors: &usize| {
            let mut survey =
                Survey::generated(arguments.departures.recipe(sensors), arguments.warm_start)?;
            survey.settings.loss = arguments.loss.unwrap_or_default();
            survey.settings.radio_range = arguments.radio_range.or(survey.settings.radio_range);
            snl_variants(arguments, &survey, start, &[])
        };
        return Ok(arguments
            .n
            .iter()
            .map(generate)
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect());
    };
    let is_constrained = arguments
        .shared
        .running
        .listed_solvers()?
        .iter()
        .any(|listed_solver| listed_solver.is_constrained());
    ensure!(
        !is_constrained || arguments.exact_anchors,
        "sqp and ipm solve the constrained model; add --exact-anchors"
    );
    ensure!(
        arguments.anchors.is_some() || !arguments.exact_anchors,
        "--exact-anchors needs --anchors"
    );
    let mut options = NetworkOptions::default();
    options.anchors = arguments.anchors.clone();
    options.truth = arguments.truth.clone();
    options.dimension = arguments.departures.dim.map(usize::from);
    options.columns = arguments.columns.clone();
    options.epoch = arguments.epoch.clone();
    options.window = arguments.window;
    options.missing = arguments.missing.clone();
    options.dialect = arguments.dialect.clone();
    options.points_dialect = arguments.dialect.clone();
    options.points_dialect.header = None;
    let file = read_network(ranges, &options)?;
    console.notes(&file.notes);
    console.warnings(&file.warnings);
    let anchor_ranges = if arguments.exact_anchors {
        snl::AnchorRanges::Exact
    } else {
        snl::AnchorRanges::Noisy
    };
    let biases: Vec<snl::Bias> = arguments
        .calibrate
        .iter()
        .filter_map(|name| clap::ValueEnum::from_str(name, true).ok())
        .collect();
    ensure!(
        biases.is_empty() || biases.len() == arguments.calibrate.len(),
        "--calibrate none stands alone"
    );
    let mut settings = snl::Settings::default();
    settings.anchor_ranges = anchor_ranges;
    settings.radio_range = arguments.radio_range;
    settings.loss = arguments.loss.unwrap_or_default();
    settings.detects_blocked_paths = arguments.loss.is_none();
    settings.calibrate = (!arguments.calibrate.is_empty()).then_some(biases);
    settings.side = arguments.side;
    settings.height = arguments.height;
    let model = snl::Model::new(&file.network, anchor_ranges);
    settings
        .validate(&model.map_err(|error| Error::in_file(ranges.display(), error.to_string()))?)?;
    let files: Vec<&Path> = [ranges]
        .into_iter()
        .chain(&arguments.anchors)
        .chain(&arguments.truth)
        .map(PathBuf::as_path)
        .collect();
    let warm_rank = arguments.warm_start.then_some(snl::LIFTED_RANK);
    let survey = Survey {
        name: file_name(ranges),
        file: file.into(),
        settings,
        warm_rank,
        lambda: None,
    };
    snl_variants(arguments, &survey, start, &files)
}
