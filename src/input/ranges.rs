//! Files of ranges: a list of pairs, or a square matrix with gaps.

use super::names::{ENDS, note_lookalikes, number_ids};
use super::number;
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

pub(super) fn length(row: Row, column: usize, what: &str) -> Result<f64> {
    match row.number(column, what)? {
        value if value == 0.0 || (1e-50..=1e50).contains(&value) => Ok(value),
        value if value < 0.0 => Err(row.error(format!("{what} is negative ({value})"))),
        value => Err(row.error(format!("{what} is {value:e}, which is not between 1e-50 and 1e50"))),
    }
}

impl Readings {
    pub(super) fn parse(text: &Text) -> Result<Self> {
        let table = Table::parse(text, &[ENDS[0], ENDS[1], DISTANCE, DEVIATION])?;
        let readings = match super::range_matrix::read(&table)? {
            Some(readings) => readings,
            None => Self::from_list(&table)?,
        };
        if readings.readings.is_empty() {
            return Err(text.file_error("there are no ranges in it"));
        }
        Ok(readings)
    }

    fn from_list(table: &Table) -> Result<Self> {
        table.validate_header()?;
        let (named_deviation, has_names) = (table.column(DEVIATION)?, table.column(DISTANCE)?.is_some());
        if table.width > 4 && !has_names {
            let cause = format!(
                "{} columns make neither a list of a,b,distance nor a square matrix with an empty diagonal",
                table.width
            );
            return Err(table.layout_error(cause));
        }
        let [a, b, distances] = table.assign([ENDS[0], ENDS[1], DISTANCE], named_deviation.as_slice())?;
        let deviations = named_deviation.or((table.header().is_none() && table.width == 4).then_some(3));
        let deviations = deviations.filter(|&column| table.rows().any(|row| !row.cell(column).is_empty()));
        table.validate(&[distances, deviations.unwrap_or(distances)])?;
        table.note_unused(&[a, b, distances, deviations.unwrap_or(a)]);
        let (ids, numbers) = number_ids(table.rows().flat_map(|row| [row.cell(a), row.cell(b)]));
        note_lookalikes(table.text, &ids);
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
            let median = crate::linalg::vector::median(&mut stated);
            table.text.note(format!(
                "{} range(s) have no standard deviation and get the median, {median}",
                readings.len() - stated.len()
            ));
            readings.iter_mut().for_each(|reading| _ = reading.deviation.get_or_insert(median));
        }
        Ok(Self { ids, readings })
    }
}
