//! Numbers as people write them.

use super::quoting::quoted;

/// Whether a cell says that there is no value.
pub fn is_missing(cell: &str) -> bool {
    [
        "", "?", "-", ".", "na", "n/a", "#n/a", "nan", "null", "#null!", "none",
    ]
    .iter()
    .any(|mark| cell.eq_ignore_ascii_case(mark))
}

/// Whether the text begins with what a spreadsheet puts in a cell whose formula failed.
pub fn is_spreadsheet_error(text: &str) -> bool {
    [
        "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
    ]
    .iter()
    .any(|error| text.starts_with(error))
}

/// Whether a cell is digits alone.
pub fn is_count(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// The finite number in a cell, whose decimal mark may be a comma, and whose exponent may be Fortran's, as in `1.5D+02`.
pub fn parse(cell: &str) -> Option<f64> {
    let respelled = || {
        let has_digit = cell.contains(|c: char| c.is_ascii_digit());
        // Without a point or a sign, a D is more likely part of a hexadecimal id.
        let letters: &[char] = if cell.contains(['.', '+', '-']) {
            &['D', 'd']
        } else {
            &[]
        };
        has_digit.then(|| {
            cell.replace(',', ".")
                .replace('\u{2212}', "-")
                .replace(letters, "e")
                .parse()
                .ok()
        })?
    };
    cell.parse()
        .ok()
        .or_else(respelled)
        .filter(|value: &f64| value.is_finite())
}

/// Whether two numbers are the same but for rounding, even to single precision.
pub fn agree(a: f64, b: f64) -> bool {
    a == b
        || ((a - b).abs() <= 2e-7 * a.abs().max(b.abs())
            && (a.fract() != 0.0 || b.fract() != 0.0 || (a - b).abs() <= 1e-14 * a.abs()))
}

/// Whether a cell such as `1,234` may hold either a decimal comma or a thousands separator.
pub fn could_be_grouped(cell: &str, mark: char) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '+'])
        .split_once(mark)
        .is_some_and(|(head, tail)| {
            (1..=3).contains(&head.len())
                && !head.starts_with('0')
                && tail.len() == 3
                && digits(head)
                && digits(tail)
        })
}

/// Whether a cell begins with a date such as `1.3.2024` or `2024.03.01`. A grouped number has three digits in the middle.
pub fn is_dotted_date(cell: &str) -> bool {
    let digits = |part: &str| {
        if part.bytes().all(|byte| byte.is_ascii_digit()) {
            part.len()
        } else {
            0
        }
    };
    let mut lengths = cell
        .split(' ')
        .next()
        .unwrap_or_default()
        .split('.')
        .map(digits);
    matches!(
        [(); 4].map(|()| lengths.next()),
        [Some(1 | 2), Some(1 | 2), Some(2 | 4), None] | [Some(4), Some(1 | 2), Some(1 | 2), None]
    )
}

/// Why a cell is not the number that `what` must be.
pub fn complaint(what: &str, cell: &str) -> String {
    if cell.is_empty() {
        format!("{what} is missing")
    } else if is_missing(cell) {
        format!(
            "{what} is missing or not a finite number ({})",
            quoted(cell)
        )
    } else if cell
        .chars()
        .all(|c| c.is_ascii_digit() || c.is_whitespace() || ",.'-".contains(c))
    {
        format!(
            "{what} is {}, which is not a plain number; remove any thousands separators",
            quoted(cell)
        )
    } else {
        format!("{what} is {}, which is not a finite number", quoted(cell))
    }
}
