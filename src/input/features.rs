//! A table to cluster: which columns are features, which one is the label, and how they are scaled.

use std::collections::HashSet;
use std::path::Path;

use super::table::ids::Ids;
use super::table::names::is_named;
use super::table::{Row, Table};
use super::text::{Text, number};
use crate::Result;
use crate::linalg::Matrix;

const ID: &str = "id index idx row rowid no name sampleid unnamed0";
const TIME: &str = "timestamp datetime unixtime";
const LABEL: &str = "label class target species category cluster";

/// How each column is scaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Scale {
    /// Divide by the largest absolute value, as the paper does
    #[default]
    MaxAbs,
    /// Subtract the mean and divide by the standard deviation
    Standard,
    /// Leave the values as they are
    None,
}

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
}

/// Reads a table of samples. Its columns are not scaled.
pub fn read_table(path: &Path, selection: &Selection) -> Result<Dataset> {
    Dataset::parse(&Text::read(path)?, selection)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Numbers,
    Id,
    Text,
    Empty,
}

fn distinct(table: &Table, column: usize) -> usize {
    table.rows().map(|row| row.cell(column)).collect::<HashSet<_>>().len()
}

fn kind(table: &Table, column: usize) -> Kind {
    let present = table.rows().map(|row| row.cell(column)).filter(|cell| !number::is_missing(cell));
    // A number with a unit or a separator in it makes a column of numbers with an error, not one of text to skip.
    let is_number = |cell: &&str| {
        number::parse(cell).is_some()
            || cell
                .trim_start_matches(['$', '€', '£', '-'])
                .trim_end_matches(['%', '€'])
                .chars()
                .all(|c| c.is_ascii_digit() || c.is_whitespace() || ",.'".contains(c))
    };
    let (count, numbers) = (present.clone().count(), present.filter(is_number).count());
    let is_counter = column == 0 && table.width > 2 && count >= 5 && table.counts_rows(0);
    let is_timed = table.name(column).is_some_and(|name| is_named(name, TIME)) && table.holds_times(column);
    let is_unnamed_first = column == 0 && table.name(0) == Some("") && distinct(table, 0) == count;
    if count == 0 {
        Kind::Empty
    } else if table.name(column).is_some_and(|name| is_named(name, ID)) || is_counter || is_timed || is_unnamed_first {
        Kind::Id
    } else if 2 * numbers >= count {
        Kind::Numbers
    } else if 2 * distinct(table, column) > count + 2 {
        Kind::Id
    } else {
        Kind::Text
    }
}

/// Whether the first row names the columns 0, 1, 2, … or 1, 2, 3, …, as unnamed columns are often saved. Whole numbers
/// below it make that doubtful, unless the run is long.
fn has_numbered_header(table: &Table) -> bool {
    let Some(first) = table.rows().next().filter(|_| table.header().is_none() && !table.text.is_array) else {
        return false;
    };
    let numbered: Vec<usize> = (0..table.width).filter(|&column| number::parse(first.cell(column)).is_some()).collect();
    let counts_from =
        |start: usize| numbered.iter().zip(start..).all(|(&column, name)| first.cell(column) == name.to_string());
    if numbered.len() < 2 || table.rows().len() < 2 || !(counts_from(0) || counts_from(1)) {
        return false;
    }
    let below = table.rows().skip(1).take(200).flat_map(|row| numbered.iter().map(move |&column| row.cell(column)));
    let (cells, decimals) = (below.clone().count(), below.filter(|cell| cell.contains(['.', ',', 'e', 'E'])).count());
    let is_header = first.cell(0).is_empty()
        || numbered.len() >= 8
        || if numbered.len() > 2 { 2 * decimals > cells } else { 10 * decimals >= 9 * cells };
    if !is_header && numbered.len() > 2 {
        table
            .text
            .note(format!("line {} counts its columns, but is taken as data; remove it if it is a header", first.line));
    }
    is_header
}

