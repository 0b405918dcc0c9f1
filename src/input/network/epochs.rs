//! Each row's epoch: its cell in one column, or with a window the time at which its tag's round of ranges began.

use super::readings::Context;
use crate::Result;
use crate::input::table::names::{is_time, words};
use crate::input::table::{Row, Table};
use crate::input::text::{number, quoted};

/// The column of the epochs, if there are any. A window alone takes the one column of times.
pub(super) fn column(table: &Table, context: Context) -> Result<Option<usize>> {
    if let Some(item) = context.epoch {
        return Ok(Some(table.chosen(item)?[0]));
    }
    let times: Vec<usize> = (0..table.width).filter(|&column| table.name(column).is_some_and(is_time)).collect();
    match (context.window, &times[..]) {
        (None, _) => Ok(None),
        (_, &[only]) => Ok(Some(only)),
        _ => Err(table.doubt("it is not clear which column holds the times", "name it with --epoch")),
    }
}

/// The seconds in `hh:mm:ss.s`, after any `yyyy-mm-dd`.
fn written_out(cell: &str) -> Option<f64> {
    let (date, clock) = cell.trim_end_matches('Z').split_once(['T', ' ']).unwrap_or(("1-1-1", cell));
    let parts = |text: &str, mark: char| {
        <[f64; 3]>::try_from(text.split(mark).map(number::parse).collect::<Option<Vec<_>>>()?).ok()
    };
    let ([year, month, day], [hours, minutes, seconds]) = (parts(date, '-')?, parts(clock, ':')?);
    // Years begin in March, so that a leap day comes last.
    let (year, month) = if month < 3.0 { (year - 1.0, month + 9.0) } else { (year, month - 3.0) };
    let leap_days = (year / 4.0).floor() - (year / 100.0).floor() + (year / 400.0).floor();
    Some(
        86_400.0 * (365.0 * (year - 2000.0) + leap_days + (30.6 * month + 0.5).floor() + day)
            + 3600.0 * hours
            + 60.0 * minutes
            + seconds,
    )
}

/// The ticks of a column of times in one second: by its name, or by the size of a Unix time.
fn ticks(table: &Table, column: usize) -> f64 {
    let named = words(table.name(column).unwrap_or_default()).iter().find_map(|word| match &**word {
        "ms" | "millis" | "msec" | "milliseconds" => Some(1e3),
        "us" | "µs" | "micros" | "usec" | "microseconds" => Some(1e6),
        "ns" | "nanos" | "nsec" | "nanoseconds" => Some(1e9),
        _ => None,
    });
    let first = table.sampled_numbers(column).next().unwrap_or(0.0);
    named.or([1e3, 1e6, 1e9].into_iter().find(|unit| (8e8..4e9).contains(&(first / unit)))).unwrap_or(1.0)
}

/// For each row, its epoch. Rows of one `owner` share their windows.
pub(super) fn labels<'a>(
    table: &'a Table,
    column: Option<usize>,
    context: Context,
    owner: impl Fn(Row<'a>) -> &'a str,
) -> Result<Vec<&'a str>> {
    let Some(column) = column else { return Ok(Vec::new()) };
    let mut labels = table.rows().map(|row| row.id(column)).collect::<Result<Vec<_>>>()?;
    let Some(window) = context.window else { return Ok(labels) };
    let ticks = ticks(table, column);
    let timed = |(index, row): (usize, Row<'a>)| {
        let seconds = number::parse(labels[index]).map(|time| time / ticks).or_else(|| written_out(labels[index]));
        Ok((
            owner(row),
            seconds.ok_or_else(|| {
                row.error(format!("{} is no time, as a number or as yyyy-mm-dd hh:mm:ss", quoted(labels[index])))
            })?,
            index,
        ))
    };
    let mut order = table.rows().enumerate().map(timed).collect::<Result<Vec<_>>>()?;
    order.sort_by(|a, b| a.0.cmp(b.0).then(a.1.total_cmp(&b.1)));
    let mut first = order[0];
    for entry in order {
        // A round that begins one window later, to the clock's rounding, is the next.
        first = if entry.0 != first.0 || entry.1 - first.1 >= (1.0 - 1e-5) * window { entry } else { first };
        labels[entry.2] = labels[first.2];
    }
    if ticks > 1.0 {
        table.text.note(format!("{} is taken to count {ticks} to the second", table.describe(column)));
    }
    Ok(labels)
}
