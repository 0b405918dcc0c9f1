//! A results folder. Each run is one file under `runs/`, written once; the tables beside it are rebuilt from those.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::document::{Document, SCHEMA, pretty_json, read_json};
use super::drawing::{Drawing, MAX_DRAWN_SENSORS};
use super::environment::Environment;
use super::record::{Experiment, Record};
use super::run::Outcome;
use crate::digest::digest_of_bytes;
use crate::error::ensure;
use crate::files::{create_atomically, write_atomically};
use crate::{Error, Result};

const MANIFEST: &str = "manifest.json";
const TRACE_POINTS: usize = 100;

/// What must be the same for all runs in a folder of `reproduce`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) schema: u32,
    pub(crate) version: String,
    pub(crate) quick: bool,
    pub(crate) seed: u64,
    pub(crate) repeat: usize,
    pub(crate) threads: usize,
    pub(crate) max_time_s: Option<f64>,
    #[serde(default = "one")]
    pub(crate) seeds: usize,
    #[serde(default)]
    pub(crate) thorough: bool,
    /// The fingerprint of the source, so that runs of older code are never taken for finished work.
    #[serde(default)]
    pub(crate) build: String,
}

impl Manifest {
    /// In words, each setting in which `other` departs from this one.
    pub(crate) fn differences(&self, other: &Self) -> Vec<String> {
        let [found, wanted] = [self, other].map(|manifest| serde_json::json!(manifest));
        let differing = wanted.as_object().into_iter().flatten().filter(|(name, value)| found[name] != **value);
        let worded = |(name, value): (&String, _)| {
            let meaning = if name == "build" { ", so the code has changed" } else { "" };
            format!("{name} is {} there and {value} here{meaning}", found[name])
        };
        differing.map(worded).collect()
    }
}

fn one() -> usize {
    1
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SavedRun {
    schema: u32,
    pub(crate) environment: Environment,
    #[serde(serialize_with = "serialize_run")]
    pub(crate) run: Record,
    /// Seconds, gradients plus Hessian products, and the least gradient norm so far.
    pub(crate) trace: Vec<(f32, usize, f32)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) drawing: Option<Drawing>,
    /// For RDRSOM: gradient norms, half a decade apart, each with the first iteration that was at or below it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) milestones: Vec<(f32, usize)>,
}

fn serialize_run<S: serde::Serializer>(run: &Record, serializer: S) -> Result<S::Ok, S::Error> {
    run.fields().serialize(serializer)
}

impl SavedRun {
    pub(crate) fn new(outcome: &Outcome) -> Self {
        let (mut least, last) = (f64::from(f32::MAX), outcome.trace.len().saturating_sub(1));
        let (mut trace, is_plotted) = (Vec::new(), outcome.record.is_first_seed());
        for (index, progress) in outcome.trace.iter().enumerate() {
            least = least.min(progress.gradient_norm);
            // Evenly spaced on a logarithmic axis, and for the seed that is plotted on a linear one too.
            if index == last || index.is_power_of_two() || (is_plotted && index % (last / TRACE_POINTS + 1) == 0) {
                trace.push((
                    progress.elapsed.as_secs_f32(),
                    progress.counts.grad_evals + progress.counts.hess_evals,
                    least as f32,
                ));
            }
        }
        let is_drawn = outcome.record.n <= MAX_DRAWN_SENSORS && ["rdrsom", "auto"].contains(&&*outcome.record.solver);
        let drawing = outcome.drawing.as_ref().filter(|_| is_plotted && is_drawn).map(Drawing::rounded);
        let reached = |exponent: i32| {
            let norm = 10f64.powf(-0.5 * f64::from(exponent));
            Some((norm as f32, outcome.trace.iter().find(|progress| progress.gradient_norm <= norm)?.counts.iterations))
        };
        let is_wanted =
            is_plotted && outcome.record.solver.starts_with("rdrsom") && outcome.record.warm_start != Some(true);
        let milestones = (0..=24).filter(|_| is_wanted).map_while(reached).collect();
        Self {
            schema: SCHEMA,
            environment: Environment::current(),
            run: outcome.record.clone(),
            trace,
            drawing,
            milestones,
        }
    }

    fn json(&self) -> String {
        serde_json::to_string(self).expect("results have string keys") + "\n"
    }
}

