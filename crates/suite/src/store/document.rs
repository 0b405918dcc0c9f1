//! Lists of runs as JSON and CSV.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::grouping::distinct;
use crate::record::{Environment, Record};
use crate::text::{csv_text, is_formula};
use crate::{Error, Result};

/// The version of every saved format. A later one must still read this one.
pub const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Document {
    pub(crate) schema: u32,
    #[serde(default)]
    pub(crate) environment: Environment,
    /// Where some of the runs were made on other machines.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_environments: Vec<Environment>,
    /// The keys of the runs that a complete table has.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) planned: Vec<String>,
    pub(crate) runs: Vec<Record>,
}

/// Reads a saved JSON file, and refuses one from a later format.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    parse_json(path, &std::fs::read(path).map_err(Error::io(path))?)
}

pub(super) fn parse_json<T: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        schema: u32,
    }
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let unreadable = |error: serde_json::Error| {
        Error::in_file(path.display(), format!("not a readable result: {error}"))
    };
    match serde_json::from_slice::<Versioned>(bytes)
        .map_err(unreadable)?
        .schema
    {
        SCHEMA => serde_json::from_slice(bytes).map_err(unreadable),
        other => Err(Error::in_file(
            path.display(),
            format!("it has schema {other}, and this version of rdrsom reads {SCHEMA}"),
        )),
    }
}

pub fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have string keys") + "\n"
}

impl Document {
    pub fn new(environment: Environment, runs: Vec<Record>) -> Self {
        Self {
            schema: SCHEMA,
            environment,
            runs,
            ..Self::default()
        }
    }

    /// One row per run, under the fields of them all.
    pub fn csv(&self) -> String {
        let cell = |value: Option<&Value>| match value {
            None | Some(Value::Null) => String::new(),
            Some(Value::String(text)) => text.clone(),
            Some(other) => other.to_string(),
        };
        let rows: Vec<_> = self.runs.iter().map(Record::fields).collect();
        let header = distinct(rows.iter().flat_map(|row| row.keys()));
        csv_text(
            &header,
            rows.iter()
                .map(|row| header.iter().map(|name| cell(row.get(*name)))),
        )
    }

    /// Reads a `.csv` file of runs, or else a JSON one.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        if !path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("csv"))
        {
            return read_json(path);
        }
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        let runs: Result<Vec<Record>, _> =
            csv::Reader::from_reader(&bytes[..]).deserialize().collect();
        let mut runs = runs.map_err(|error| {
            Error::in_file(path.display(), format!("not a readable result: {error}"))
        })?;
        for run in &mut runs {
            let texts = [
                Some(&mut run.instance),
                run.failure.as_mut(),
                run.stderr.as_mut(),
                run.stdout.as_mut(),
            ]
            .into_iter()
            .flatten();
            texts
                .filter(|text| text.starts_with('\'') && is_formula(text))
                .for_each(|text| _ = text.remove(0));
        }
        Ok(Self::new(Environment::default(), runs))
    }
}
