//! A table to cluster: which columns are features, which one is the label, and how they are scaled.

use std::path::Path;

use rdrsom_core::linalg::Matrix;
use rdrsom_core::{Error, Result};

use super::column_kinds::{ID, Kind, distinct, has_numbered_header, kind};
use super::graph::words::{content_lines, integers};
use super::matrix_market;
use super::scale::Scale;
use crate::formats::table::ids::Ids;
use crate::formats::table::names::is_named;
use crate::formats::table::{Row, Table};
use crate::formats::text::{Dialect, Text, npy, number, read_bytes};

const LABEL: &str = "label class target species category cluster";

/// What [`read_table`] takes from a table. Columns go by name or by number from 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The features, which may also be ranges such as `2-8`. Default: all columns of numbers but ids and the label.
    pub columns: Vec<String>,
    /// The column of true labels, or `none`. Default: found.
    pub label: Option<String>,
    /// Whether a row with a missing value is left out, and not an error.
    pub drop_incomplete: bool,
    /// How the file is written.
    pub dialect: Dialect,
}

/// A table as read from a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dataset {
    /// One row per sample.
    pub features: Matrix,
    /// Each sample's true class, if the table has them.
    pub labels: Option<Vec<usize>>,
    /// The rows of data that were left out as incomplete, counted from 0.
    pub dropped: Vec<usize>,
    /// What the user should know about how the file was read.
    pub notes: Vec<String>,
    /// Reasons to think that the file does not mean what it was read as.
    pub warnings: Vec<String>,
    /// The file's column of each feature, counted from 0.
    pub columns: Vec<usize>,
    pub names: Vec<String>,
    /// What was subtracted from each feature, and what it was then divided by. Empty until it is scaled.
    scaling: Vec<(f64, f64)>,
}

/// Reads a table of samples. Its columns are not scaled.
pub fn read_table(path: &Path, selection: &Selection) -> Result<Dataset> {
    let (name, bytes) = read_bytes(path)?;
    if npy::is_array(&bytes) {
        let array = npy::decode(&bytes).map_err(|cause| Error::in_file(&name, cause))?;
        drop(bytes);
        return Dataset::of_array(&name, array, selection, true)
            .map_err(|cause| Error::in_file(&name, cause));
    }
    Dataset::parse(&Text::decode(&name, bytes, &selection.dialect)?, selection)
}

/// Refuses a known format that is not read, with the way to a table.
fn refuse_foreign(text: &Text) -> Result<()> {
    let line_of = |keyword: &str| {
        content_lines(text)
            .take(2000)
            .find(|(_, line)| {
                line.get(..keyword.len())
                    .is_some_and(|start| start.eq_ignore_ascii_case(keyword))
            })
            .map(|(column, _)| column)
    };
    match (line_of("@relation").and(line_of("@attribute")), line_of("NODE_COORD_SECTION").or(line_of("EDGE_WEIGHT_SECTION"))) {
        (Some(line), _) => Err(text.error(line, "this is an ARFF file, which is not read; save the rows below @data as CSV")),
        (_, Some(line)) => Err(text.error(line, "this is a TSPLIB file, which is not read; save the rows below NODE_COORD_SECTION, without EOF, and give --columns 2,3")),
        _ => Ok(()),
    }
}

/// The number of a first line `n d` that counts the rows and the columns below it. A row may also hold an id or a label.
fn count_line(text: &Text) -> Option<usize> {
    let mut lines = content_lines(text);
    let (line, counts) = lines.next()?;
    let [rows, columns] = integers(&counts.replace([',', ';'], " "))?[..] else {
        return None;
    };
    let cells = |row: &str| {
        row.split([' ', '\t', ';'])
            .chain([""])
            .filter(|cell| !cell.is_empty())
            .count()
            .max(row.split(',').count()) as u128
    };
    let width = cells(lines.clone().next()?.1);
    (rows > 1
        && rows == lines.count() as u128
        && (columns == width || (width > 2 && columns + 1 == width)))
        .then_some(line)
}

