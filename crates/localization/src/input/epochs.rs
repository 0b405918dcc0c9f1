//! Each row's epoch: its cell in one column, or with a window the time at which its tag's round of ranges began.

use std::borrow::Cow;

use rdrsom_core::Result;
use rdrsom_problems::formats::table::ids::key;

use super::readings::Context;
use rdrsom_problems::formats::table::names::{is_time, words};
use rdrsom_problems::formats::table::{Row, Table};
use rdrsom_problems::formats::text::time::Calendar;
use rdrsom_problems::formats::text::{number, quoted};

const DAY: f64 = 86_400.0;
/// A spreadsheet's day numbers from 1982 to 2064.
const SERIAL_DAYS: std::ops::Range<f64> = 30_000.0..60_000.0;

/// The column of the epochs, if there are any. A window alone takes the one column of times.
pub(super) fn column(table: &Table, context: Context) -> Result<Option<usize>> {
    if let Some(item) = context.epoch {
        return Ok(Some(table.chosen(item)?[0]));
    }
    let times: Vec<usize> = (0..table.width)
        .filter(|&column| table.name(column).is_some_and(is_time))
        .collect();
    match (context.window, &times[..]) {
        (None, _) => Ok(None),
        (_, &[only]) => Ok(Some(only)),
        _ => Err(table.doubt(
            "it is not clear which column holds the times",
            "name it with --epoch",
        )),
    }
}

/// Whether a column counts days as a spreadsheet does: its name says so, or its numbers are round only as milliseconds of
/// such days.
fn counts_days(table: &Table, column: usize, window: f64) -> Result<bool> {
    let values = table.sampled_numbers(column);
    let name = words(table.name(column).unwrap_or_default());
    let is_named = |names: &[&str]| name.iter().any(|word| names.contains(&&**word));
    if is_named(&["s", "sec", "secs", "seconds"])
        || !values.clone().all(|value| SERIAL_DAYS.contains(&value))
    {
        return Ok(false);
    }
    let are_whole = |factor: f64, within: f64| {
        values
            .clone()
            .all(|value| (value * factor - (value * factor).round()).abs() < within)
    };
    if is_named(&["day", "days", "serial"]) || (are_whole(1e3 * DAY, 0.05) && !are_whole(1e6, 1e-4))
    {
        return Ok(values.clone().next().is_some());
    }
    let span = values.clone().fold(0.0, f64::max) - values.fold(f64::INFINITY, f64::min);
    if span > 0.0 && span < window {
        let column = table.describe(column);
        let cause = format!(
            "{column} may count seconds or a spreadsheet's days; name it time_s or time_days"
        );
        return Err(table.layout_error(cause));
    }
    Ok(false)
}

/// Each row's time in seconds. Where the day and the month could be either way round, there are two such lists.
fn seconds(table: &Table, column: usize, window: f64) -> Result<Vec<Vec<f64>>> {
    let ticks = ticks(table, column);
    let is_in_days = ticks == 1.0 && counts_days(table, column, window)?;
    if ticks > 1.0 || is_in_days {
        let unit = if is_in_days {
            "days, as a spreadsheet does".into()
        } else {
            format!("{ticks} to the second")
        };
        table.text.note(format!(
            "{} is taken to count {unit}",
            table.describe(column)
        ));
    }
    let read = |is_day_first: bool| {
        let mut calendar = Calendar::new(is_day_first);
        let time = |row: Row| {
            match (number::parse(row.cell(column)), is_in_days) {
            (Some(days), true) => Ok((days * DAY * 1e3).round() / 1e3),
            (Some(time), false) => Ok(time / ticks),
            (None, _) => calendar.seconds(row.cell(column)).ok_or_else(|| {
                row.error(format!(
                    "{} is no time, as a number or as a date and a time such as yyyy-mm-dd hh:mm:ss",
                    quoted(row.cell(column))
                ))
            }),
        }
        };
        table.rows().map(time).collect::<Result<Vec<f64>>>()
    };
    match (read(true), read(false)) {
        (Err(error), Err(_)) => Err(error),
        (day_first, month_first) => Ok(day_first.into_iter().chain(month_first).collect()),
    }
}

/// The ticks of a column of times in one second: by its name, or by the size of a Unix time.
fn ticks(table: &Table, column: usize) -> f64 {
    let named = words(table.name(column).unwrap_or_default())
        .iter()
        .find_map(|word| match &**word {
            "ms" | "millis" | "msec" | "milliseconds" => Some(1e3),
            "us" | "µs" | "micros" | "usec" | "microseconds" => Some(1e6),
            "ns" | "nanos" | "nsec" | "nanoseconds" => Some(1e9),
            _ => None,
        });
    let first = table.sampled_numbers(column).next().unwrap_or(0.0);
    named
        .or([1e3, 1e6, 1e9]
            .into_iter()
            .find(|unit| (8e8..4e9).contains(&(first / unit))))
        .unwrap_or(1.0)
}

/// The rows' epochs. All lists are empty without epochs, and those of times without a window.
#[derive(Default)]
pub(super) struct Epochs<'a> {
    pub(super) labels: Vec<&'a str>,
    pub(super) times: Vec<f64>,
    /// When each row's epoch began.
    pub(super) starts: Vec<f64>,
}

/// For each row, the row with which its window begins.
fn first_rows(owners: &[Cow<str>], times: &[f64], window: f64) -> Vec<usize> {
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| {
        owners[a]
            .cmp(&owners[b])
            .then(times[a].total_cmp(&times[b]))
    });
    let mut firsts = vec![0; times.len()];
    let mut first = order[0];
    for row in order {
        // A round that begins one window later, to the clock's rounding, is the next.
        if owners[row] != owners[first] || times[row] - times[first] >= (1.0 - 1e-5) * window {
            first = row;
        }
        firsts[row] = first;
    }
    firsts
}

/// Rows of one `owner` share their windows.
pub(super) fn of_rows<'a>(
    table: &'a Table,
    column: Option<usize>,
    context: Context,
    owner: impl Fn(Row<'a>) -> &'a str,
) -> Result<Epochs<'a>> {
    let Some(column) = column else {
        return Ok(Epochs::default());
    };
    let labels = table
        .rows()
        .map(|row| row.id(column))
        .collect::<Result<Vec<_>>>()?;
    let Some(window) = context.window else {
        return Ok(Epochs {
            labels,
            ..Epochs::default()
        });
    };
    let owners: Vec<Cow<str>> = table.rows().map(|row| key(owner(row))).collect();
    let mut readings = seconds(table, column, window)?;
    let times = readings.swap_remove(0);
    let firsts = first_rows(&owners, &times, window);
    if readings
        .iter()
        .any(|other| *other != times && first_rows(&owners, other, window) != firsts)
    {
        return Err(table.layout_error(format!(
            "in {} the day or the month may come first, and that changes the epochs; write the dates as yyyy-mm-dd",
            table.describe(column)
        )));
    }
    let starts = firsts.iter().map(|&first| times[first]).collect();
    Ok(Epochs {
        labels: firsts.iter().map(|&first| labels[first]).collect(),
        times,
        starts,
    })
}
