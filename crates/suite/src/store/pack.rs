//! A folder's saved runs in one file, for a folder that is to be kept or committed.
//!
//! Each line is a JSON array of a run's file name and its content. A run that also has a file of its own is that file's.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::value::RawValue;

use super::document::parse_json;
use super::saved_run::SavedRun;
use crate::files::{create_atomically, write_atomically};
use crate::{Error, Result};

const PACK: &str = "packed.jsonl";

/// The content of each run's file, by its name.
#[derive(Default)]
pub(super) struct Pack(BTreeMap<String, Box<RawValue>>);

impl Pack {
    /// That of a folder's `runs`, which is empty if they were never packed.
    pub(super) fn read(runs: &Path) -> Result<Self> {
        let path = runs.join(PACK);
        let text = match std::fs::read_to_string(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => {
                return Ok(Self::default());
            }
            text => text.map_err(Error::io(&path))?,
        };
        let entry = |(index, line): (usize, &str)| {
            let fault = |cause: String| {
                Error::in_file(path.display(), format!("line {}: {cause}", index + 1))
            };
            let (name, content): (String, _) = serde_json::from_str(line)
                .map_err(|error| fault(format!("not a packed run: {error}")))?;
            if Path::new(&name).file_name() != Some(name.as_ref()) || !name.ends_with(".json") {
                return Err(fault(format!("{name:?} is not the name of a run's file")));
            }
            Ok((name, content))
        };
        let lines = text.trim_start_matches('\u{feff}').lines().enumerate();
        let entries: BTreeMap<_, _> = lines
            .filter(|(_, line)| !line.trim().is_empty())
            .map(entry)
            .collect::<Result<_>>()?;
        // A failed copy leaves such a file, and the next run would write the tables without the lost ones.
        if entries.is_empty() {
            return Err(Error::in_file(path.display(), "it holds no runs"));
        }
        Ok(Self(entries))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub(super) fn saved_run(&self, runs: &Path, name: &str) -> Option<Result<SavedRun>> {
        let content = self.0.get(name)?;
        Some(parse_json(
            &runs.join(PACK).join(name),
            content.get().as_bytes(),
        ))
    }

    /// Adds these files of `runs`, and removes them once the pack is written. Returns how many runs it holds.
    pub(super) fn absorb(mut self, runs: &Path, files: &[PathBuf]) -> Result<usize> {
        for path in files {
            let bytes = std::fs::read(path).map_err(Error::io(path))?;
            parse_json::<SavedRun>(path, &bytes)?;
            // A line must hold it, though an editor may have laid the file out.
            let value: serde_json::Value = parse_json(path, &bytes)?;
            let content = serde_json::value::to_raw_value(&value).expect("it was JSON");
            self.0.insert(
                path.file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into(),
                content,
            );
        }
        let line = |entry| serde_json::to_string(&entry).expect("it was JSON") + "\n";
        write_atomically(
            &runs.join(PACK),
            self.0.iter().map(line).collect::<String>(),
        )?;
        files
            .iter()
            .try_for_each(|path| std::fs::remove_file(path).map_err(Error::io(path)))?;
        Ok(self.0.len())
    }

    /// Gives each run its own file again.
    pub(super) fn unpack(self, runs: &Path) -> Result<()> {
        for (name, content) in &self.0 {
            create_atomically(&runs.join(name), format!("{content}\n"))?;
        }
        let path = runs.join(PACK);
        if !self.0.is_empty() {
            std::fs::remove_file(&path).map_err(Error::io(&path))?;
        }
        Ok(())
    }
}
