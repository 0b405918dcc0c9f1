//! From each solving command's flags to its instances.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::arguments::{self, DataFolder};
use super::console::Console;
use crate::error::ensure;
use crate::experiment::instance::{KMeansInstance, KohnShamInstance, MaxCutInstance, SnlInstance};
use crate::experiment::run::Instance;
use crate::experiment::solver::{Solver, value_name};
use crate::input::generate::blobs::blobs;
use crate::input::uci::UciSet;
use crate::input::{Dataset, GraphFile, NetworkFiles, Scale, Selection, Text, gset, read_graph};
use crate::problem::{maxcut, snl};
use crate::{Error, Result};

/// An instance, and the files it came from. One with none is named or generated.
pub(super) struct Loaded {
    pub(super) instance: Box<dyn Instance>,
    pub(super) files: Vec<PathBuf>,
}

fn loaded(instance: impl Instance + 'static, files: &[&Path]) -> Loaded {
    Loaded { instance: Box::new(instance), files: files.iter().map(|path| path.to_path_buf()).collect() }
}

/// What a file's instance is called: the file's name, without its folder.
fn file_name(path: &Path) -> String {
    if path == Path::new("-") {
        "stdin".into()
    } else {
        path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
    }
}

/// The path, or else an error that says what else the text could have named.
fn existing<'a>(text: &'a str, names: &str) -> Result<&'a Path> {
    let path = Path::new(text);
    if text == "-" || path.exists() {
        Ok(path)
    } else {
        Err(Error::in_file(text, format!("there is no such file, and it is not {names}")))
    }
}

impl DataFolder {
    /// Where UCI files are looked for, in order. Downloads go to the first.
    pub(super) fn candidates(&self) -> Vec<PathBuf> {
        let variable = std::env::var_os("RDRSOM_DATA").filter(|value| !value.is_empty()).map(PathBuf::from);
        let cache = dirs::cache_dir().unwrap_or_default().join("rdrsom");
        self.data_dir.clone().into_iter().chain(variable).chain([cache]).collect()
    }
}

pub(super) fn maxcut(arguments: &arguments::MaxCut, console: &Console) -> Result<Vec<Loaded>> {
    let settings = maxcut::Settings {
        gap: arguments.gap,
        rank: arguments.rank,
        effort: arguments.cut_effort,
        ..Default::default()
    };
    let load = |item: &str| {
        let settings = settings.clone();
        if let Some(graph) = gset(item) {
            if Path::new(item).is_file() {
                console.note(format!("{item} is the built-in graph; write ./{item} for the file of that name"));
            }
            return Ok(loaded(MaxCutInstance::new(item.to_uppercase(), GraphFile::numbered(graph), settings), &[]));
        }
        let path = existing(item, "a Gset name (see `rdrsom data list`)")?;
        let file = read_graph(path, arguments.input_format)?;
        console.notes(&file.notes);
        Ok(loaded(MaxCutInstance::new(file_name(path), file, settings), &[path]))
    };
    // A file's own name may hold a comma.
    let items = arguments.graph.iter().flat_map(|list| {
        if Path::new(list).exists() { vec![&**list] } else { list.split(',').map(str::trim).collect() }
    });
    items.map(load).collect()
}

pub(super) fn kohn_sham(arguments: &arguments::KohnSham) -> Result<Vec<Loaded>> {
    let sizes = arguments.n.iter().flat_map(|&sites| arguments.rank.iter().map(move |&rank| (sites, rank)));
    sizes.map(|(sites, rank)| Ok(loaded(KohnShamInstance::new(sites, rank, arguments.alpha)?, &[]))).collect()
}

