//! Finds a square or triangular matrix in a table, with or without labels.

use std::collections::{HashMap, HashSet};

use rdrsom_core::Result;

use super::cells::Table;
use super::ids::{Ids, key};
use super::row::Row;
use crate::formats::text::{number, quoted};

/// Whether a cell of a matrix holds nothing, or zero.
pub fn is_gap(cell: &str) -> bool {
    number::is_missing(cell) || cell.eq_ignore_ascii_case("inf") || number::parse(cell) == Some(0.0)
}

/// Where a matrix lies in a table.
pub struct Square<'a> {
    pub rows: Vec<Row<'a>>,
    /// Each node's column, in the order of the rows.
    pub columns: Vec<usize>,
    /// Empty where there are no labels.
    pub labels: Vec<&'a str>,
    /// Whether both the rows and the columns have labels, which no list has by chance.
    pub is_cross_labelled: bool,
}

impl<'a> Square<'a> {
    /// The first row labels the columns, and some column the rows, each in its own order.
    fn labelled(all: &[Row<'a>], width: usize) -> Option<Self> {
        let (top, rows) = all.split_first()?;
        let shift = width.checked_sub(top.cells().len())?;
        let folded = |label: &str| key(label).to_lowercase();
        let positions: HashMap<String, usize> = top.cells().map(folded).zip(shift..).collect();
        (0..width).filter(|_| rows.len() < width).find_map(|side| {
            let position = |row: &Row| {
                positions
                    .get(&folded(row.cell(side)))
                    .copied()
                    .filter(|&column| column != side && !row.cell(side).is_empty())
            };
            let columns: Vec<usize> = rows.iter().map(position).collect::<Option<_>>()?;
            // Labels that differ only in case can be matched only by their order.
            let is_distinct = columns.iter().collect::<HashSet<_>>().len() == columns.len();
            Some(Self {
                rows: rows.to_vec(),
                columns: if is_distinct {
                    columns
                } else {
                    (1..=rows.len()).collect()
                },
                labels: rows.iter().map(|row| row.cell(side)).collect(),
                is_cross_labelled: shift == 1 || number::parse(top.cell(side)).is_none(),
            })
        })
    }

    /// The last rows and columns, with labels above them, or beside them, or nowhere.
    fn with_margins(all: &[Row<'a>], width: usize, (top, left): (usize, usize)) -> Option<Self> {
        let labels = match (top, left) {
            (_, 1) => all[top..].iter().map(|row| row.cell(0)).collect(),
            (1, _) => all[0].cells().collect(),
            _ => Vec::new(),
        };
        let fits = all.len() - top + left == width;
        fits.then(|| Self {
            rows: all[top..].to_vec(),
            columns: (left..width).collect(),
            labels,
            is_cross_labelled: false,
        })
    }

    /// Each way in which the table could be a matrix of two nodes or more, the likeliest first.
    pub fn candidates(table: &'a Table) -> Vec<Self> {
        let width = table.width;
        if table.rows().len() > width + 1 {
            return Vec::new();
        }
        // Numbers that label the columns look like a row of data.
        let all: Vec<Row> = table.header().into_iter().chain(table.rows()).collect();
        let margins: &[_] = if table.header().is_some() {
            &[(1, 0), (1, 1)]
        } else {
            &[(0, 0), (1, 0), (0, 1)]
        };
        let plain = margins
            .iter()
            .filter_map(|&margin| Self::with_margins(&all, width, margin));
        // The first row and column of a symmetric matrix match too. Labels that are numbers need an empty corner, and
        // to ascend if the diagonal is as empty.
        let is_plain = |square: &Self| {
            let numbers: Option<Vec<f64>> = square
                .labels
                .iter()
                .map(|label| {
                    if is_gap(label) {
                        Some(0.0)
                    } else {
                        number::parse(label)
                    }
                })
                .collect();
            let corner = all[0].cell(0);
            let is_full = all[0].cells().len() == width && all.len() == width;
            let is_unordered = |numbers: &[f64]| {
                !numbers.is_sorted_by(|a, b| a < b)
                    || numbers.iter().any(|label| label.fract() != 0.0)
            };
            is_full
                && numbers.is_some_and(|numbers| {
                    !square.is_cross_labelled
                        || (corner == square.cell(0, 0) && is_unordered(&numbers))
                })
        };
        Self::labelled(&all, width)
            .into_iter()
            .filter(|square| square.rows.len() >= 2 && !is_plain(square))
            .chain(plain)
            .filter(|square| square.rows.len() >= 2)
            .collect()
    }

    fn cell(&self, i: usize, j: usize) -> &'a str {
        self.rows[i].cell(self.columns[j])
    }

    pub fn has_empty_diagonal(&self) -> bool {
        (0..self.rows.len()).all(|i| is_gap(self.cell(i, i)))
    }

    /// Whether it holds only numbers and gaps, and equals its transpose.
    pub fn is_symmetric(&self) -> bool {
        let value = |i, j| {
            if is_gap(self.cell(i, j)) {
                Some(0.0)
            } else {
                number::parse(self.cell(i, j))
            }
        };
        let agree = |i, j| {
            value(i, j)
                .zip(value(j, i))
                .is_some_and(|(a, b)| number::agree(a, b))
        };
        (0..self.rows.len()).all(|i| (0..=i).all(|j| agree(i, j)))
    }

    /// The nodes' ids, after checking them and the shape.
    pub fn ids(&self, table: &Table) -> Result<Vec<String>> {
        table.validate(&self.columns)?;
        if let Some(row) = self
            .rows
            .iter()
            .find(|row| row.cells().len() != table.width)
        {
            let cells = row.cells().len();
            let width = table.width;
            return Err(row.error(format!(
                "{cells} cells in a matrix of {width} columns; mark a gap with NaN"
            )));
        }
        labels_or_numbers(&self.rows, &self.labels, self.rows.len())
    }

    /// The entries that are not gaps: their indices, their row, and their column in it.
    pub fn entries(&self) -> impl Iterator<Item = ([usize; 2], Row<'a>, usize)> {
        let all = self.rows.iter().enumerate().flat_map(|(i, &row)| {
            self.columns
                .iter()
                .enumerate()
                .map(move |(j, &column)| ([i, j], row, column))
        });
        all.filter(|(_, row, column)| !is_gap(row.cell(*column)))
    }

    /// For the note on how the file was read.
    pub fn description(&self, table: &Table) -> String {
        let labelling = if self.labels.is_empty() {
            "numbered from 1"
        } else {
            "labelled"
        };
        let unused = table.width.saturating_sub(self.rows.len() + 1);
        let unused = if unused > 0 {
            format!("; {unused} column(s) have no row of the same name and go unused")
        } else {
            String::new()
        };
        format!(
            "{} rows, {labelling}; zeros and blanks are gaps{unused}",
            self.rows.len()
        )
    }
}

fn labels_or_numbers(rows: &[Row], labels: &[&str], count: usize) -> Result<Vec<String>> {
    let mut ids = Ids::default();
    for i in 0..count {
        let id = labels
            .get(i)
            .map_or_else(|| (i + 1).to_string(), |label| label.to_string());
        if id.is_empty() || ids.insert(&id) != i {
            return Err(rows[i.min(rows.len() - 1)]
                .error(format!("the label {} is empty or used twice", quoted(&id))));
        }
    }
    Ok(ids.names)
}

/// One half of a symmetric matrix, whose rows grow or shrink by one cell each.
pub struct Triangle<'a> {
    pub ids: Vec<String>,
    /// As for [`Square::entries`].
    pub entries: Vec<([usize; 2], Row<'a>, usize)>,
}

impl<'a> Triangle<'a> {
    pub fn find(table: &'a Table) -> Option<Result<Self>> {
        if table.all_rows().len() > table.all_rows().map(|row| row.filled()).max()? + 3 {
            return None;
        }
        // A first line may give the count of nodes, their labels, or a title.
        let all: Vec<Row> = table.all_rows().collect();
        let layouts = [Row::filled, |row: &Row| row.cells().len()]
            .map(|length| [0, 1].map(|skip| (skip, length)));
        layouts
            .into_iter()
            .flatten()
            .find_map(|(skip, length)| Self::of(all.get(skip..)?, all[..skip].first(), length))
    }

