//! Tells a table's title and header from its first rows of data.

use super::delimiter::Delimiter;
use super::names::known_names;
use super::row::Row;
use crate::formats::text::number;

const MAX_ROWS: usize = 10;

/// How many rows stand above the data, and which of them names the columns.
pub(super) struct Preamble {
    pub(super) rows: usize,
    pub(super) header: Option<usize>,
}

/// The first rows of a table, and what most of them look like.
struct Sample<'a> {
    rows: &'a [Row<'a>],
    width: usize,
    numeric_columns: Vec<usize>,
    /// The line of a header that names more columns than the rows fill.
    long_header: Option<usize>,
}

/// A number, or a mark that stands in for one.
fn is_value(cell: &str) -> bool {
    number::parse(cell).is_some()
        || number::is_spreadsheet_error(cell)
        || (!cell.is_empty() && number::is_missing(cell))
}

impl Sample<'_> {
    /// Whether the row could line up with the columns.
    fn spans(&self, row: Row) -> bool {
        self.width == 1
            || Some(row.line) == self.long_header
            || (row.filled() > 1 && row.cells().len().abs_diff(self.width) <= 1)
    }

    /// Whether the row's cell in a column comes again further down, as an id would and a name would not. The first two
    /// columns count as one, since they may be the two ends of edges.
    fn recurs(&self, row: Row, column: usize) -> bool {
        let cell = row.cell(column);
        let columns = if column < 2 { 0..2 } else { column..column + 1 };
        let mut below = self.rows.iter().filter(|other| other.line > row.line);
        !cell.is_empty()
            && below.any(|other| columns.clone().any(|column| other.cell(column) == cell))
    }

    /// Words that do not line up with the columns. A row of data that was cut short ends in a number.
    fn is_title(&self, row: Row, delimiter: Delimiter) -> bool {
        let ends_like_data = delimiter != Delimiter::SPACE && is_value(row.cell(row.filled() - 1));
        !self.spans(row)
            && row.cell(0).starts_with(char::is_alphabetic)
            && !self.recurs(row, 0)
            && !ends_like_data
    }

    /// Words above columns of numbers; or, where there are none, names that the reader knows.
    fn is_heading(&self, row: Row, known: &[&str]) -> bool {
        // Below a header, known names such as "a" and "b" are ids.
        let first_named = self
            .rows
            .iter()
            .find(|&&other| known_names(other.cells(), known) >= 2);
        let is_named = first_named.is_some_and(|named| named.line == row.line);
        let is_unique = row.cells().len() != self.width
            || !(0..self.width).any(|column| self.recurs(row, column));
        if self.numeric_columns.is_empty() {
            // "a" and "b" are as likely to be the ends of a first edge.
            let ids = || {
                self.rows
                    .iter()
                    .skip_while(|other| other.line <= row.line)
                    .flat_map(Row::cells)
            };
            return is_named && !row.cells().any(|cell| ids().any(|id| id == cell));
        }
        // Beside other words, "Na" is a name and no missing value.
        let cells = || self.numeric_columns.iter().map(|&column| row.cell(column));
        let has_word = cells().any(|cell| !cell.is_empty() && !is_value(cell));
        let is_name = |cell: &str| !is_value(cell) || (has_word && number::is_missing(cell));
        self.spans(row) && (is_named || is_unique) && cells().all(is_name)
    }
}

impl Preamble {
    pub(super) fn find(rows: &[Row], width: usize, known: &[&str], delimiter: Delimiter) -> Self {
        let is_numeric = |&column: &usize| {
            let present = rows
                .iter()
                .map(|row| row.cell(column))
                .filter(|cell| !number::is_missing(cell));
            let numbers = present.clone().filter(|cell| is_value(cell)).count();
            // In a tiny table the title and the header may outnumber the data.
            numbers > 0 && (2 * numbers >= present.count() || rows.len() < 6)
        };
        let is_long_header = |row: &&Row| {
            delimiter != Delimiter::SPACE
                && row.filled() > width
                && known_names(row.cells(), known) >= 2
                && !row.cells().any(is_value)
        };
        let long_header = rows
            .iter()
            .take(MAX_ROWS)
            .find(is_long_header)
            .map(|row| row.line);
        let sample = Sample {
            rows,
            width,
            long_header,
            numeric_columns: (0..width).filter(is_numeric).collect(),
        };
        let above = rows
            .iter()
            .take(MAX_ROWS)
            .take_while(|&&row| sample.is_title(row, delimiter) || sample.is_heading(row, known))
            .count();
        // Of several headings, such as names and then units, the one with known names; or else the last.
        let header = (0..above)
            .filter(|&index| sample.spans(rows[index]))
            .max_by_key(|&index| known_names(rows[index].cells(), known));
        Self {
            rows: above,
            header,
        }
    }
}