pub(super) fn kmeans(arguments: &arguments::KMeans, console: &Console) -> Result<Vec<Loaded>> {
    let selection = Selection { columns: arguments.columns.clone(), label: arguments.label.clone() };
    let is_blobs = arguments.data.eq_ignore_ascii_case("blobs");
    ensure!(
        is_blobs || (arguments.n.is_none() && arguments.instance_seed.is_none()),
        "--n and --instance-seed apply only to --data blobs"
    );
    let (mut name, dataset, files) = if is_blobs {
        ensure!(
            selection.columns.is_empty() && selection.label.is_none(),
            "--columns and --label do not apply to --data blobs"
        );
        let departures =
            [arguments.n.map(|rows| format!(" n={rows}")), arguments.instance_seed.map(|seed| format!(" seed={seed}"))];
        let name = departures.into_iter().flatten().fold("blobs".to_string(), |name, departure| name + &departure);
        (name, blobs(arguments.n.unwrap_or(1000), arguments.instance_seed.unwrap_or(0))?, Vec::new())
    } else if let Some(set) = UciSet::named(&arguments.data) {
        (set.name.clone(), set.load(&arguments.folder.candidates(), &selection)?, Vec::new())
    } else {
        let path = existing(&arguments.data, "blobs or a UCI set (see `rdrsom data list`)")?;
        (file_name(path), Dataset::parse(&Text::read(path)?, &selection)?, vec![path])
    };
    console.notes(&dataset.notes);
    // Other columns or another scale make another problem, which must not be taken for the paper's.
    if !selection.columns.is_empty() {
        name += &format!(" columns={}", selection.columns.join(","));
    }
    if arguments.scale != Scale::MaxAbs {
        name += &format!(" scale={}", value_name(arguments.scale));
    }
    let dataset = Rc::new(dataset.scaled(arguments.scale));
    Ok(arguments
        .k
        .iter()
        .map(|&k| loaded(KMeansInstance { name: name.clone(), dataset: dataset.clone(), k }, &files))
        .collect())
}

pub(super) fn snl(arguments: &arguments::Snl, console: &Console) -> Result<Vec<Loaded>> {
    let Some(ranges) = &arguments.ranges else {
        let generate = |&sensors: &usize| {
            let mut instance = SnlInstance::generated(arguments.departures.recipe(sensors), arguments.warm_start)?;
            (instance.settings.loss, instance.settings.radio_range) =
                (arguments.loss, arguments.radio_range.or(instance.settings.radio_range));
            Ok(loaded(instance, &[]))
        };
        return arguments.n.iter().map(generate).collect();
    };
    let is_constrained = arguments.shared.solver.iter().copied().any(Solver::is_constrained);
    ensure!(!is_constrained || arguments.exact_anchors, "sqp and ipm solve the constrained model; add --exact-anchors");
    ensure!(arguments.anchors.is_some() || !arguments.exact_anchors, "--exact-anchors needs --anchors");
    let read = |path: &Option<PathBuf>| path.as_deref().map(Text::read).transpose();
    let dimension = arguments.departures.dim.map(usize::from);
    let file = NetworkFiles {
        ranges: Text::read(ranges)?,
        anchors: read(&arguments.anchors)?,
        truth: read(&arguments.truth)?,
        dimension,
    }
    .parse()?;
    console.notes(&file.notes);
    let anchor_ranges = if arguments.exact_anchors { snl::AnchorRanges::Exact } else { snl::AnchorRanges::Noisy };
    let settings = snl::Settings {
        anchor_ranges,
        radio_range: arguments.radio_range,
        loss: arguments.loss,
        side: arguments.side,
        height: arguments.height,
        ..Default::default()
    };
    let model = snl::Model::new(&file.network, anchor_ranges);
    settings.validate(&model.map_err(|error| Error::in_file(ranges.display(), error.to_string()))?)?;
    let files: Vec<&Path> =
        [ranges].into_iter().chain(&arguments.anchors).chain(&arguments.truth).map(PathBuf::as_path).collect();
    Ok(vec![loaded(SnlInstance { name: file_name(ranges), file, settings, warm_start: arguments.warm_start }, &files)])
}
