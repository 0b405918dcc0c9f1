//! Starting points: arrays, and the solution files that the solving commands write.

use std::path::Path;

use super::table::ids::Ids;
use super::text::{Text, npy, number, quoted, read_bytes};
use crate::linalg::Matrix;
use crate::{Error, Result};

pub(crate) enum Start {
    Array(Matrix),
    Solution(Text),
}

impl Start {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (name, bytes) = read_bytes(path)?;
        if npy::is_array(&bytes) || name.ends_with(".npy") {
            return npy::decode(&bytes).map(Self::Array).map_err(|cause| Error::in_file(name, cause));
        }
        Text::decode(&name, bytes).map(Self::Solution)
    }

    /// The array as it is; or the solution's columns that `is_wanted` picks, with a row for each of `ids`. The header
    /// must be like `form`. An empty cell is NaN.
    pub(crate) fn matrix(
        &self,
        ids: impl Iterator<Item = String>,
        form: &str,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Matrix> {
        let text = match self {
            Self::Array(matrix) => return Ok(matrix.clone()),
            Self::Solution(text) => text,
        };
        let ids = Ids::of(&ids.collect::<Vec<_>>());
        let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.content().as_bytes());
        let unreadable = |error: csv::Error| text.file_error(format!("not a solution file: {error}"));
        let header = reader.headers().map_err(unreadable)?.clone();
        let columns: Vec<usize> = (1..header.len()).filter(|&column| is_wanted(&header[column])).collect();
        if columns.is_empty() || form.split(',').next() != header.get(0) {
            return Err(
                text.error(1, format!("a start is a .npy array, or a file from --solution with the header {form}"))
            );
        }
        let epochs = header.iter().position(|name| name == "epoch");
        let (mut matrix, mut is_given) = (Matrix::zeros(ids.names.len(), columns.len()), vec![false; ids.names.len()]);
        for record in reader.records() {
            let record = record.map_err(unreadable)?;
            let line = record.position().map_or(1, |position| position.line() as usize);
            let id = epochs.map_or(record[0].to_string(), |column| format!("{}@{}", &record[0], &record[column]));
            // Text that looks like a formula was written behind an apostrophe.
            let row = id
                .strip_prefix('\'')
                .filter(|bare| bare.trim_start_matches('\'').starts_with(['=', '+', '-', '@']))
                .and_then(|bare| ids.get(bare))
                .or_else(|| ids.get(&id));
            let row = row.filter(|&row| !std::mem::replace(&mut is_given[row], true));
            let row =
                row.ok_or_else(|| text.error(line, format!("{} is not in this problem, or comes twice", quoted(&id))))?;
            for (entry, &column) in matrix.row_mut(row).iter_mut().zip(&columns) {
                let value = if record[column].is_empty() { Some(f64::NAN) } else { number::parse(&record[column]) };
                *entry = value
                    .ok_or_else(|| text.error(line, number::complaint(&quoted(&header[column]), &record[column])))?;
            }
        }
        match is_given.iter().position(|given| !given) {
            Some(row) => Err(text.file_error(format!("it has no row for {}", quoted(&ids.names[row])))),
            None => Ok(matrix),
        }
    }
}
