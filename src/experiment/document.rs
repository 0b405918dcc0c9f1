//! Lists of runs as JSON and CSV.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

use super::environment::Environment;
use super::record::Record;
use crate::{Error, Result};

/// The version of every saved format. A later one must still read this one.
pub(crate) const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Document {
    pub(crate) schema: u32,
    #[serde(default)]
    pub(crate) environment: Environment,
    /// Where some of the runs were made on other machines.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) other_environments: Vec<Environment>,
    /// The keys of the runs that a complete table has.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) planned: Vec<String>,
    #[serde(serialize_with = "serialize_runs")]
    pub(crate) runs: Vec<Record>,
}

fn serialize_runs<S: Serializer>(runs: &[Record], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(runs.iter().map(Record::fields))
}

/// Reads a saved JSON file, and refuses one from a later format.
pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        schema: u32,
    }
    let bytes = std::fs::read(path).map_err(Error::io(path))?;
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let unreadable =
        |error: serde_json::Error| Error::in_file(path.display(), format!("not a readable result: {error}"));
    match serde_json::from_slice::<Versioned>(bytes).map_err(unreadable)?.schema {
        SCHEMA => serde_json::from_slice(bytes).map_err(unreadable),
        other => Err(Error::in_file(
            path.display(),
            format!("it has schema {other}, and this version of rdrsom reads {SCHEMA}"),
        )),
    }
}

pub(crate) fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("results have string keys") + "\n"
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err()
}

/// Rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub(crate) fn csv_text<R: IntoIterator<Item = String>>(
    header: &[impl AsRef<[u8]>],
    rows: impl IntoIterator<Item = R>,
) -> String {
    let mut writer = csv::WriterBuilder::new().flexible(true).from_writer(Vec::new());
    let guarded = |cell: String| if is_formula(&cell) { format!("'{cell}") } else { cell };
    let header = header.iter().map(|name| guarded(String::from_utf8_lossy(name.as_ref()).into()));
    let written = writer
        .write_record(header)
        .and_then(|()| rows.into_iter().try_for_each(|row| writer.write_record(row.into_iter().map(guarded))));
    written.expect("writing to memory cannot fail");
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A number at full precision, or nothing if it is not finite.
pub(crate) fn csv_number(value: f64) -> String {
    if value.is_finite() { Value::from(value).to_string() } else { String::new() }
}

impl Document {
    pub(crate) fn new(environment: Environment, runs: Vec<Record>) -> Self {
        Self { schema: SCHEMA, environment, runs, ..Self::default() }
    }

    /// One row per run. All must be of one experiment.
    pub(crate) fn csv(&self) -> String {
        let cell = |value: Value| match value {
            Value::Null => String::new(),
            Value::String(text) => text,
            other => other.to_string(),
        };
        let header = self.runs.first().map(|run| run.experiment.fields()).unwrap_or_default();
        csv_text(&header, self.runs.iter().map(|run| run.fields().into_iter().map(|(_, value)| cell(value))))
    }

    /// Reads a `.csv` file of runs, or else a JSON one.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
            return read_json(path);
        }
        let bytes = std::fs::read(path).map_err(Error::io(path))?;
        let runs: Result<Vec<Record>, _> = csv::Reader::from_reader(&bytes[..]).deserialize().collect();
        let mut runs =
            runs.map_err(|error| Error::in_file(path.display(), format!("not a readable result: {error}")))?;
        for run in &mut runs {
            let texts = [Some(&mut run.instance), run.failure.as_mut(), run.stderr.as_mut()].into_iter().flatten();
            texts.filter(|text| text.starts_with('\'') && is_formula(text)).for_each(|text| _ = text.remove(0));
        }
        Ok(Self::new(Environment::default(), runs))
    }
}
