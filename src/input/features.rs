//! A table to cluster: which columns are features, which one is the label, and how they are scaled.

use std::collections::HashSet;

use super::names::{is_named, number_ids, plain_name};
use super::number;
use super::table::Table;
use super::text::{Text, quoted};
use crate::Result;
use crate::linalg::Matrix;

const ID: &[&str] = &["id", "index", "idx", "row", "rowid", "no", "name", "sampleid", "unnamed0"];
const SUMMARY: &[&str] = &["total", "totals", "grandtotal", "sum"];
const LABEL: &[&str] = &["label", "class", "target", "species", "category", "cluster"];

/// How each column is scaled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Scale {
    /// Divide by the largest absolute value, as the paper does
    #[default]
    MaxAbs,
    /// Subtract the mean and divide by the standard deviation
    Standard,
    /// Leave the values as they are
    None,
}

/// The user's choice of columns, each by name or by number from 1. Features may also be ranges such as `2-8`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    pub(crate) columns: Vec<String>,
    pub(crate) label: Option<String>,
}

pub(crate) struct Dataset {
    pub(crate) features: Matrix,
    pub(crate) labels: Option<Vec<usize>>,
    pub(crate) notes: Vec<String>,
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
    let counts_from =
        |first: f64| table.rows().enumerate().all(|(i, row)| number::parse(row.cell(column)) == Some(first + i as f64));
    let is_counter = column == 0 && table.width > 2 && count >= 5 && (counts_from(0.0) || counts_from(1.0));
    let is_unnamed_first = column == 0 && table.name(0) == Some("") && distinct(table, 0) == count;
    if count == 0 {
        Kind::Empty
    } else if table.name(column).is_some_and(|name| is_named(name, ID)) || is_counter || is_unnamed_first {
        Kind::Id
    } else if 2 * numbers >= count {
        Kind::Numbers
    } else if 2 * distinct(table, column) > count + 2 {
        Kind::Id
    } else {
        Kind::Text
    }
}

/// The columns that one item of a selection names.
fn resolve(table: &Table, item: &str) -> Result<Vec<usize>> {
    let named = |same: &dyn Fn(&str) -> bool| {
        (0..table.width).filter(|&column| table.name(column).is_some_and(same)).collect::<Vec<_>>()
    };
    let (first, last) = item.split_once('-').unwrap_or((item, item));
    let numbered = first.trim().parse::<usize>().ok().zip(last.trim().parse::<usize>().ok());
    let exact = named(&|name| name == item);
    match (numbered, if exact.is_empty() { named(&|name| plain_name(name) == plain_name(item)) } else { exact }) {
        (Some((first, last)), _) if 1 <= first && first <= last && last <= table.width => {
            Ok((first - 1..last).collect())
        }
        (_, columns) if columns.len() == 1 => Ok(columns),
        (_, columns) if columns.is_empty() => Err(table.text.file_error(format!(
            "there is no column {} among its {}; give a name from the header or a number from 1",
            quoted(item),
            table.width
        ))),
        _ => Err(table.text.file_error(format!("several columns are named {}; give a number from 1", quoted(item)))),
    }
}

impl Dataset {
    pub(crate) fn parse(text: &Text, selection: &Selection) -> Result<Self> {
        let mut table = Table::parse(text, &[ID, LABEL])?;
        // Unnamed columns are often saved under the names 0, 1, 2, ...
        let counts_columns = table
            .rows()
            .take(1)
            .any(|row| row.cells().filter(|cell| !cell.is_empty()).enumerate().all(|(j, cell)| cell == j.to_string()));
        if table.header().is_none()
            && table.width > 1
            && counts_columns
            && table
                .rows()
                .skip(1)
                .take(20)
                .any(|row| row.cells().all(|cell| cell.contains('.') || cell == row.cell(0)))
        {
            table.promote_first_row();
        }
        let kinds: Vec<Kind> = (0..table.width).map(|column| kind(&table, column)).collect();
        let mut columns =
            selection.columns.iter().map(|item| resolve(&table, item)).collect::<Result<Vec<_>>>()?.concat();
        let unchosen = (0..table.width).filter(|column| !columns.contains(column) && kinds[*column] != Kind::Empty);
        let label = match &selection.label {
            Some(item) if item == "none" => None,
            Some(item) => resolve(&table, item)?.first().copied(),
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

        if let Some(row) = table.rows().last().filter(|row| row.cells().any(|cell| is_named(cell, SUMMARY))) {
            return Err(row.error("the last row looks like a summary and not a sample; remove it"));
        }
        let names: Vec<String> =
            columns.iter().map(|&column| format!("the value in {}", table.describe(column))).collect();
        let mut features = Matrix::zeros(table.rows().len(), columns.len());
        for (i, row) in table.rows().enumerate() {
            if row.cells().len() < table.width && kinds[row.cells().len()..].iter().any(|&kind| kind != Kind::Empty) {
                return Err(row.error(format!(
                    "a value is missing: {} cells where {} are expected",
                    row.cells().len(),
                    table.width
                )));
            }
            for (j, (&column, name)) in columns.iter().zip(&names).enumerate() {
                features[(i, j)] = row.number(column, name)?;
                if features[(i, j)].abs() > 1e50 {
                    return Err(row.error(format!("{name} is beyond 1e50")));
                }
            }
        }
        let labels = label.map(|column| {
            let numbers = number_ids(table.rows().map(|row| row.cell(column))).1;
            table.rows().map(|row| numbers[row.cell(column)]).collect()
        });
        text.note(format!(
            "{} rows of {} features and {}; {}",
            features.rows(),
            features.cols(),
            label.map_or("no label".into(), |column| format!("a label in {}", table.describe(column))),
            table.header().map_or("no header".into(), |header| format!("header on line {}", header.line)),
        ));
        table.note_unused(&[&columns[..], label.as_slice()].concat());
        Ok(Self { features, labels, notes: text.take_notes() })
    }

    /// Scales each column. One that is constant is never divided by zero.
    pub(crate) fn scaled(mut self, scale: Scale) -> Self {
        for mut column in self.features.view_mut().columns_mut() {
            let is_constant = column.iter().all(|&value| value == column[0]);
            let (centre, spread) = match scale {
                Scale::MaxAbs => (0.0, column.fold(0.0, |largest: f64, value| largest.max(value.abs()))),
                Scale::Standard if is_constant => (column[0], 1.0),
                Scale::Standard => (column.sum() / column.len() as f64, column.std(0.0)),
                Scale::None => (0.0, 1.0),
            };
            column.mapv_inplace(|value| (value - centre) / if spread > 0.0 { spread } else { 1.0 });
        }
        self
    }
}
