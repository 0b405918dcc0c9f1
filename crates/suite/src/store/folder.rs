//! A results folder. Each run is one file under `runs/`, written once; the tables beside it are rebuilt from those.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::document::{Document, SCHEMA, pretty_json, read_json};
use super::manifest::Manifest;
use super::pack::Pack;
use super::saved_run::SavedRun;
use crate::digest::digest_of_bytes;
use crate::error::ensure;
use crate::files::{PARTIAL, create_atomically, write_atomically};
use crate::grouping::{distinct, grouped};
use crate::record::Record;
use crate::{Error, Result};

const MANIFEST: &str = "manifest.json";
/// Runs that were made again, out of the tables.
const REPLACED: &str = "replaced";
const LOGS: &str = "logs";

/// The keys of some runs that belong in a folder.
#[derive(Serialize, Deserialize)]
struct Plan {
    schema: u32,
    planned: Vec<String>,
}

/// How a folder's runs are shared out among its tables.
pub trait Layout {
    /// The name of the table that has the run.
    fn table_of(&self, run: &Record) -> String {
        run.experiment.clone()
    }

    /// Puts a table's runs in order, and picks its keys from those that the folder's plans list. They come in the order
    /// of their files' names.
    fn arrange(&self, _runs: &mut [SavedRun], _planned: &[String]) -> Vec<String> {
        Vec::new()
    }
}

/// That of the solving commands, whose runs are numbered.
pub struct InTurn;

impl Layout for InTurn {}

pub struct Folder {
    path: PathBuf,
}

/// The JSON files directly in a folder, sorted by name. None if the folder does not exist.
fn json_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = match std::fs::read_dir(folder) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.map_err(Error::io(folder))?,
    };
    let mut paths = entries
        .map(|entry| entry.map(|entry| entry.path()))
        .collect::<Result<Vec<_>, _>>()
        .map_err(Error::io(folder))?;
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "json")
    });
    paths.sort();
    Ok(paths)
}

/// Marks the files of all of a solver's runs, whatever its parameters.
fn solver_mark(run: &Record) -> String {
    format!("--{:.9}", digest_of_bytes(run.method.as_bytes()))
}

/// Names that users choose could give one stem, or that of another run, so each ends in a hash.
fn run_stem(run: &Record) -> String {
    let key = run.key();
    format!(
        "{}{}{}",
        file_stem(&key),
        solver_mark(run),
        digest_of_bytes(key.as_bytes())
    )
}

/// The files of a solver's runs, as a shell matches them within the folder.
pub(crate) fn runs_pattern(run: &Record) -> String {
    format!("runs/*{}*", solver_mark(run))
}

/// Whether a file begins as one of our tables does, or is empty.
fn opens_as_table(bytes: &[u8]) -> bool {
    let opening: String = String::from_utf8_lossy(&bytes[..bytes.len().min(200)])
        .chars()
        .filter(char::is_ascii_graphic)
        .collect();
    let json = opening
        .strip_prefix("{\"schema\":")
        .map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
    opening.is_empty()
        || opening.starts_with("experiment,instance,solver,")
        || json.is_some_and(|rest| rest.starts_with(",\"environment\""))
}

/// Whether a JSON file is a table, whole or damaged, and not some file of the user's.
fn is_table(path: &Path) -> bool {
    let is_ours = |path: &Path| {
        std::fs::read(path).is_ok_and(|bytes| !bytes.is_empty() && opens_as_table(&bytes))
    };
    let has_runs = |table: serde_json::Value| table.get("schema").and(table.get("runs")).is_some();
    is_ours(path) || is_ours(&path.with_extension("csv")) || read_json(path).is_ok_and(has_runs)
}

/// Another shard may have removed a file first.
fn ignore_absence(error: std::io::Error) -> std::io::Result<()> {
    if error.kind() == std::io::ErrorKind::NotFound {
        Ok(())
    } else {
        Err(error)
    }
}

fn file_stem(key: &str) -> String {
    key.chars()
        .filter(|&c| c != '=')
        .map(|c| if c.is_ascii_alphanumeric() { c } else { '-' })
        .take(100)
        .collect()
}

impl Folder {
    pub fn at(path: &Path) -> Self {
        Self {
            path: path.to_path_buf(),
        }
    }

