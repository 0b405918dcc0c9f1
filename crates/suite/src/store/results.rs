//! Loads the runs of a results folder or file, and finds where its files contradict each other.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use super::document::Document;
use super::folder::Folder;
use super::saved_run::SavedRun;
use crate::grouping::distinct;
use crate::record::{Environment, Record};
use crate::{Error, Result};

/// The runs in a results folder or file.
#[derive(Default)]
pub struct Results {
    pub runs: Vec<(Record, Environment)>,
    pub planned: Vec<String>,
    pub environments: Vec<Environment>,
    /// Files that cannot be read, or that contradict each other.
    pub faults: Vec<String>,
    /// Where the tables only lack runs that are saved, as after an interruption. Nothing is lost by that.
    pub arrears: Vec<String>,
    /// Whether `reproduce --quick` filled the folder.
    pub is_quick: bool,
    /// The files under `runs/`.
    pub saved: Vec<SavedRun>,
    pub unlisted: Vec<(Record, Environment)>,
}

/// Runs by their keys. Several can share one, if they differ in a parameter or were made again.
pub fn by_key<'a>(runs: impl IntoIterator<Item = &'a Record>) -> HashMap<String, Vec<usize>> {
    let mut index = HashMap::<_, Vec<_>>::new();
    runs.into_iter()
        .enumerate()
        .for_each(|(place, run)| index.entry(run.key()).or_default().push(place));
    index
}

/// A run's key, seed and time.
type Label = (String, u64, Option<u64>);

/// Finds a run among many, by all its fields.
struct Index<'a>(HashMap<Label, Vec<(usize, &'a Record)>>);

impl<'a> Index<'a> {
    fn label(run: &Record) -> Label {
        (run.key(), run.seed, run.time_s.map(f64::to_bits))
    }

    fn new(runs: impl IntoIterator<Item = &'a Record>) -> Self {
        let mut index = HashMap::<_, Vec<_>>::new();
        runs.into_iter().enumerate().for_each(|(place, run)| {
            index
                .entry(Self::label(run))
                .or_default()
                .push((place, run))
        });
        Self(index)
    }

    fn place(&self, run: &Record) -> Option<usize> {
        self.0
            .get(&Self::label(run))?
            .iter()
            .find(|(_, own)| *own == run)
            .map(|&(path, _)| path)
    }
}

impl Results {
    pub fn load(path: &Path) -> Result<Self> {
        let is_folder = path.metadata().map_err(Error::io(path))?.is_dir();
        let mut results = Self::default();
        let folder = Folder::at(path);
        let _lock = is_folder.then(|| folder.share());
        for file in if is_folder {
            folder.table_files()?
        } else {
            vec![path.to_path_buf()]
        } {
            let Some(mut document) = results.tolerate(Document::read(&file)) else {
                continue;
            };
            if is_folder {
                results.compare_with_csv(&file, &document);
            } else if let Ok(json) = Document::read(&file.with_extension("json"))
                && json.runs == document.runs
            {
                // CSV does not say where it was made, but the JSON beside it does.
                document = Document {
                    planned: document.planned,
                    ..json
                };
            }
            results.environments.extend(
                [&document.environment]
                    .into_iter()
                    .chain(&document.other_environments)
                    .cloned(),
            );
            // Only the saved runs tell which of several machines each is from.
            let environment = if document.other_environments.is_empty() {
                document.environment
            } else {
                Environment::default()
            };
            results.runs.extend(
                document
                    .runs
                    .into_iter()
                    .map(|run| (run, environment.clone())),
            );
            results.planned.extend(document.planned);
        }
        if is_folder {
            let planned = results.tolerate(folder.planned());
            results.planned.extend(planned.into_iter().flatten());
            results.saved = results.tolerate(folder.saved_runs()).unwrap_or_default();
            results.is_quick = folder
                .manifest()
                .is_ok_and(|manifest| manifest.is_some_and(|manifest| manifest.quick));
            results.compare_with_saved();
        }
        results.environments = distinct(std::mem::take(&mut results.environments));
        Ok(results)
    }

    /// The same with the saved runs that the tables lack, for a reader that wants them all. Any fault is an error.
    pub fn load_whole(path: &Path) -> Result<Self> {
        let mut results = Self::load(path)?;
        if let Some(fault) = results.faults.first() {
            return Err(Error::Invalid(format!(
                "{fault}. Restore that file or delete it. The tables can also be deleted: `report` needs only runs/, and the command that filled the folder writes them again"
            )));
        }
        results.runs.append(&mut results.unlisted);
        Ok(results)
    }

    fn compare_with_csv(&mut self, file: &Path, json: &Document) {
        let twin = file.with_extension("csv");
        let csv = twin
            .exists()
            .then(|| self.tolerate(Document::read(&twin)))
            .flatten();
        if let Some(csv) = csv.filter(|csv| csv.runs != json.runs) {
            let index = Index::new(&json.runs);
            let is_behind = csv.runs.len() < json.runs.len()
                && csv.runs.iter().all(|run| index.place(run).is_some());
            let list = if is_behind {
                &mut self.arrears
            } else {
                &mut self.faults
            };
            list.push(format!(
                "{} disagrees with {}",
                twin.display(),
                file.display()
            ));
        }
    }

    fn compare_with_saved(&mut self) {
        let index = Index::new(self.runs.iter().map(|(run, _)| run));
        let places: Vec<Option<usize>> = self
            .saved
            .iter()
            .map(|saved| index.place(&saved.run))
            .collect();
        let matched: BTreeSet<usize> = places.iter().copied().flatten().collect();
        let unmatched = by_key(
            self.runs
                .iter()
                .enumerate()
                .filter(|(place, _)| !matched.contains(place))
                .map(|(_, (run, _))| run),
        );
        for (saved, place) in self.saved.iter().zip(places) {
            self.environments.push(saved.environment.clone());
            let complaint = || {
                format!(
                    "the saved run \"{}\" is missing from the tables, or differs there",
                    saved.run.key()
                )
            };
            match place {
                Some(place) => {
                    let (_, environment) = &mut self.runs[place];
                    environment.clone_from(&saved.environment);
                }
                None if unmatched.contains_key(&saved.run.key()) => self.faults.push(complaint()),
                None => {
                    self.arrears.push(complaint());
                    self.unlisted
                        .push((saved.run.clone(), saved.environment.clone()));
                }
            }
        }
    }

    fn tolerate<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome
            .map_err(|error| self.faults.push(error.to_string()))
            .ok()
    }

    /// Those of the keys that no run has.
    pub fn missing<'a>(&self, keys: &'a [String]) -> BTreeSet<&'a String> {
        let present: BTreeSet<String> = self.runs.iter().map(|(run, _)| run.key()).collect();
        keys.iter().filter(|&key| !present.contains(key)).collect()
    }
}
