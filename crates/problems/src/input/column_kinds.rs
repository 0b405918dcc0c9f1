//! What each column of a table to cluster holds, and whether a first row of numbers names the columns.

use std::collections::HashSet;

use rdrsom_core::Result;

use crate::formats::table::names::{is_named, plain_name, words};
use crate::formats::table::{NUMBERED_HEADER, Table};
use crate::formats::text::number;

pub(super) const ID: &str = "id rowid rownames rowname name sampleid unnamed0 index idx row no";
/// Those of them that are also the names of measurements.
const ID_OR_MEASUREMENT: &str = "index idx row no";
const TIME: &str = "timestamp datetime unixtime";
/// So many whole numbers do not ascend by chance.
const LONG_RUN: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Numbers,
    Id,
    /// Only the user can tell.
    IdOrNumbers,
    Text,
    Empty,
}

pub(super) fn distinct(table: &Table, column: usize) -> usize {
    table
        .rows()
        .map(|row| row.cell(column))
        .collect::<HashSet<_>>()
        .len()
}

/// A number with a unit or a separator in it makes a column of numbers with an error, and not one of text to skip.
fn is_meant_as_number(cell: &str) -> bool {
    if number::is_dotted_date(cell) {
        return false;
    } else if number::parse(cell).is_some() || number::is_spreadsheet_error(cell) {
        return true;
    }
    let amount = cell.trim_start_matches(['$', '€', '£', '-', '+', '<', '>']);
    let unit = amount
        .trim_start_matches(|c: char| c.is_ascii_digit() || c.is_whitespace() || ",.'".contains(c));
    let digits = &amount[..amount.len() - unit.len()];
    // "2nd" and "12A" are names.
    let stands_apart = digits.contains([' ', '.', ',']) || unit.starts_with(['%', '€', '°']);
    let is_unit =
        unit.chars().count() <= 5 && !unit.contains(|c: char| c.is_ascii_digit()) && stands_apart;
    digits.contains(|c: char| c.is_ascii_digit()) && (unit.is_empty() || is_unit)
}

fn is_named_as_id(table: &Table, column: usize) -> bool {
    // `CustomerID` has a word of its own for it. In `customerid` only the values tell it from `lipid`.
    let are_keys = || {
        column == 0
            && table.rows().all(|row| number::is_count(row.cell(0)))
            && distinct(table, 0) == table.rows().len()
    };
    table.name(column).is_some_and(|name| {
        is_named(name, ID)
            || words(name)
                .iter()
                .any(|word| ["id", "uuid", "guid"].contains(&&**word))
            || (plain_name(name).ends_with("id") && are_keys())
    })
}

pub(super) fn kind(table: &Table, column: usize) -> Kind {
    let present = table
        .rows()
        .map(|row| row.cell(column))
        .filter(|cell| !number::is_missing(cell));
    let count = present.clone().count();
    if count == 0 {
        return Kind::Empty;
    }
    let is_called = |names: &str| table.name(column).is_some_and(|name| is_named(name, names));
    let values = || table.sampled_numbers(column);
    let has_fractions = values().any(|value| value.fract() != 0.0);
    let is_counter = column == 0 && table.width > 2 && count >= 5 && table.counts_rows(0);
    let is_dated = table
        .rows()
        .take(20)
        .all(|row| number::is_dotted_date(row.cell(column)));
    let is_timed = is_dated || (is_called(TIME) && table.holds_times(column));
    let is_unnamed_first = column == 0 && table.name(0) == Some("");
    let ascends = || values().is_sorted_by(|a, b| a < b);
    if is_counter || is_timed || (is_unnamed_first && distinct(table, 0) == count) {
        Kind::Id
    } else if is_named_as_id(table, column) && !has_fractions {
        if is_called(ID_OR_MEASUREMENT) && !ascends() {
            Kind::IdOrNumbers
        } else {
            Kind::Id
        }
    } else if 2 * present.filter(|cell| is_meant_as_number(cell)).count() >= count {
        let may_be_row_names = column == 0 && table.width > 2 && count >= LONG_RUN && ascends();
        if !has_fractions && (is_unnamed_first || may_be_row_names) {
            Kind::IdOrNumbers
        } else {
            Kind::Numbers
        }
    } else if 2 * distinct(table, column) > count + 2 {
        Kind::Id
    } else {
        Kind::Text
    }
}

/// Whether the first row names the columns by counting, as unnamed columns are often saved, or by years. Whole numbers below
/// it make that doubtful, unless the run is long. A doubt is refused if the user has left it `open`.
pub(super) fn has_numbered_header(table: &Table, is_open: bool) -> Result<bool> {
    let Some(first) = table.possible_header() else {
        return Ok(false);
    };
    let numbered: Vec<usize> = (0..table.width)
        .filter(|&column| number::parse(first.cell(column)).is_some())
        .collect();
    let names: Option<Vec<u32>> = numbered
        .iter()
        .map(|&column| first.cell(column).parse().ok())
        .collect();
    let Some(names) = names.filter(|names| names.len() >= 2) else {
        return Ok(false);
    };
    // Frames that are joined side by side each count from 0.
    let counts = names[0] <= 1
        && names[1] == names[0] + 1
        && names
            .windows(2)
            .all(|pair| pair[1] == pair[0].wrapping_add(1) || pair[1] == 0)
        && 2 * names.iter().filter(|&&name| name == 0).count() <= names.len();
    let is_year = |value: f64| (1800.0..2200.0).contains(&value);
    let is_in_order = names.is_sorted_by(|a, b| a < b) || names.is_sorted_by(|a, b| a > b);
    let are_years = is_in_order
        && names.iter().all(|&name| is_year(name.into()))
        && !table.sampled_numbers(numbered[0]).all(is_year);
    if !counts && !are_years {
        return Ok(false);
    }
    let below = table
        .rows()
        .skip(1)
        .take(200)
        .flat_map(|row| numbered.iter().map(move |&column| row.cell(column)));
    let cells = below.clone().count();
    let decimals = below
        .filter(|cell| cell.contains(['.', ',', 'e', 'E']))
        .count();
    let are_decimals = if numbered.len() > 2 {
        2 * decimals > cells
    } else {
        10 * decimals >= 9 * cells
    };
    let is_header = first.cell(0).is_empty() || numbered.len() >= 8 || are_decimals;
    // Two numbers that count from 1, or that are set apart by spaces, are not how any program names columns.
    let is_doubtful = numbered.len() > 2 || are_years || (names[0] == 0 && !first.is_spaced());
    if is_open && !is_header && is_doubtful {
        return Err(first.error(NUMBERED_HEADER));
    }
    Ok(is_header)
}
