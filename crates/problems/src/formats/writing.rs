//! Numbers and rows as text.

use serde_json::Value;

/// A number with the given count of significant digits.
pub fn significant(value: f64, digits: usize) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-3..1e10 => format!(
            "{value:.*}",
            (digits as i32 - 1 - value.abs().log10().floor() as i32).max(0) as usize
        ),
        _ => format!("{value:.*e}", digits - 1),
    }
}

pub fn is_formula(text: &str) -> bool {
    text.trim_start_matches('\'')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
        && text.parse::<f64>().is_err()
}

/// Rows as CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.
pub fn csv_text<R: IntoIterator<Item = String>>(
    header: &[impl AsRef<[u8]>],
    rows: impl IntoIterator<Item = R>,
) -> String {
    let mut writer = csv::WriterBuilder::new()
        .flexible(true)
        .from_writer(Vec::new());
    let guarded = |cell: String| {
        if is_formula(&cell) {
            format!("'{cell}")
        } else {
            cell
        }
    };
    let header = header
        .iter()
        .map(|name| guarded(String::from_utf8_lossy(name.as_ref()).into()));
    let written = writer.write_record(header).and_then(|()| {
        rows.into_iter()
            .try_for_each(|row| writer.write_record(row.into_iter().map(guarded)))
    });
    written.expect("writing to memory cannot fail");
    String::from_utf8(writer.into_inner().unwrap_or_default()).expect("every cell is text")
}

/// A number at full precision, or nothing if it is not finite.
pub fn csv_number(value: f64) -> String {
    if value.is_finite() {
        Value::from(value).to_string()
    } else {
        String::new()
    }
}

/// `a`, `a and b`, or `a, b and c`.
pub fn listed(items: &[impl AsRef<str>]) -> String {
    match items
        .iter()
        .map(AsRef::as_ref)
        .collect::<Vec<_>>()
        .split_last()
    {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        only => only.map_or(String::new(), |(last, _)| last.to_string()),
    }
}

/// `1 run`, or `2 runs`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