/// The features of the rows, and which rows were left out.
fn features(
    table: &Table,
    columns: &[usize],
    kinds: &[Kind],
    drop_incomplete: bool,
) -> Result<(Matrix, Vec<usize>)> {
    const WAY_OUT: &str = "--drop-incomplete leaves such rows out";
    let is_short = |row: &Row| {
        kinds
            .iter()
            .skip(row.cells().len())
            .any(|&kind| kind != Kind::Empty)
    };
    let gap = |row: &Row| {
        columns
            .iter()
            .position(|&column| number::is_missing(row.cell(column)))
    };
    let is_dropped = |row: &Row| drop_incomplete && (is_short(row) || gap(row).is_some());
    let dropped: Vec<usize> = table
        .rows()
        .enumerate()
        .filter(|(_, row)| is_dropped(row))
        .map(|(i, _)| i)
        .collect();
    if dropped.len() == table.rows().len() {
        return Err(table
            .text
            .file_error("every row has a missing value; choose other --columns"));
    }
    let names: Vec<String> = columns
        .iter()
        .map(|&column| format!("the value in {}", table.describe(column)))
        .collect();
    let mut features = Matrix::zeros(table.rows().len() - dropped.len(), columns.len());
    for (i, row) in table.rows().filter(|row| !is_dropped(row)).enumerate() {
        if is_short(&row) {
            return Err(row.error(format!(
                "a value is missing: {} cells where {} are expected; {WAY_OUT}",
                row.cells().len(),
                table.width
            )));
        }
        for (j, (&column, name)) in columns.iter().zip(&names).enumerate() {
            features[(i, j)] = row.number(column, name).map_err(|error| match gap(&row) {
                Some(missing) if missing == j => row.error(format!(
                    "{}; {WAY_OUT}",
                    number::complaint(name, row.cell(column))
                )),
                _ => error,
            })?;
            if features[(i, j)].abs() > 1e50 {
                return Err(row.error(format!("{name} is beyond 1e50")));
            }
        }
    }
    Ok((features, dropped))
}

