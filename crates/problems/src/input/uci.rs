//! The five UCI data sets of Table 3, which are read from a folder.

use std::path::{Path, PathBuf};

use rdrsom_core::{Error, Result};
use sha2::{Digest, Sha256};

use super::features::{Dataset, Selection};
use crate::files::write_atomically;
use crate::formats::text::{Dialect, Text};

const UCI_URL: &str = "https://archive.ics.uci.edu/ml/machine-learning-databases";

#[derive(Clone, Debug, serde::Deserialize)]
pub struct UciSet {
    pub name: String,
    pub file: String,
    path: String,
    pub rows: usize,
    columns: String,
    label: String,
    /// Of the features as little-endian doubles, row by row, so that line ends and padding do not matter.
    sha256: String,
    pub credit: String,
}

pub(crate) fn sha256_hex(bytes: impl AsRef<[u8]>) -> String {
    Sha256::digest(bytes)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

impl UciSet {
    pub fn all() -> Vec<Self> {
        super::built_in_rows(include_str!("../../data/uci-sets.csv"))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all()
            .into_iter()
            .find(|set| set.name.eq_ignore_ascii_case(name))
    }

    /// The first of the folders that has the file.
    pub fn locate(&self, folders: &[PathBuf]) -> Option<PathBuf> {
        folders
            .iter()
            .map(|folder| folder.join(&self.file))
            .find(|path| path.is_file())
    }

    fn verify(&self, text: &Text) -> Result<Selection> {
        let selection = Selection {
            columns: self.columns.split(' ').map(String::from).collect(),
            label: Some(self.label.clone()),
            ..Selection::default()
        };
        let features = Dataset::parse(text, &selection)?.features;
        let bytes: Vec<u8> = features
            .view()
            .iter()
            .flat_map(|value| (value + 0.0).to_le_bytes())
            .collect();
        if sha256_hex(bytes) != self.sha256 {
            let name = &self.name;
            let rows = features.rows();
            return Err(text.file_error(format!(
                "its {rows} rows do not have the checksum of the {} rows of UCI's {name}",
                self.rows
            )));
        }
        Ok(selection)
    }

    /// Reads the set with the paper's columns, unless `chosen` has others.
    pub fn load(&self, folders: &[PathBuf], chosen: &Selection) -> Result<Dataset> {
        let Some(path) = self.locate(folders) else {
            let searched = folders
                .iter()
                .map(|folder| folder.display().to_string())
                .collect::<Vec<_>>()
                .join(" or ");
            let name = &self.name;
            let file = &self.file;
            return Err(Error::Invalid(format!(
                "{file} is not in {searched}; download it with `rdrsom data fetch {name}`, or name its folder with --data-dir"
            )));
        };
        let text = Text::read(&path, &Dialect::default())?;
        let paper = self.verify(&text)?;
        let includes_label =
            chosen.columns.is_empty() && self.columns.ends_with(&format!("-{}", self.label));
        let columns = if chosen.columns.is_empty() {
            paper.columns.clone()
        } else {
            chosen.columns.clone()
        };
        let mut dataset = Dataset::parse(
            &text,
            &Selection {
                columns,
                label: chosen.label.clone().or(paper.label),
                ..Selection::default()
            },
        )?;
        dataset.notes.extend(includes_label.then(|| {
            format!(
                "{}: as in the paper, the class label is one of the features",
                self.name
            )
        }));
        Ok(dataset)
    }

    /// Where UCI has the file, or where a mirror does.
    pub fn url(&self, mirror: Option<&str>) -> String {
        match mirror {
            Some(mirror) => format!("{}/{}", mirror.trim_end_matches('/'), self.file),
            None => format!("{UCI_URL}/{}/{}", self.path, self.file),
        }
    }

    /// Saves what came from `url` in the folder, if its checksum holds.
    pub fn save(&self, folder: &Path, url: &str, bytes: &[u8]) -> Result<PathBuf> {
        self.verify(&Text::decode(url, bytes.to_vec(), &Dialect::default())?)?;
        std::fs::create_dir_all(folder).map_err(Error::io(folder))?;
        let path = folder.join(&self.file);
        write_atomically(&path, bytes)?;
        Ok(path)
    }
}
