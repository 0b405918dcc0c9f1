//! The `data` command: list, fetch and export instances.

use std::path::{Path, PathBuf};

use rdrsom_collection::export::family_files;
use rdrsom_collection::{Choice, all_families};

use super::arguments::{Data, Departures};
use super::console::{self, Console};
use super::download::download;
use super::process::Exit;
use crate::families::kmeans::dataset_text;
use crate::families::snl::{self, Survey};
use crate::files::write_atomically;
use crate::input::generate::blobs::blobs;
use crate::input::generate::gset::{Family, Recipe, rudy_text};
use crate::input::uci::UciSet;
use crate::input::{Scale, Selection};
use crate::render::grid::Grid;
use crate::snl::presentation::network_files;
use crate::{Error, Result};

/// The name `snl` stands for one network of any size, as a user's own files would hold it.
fn exported_families() -> impl Iterator<Item = &'static (dyn rdrsom_collection::Family + Sync)> {
    all_families()
        .copied()
        .filter(|family| family.name() != snl::NAME)
}

fn list(folders: &[PathBuf]) -> String {
    let graphs = Recipe::all().into_iter().map(|recipe| {
        let family = match recipe.family {
            Family::Random => "random",
            Family::Torus => "torus",
            Family::PlanarUnion => "two planar graphs",
        };
        [
            recipe.name,
            "maxcut".into(),
            format!("{} vertices, {} edges, {family}", recipe.n, recipe.m),
            "generated".into(),
        ]
    });
    let sets = UciSet::all().into_iter().map(|set| {
        let place = set
            .locate(folders)
            .map_or(format!("missing: rdrsom data fetch {}", set.name), |path| {
                path.display().to_string()
            });
        [
            set.name,
            "kmeans".into(),
            format!("{} rows; UCI, from {}", set.rows, set.credit),
            place,
        ]
    });
    let generated = [
        [
            "blobs",
            "kmeans",
            "five Gaussian clouds, any --n",
            "generated",
        ],
        ["snl", "snl", "the paper's networks, any --n", "generated"],
    ];
    let families =
        exported_families().map(|family| [family.name(), "bench", family.summary(), "generated"]);
    let rows = graphs
        .chain(sets)
        .chain(
            generated
                .into_iter()
                .chain(families)
                .map(|row| row.map(String::from)),
        )
        .map(Vec::from)
        .collect();
    Grid::new(&["name", "command", "description", "source"], 4, rows).plain()
}

/// The names and contents of an instance's files.
fn exported(
    name: &str,
    size: usize,
    departures: &Departures,
    folders: &[PathBuf],
) -> Result<Vec<(String, String)>> {
    Ok(if let Some(recipe) = Recipe::named(name) {
        vec![(format!("{}.txt", recipe.name), rudy_text(&recipe.graph()))]
    } else if let Some(set) = UciSet::named(name) {
        vec![(
            format!("{}.csv", set.name),
            dataset_text(
                &set.load(folders, &Selection::default())?
                    .scaled(Scale::MaxAbs),
            ),
        )]
    } else if name.eq_ignore_ascii_case("blobs") {
        vec![(
            "blobs.csv".into(),
            dataset_text(&blobs(size, departures.instance_seed.unwrap_or(0))?),
        )]
    } else if name.eq_ignore_ascii_case("snl") {
        network_files(&Survey::generated(departures.recipe(size), false)?.file)
    } else {
        return Err(Error::Invalid(format!(
            "there is no instance named {name}; see `rdrsom data list`"
        )));
    })
}

fn announce(path: &Path) -> Result<()> {
    console::print(&format!("{}\n", path.display()))
}

pub(super) fn run(command: &Data) -> Result<Exit> {
    match command {
        Data::List(folder) => console::print(&list(&folder.candidates()))?,
        Data::Fetch {
            names,
            mirror,
            timeout,
            folder,
        } => {
            let named = |name: &String| {
                UciSet::named(name).ok_or_else(|| {
                    Error::Invalid(format!("{name} is not a UCI set; see `rdrsom data list`"))
                })
            };
            let sets = if names.is_empty() {
                UciSet::all()
            } else {
                names.iter().map(named).collect::<Result<_>>()?
            };
            let target = &folder.candidates()[..1];
            for set in sets {
                if set.load(target, &Selection::default()).is_ok() {
                    Console::new(false).note(format!(
                        "{} is already in {}",
                        set.file,
                        target[0].display()
                    ));
                } else {
                    let url = set.url(mirror.as_deref());
                    let bytes = download(&url, *timeout)?;
                    announce(&set.save(&target[0], &url, &bytes)?)?;
                }
            }
        }
        Data::Export {
            name,
            out,
            n,
            size,
            case,
            departures,
            folder,
        } => {
            let files =
                match exported_families().find(|family| family.name().eq_ignore_ascii_case(name)) {
                    Some(family) => family_files(
                        family,
                        &Choice {
                            size: *size,
                            cases: case.clone(),
                            instance_seed: 0,
                        },
                    )?,
                    None => exported(name, *n, departures, &folder.candidates())?
                        .into_iter()
                        .map(|(name, text)| (name, text.into_bytes()))
                        .collect(),
                };
            // These are the names under which users keep their own measurements.
            if let Some((name, _)) = files
                .iter()
                .find(|(name, text)| std::fs::read(out.join(name)).is_ok_and(|old| old != *text))
            {
                return Err(Error::in_file(
                    out.join(name).display(),
                    "it exists with other content; remove it, or choose another --out",
                ));
            }
            for (name, text) in files {
                std::fs::create_dir_all(out.join(&name).parent().unwrap_or(out))
                    .map_err(Error::io(out))?;
                write_atomically(&out.join(&name), text)?;
                announce(&out.join(name))?;
            }
        }
    }
    Ok(Exit::Ran)
}
