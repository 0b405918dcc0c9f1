//! Files of ranges: a list of pairs, or a square matrix with gaps.

use super::number;
use super::names::{ENDS, number_ids};
use super::table::{Row, Table};
use super::text::{Text, quoted};
use crate::Result;

const DISTANCE: &[&str] = &["distance", "dist", "range", "d", "length"];
const DEVIATION: &[&str] =
    &["sigma", "std", "sd", "stddev", "stdev", "deviation", "standarddeviation", "uncertainty", "error"];

/// A measurement between two of a file's ids.
pub(super) struct Reading {
    pub(super) ends: [usize; 2],
    pub(super) distance: f64,
    pub(super) deviation: Option<f64>,
}

pub(super) struct Readings {
    pub(super) ids: Vec<String>,
    pub(super) readings: Vec<Reading>,
}

fn length(row: Row, column: usize, what: &str) -> Result<f64> {
    match row.number(column, what)? {
        value if value == 0.0 || (1e-50..=1e50).contains(&value) => Ok(value),
        value if value < 0.0 => Err(row.error(format!("{what} is negative ({value})"))),
        value => Err(row.error(format!("{what} is {value:e}, which is not between 1e-50 and 1e50"))),
    }
}

fn is_gap(cell: &str) -> bool {
    number::is_missing(cell) || cell.eq_ignore_ascii_case("inf") || number::parse(cell) == Some(0.0)
}

impl Readings {
    pub(super) fn parse(text: &Text) -> Result<Self> {
        let table = Table::parse(text, &[ENDS[0], ENDS[1], DISTANCE, DEVIATION])?;
        let readings = match Self::from_matrix(&table)? {
            Some(readings) => readings,
            None => Self::from_list(&table)?,
        };
        if readings.readings.is_empty() {
            return Err(text.file_error("there are no ranges in it"));
        }
        Ok(readings)
    }

    /// Reads the table as a matrix if it is square, with or without labels, and its diagonal is zero or empty.
    fn from_matrix(table: &Table) -> Result<Option<Self>> {
        // Numbers that label the columns look like a row of data.
        let all: Vec<Row> = table.header().into_iter().chain(table.rows()).collect();
        let fits = |&(top, left): &(usize, usize)| {
            let size = all.len() - top;
            size >= 2
                && size + left == table.width
                && all[top..].iter().enumerate().all(|(i, row)| is_gap(row.cell(left + i)))
        };
        let layouts =
            [(0, 0), (1, 1), (1, 0), (0, 1)].into_iter().filter(|&(top, _)| top == 1 || table.header().is_none());
        let Some((top, left)) = layouts.into_iter().find(fits) else { return Ok(None) };
        let (rows, size) = (&all[top..], all.len() - top);
        table.validate(&(left..table.width).collect::<Vec<_>>())?;
        let column_labels: Vec<&str> = all[0].cells().skip(all[0].cells().len().saturating_sub(size)).collect();
        let (mut ids, mut readings, mut seen) = (Vec::new(), Vec::new(), std::collections::HashSet::new());
        for (i, row) in rows.iter().enumerate() {
            let above = column_labels.get(i).copied().filter(|_| top == 1);
            let id = if left == 1 { Some(row.id(0)?) } else { above };
            if let (Some(id), Some(above)) = (id, above)
                && id != above
            {
                return Err(row.error(format!(
                    "row {} is {} but column {} is {}; list both in one order",
                    i + 1,
                    quoted(id),
                    i + 1,
                    quoted(above)
                )));
            } else if id.is_some_and(|id| !seen.insert(id)) {
                return Err(row.error(format!("the label {} is used twice", quoted(id.unwrap_or_default()))));
            } else if row.cells().len() != table.width {
                return Err(row.error(format!(
                    "{} cells in a matrix of {} columns; mark a gap with NaN",
                    row.cells().len(),
                    table.width
                )));
            }
            ids.push(id.map_or_else(|| (i + 1).to_string(), String::from));
            for j in (0..size).filter(|&j| !is_gap(row.cell(left + j))) {
                let distance = length(*row, left + j, &format!("the distance in column {}", left + j + 1))?;
                readings.push(Reading { ends: [i, j], distance, deviation: None });
            }
        }
        let numbering = if top + left == 0 { ", numbered from 1" } else { "" };
        table.text.note(format!("read as a distance matrix of {size} nodes{numbering}; zeros and blanks are gaps"));
        Ok(Some(Self { ids, readings }))
    }

    fn from_list(table: &Table) -> Result<Self> {
        table.validate_header()?;
        let (named_deviation, has_names) = (table.column(DEVIATION)?, table.column(DISTANCE)?.is_some());
        if table.width > 4 && !has_names {
            let line = table.header().or(table.rows().next()).map_or(1, |row| row.line);
            let cause = format!(
                "{} columns make neither a list of a,b,distance nor a square matrix with an empty diagonal",
                table.width
            );
            return Err(table.text.error(line, cause));
        }
        let [a, b, distances] = table.assign([ENDS[0], ENDS[1], DISTANCE], named_deviation.as_slice())?;
        let deviations = named_deviation.or((table.header().is_none() && table.width == 4).then_some(3));
        let deviations = deviations.filter(|&column| table.rows().any(|row| !row.cell(column).is_empty()));
        table.validate(&[distances, deviations.unwrap_or(distances)])?;
        table.note_unused(&[a, b, distances, deviations.unwrap_or(a)]);
        let (ids, numbers) = number_ids(table.rows().flat_map(|row| [row.cell(a), row.cell(b)]));
        let mut readings = Vec::new();
        for row in table.rows() {
            let (ends, distance) =
                ([numbers[row.id(a)?], numbers[row.id(b)?]], length(row, distances, "the distance")?);
            let stated = deviations.filter(|&column| !number::is_missing(row.cell(column)));
            let deviation = stated.map(|column| length(row, column, "the standard deviation")).transpose()?;
            if ends[0] == ends[1] && distance > 0.0 {
                return Err(row.error(format!("{} cannot be {distance} away from itself", quoted(row.cell(a)))));
            } else if ends[0] != ends[1] && deviation == Some(0.0) {
                return Err(row.error("the standard deviation is zero; give a small positive one"));
            }
            readings.extend((ends[0] != ends[1]).then_some(Reading { ends, distance, deviation }));
        }
        let mut stated: Vec<f64> = readings.iter().filter_map(|reading| reading.deviation).collect();
        if !stated.is_empty() && stated.len() < readings.len() {
            stated.sort_by(f64::total_cmp);
            let median = stated[stated.len() / 2];
            table.text.note(format!(
                "{} range(s) have no standard deviation and get the median, {median}",
                readings.len() - stated.len()
            ));
            readings.iter_mut().for_each(|reading| _ = reading.deviation.get_or_insert(median));
        }
        Ok(Self { ids, readings })
    }
}
