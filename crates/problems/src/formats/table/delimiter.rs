//! Finds a table's delimiter, and splits its lines into cells.

use csv::StringRecord;
use csv_core::{ReadFieldResult, Reader, ReaderBuilder};
use rdrsom_core::Result;

use crate::formats::text::{Text, number};

/// The most lines that a quoted cell may span.
const LONGEST_CELL: usize = 200;
/// The rows from which the delimiter is judged.
const SAMPLE: usize = 200;

/// A delimiter character; a space stands for any run of white space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Delimiter(pub(super) u8);

/// CSV's own parser, fed one cell at a time, since people pad cells outside their quotes.
pub(super) struct Splitter {
    delimiter: Delimiter,
    reader: Reader,
    record: String,
    cell: Vec<u8>,
}

impl Splitter {
    pub(super) fn new(delimiter: Delimiter) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter.0).build();
        Self {
            delimiter,
            reader,
            record: String::new(),
            cell: Vec::new(),
        }
    }

    fn take_line(&mut self, line: &str) {
        if self.delimiter == Delimiter::SPACE {
            self.record.extend(
                line.trim()
                    .chars()
                    .map(|c| if c.is_whitespace() { ' ' } else { c }),
            );
        } else {
            self.record.push_str(line);
        }
        self.record.push('\n');
        self.cell.resize(self.cell.len().max(self.record.len()), 0);
    }

    /// Appends the cells of `line`, without their padding and quotes. A quoted cell may go on in the lines that follow.
    /// None if a quote is left open.
    pub(super) fn split<'a>(
        &mut self,
        line: &str,
        following: impl Iterator<Item = &'a str>,
        cells: &mut StringRecord,
    ) -> Option<()> {
        let mark = char::from(self.delimiter.0);
        let is_padding = |c: char| c.is_whitespace() && c != '\n' && (c != mark || mark == ' ');
        let mut following = following.take(LONGEST_CELL);
        self.reader.reset();
        self.record.clear();
        self.take_line(line);
        let mut position = 0;
        loop {
            let start =
                self.record.len() - self.record[position..].trim_start_matches(is_padding).len();
            position = start;
            let mut length = 0;
            let is_last = loop {
                let input = &self.record.as_bytes()[position..];
                let (result, read, written) =
                    self.reader.read_field(input, &mut self.cell[length..]);
                position += read;
                length += written;
                match result {
                    ReadFieldResult::Field { record_end } => break record_end,
                    _ => self.take_line(following.next()?),
                }
            };
            // A quote that closes no cell is a mistake, and must not swallow the rows below it.
            let written = self.record[start..position - 1].trim_end();
            if written.ends_with('"') {
                cells.push_field(str::from_utf8(&self.cell[..length]).ok()?.trim());
            } else if written.contains('\n') {
                return None;
            } else {
                cells.push_field(written);
            }
            if is_last {
                return Some(());
            }
        }
    }
}

/// The first rows of a file under one delimiter. A row with an open quote has no cells.
struct Reading {
    delimiter: Delimiter,
    rows: Vec<StringRecord>,
}