/// The features of the rows, and which rows were left out.
fn features(table: &Table, columns: &[usize], kinds: &[Kind], drop_incomplete: bool) -> Result<(Matrix, Vec<usize>)> {
    const WAY_OUT: &str = "--drop-incomplete leaves such rows out";
    let is_short = |row: &Row| kinds.iter().skip(row.cells().len()).any(|&kind| kind != Kind::Empty);
    let gap = |row: &Row| columns.iter().position(|&column| number::is_missing(row.cell(column)));
    let is_dropped = |row: &Row| drop_incomplete && (is_short(row) || gap(row).is_some());
    let dropped: Vec<usize> = table.rows().enumerate().filter(|(_, row)| is_dropped(row)).map(|(i, _)| i).collect();
    if dropped.len() == table.rows().len() {
        return Err(table.text.file_error("every row has a missing value; choose other --columns"));
    }
    let names: Vec<String> = columns.iter().map(|&column| format!("the value in {}", table.describe(column))).collect();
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
                Some(missing) if missing == j => {
                    row.error(format!("{}; {WAY_OUT}", number::complaint(name, row.cell(column))))
                }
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
    pub(crate) fn row_numbers(&self) -> impl Iterator<Item = usize> {
        (0..self.features.rows() + self.dropped.len())
            .filter(|row| self.dropped.binary_search(row).is_err())
            .map(|row| row + 1)
    }

    pub(super) fn parse(text: &Text, selection: &Selection) -> Result<Self> {
        let mut table = Table::parse(text, &[ID, LABEL])?;
        if has_numbered_header(&table) {
            table.promote_first_row();
        }
        let kinds: Vec<Kind> = (0..table.width).map(|column| kind(&table, column)).collect();
        let mut columns = selection.columns.iter().map(|item| table.chosen(item)).collect::<Result<Vec<_>>>()?.concat();
        let unchosen = (0..table.width).filter(|column| !columns.contains(column) && kinds[*column] != Kind::Empty);
        let label = match &selection.label {
            Some(item) if item == "none" => None,
            Some(item) => table.chosen(item)?.first().copied(),
            None => {
                let named =
                    unchosen.clone().find(|&column| table.name(column).is_some_and(|name| is_named(name, LABEL)));
                named.or(unchosen.rev().find(|&column| kinds[column] == Kind::Text && distinct(&table, column) > 1))
            }
        };
        if columns.is_empty() {
            columns =
                (0..table.width).filter(|&column| kinds[column] == Kind::Numbers && Some(column) != label).collect();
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
            let (mut classes, kept) =
                (Ids::default(), table.rows().enumerate().filter(|(i, _)| dropped.binary_search(i).is_err()));
            let numbers: Vec<usize> = kept.map(|(_, row)| classes.insert(row.cell(column))).collect();
            let places = classes.sorted().1;
            numbers.into_iter().map(|number| places[number]).collect()
        });
        if !dropped.is_empty() {
            text.note(format!("{} row(s) with a missing value left out", dropped.len()));
        }
        text.summarize(format!(
            "read as a table: {} rows of {} features and {}; {}",
            features.rows(),
            features.cols(),
            label.map_or("no label".into(), |column| format!("a label in {}", table.describe(column))),
            table.remainder(&[&columns[..], label.as_slice()].concat()),
        ));
        Ok(Self { features, labels, dropped, notes: text.take_notes() })
    }

    pub(crate) fn scaled(mut self, scale: Scale) -> Self {
        scale.apply(&mut self.features);
        self
    }
}

impl Scale {
    /// Scales each column. One that is constant is never divided by zero.
    pub fn apply(self, features: &mut Matrix) {
        for mut column in features.view_mut().columns_mut() {
            let is_constant = column.iter().all(|&value| value == column[0]);
            let (centre, spread) = match self {
                Scale::MaxAbs => (0.0, column.fold(0.0, |largest: f64, value| largest.max(value.abs()))),
                Scale::Standard if is_constant => (column[0], 1.0),
                Scale::Standard => (column.sum() / column.len() as f64, column.std(0.0)),
                Scale::None => (0.0, 1.0),
            };
            column.mapv_inplace(|value| (value - centre) / if spread > 0.0 { spread } else { 1.0 });
        }
    }
}