    /// Keeps tables from being rebuilt, and partial files from being swept, while it is held. Several processes may hold it
    /// at once. It is none where the file system has no locks.
    pub(super) fn share(&self) -> Option<File> {
        File::open(&self.path)
            .ok()
            .filter(|folder| folder.lock_shared().is_ok())
    }

    /// The same for one process alone.
    fn own(&self) -> Option<File> {
        File::open(&self.path)
            .ok()
            .filter(|folder| folder.lock().is_ok())
    }

    /// Removes what killed processes left half written.
    pub(super) fn sweep(&self) {
        let Some(_lock) = self.own() else { return };
        let entries = ["", "runs", "plans", LOGS]
            .into_iter()
            .filter_map(|name| self.path.join(name).read_dir().ok())
            .flatten();
        for entry in entries
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(PARTIAL))
        {
            _ = std::fs::remove_file(entry.path());
        }
    }

    fn create_file(&self, path: &Path, content: String) -> Result<bool> {
        let _lock = self.share();
        create_atomically(path, content)
    }

    fn create(&self, subfolder: &str) -> Result<()> {
        std::fs::create_dir_all(self.path.join(subfolder)).map_err(Error::io(&self.path))
    }

    fn tables(&self, name: &str) -> [PathBuf; 2] {
        ["json", "csv"].map(|extension| self.path.join(name).with_extension(extension))
    }

    /// What a solving command writes here: its tables, and the folder of runs.
    pub fn written_by(&self, experiment: &str) -> Vec<PathBuf> {
        self.tables(experiment)
            .into_iter()
            .chain([self.path.join("runs")])
            .collect()
    }

    /// Refuses to go on if a file that a table would replace is not one of our results, whole or damaged.
    fn protect(&self, name: &str) -> Result<()> {
        match self.tables(name).into_iter().find(|table| {
            table.exists() && !std::fs::read(table).is_ok_and(|bytes| opens_as_table(&bytes))
        }) {
            Some(table) => Err(Error::in_file(
                table.display(),
                "this is not one of rdrsom's results, and would be overwritten; choose another --out",
            )),
            None => Ok(()),
        }
    }

    /// Opens the folder for `reproduce` or `bench`, to fill the named tables, unless it holds results from other settings.
    pub(crate) fn for_tables(path: &Path, manifest: &Manifest, tables: &[String]) -> Result<Self> {
        let folder = Self::at(path);
        let file = path.join(MANIFEST);
        // Another shard writes the manifest before any run, so the manifest is looked for second.
        let is_foreign = (!folder.run_names()?.is_empty() || !folder.table_files()?.is_empty())
            && !file.exists();
        ensure!(
            !is_foreign,
            "{} holds results that have no {MANIFEST}; choose another --out",
            path.display()
        );
        tables.iter().try_for_each(|table| folder.protect(table))?;
        folder.create("runs")?;
        folder.create("plans")?;
        if !file.exists() {
            folder.create_file(&file, pretty_json(manifest))?;
        }
        let found = read_json::<Manifest>(&file)?;
        ensure!(
            found.bench == manifest.bench,
            "{} belongs to {}; choose another --out",
            path.display(),
            found.command()
        );
        let differences = found.differences(manifest);
        ensure!(
            differences.is_empty(),
            "{} holds results from other settings ({}); choose another --out",
            path.display(),
            differences.join(", ")
        );
        folder.unpack().map(|()| folder)
    }

    /// Opens the folder for a solving command, whose runs each carry their own settings.
    pub fn for_solves(path: &Path, name: &str) -> Result<Self> {
        let folder = Self::at(path);
        if let Some(manifest) = folder.manifest()? {
            return Err(Error::Invalid(format!(
                "{} belongs to {}; choose another --out",
                path.display(),
                manifest.command()
            )));
        }
        folder.protect(name)?;
        // A table is rebuilt from the saved runs, so one that was printed into the folder would be lost.
        let is_rebuilt = folder.run_names()?.iter().any(|file| file.contains(name));
        if let Some(table) = folder
            .tables(name)
            .into_iter()
            .find(|table| table.exists() && !is_rebuilt)
        {
            return Err(Error::in_file(
                table.display(),
                "its runs are not saved in this folder, and it would be overwritten; choose another --out",
            ));
        }
        folder.create("runs")?;
        folder.unpack().map(|()| folder)
    }

    /// The names of the runs' files, packed or not, in order.
    fn run_names(&self) -> Result<BTreeSet<String>> {
        self.run_names_with(&Pack::read(&self.path.join("runs"))?)
    }

    fn run_names_with(&self, pack: &Pack) -> Result<BTreeSet<String>> {
        let loose = json_files(&self.path.join("runs"))?;
        let names = loose
            .iter()
            .filter_map(|path| Some(path.file_name()?.to_string_lossy().into()));
        Ok(names.chain(pack.names().map(String::from)).collect())
    }

    /// Puts the saved runs in one file, and the plans in another. Returns how many runs there are.
    pub fn pack(&self) -> Result<usize> {
        ensure!(
            !self.run_names()?.is_empty(),
            "{} has no saved runs",
            self.path.display()
        );
        let plans = json_files(&self.path.join("plans"))?;
        if plans.len() > 1 {
            let joined = self.plan("packed", &distinct(self.planned()?))?;
            let mut others = plans.iter().filter(|&path| *path != joined);
            others.try_for_each(|path| std::fs::remove_file(path).map_err(Error::io(path)))?;
        }
        let _lock = self.own();
        let runs = self.path.join("runs");
        Pack::read(&runs)?.absorb(&runs, &json_files(&runs)?)
    }

    /// A folder that is added to has a file for each run, so that shards can share it.
    fn unpack(&self) -> Result<()> {
        let _lock = self.own();
        let runs = self.path.join("runs");
        Pack::read(&runs)?.unpack(&runs)
    }

    fn run_file(&self, stem: &str) -> PathBuf {
        self.path.join("runs").join(format!("{stem}.json"))
    }

    /// The settings of `reproduce` or `bench`, if one of them filled the folder.
    pub fn manifest(&self) -> Result<Option<Manifest>> {
        Some(self.path.join(MANIFEST))
            .filter(|path| path.exists())
            .map(|path| read_json(&path))
            .transpose()
    }

    pub(crate) fn replace_manifest(&self, manifest: &Manifest) -> Result<()> {
        let _lock = self.share();
        write_atomically(&self.path.join(MANIFEST), pretty_json(manifest))
    }

    /// A run, if it is saved. One that cannot be read is an error rather than something to overwrite.
    pub(crate) fn find(&self, identity: &Record) -> Result<Option<Record>> {
        let path = self.run_file(&run_stem(identity));
        if !path.exists() {
            return Ok(None);
        }
        read_json::<SavedRun>(&path)
            .map(|saved| Some(saved.run))
            .map_err(|error| {
                Error::Invalid(format!("{error}; delete the file to make that run again"))
            })
    }

    /// Saves a run of a table. If another process saved it first, that one stands.
    pub(super) fn save(&self, saved: &SavedRun) -> Result<()> {
        self.create_file(&self.run_file(&run_stem(&saved.run)), saved.json())
            .map(drop)
    }

    /// Moves a run out of the tables' way. It takes the place of an earlier one there, unless only that one was good.
    pub(super) fn set_aside(&self, run: &Record) -> Result<()> {
        let stem = run_stem(run);
        let path = self.run_file(&stem);
        let aside = self.path.join(REPLACED).join(format!("{stem}.json"));
        let merit = |run: &Record| (run.is_solved(&[]), run.is_converged(), !run.is_failed());
        self.create(REPLACED)?;
        let moved = if read_json::<SavedRun>(&aside)
            .is_ok_and(|earlier| merit(&earlier.run) > merit(run))
        {
            std::fs::remove_file(&path)
        } else {
            std::fs::rename(&path, &aside)
        };
        moved.or_else(ignore_absence).map_err(Error::io(&path))
    }

    /// Writes an outside solver's output where git ignores it, and returns the file's name within the folder.
    pub(super) fn write_log(&self, run: &Record) -> Result<Option<String>> {
        let streams = [
            ("standard output", &run.stdout),
            ("standard error", &run.stderr),
        ];
        let parts = streams
            .into_iter()
            .filter_map(|(name, text)| Some(format!("==> {name} <==\n{}\n", text.as_ref()?)));
        let Some(text) = parts.reduce(|all, next| all + &next) else {
            return Ok(None);
        };
        let name = format!("{LOGS}/{}.log", run_stem(run));
        let _lock = self.share();
        self.create(LOGS)?;
        // This comes first, so that no log is ever there without it.
        create_atomically(&self.path.join(LOGS).join(".gitignore"), "*\n")?;
        write_atomically(&self.path.join(&name), text).map(|()| Some(name))
    }

    pub(super) fn run_count(&self) -> Result<usize> {
        Ok(self.run_names()?.len())
    }

    /// Saves a run under this number, unless the same run has it already. Says whether it did.
    pub(super) fn save_as(&self, number: usize, saved: &SavedRun) -> Result<bool> {
        self.create_file(
            &self.run_file(&file_stem(&format!("{number:05} {}", saved.run.key()))),
            saved.json(),
        )
    }

    /// Records that these runs belong in the folder. Plans only add up, so shards cannot undo each other's.
    pub(crate) fn plan(&self, name: &str, keys: &[String]) -> Result<PathBuf> {
        let hash = digest_of_bytes(keys.join("\n").as_bytes());
        let path = self
            .path
            .join("plans")
            .join(format!("{}-{hash:.9}.json", file_stem(name)));
        if !path.exists() {
            self.create_file(
                &path,
                pretty_json(&Plan {
                    schema: SCHEMA,
                    planned: keys.to_vec(),
                }),
            )?;
        }
        Ok(path)
    }

    pub(crate) fn planned(&self) -> Result<Vec<String>> {
        Ok(json_files(&self.path.join("plans"))?
            .iter()
            .map(|path| Ok(read_json::<Plan>(path)?.planned))
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    pub fn saved_runs(&self) -> Result<Vec<SavedRun>> {
        let runs = self.path.join("runs");
        let pack = Pack::read(&runs)?;
        // Another shard may set a run aside meanwhile.
        let read = |name: &String| {
            let path = runs.join(name);
            let loose = Some(read_json(&path)).filter(|saved| saved.is_ok() || path.exists());
            loose.or_else(|| pack.saved_run(&runs, name))
        };
        self.run_names_with(&pack)?
            .iter()
            .filter_map(read)
            .collect()
    }

    /// Rebuilds the JSON and the CSV of every table that `is_wanted` from the saved runs.
    pub(super) fn publish(
        &self,
        layout: &dyn Layout,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let _lock = self.own();
        loop {
            let all = self.saved_runs()?;
            let planned = self.planned()?;
            let count = all.len();
            for mut saved in grouped(all, |saved| layout.table_of(&saved.run)) {
                let name = layout.table_of(&saved[0].run);
                if !is_wanted(&name) {
                    continue;
                }
                let planned = layout.arrange(&mut saved, &planned);
                let mut other_environments =
                    distinct(saved.iter().map(|saved| saved.environment.clone()));
                let first = other_environments.remove(0);
                let runs = saved.into_iter().map(|saved| saved.run).collect();
                let document = Document {
                    planned,
                    other_environments,
                    ..Document::new(first, runs)
                };
                let [json, csv] = self.tables(&name);
                write_atomically(&json, pretty_json(&document))?;
                write_atomically(&csv, document.csv())?;
            }
            // Without locks: if another shard saved a run meanwhile, this may just have overwritten a newer table.
            if self.run_count()? == count {
                return Ok(());
            }
        }
    }

    /// Removes a table, which the next [`publish`](Self::publish) writes again if it still has runs.
    pub(super) fn withdraw(&self, name: &str) -> Result<()> {
        let _lock = self.own();
        let mut existing = self
            .tables(name)
            .into_iter()
            .rev()
            .filter(|path| path.exists());
        existing.try_for_each(|path| {
            std::fs::remove_file(&path)
                .or_else(ignore_absence)
                .map_err(Error::io(&path))
        })
    }

    /// The JSON files of the tables.
    pub(crate) fn table_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = json_files(&self.path)?;
        files.retain(|path| !path.ends_with(MANIFEST) && is_table(path));
        Ok(files)
    }
}
