//! Ranges as a square matrix with gaps, with or without labels.

use std::collections::{HashMap, HashSet};

use super::number;
use super::ranges::{Reading, Readings, length};
use super::table::{Row, Table};
use super::text::quoted;
use crate::Result;

fn is_gap(cell: &str) -> bool {
    number::is_missing(cell) || cell.eq_ignore_ascii_case("inf") || number::parse(cell) == Some(0.0)
}

/// Where a matrix lies in a table.
struct Layout<'a> {
    rows: &'a [Row<'a>],
    /// Each node's column, in the order of the rows.
    columns: Vec<usize>,
    /// Empty where there are no labels.
    labels: Vec<&'a str>,
}

impl<'a> Layout<'a> {
    /// The first row labels the columns, and some column the rows, each in its own order.
    fn labelled(all: &'a [Row<'a>], width: usize) -> Option<Self> {
        let (top, rows) = all.split_first()?;
        let shift = width.checked_sub(top.cells().len())?;
        let positions: HashMap<String, usize> = top.cells().map(str::to_lowercase).zip(shift..).collect();
        (0..width).filter(|_| rows.len() < width).find_map(|side| {
            let labels: Vec<&str> = rows.iter().map(|row| row.cell(side)).collect();
            let position = |label: &&str| {
                positions.get(&label.to_lowercase()).copied().filter(|&column| column != side && !label.is_empty())
            };
            let columns: Vec<usize> = labels.iter().map(position).collect::<Option<_>>()?;
            // Labels that differ only in case can be matched only by their order.
            let is_distinct = columns.iter().collect::<HashSet<_>>().len() == columns.len();
            Some(Self { rows, columns: if is_distinct { columns } else { (1..=rows.len()).collect() }, labels })
        })
    }

    /// The last rows and columns, with labels above them, or beside them, or nowhere.
    fn square(all: &'a [Row<'a>], width: usize, (top, left): (usize, usize)) -> Option<Self> {
        let labels = match (top, left) {
            (_, 1) => all[top..].iter().map(|row| row.cell(0)).collect(),
            (1, _) => all[0].cells().collect(),
            _ => Vec::new(),
        };
        (all.len() - top + left == width).then(|| Self { rows: &all[top..], columns: (left..width).collect(), labels })
    }

    fn has_empty_diagonal(&self) -> bool {
        self.rows.len() >= 2 && self.rows.iter().zip(&self.columns).all(|(row, &column)| is_gap(row.cell(column)))
    }
}

/// Reads the table as a matrix if it is square and its diagonal is zero or empty.
pub(super) fn read(table: &Table) -> Result<Option<Readings>> {
    // Numbers that label the columns look like a row of data.
    let (all, width): (Vec<Row>, _) = (table.header().into_iter().chain(table.rows()).collect(), table.width);
    let margins: &[_] = if table.header().is_some() { &[(1, 0), (1, 1)] } else { &[(0, 0), (1, 0), (0, 1)] };
    let layouts = Layout::labelled(&all, width)
        .into_iter()
        .chain(margins.iter().filter_map(|&margin| Layout::square(&all, width, margin)));
    let Some(Layout { rows, columns, labels }) = layouts.into_iter().find(Layout::has_empty_diagonal) else {
        return Ok(None);
    };
    table.validate(&columns)?;
    let (mut ids, mut readings, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for (i, row) in rows.iter().enumerate() {
        let id = labels.get(i).map_or_else(|| (i + 1).to_string(), |label| label.to_string());
        if id.is_empty() || !seen.insert(id.clone()) {
            return Err(row.error(format!("the label {} is empty or used twice", quoted(&id))));
        } else if row.cells().len() != width {
            return Err(
                row.error(format!("{} cells in a matrix of {width} columns; mark a gap with NaN", row.cells().len()))
            );
        }
        ids.push(id);
        for (j, &column) in columns.iter().enumerate().filter(|&(_, &column)| !is_gap(row.cell(column))) {
            readings.push(Reading { ends: [i, j], distance: length(*row, column, "a distance")?, deviation: None });
        }
    }
    let numbering = if labels.is_empty() { ", numbered from 1" } else { "" };
    table.text.note(format!("read as a distance matrix of {} nodes{numbering}; zeros and blanks are gaps", ids.len()));
    if width > rows.len() + 1 {
        table.text.note(format!("{} column(s) have no row of the same name and go unused", width - rows.len() - 1));
    }
    Ok(Some(Readings { ids, readings }))
}
