//! Finds a table's delimiter, and splits its lines into cells.

use std::borrow::Cow;

use crate::formats::text::number;

/// A delimiter character; a space stands for any run of white space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter(pub(super) char);

impl Delimiter {
    /// The first delimiter that splits most of the sample.
    pub(super) fn detect(sample: &[&str]) -> Self {
        let splits = |delimiter: Self, line: &str| {
            let mut cells = Vec::new();
            // In `1 2 0,5` and `1 2<tab>3` the spaces do the delimiting.
            let is_numbers = |cell: &Cow<str>| {
                cell.contains(' ') && cell.split_whitespace().all(|part| number::parse(part).is_some())
            };
            delimiter.split(line, &mut cells)
                && cells.len() > 1
                && (delimiter.0 == ';' || !cells.iter().any(is_numbers))
        };
        let splits_most =
            |&delimiter: &Self| 2 * sample.iter().filter(|line| splits(delimiter, line)).count() >= sample.len();
        ['\t', ';', '|', ','].map(Self).into_iter().find(splits_most).unwrap_or(Self(' '))
    }

    fn matches(self, c: char) -> bool {
        if self.0 == ' ' { c.is_whitespace() } else { c == self.0 }
    }

    /// Appends the line's cells without their padding and quotes. False if a quote is left open.
    pub(super) fn split<'a>(self, line: &'a str, cells: &mut Vec<Cow<'a, str>>) -> bool {
        let mut rest = if self.0 == ' ' { line.trim() } else { line };
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() && (self.0 == ' ' || c != self.0));
            // A doubled quote inside a quoted cell closes and reopens it.
            let mut is_open = false;
            let is_quoted = rest.starts_with('"');
            let end = rest.char_indices().find(|&(_, c)| {
                is_open ^= is_quoted && c == '"';
                !is_open && self.matches(c)
            });
            if is_open {
                return false;
            }
            let cell = rest[..end.map_or(rest.len(), |(position, _)| position)].trim();
            cells.push(match cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
                Some(inner) if inner.contains('"') => inner.trim().replace("\"\"", "\"").into(),
                Some(inner) => inner.trim().into(),
                None => cell.into(),
            });
            match end {
                Some((position, c)) => rest = &rest[position + c.len_utf8()..],
                None => return true,
            }
        }
    }
}