/// The keys of some runs that belong in a folder.
#[derive(Serialize, Deserialize)]
struct Plan {
    schema: u32,
    planned: Vec<String>,
}

pub(crate) struct Folder {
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
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();
    Ok(paths)
}

/// Outside solvers' names could give one stem, or that of another run, so theirs end in a hash.
fn run_stem(run: &Record) -> String {
    let key = run.key();
    if run.is_external() {
        format!("{}--{}", file_stem(&key), digest_of_bytes(key.as_bytes()))
    } else {
        file_stem(&key)
    }
}

fn file_stem(key: &str) -> String {
    key.chars().filter(|&c| c != '=').map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).take(100).collect()
}

impl Folder {
    pub(crate) fn at(path: &Path) -> Self {
        Self { path: path.to_path_buf() }
    }

    fn create(&self, subfolder: &str) -> Result<()> {
        std::fs::create_dir_all(self.path.join(subfolder)).map_err(Error::io(&self.path))
    }

    fn tables(&self, name: &str) -> [PathBuf; 2] {
        ["json", "csv"].map(|extension| self.path.join(name).with_extension(extension))
    }

    /// What a solving command writes here: its tables, and the folder of runs.
    pub(crate) fn written_by(&self, experiment: Experiment) -> Vec<PathBuf> {
        self.tables(&experiment.to_string()).into_iter().chain([self.path.join("runs")]).collect()
    }

    /// Refuses to go on if a file that a table would replace is not one of our results, whole or damaged.
    fn protect(&self, name: &str) -> Result<()> {
        let is_ours = |bytes: Vec<u8>| {
            let opening: String = String::from_utf8_lossy(&bytes[..bytes.len().min(200)])
                .chars()
                .filter(char::is_ascii_graphic)
                .collect();
            let json =
                opening.strip_prefix("{\"schema\":").map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
            opening.is_empty()
                || opening.starts_with("experiment,instance,solver,")
                || json.is_some_and(|rest| rest.starts_with(",\"environment\""))
        };
        match self.tables(name).into_iter().find(|table| table.exists() && !std::fs::read(table).is_ok_and(is_ours)) {
            Some(table) => Err(Error::in_file(
                table.display(),
                "this is not one of rdrsom's results, and would be overwritten; choose another --out",
            )),
            None => Ok(()),
        }
    }

    /// Opens the folder for `reproduce`, unless it holds results from other settings.
    pub(crate) fn for_tables(path: &Path, manifest: &Manifest) -> Result<Self> {
        let (folder, file) = (Self::at(path), path.join(MANIFEST));
        // Another shard writes the manifest before any run, so the manifest is looked for second.
        let is_foreign =
            (!json_files(&path.join("runs"))?.is_empty() || !folder.table_files()?.is_empty()) && !file.exists();
        ensure!(!is_foreign, "{} holds results that have no {MANIFEST}; choose another --out", path.display());
        (1..=5).try_for_each(|table| folder.protect(&format!("table{table}")))?;
        folder.create("runs")?;
        folder.create("plans")?;
        if !file.exists() {
            create_atomically(&file, pretty_json(manifest))?;
        }
        let differences = read_json::<Manifest>(&file)?.differences(manifest);
        ensure!(
            differences.is_empty(),
            "{} holds results from other settings ({}); choose another --out",
            path.display(),
            differences.join(", ")
        );
        Ok(folder)
    }

    /// Opens the folder for a solving command, whose runs each carry their own settings.
    pub(crate) fn for_solves(path: &Path, experiment: Experiment) -> Result<Self> {
        ensure!(
            !path.join(MANIFEST).exists(),
            "{} belongs to `rdrsom reproduce`; choose another --out",
            path.display()
        );
        let (folder, name) = (Self::at(path), experiment.to_string());
        folder.protect(&name)?;
        // A table is rebuilt from the saved runs, so one that was printed into the folder would be lost.
        let is_rebuilt = json_files(&path.join("runs"))?
            .iter()
            .any(|run| run.file_name().is_some_and(|file| file.to_string_lossy().contains(&name)));
        if let Some(table) = folder.tables(&name).into_iter().find(|table| table.exists() && !is_rebuilt) {
            return Err(Error::in_file(
                table.display(),
                "its runs are not saved in this folder, and it would be overwritten; choose another --out",
            ));
        }
        folder.create("runs")?;
        Ok(folder)
    }