    fn of(
        rows: &[Row<'a>],
        top: Option<&Row<'a>>,
        length: fn(&Row<'a>) -> usize,
    ) -> Option<Result<Self>> {
        let is_lower = rows
            .windows(2)
            .all(|pair| length(&pair[1]) == length(&pair[0]) + 1);
        let is_upper = rows
            .windows(2)
            .all(|pair| length(&pair[1]) + 1 == length(&pair[0]));
        let shortest = rows
            .iter()
            .map(length)
            .min()
            .filter(|_| rows.len() >= 3 && (is_lower || is_upper))?;
        let is_value = |cell: &str| is_gap(cell) || number::parse(cell).is_some();
        let is_numbered = rows
            .iter()
            .zip(1..)
            .all(|(row, i)| row.cell(0) == i.to_string())
            && rows.len() > 3;
        let left = usize::from(
            shortest == 2 || is_numbered || !rows.iter().any(|row| is_value(row.cell(0))),
        );
        if shortest > 2 || !rows.iter().all(|row| row.cells().skip(left).all(is_value)) {
            return None;
        }
        let has_diagonal = shortest > left
            && rows
                .iter()
                .all(|row| is_gap(row.cell(if is_lower { length(row) - 1 } else { left })));
        // Without a diagonal, one node has no distances to list, and may have no row.
        let lacks_row = !has_diagonal && shortest > left;
        let count = rows.len() + usize::from(lacks_row);
        let above: Vec<&str> = top
            .into_iter()
            .flat_map(Row::cells)
            .filter(|cell| !cell.is_empty())
            .collect();
        let mut labels: Vec<&str> = rows
            .iter()
            .filter(|_| left == 1)
            .map(|row| row.cell(0))
            .collect();
        if left == 0 && above.len() == count {
            labels = above;
        } else if left == 1 && lacks_row {
            let missing = *above.iter().rfind(|label| !labels.contains(label))?;
            labels.insert(if is_lower { 0 } else { labels.len() }, missing);
        } else if top.is_some_and(|top| top.filled() > 1 && top.cells().all(is_value)) && left == 0
        {
            return None;
        }
        let mut entries = Vec::new();
        for (index, &row) in rows.iter().enumerate() {
            let i = index + usize::from(lacks_row && is_lower);
            let first = if is_lower {
                0
            } else {
                i + usize::from(!has_diagonal)
            };
            entries.extend(
                (left..length(&row))
                    .zip(first..)
                    .filter(|&(column, _)| !is_gap(row.cell(column)))
                    .map(|(column, j)| ([i, j], row, column)),
            );
        }
        Some(labels_or_numbers(rows, &labels, count).map(|ids| Self { ids, entries }))
    }
}