impl Reading {
    fn new<'a>(delimiter: Delimiter, lines: impl Iterator<Item = &'a str>) -> Self {
        let mut splitter = Splitter::new(delimiter);
        let mut lines = lines
            .take(SAMPLE + LONGEST_CELL)
            .collect::<Vec<_>>()
            .into_iter();
        let mut rows = Vec::new();
        while let Some(line) = lines.next().filter(|_| rows.len() < SAMPLE) {
            let mut cells = StringRecord::new();
            let mut ahead = lines.clone();
            match splitter.split(line, &mut ahead, &mut cells) {
                Some(()) => lines = ahead,
                None => cells.clear(),
            }
            rows.push(cells);
        }
        Self { delimiter, rows }
    }

    fn most(&self, holds: impl Fn(&StringRecord) -> bool) -> bool {
        2 * self.rows.iter().filter(|row| holds(row)).count() >= self.rows.len()
    }

    fn splits_most(&self) -> bool {
        // In `1 2 0,5` and `1 2<tab>3` the spaces do the delimiting.
        let is_numbers = |cell: &str| {
            self.delimiter.0 != b';'
                && cell.contains(' ')
                && cell
                    .split_whitespace()
                    .all(|part| number::parse(part).is_some())
        };
        // Other delimiters may be padded, as in `a,<tab>b`.
        let is_padding = |row: &StringRecord| {
            let ends_in_mark = |cell: &str| cell.ends_with([',', ';', '|']) || cell == "|";
            self.delimiter.0.is_ascii_whitespace() && row.iter().rev().skip(1).any(ends_in_mark)
        };
        // Such a piece comes from splitting within quotes.
        let is_torn = |cell: &str| {
            let is_tail = cell.matches('"').count() == 1
                && cell.ends_with('"')
                && !cell.starts_with(char::is_numeric);
            is_tail || cell.starts_with('"')
        };
        self.most(|row| {
            row.len() > 1
                && !is_padding(row)
                && !row.iter().any(|cell| is_numbers(cell) || is_torn(cell))
        })
    }

    fn has_only_decimal_commas(&self) -> bool {
        self.most(|row| {
            row.iter()
                .all(|cell| !cell.contains(',') || number::parse(cell).is_some())
        })
    }

    fn numbers(&self) -> usize {
        self.rows
            .iter()
            .flatten()
            .filter(|cell| number::parse(cell).is_some())
            .count()
    }

    /// How many rows have the commonest number of cells.
    fn evenness(&self) -> usize {
        let widths = || {
            self.rows
                .iter()
                .map(StringRecord::len)
                .filter(|&width| width > 1)
        };
        widths()
            .map(|width| widths().filter(|&other| other == width).count())
            .max()
            .unwrap_or(0)
    }
}

impl Delimiter {
    pub(super) const SPACE: Self = Self(b' ');
    pub(super) const TAB: Self = Self(b'\t');
    pub(super) const COMMA: Self = Self(b',');
    pub(super) const SEMICOLON: Self = Self(b';');
    const BAR: Self = Self(b'|');

    /// The delimiter that gives the most rows of one width. Two that do equally well are refused, unless one is a tab
    /// and sets apart as many numbers.
    pub(super) fn detect<'a>(
        text: &Text,
        lines: impl Iterator<Item = (usize, &'a str)> + Clone,
    ) -> Result<Self> {
        if let Some(mark) = text.dialect.delimiter {
            return Ok(Self(mark));
        }
        let mut readings: Vec<Reading> = Vec::new();
        for delimiter in [
            Self::TAB,
            Self::SEMICOLON,
            Self::BAR,
            Self::COMMA,
            Self::SPACE,
        ] {
            let is_excluded = match delimiter {
                Self::COMMA => readings.iter().any(Reading::has_only_decimal_commas),
                // Ids have spaces in them more often than commas or semicolons, but bars as often.
                Self::SPACE => readings.iter().any(|other| other.delimiter != Self::BAR),
                _ => false,
            };
            let reading = (!is_excluded)
                .then(|| Reading::new(delimiter, lines.clone().map(|(_, line)| line)));
            readings.extend(reading.filter(Reading::splits_most));
        }
        let best = readings.iter().map(Reading::evenness).max();
        readings.retain(|reading| Some(reading.evenness()) == best);
        match &readings[..] {
            [] => Ok(Self::SPACE),
            [first, second, ..]
                if first.delimiter != Self::TAB || first.numbers() < second.numbers() =>
            {
                let [first, second] =
                    [first, second].map(|reading| char::from(reading.delimiter.0).escape_default());
                let cause = format!(
                    "the cells may be separated by '{first}' or by '{second}'; \
                     say which with --delimiter '{first}' or --delimiter '{second}'"
                );
                Err(text.error(lines.clone().next().map_or(1, |(line, _)| line), cause))
            }
            [first, ..] => Ok(first.delimiter),
        }
    }
}
