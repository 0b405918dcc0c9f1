//! Starting points: arrays, and the solution files that the solving commands write.

use std::path::Path;

use rdrsom_core::linalg::Matrix;
use rdrsom_core::{Error, Result};

use crate::formats::table::ids::Ids;
use crate::formats::text::{Dialect, Text, npy, number, quoted, read_bytes};

pub enum Start {
    Array(Matrix),
    Solution(Text),
}

impl Start {
    pub fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        if npy::is_array(&bytes) || name.ends_with(".npy") {
            return npy::decode(&bytes)
                .map(Self::Array)
                .map_err(|cause| Error::in_file(name, cause));
        }
        // Solutions are written in UTF-8, whatever the problem's file was in.
        let dialect = Dialect {
            encoding: Some("utf-8".into()),
            ..Dialect::default()
        };
        Text::decode(&name, bytes, &dialect).map(Self::Solution)
    }

    /// The array as it is; or the solution's columns that `is_wanted` picks, with a row for each of `ids`. The header
    /// must be like `form`. If `is_lenient`, rows of other ids are passed over and an empty cell is NaN.
    pub fn matrix(
        &self,
        ids: impl Iterator<Item = String>,
        (form, is_lenient): (&str, bool),
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Matrix> {
        let text = match self {
            Self::Array(matrix) => return Ok(matrix.clone()),
            Self::Solution(text) => text,
        };
        let ids = Ids::of(&ids.collect::<Vec<_>>());
        // A spreadsheet may have saved it with another delimiter, a line that names that, and empty rows and columns.
        let skipped = text
            .lines()
            .take_while(|(_, line)| {
                line.trim_matches('"').starts_with("sep=")
                    || line.trim_matches([',', ';', '\t']).is_empty()
            })
            .last()
            .map_or(0, |(line, _)| line);
        let content = text
            .content()
            .splitn(skipped + 1, '\n')
            .last()
            .unwrap_or_default();
        let first_line = content.trim_start().lines().next().unwrap_or_default();
        let delimiter = [b';', b'\t']
            .into_iter()
            .find(|&mark| first_line.contains(char::from(mark)))
            .unwrap_or(b',');
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(content.as_bytes());
        let unreadable =
            |error: csv::Error| text.file_error(format!("not a solution file: {error}"));
        let header: Vec<String> = reader
            .headers()
            .map_err(unreadable)?
            .iter()
            .map(str::to_lowercase)
            .collect();
        let columns: Vec<usize> = (0..header.len())
            .filter(|&column| is_wanted(&header[column]))
            .collect();
        let Some(id_column) = header
            .iter()
            .position(|name| form.split(',').next() == Some(name))
            .filter(|_| !columns.is_empty())
        else {
            return Err(text.error(
                1,
                format!(
                    "a start is a .npy array, or a file from --solution with the header {form}"
                ),
            ));
        };
        let mut columns = columns;
        // Coordinates go by their names, in whichever order they stand.
        columns.sort_by_key(|&column| (header[column].len(), &header[column]));
        let epochs = header.iter().position(|name| name == "epoch");
        let mut matrix = Matrix::zeros(ids.names.len(), columns.len());
        let mut is_given = vec![false; ids.names.len()];
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let line = skipped
                + record
                    .position()
                    .map_or(1, |position| position.line() as usize);
            if record.iter().all(str::is_empty) {
                continue;
            } else if record.len() != header.len() {
                return Err(text.error(
                    line,
                    format!(
                        "the row has {} cells, but the header has {}",
                        record.len(),
                        header.len()
                    ),
                ));
            }
            let id = epochs.map_or(record[id_column].to_string(), |column| {
                format!("{}@{}", &record[id_column], &record[column])
            });
            // Text that looks like a formula was written behind an apostrophe.
            let row = id
                .strip_prefix('\'')
                .filter(|bare| {
                    bare.trim_start_matches('\'')
                        .starts_with(['=', '+', '-', '@'])
                })
                .and_then(|bare| ids.get(bare))
                .or_else(|| ids.get(&id));
            if row.is_none() && is_lenient {
                continue;
            }
            let row = row.filter(|&row| !std::mem::replace(&mut is_given[row], true));
            let row = row.ok_or_else(|| {
                text.error(
                    line,
                    format!("{} is not in this problem, or comes twice", quoted(&id)),
                )
            })?;
            for (entry, &column) in matrix.row_mut(row).iter_mut().zip(&columns) {
                let value = if is_lenient && record[column].is_empty() {
                    Some(f64::NAN)
                } else {
                    number::parse(&record[column])
                };
                *entry = value.ok_or_else(|| {
                    text.error(
                        line,
                        number::complaint(&quoted(&header[column]), &record[column]),
                    )
                })?;
            }
        }
        match is_given.iter().position(|given| !given) {
            Some(row) => {
                Err(text.file_error(format!("it has no row for {}", quoted(&ids.names[row]))))
            }
            None => Ok(matrix),
        }
    }
}
