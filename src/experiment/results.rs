//! Loads the runs of a results folder or file, and finds where its files contradict each other.

use std::collections::BTreeSet;
use std::path::Path;

use super::document::Document;
use super::environment::Environment;
use super::folder::Folder;
use super::parameters::have_same_parameters;
use super::record::Record;
use crate::{Error, Result};

/// The runs in a results folder or file.
#[derive(Default)]
pub(crate) struct Results {
    pub(crate) runs: Vec<(Record, Environment)>,
    pub(crate) planned: Vec<String>,
    pub(crate) environments: Vec<Environment>,
    /// Files that cannot be read, or that contradict each other.
    pub(crate) faults: Vec<String>,
}

impl Results {
    pub(crate) fn load(path: &Path) -> Result<Self> {
        let (is_folder, mut results) = (path.metadata().map_err(Error::io(path))?.is_dir(), Self::default());
        let folder = Folder::at(path);
        for file in if is_folder { folder.table_files()? } else { vec![path.to_path_buf()] } {
            let Some(document) = results.tolerate(Document::read(&file)) else { continue };
            // CSV does not say where it was made, but the JSON beside it does.
            let described = (!is_folder).then(|| Document::read(&file.with_extension("json")).ok()).flatten();
            let document = described
                .filter(|json| json.runs == document.runs)
                .map_or(document.clone(), |json| Document { planned: document.planned, ..json });
            let twin = file.with_extension("csv");
            if is_folder
                && twin.exists()
                && results.tolerate(Document::read(&twin)).is_some_and(|csv| csv.runs != document.runs)
            {
                results.faults.push(format!("{} disagrees with {}", twin.display(), file.display()));
            }
            for environment in [&document.environment].into_iter().chain(&document.other_environments) {
                results.environments.extend((!results.environments.contains(environment)).then(|| environment.clone()));
            }
            // Only the saved runs tell which of several machines each is from.
            let environment =
                if document.other_environments.is_empty() { document.environment } else { Environment::default() };
            results.runs.extend(document.runs.into_iter().map(|run| (run, environment.clone())));
            results.planned.extend(document.planned);
        }
        if is_folder {
            let planned = results.tolerate(folder.planned());
            results.planned.extend(planned.into_iter().flatten());
            for saved in results.tolerate(folder.saved_runs()).into_iter().flatten() {
                if let Some((_, environment)) = results.runs.iter_mut().find(|(run, _)| *run == saved.run) {
                    *environment = saved.environment;
                } else {
                    results.faults.push(format!(
                        "the saved run \"{}\" is missing from the tables, or differs there",
                        saved.run.key()
                    ));
                }
            }
        }
        Ok(results)
    }

    fn tolerate<T>(&mut self, outcome: Result<T>) -> Option<T> {
        outcome.map_err(|error| self.faults.push(error.to_string())).ok()
    }

    /// Those of the keys that no run has.
    pub(crate) fn missing<'a>(&self, keys: &'a [String]) -> BTreeSet<&'a String> {
        let present: BTreeSet<String> = self.runs.iter().map(|(run, _)| run.key()).collect();
        keys.iter().filter(|&key| !present.contains(key)).collect()
    }

    /// The latest run of the same solver on the same problem, and if possible from the same seed and parameters.
    pub(super) fn counterpart(&self, wanted: &Record) -> Option<&(Record, Environment)> {
        let key = wanted.key();
        let likeness = |run: &Record| {
            (have_same_parameters(run, wanted), run.start_hash == wanted.start_hash, run.seed == wanted.seed)
        };
        self.runs
            .iter()
            .filter(|(run, _)| run.solver == wanted.solver && run.key() == key)
            .max_by_key(|(run, _)| likeness(run))
    }
}
