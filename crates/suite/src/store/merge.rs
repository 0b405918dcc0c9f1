//! Joins results folders into one. Nothing is written unless all of them agree.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::folder::{Folder, InTurn, Layout};
use super::journal::Journal;
use super::manifest::Manifest;
use super::results::Results;
use super::saved_run::SavedRun;
use crate::Result;
use crate::error::ensure;
use crate::grouping::distinct;
use crate::record::{Record, parameters};

const NAMED_CONFLICTS: usize = 10;
/// The build in the manifest of a folder that holds runs of several. No build can resume it.
const MIXED_BUILD: &str = "mixed";

struct Source<'a> {
    path: &'a Path,
    manifest: Option<Manifest>,
    runs: Vec<SavedRun>,
    planned: Vec<String>,
}

impl<'a> Source<'a> {
    fn read(path: &'a Path) -> Result<Self> {
        let folder = Folder::at(path);
        let results = Results::load_whole(path)?;
        let runs = results.saved;
        ensure!(
            !runs.is_empty() && runs.len() == results.runs.len(),
            "{} is not a folder that --out filled, or some of its runs are not saved in it",
            path.display()
        );
        Ok(Self {
            path,
            manifest: folder.manifest()?,
            runs,
            planned: folder.planned()?,
        })
    }
}

/// What was asked of a run. Two runs that share it must have the same figures.
fn request(run: &Record) -> String {
    let parameters = parameters::of(run);
    format!(
        "{:?}",
        (
            run.key(),
            run.seed,
            parameters,
            &run.start_hash,
            &run.settings,
            run.max_iter,
            run.max_time_s
        )
    )
}

/// The manifest that all sources share, if they have one.
fn common_manifest(sources: &[Source]) -> Result<Option<Manifest>> {
    let first = sources[0].path.display();
    let mut common = sources[0].manifest.clone();
    for source in &sources[1..] {
        let other = source.path.display();
        ensure!(
            common.as_ref().map(Manifest::command)
                == source.manifest.as_ref().map(Manifest::command),
            "{} filled only one of {first} and {other}",
            common
                .as_ref()
                .or(source.manifest.as_ref())
                .map_or("", Manifest::command)
        );
        if let (Some(common), Some(own)) = (&mut common, &source.manifest) {
            let differences = common.differences(&Manifest {
                build: common.build.clone(),
                ..own.clone()
            });
            ensure!(
                differences.is_empty(),
                "{other} has other settings than {first} ({})",
                differences.join(", ")
            );
            if own.build != common.build {
                common.build = MIXED_BUILD.into();
            }
        }
    }
    Ok(common)
}

/// Each source's runs that no earlier source has.
fn distinct_runs<'a>(sources: &'a [Source]) -> Result<Vec<Vec<&'a SavedRun>>> {
    let mut known = BTreeMap::<String, (&SavedRun, &Path)>::new();
    let mut commands = BTreeMap::new();
    let mut distinct = Vec::new();
    let mut conflicts = BTreeSet::new();
    for source in sources {
        let mut own = Vec::new();
        for saved in &source.runs {
            let conflict = |what: &str, there: &Path, how: &str| {
                format!(
                    "\n  {what}: {how} in {} and {}",
                    there.display(),
                    source.path.display()
                )
            };
            let (command, there) = *commands
                .entry(&saved.run.solver)
                .or_insert((&saved.run.command_hash, source.path));
            if *command != saved.run.command_hash && there != source.path {
                conflicts.insert(conflict(&saved.run.solver, there, "different commands"));
            }
            match known.get(&request(&saved.run)) {
                None => own.push(saved),
                Some((first, there)) if first.run.untimed() != saved.run.untimed() => {
                    _ = conflicts.insert(conflict(&saved.run.key(), there, "different figures"))
                }
                Some((first, there)) if first.environment != saved.environment => {
                    _ = conflicts.insert(conflict(
                        &saved.run.key(),
                        there,
                        "different machines or builds",
                    ))
                }
                Some(_) => {}
            }
        }
        known.extend(
            own.iter()
                .map(|&saved| (request(&saved.run), (saved, source.path))),
        );
        distinct.push(own);
    }
    let listed: String = conflicts
        .iter()
        .take(NAMED_CONFLICTS)
        .map(String::as_str)
        .collect();
    ensure!(
        conflicts.is_empty(),
        "nothing was merged, because of {} conflict(s):{listed}",
        conflicts.len()
    );
    Ok(distinct)
}

/// Adds the folders' runs to `out`. Returns how many were added, and how many were there already but for their times.
///
/// Runs are saved before tables are rebuilt from them, so after any interruption the same call can finish.
pub fn merge(
    folders: &[PathBuf],
    out: &Path,
    layout_of: fn(&Manifest) -> &'static dyn Layout,
) -> Result<(usize, usize)> {
    let is_filled = !Folder::at(out).saved_runs()?.is_empty();
    let paths = is_filled
        .then_some(out)
        .into_iter()
        .chain(folders.iter().map(PathBuf::as_path));
    let sources = paths.map(Source::read).collect::<Result<Vec<_>>>()?;
    let manifest = common_manifest(&sources)?;
    let own = distinct_runs(&sources)?;
    let new = own[usize::from(is_filled)..].concat();
    let all = own.concat();
    let layout = manifest.as_ref().map_or(&InTurn as &dyn Layout, layout_of);
    let tables = distinct(all.iter().map(|saved| layout.table_of(&saved.run)));
    if let Some(manifest) = manifest {
        let folder = Folder::for_tables(
            out,
            sources[0]
                .manifest
                .as_ref()
                .filter(|_| is_filled)
                .unwrap_or(&manifest),
            &tables,
        )?;
        folder.replace_manifest(&manifest)?;
        sources[usize::from(is_filled)..]
            .iter()
            .try_for_each(|source| folder.plan("merged", &source.planned).map(drop))?;
    } else {
        tables
            .iter()
            .try_for_each(|table| Folder::for_solves(out, table).map(drop))?;
    }
    let mut journal = Journal::new(Folder::at(out), layout)?;
    new.iter().try_for_each(|saved| journal.save(saved))?;
    all.iter().for_each(|saved| journal.touch(&saved.run));
    journal.publish()?;
    let offered: usize = sources[usize::from(is_filled)..]
        .iter()
        .map(|source| source.runs.len())
        .sum();
    Ok((new.len(), offered - new.len()))
}