impl Dataset {
    /// The number in the file of each sample's row, counted from 1 among the rows of data.
    pub fn row_numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.features.rows() + self.dropped.len())
            .filter(|row| self.dropped.binary_search(row).is_err())
            .map(|row| row + 1)
    }

    pub(super) fn parse(text: &Text, selection: &Selection) -> Result<Self> {
        if matrix_market::banner(text).is_some() {
            return Self::of_array(
                &text.name,
                matrix_market::read_dense(text)?,
                selection,
                false,
            )
            .map_err(|cause| text.file_error(cause));
        }
        refuse_foreign(text)?;
        let counts = count_line(text)
            .filter(|_| text.dialect.header != Some(false))
            .inspect(|line| {
                text.note(format!(
                    "line {line} is taken for the counts of rows and columns"
                ))
            });
        let mut table = Table::parse_lines(text, &[ID, LABEL], |line, _| Some(line) != counts)?;
        table.heed_numbered_names(&selection.columns);
        if has_numbered_header(&table, selection.columns.is_empty())? {
            table.promote_first_row();
        }
        let kinds: Vec<Kind> = (0..table.width)
            .map(|column| kind(&table, column))
            .collect();
        let mut columns = selection
            .columns
            .iter()
            .map(|item| table.chosen(item))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let unchosen = (0..table.width)
            .filter(|column| !columns.contains(column) && kinds[*column] != Kind::Empty);
        let label = match &selection.label {
            Some(item) if item == "none" => None,
            Some(item) => table.chosen(item)?.first().copied(),
            None => {
                let named = unchosen
                    .clone()
                    .find(|&column| table.name(column).is_some_and(|name| is_named(name, LABEL)));
                named.or(unchosen
                    .rev()
                    .find(|&column| kinds[column] == Kind::Text && distinct(&table, column) > 1))
            }
        };
        if columns.is_empty() {
            if let Some(column) = (0..table.width)
                .find(|&column| kinds[column] == Kind::IdOrNumbers && Some(column) != label)
            {
                let cause = format!("{} may be an id or a feature", table.describe(column));
                return Err(table.doubt(&cause, "name the features with --columns"));
            }
            columns = (0..table.width)
                .filter(|&column| kinds[column] == Kind::Numbers && Some(column) != label)
                .collect();
        }
        if columns.is_empty() {
            return Err(text.file_error("no column holds numbers to cluster"));
        } else if kinds[0] == Kind::Numbers {
            table.validate_header()?;
        }
        table.validate(&columns)?;

        table.refuse_summary()?;
        let (features, dropped) = features(&table, &columns, &kinds, selection.drop_incomplete)?;
        let labels = label.map(|column| {
            let mut classes = Ids::default();
            let kept = table
                .rows()
                .enumerate()
                .filter(|(i, _)| dropped.binary_search(i).is_err());
            let numbers: Vec<usize> = kept
                .map(|(_, row)| classes.insert(row.cell(column)))
                .collect();
            let (_, places) = classes.sorted();
            numbers.into_iter().map(|number| places[number]).collect()
        });
        if !dropped.is_empty() {
            text.note(format!(
                "{} row(s) with a missing value left out",
                dropped.len()
            ));
        }
        text.summarize(format!(
            "read as a table: {} rows of {} features and {}; {}",
            features.rows(),
            features.cols(),
            label.map_or("no label".into(), |column| format!(
                "a label in {}",
                table.describe(column)
            )),
            table.remainder(&[&columns[..], label.as_slice()].concat()),
        ));
        let names = columns
            .iter()
            .map(|&column| {
                table
                    .name(column)
                    .filter(|name| !name.is_empty())
                    .map_or(format!("x{}", column + 1), String::from)
            })
            .collect();
        Ok(Self {
            features,
            labels,
            dropped,
            notes: text.take_notes(),
            warnings: text.take_warnings(),
            columns,
            names,
            scaling: Vec::new(),
        })
    }

    pub(crate) fn unnamed(features: Matrix, labels: Option<Vec<usize>>) -> Self {
        let (columns, names) = (0..features.cols())
            .map(|column| (column, format!("x{}", column + 1)))
            .unzip();
        Self {
            features,
            labels,
            dropped: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
            columns,
            names,
            scaling: Vec::new(),
        }
    }

    /// A NumPy array, under the rules of a table without a header. NaN is a missing value.
    fn of_array(
        name: &str,
        array: Matrix,
        selection: &Selection,
        may_count_rows: bool,
    ) -> Result<Self, String> {
        let (rows, width) = array.shape();
        let view = array.view();
        let chosen = |item: &String| {
            let (first, last) = item.split_once('-').unwrap_or((item, item));
            let ends = first
                .trim()
                .parse::<usize>()
                .ok()
                .zip(last.trim().parse::<usize>().ok());
            let range = ends
                .filter(|&(first, last)| 1 <= first && first <= last && last <= width)
                .map(|(first, last)| first - 1..last);
            range.ok_or(format!(
                "there is no column \"{item}\"; give a number from 1 to {width}"
            ))
        };
        let label = selection
            .label
            .as_ref()
            .filter(|item| *item != "none")
            .map(chosen)
            .transpose()?
            .map(|range| range.start);
        let mut columns: Vec<usize> = selection
            .columns
            .iter()
            .map(chosen)
            .collect::<Result<Vec<_>, _>>()?
            .into_iter()
            .flatten()
            .collect();
        if columns.is_empty() {
            let counts_rows = may_count_rows
                && width > 2
                && rows >= 5
                && [0, 1]
                    .iter()
                    .any(|first| (0..rows).all(|i| array[(i, 0)] == (first + i) as f64));
            let is_feature = |&column: &usize| {
                Some(column) != label && !view.column(column).iter().all(|value| value.is_nan())
            };
            columns.extend((usize::from(counts_rows)..width).filter(is_feature));
        }
        let (dropped, kept): (Vec<usize>, Vec<usize>) =
            (0..rows).partition(|&i| columns.iter().any(|&column| array[(i, column)].is_nan()));
        if let Some(row) = dropped.first().filter(|_| !selection.drop_incomplete) {
            return Err(format!(
                "row {} has a missing value; --drop-incomplete leaves such rows out",
                row + 1
            ));
        } else if let Some(row) = kept.iter().find(|&&i| {
            columns
                .iter()
                .any(|&column| array[(i, column)].abs() > 1e50)
        }) {
            return Err(format!("row {} has a value beyond 1e50", row + 1));
        } else if columns.is_empty() || kept.is_empty() {
            return Err("no row and column holds numbers to cluster".into());
        }
        let mut classes = Ids::default();
        let labels = label.map(|column| {
            kept.iter()
                .map(|&i| classes.insert(&array[(i, column)].to_string()))
                .collect()
        });
        let unused = if columns.len() < width {
            format!(
                "; {} other column(s) are not features",
                width - columns.len()
            )
        } else {
            String::new()
        };
        let mut notes = vec![format!(
            "{name}: read as an array: {} rows of {} features{unused}",
            kept.len(),
            columns.len()
        )];
        notes.extend((!dropped.is_empty()).then(|| {
            format!(
                "{name}: {} row(s) with a missing value left out",
                dropped.len()
            )
        }));
        let is_whole = dropped.is_empty() && columns.iter().copied().eq(0..width);
        let features = if is_whole {
            array
        } else {
            Matrix::from_fn(kept.len(), columns.len(), |i, j| {
                array[(kept[i], columns[j])]
            })
        };
        let names = columns
            .iter()
            .map(|column| format!("x{}", column + 1))
            .collect();
        Ok(Self {
            dropped,
            notes,
            columns,
            names,
            ..Self::unnamed(features, labels)
        })
    }

    /// A value of a feature in the file's units.
    pub fn unscaled(&self, feature: usize, value: f64) -> f64 {
        self.scaling
            .get(feature)
            .map_or(value, |(centre, spread)| centre + spread * value)
    }

    pub fn scaled(mut self, scale: Scale) -> Self {
        self.scaling = scale.applied(&mut self.features);
        self
    }
}