    fn run_file(&self, stem: &str) -> PathBuf {
        self.path.join("runs").join(format!("{stem}.json"))
    }

    /// The settings of `reproduce`, if that filled the folder.
    pub(crate) fn manifest(&self) -> Result<Option<Manifest>> {
        Some(self.path.join(MANIFEST)).filter(|path| path.exists()).map(|path| read_json(&path)).transpose()
    }

    pub(crate) fn replace_manifest(&self, manifest: &Manifest) -> Result<()> {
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
            .map_err(|error| Error::Invalid(format!("{error}; delete the file to make that run again")))
    }

    /// Saves a run of a table. If another process saved it first, that one stands.
    pub(crate) fn save(&self, saved: &SavedRun) -> Result<()> {
        create_atomically(&self.run_file(&run_stem(&saved.run)), saved.json()).map(drop)
    }

    pub(crate) fn remove(&self, run: &Record) -> Result<()> {
        let path = self.run_file(&run_stem(run));
        std::fs::remove_file(&path).map_err(Error::io(&path))
    }

    /// Saves runs of one experiment under the next free numbers, and rebuilds its table.
    pub(crate) fn append(&self, experiment: Experiment, runs: &[SavedRun]) -> Result<()> {
        let mut number = json_files(&self.path.join("runs"))?.len() + 1;
        for saved in runs {
            while !create_atomically(
                &self.run_file(&file_stem(&format!("{number:05} {}", saved.run.key()))),
                saved.json(),
            )? {
                number += 1;
            }
            number += 1;
        }
        self.publish(&experiment.to_string(), |saved| {
            Ok((saved.into_iter().filter(|saved| saved.run.experiment == experiment).collect(), Vec::new()))
        })
    }

    /// Records that these runs belong in the folder. Plans only add up, so shards cannot undo each other's.
    pub(crate) fn plan(&self, name: &str, keys: &[String]) -> Result<()> {
        let hash = digest_of_bytes(keys.join("\n").as_bytes());
        let path = self.path.join("plans").join(format!("{}-{hash:.9}.json", file_stem(name)));
        if !path.exists() {
            create_atomically(&path, pretty_json(&Plan { schema: SCHEMA, planned: keys.to_vec() }))?;
        }
        Ok(())
    }

    pub(crate) fn planned(&self) -> Result<Vec<String>> {
        Ok(json_files(&self.path.join("plans"))?
            .iter()
            .map(|path| Ok(read_json::<Plan>(path)?.planned))
            .collect::<Result<Vec<_>>>()?
            .concat())
    }

    pub(crate) fn saved_runs(&self) -> Result<Vec<SavedRun>> {
        json_files(&self.path.join("runs"))?.iter().map(|path| read_json(path)).collect()
    }

    /// Writes `name.json` and `name.csv` with the runs and planned keys that `select` picks.
    pub(crate) fn publish(
        &self,
        name: &str,
        select: impl Fn(Vec<SavedRun>) -> Result<(Vec<SavedRun>, Vec<String>)>,
    ) -> Result<()> {
        loop {
            let all = self.saved_runs()?;
            let (count, (saved, planned)) = (all.len(), select(all)?);
            let mut environments: Vec<Environment> = Vec::new();
            for run in &saved {
                environments.extend((!environments.contains(&run.environment)).then(|| run.environment.clone()));
            }
            if let Some((first, others)) = environments.split_first() {
                let runs = saved.into_iter().map(|saved| saved.run).collect();
                let document =
                    Document { planned, other_environments: others.to_vec(), ..Document::new(first.clone(), runs) };
                let [json, csv] = self.tables(name);
                write_atomically(&json, pretty_json(&document))?;
                write_atomically(&csv, document.csv())?;
            }
            // If another shard saved a run meanwhile, this may just have overwritten a newer table.
            if json_files(&self.path.join("runs"))?.len() == count {
                return Ok(());
            }
        }
    }

    /// The JSON files of the tables.
    pub(crate) fn table_files(&self) -> Result<Vec<PathBuf>> {
        let mut files = json_files(&self.path)?;
        files.retain(|path| !path.ends_with(MANIFEST));
        Ok(files)
    }
}
