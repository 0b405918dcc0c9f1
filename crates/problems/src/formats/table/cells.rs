//! Delimited text as people save it: comments, blank rows, a title, an optional header, decimal commas.

use std::collections::BTreeMap;

use csv::StringRecord;
use rdrsom_core::linalg::memory::ensure_bytes_fit;
use rdrsom_core::{Error, Result};

use super::comments::comment;
use super::delimiter::{Delimiter, Splitter};
use super::preamble::Preamble;
use super::row::{Row, Span};
use crate::formats::text::{Text, number, quoted};

/// The rows from which the layout is judged.
pub(super) const SAMPLE: usize = 200;

/// The cells of a file, without its comments, title and blank rows.
pub struct Table<'a> {
    pub text: &'a Text,
    cells: StringRecord,
    /// Each line with its cells. Those before `first_row` are titles or the header.
    rows: Vec<Span>,
    first_row: usize,
    pub(super) header: Option<Span>,
    pub(super) delimiter: Delimiter,
    /// Whether the user chose columns by a header's numbers, which then are names and not places.
    pub(super) has_numbers_for_names: bool,
    /// The number of cells in most rows.
    pub width: usize,
}

/// Refuses JSON and Python's literals, whose commas would pass for a table's.
fn refuse_literal(text: &Text, line: usize, content: &str) -> Result<()> {
    let mut marks = content.chars().filter(|c| !c.is_whitespace());
    let opens_literal = match (marks.next(), marks.next()) {
        (Some('{' | '['), None | Some('{' | '[' | '(' | '"' | '\'')) => true,
        (Some('{'), _) => content.contains(':'),
        _ => false,
    };
    if opens_literal && text.dialect.delimiter.is_none() {
        return Err(text.error(
            line,
            "this looks like JSON or a dictionary, which is not read; save it as a table",
        ));
    }
    Ok(())
}

/// Refuses a table that would not fit in memory.
fn ensure_fits(text: &Text, delimiter: Delimiter) -> Result<()> {
    let bytes = text.content().as_bytes();
    let rows = bytes.iter().filter(|&&byte| byte == b'\n').count() + 1;
    let is_mark = |pair: &&[u8]| match delimiter {
        Delimiter::SPACE => pair[1].is_ascii_whitespace() && !pair[0].is_ascii_whitespace(),
        Delimiter(mark) => pair[1] == mark,
    };
    let cells = rows + bytes.windows(2).filter(is_mark).count();
    ensure_bytes_fit(
        (bytes.len() + 16 * cells + 40 * rows) as f64,
        format_args!("its {rows} lines"),
    )
    .map_err(|error| text.file_error(error.to_string()))?;
    if cells > u32::MAX as usize / 2 {
        return Err(text.file_error("it has over two billion cells; save it as a .npy array"));
    }
    Ok(())
}

impl<'a> Table<'a> {
    /// `known` lists the column names that the caller would recognise, which marks a header among rows of text.
    pub fn parse(text: &'a Text, known: &[&str]) -> Result<Self> {
        Self::parse_lines(text, known, |_, _| true)
    }

    /// The table of those lines that `is_wanted` picks by their number and content.
    pub fn parse_lines(
        text: &'a Text,
        known: &[&str],
        is_wanted: impl Fn(usize, &str) -> bool,
    ) -> Result<Self> {
        let is_hint = |line: &str| {
            line.trim()
                .trim_matches('"')
                .strip_prefix("sep=")
                .is_some_and(|rest| rest.len() <= 1)
        };
        let is_comment =
            |line: &str| text.dialect.comments != Some(false) && comment(line).is_some();
        let is_row = |&(number, line): &(usize, &str)| {
            !line.trim().is_empty()
                && !is_comment(line)
                && !is_hint(line)
                && is_wanted(number, line)
        };
        if let Some((line, content)) = text.all_lines().find(is_row) {
            refuse_literal(text, line, content)?;
        }
        let delimiter = Delimiter::detect(text, text.all_lines().filter(is_row))?;
        ensure_fits(text, delimiter)?;

        let mut table = Self {
            text,
            cells: StringRecord::with_capacity(text.content().len(), 0),
            rows: Vec::new(),
            first_row: 0,
            header: None,
            delimiter,
            has_numbers_for_names: false,
            width: 0,
        };
        let mut splitter = Splitter::new(delimiter);
        let mut comments = Vec::new();
        let mut lines = text.all_lines();
        while let Some((line, content)) = lines.next() {
            if is_row(&(line, content)) {
                let following = lines.by_ref().map(|(_, content)| content);
                let span = table.store(&mut splitter, line, content, following);
                let span = span.ok_or_else(|| text.error(line, "a quote is not closed"))?;
                table
                    .rows
                    .extend((table.row(&span).filled() > 0).then_some(span));
            } else if is_comment(content) {
                comments.push((line, content));
            }
        }
        table.trim_columns();
        if !text.is_array && text.dialect.header != Some(false) {
            table.find_header(known);
        }
        table.read_comments(&mut splitter, &comments, known)?;
        if text.dialect.header == Some(true) && table.header.is_none() && table.rows().len() > 0 {
            table.promote_first_row();
        }
        if table.rows().len() == 0 {
            return Err(text.file_error("there are no rows of data"));
        }
        Ok(table)
    }

    /// Splits a line, and keeps its cells. None if a quote is not closed.
    pub(super) fn store<'b>(
        &mut self,
        splitter: &mut Splitter,
        line: usize,
        content: &str,
        following: impl Iterator<Item = &'b str>,
    ) -> Option<Span> {
        let first = self.cells.len();
        splitter.split(content, following, &mut self.cells)?;
        Some(Span {
            line: line as u32,
            first: first as u32,
            count: (self.cells.len() - first) as u32,
        })
    }

    pub(super) fn row(&self, &span: &Span) -> Row<'_> {
        let is_spaced = self.delimiter == Delimiter::SPACE;
        Row {
            text: self.text,
            line: span.line as usize,
            storage: &self.cells,
            span,
            is_spaced,
        }
    }

    /// The first row, if it may yet prove to be the header.
    pub fn possible_header(&self) -> Option<Row<'_>> {
        let is_open =
            self.header.is_none() && self.text.dialect.header.is_none() && !self.text.is_array;
        self.rows()
            .next()
            .filter(|_| is_open && self.rows().len() > 1)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows[self.first_row..].iter().map(|row| self.row(row))
    }

    /// The rows, with those that were taken for titles or a header.
    pub fn all_rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|row| self.row(row))
    }

    pub fn titles(&self) -> impl Iterator<Item = Row<'_>> {
        self.all_rows()
            .take(self.first_row)
            .filter(|row| self.header().is_none_or(|header| header.line != row.line))
    }

    pub fn header(&self) -> Option<Row<'_>> {
        self.header.as_ref().map(|row| self.row(row))
    }

    /// An error in the choice of columns, which is laid to the header or else to the first row.
    pub fn layout_error(&self, cause: impl Into<String>) -> Error {
        self.text.error(
            self.header()
                .or(self.rows().next())
                .map_or(1, |row| row.line),
            cause,
        )
    }

    /// Takes the first row as the header after all.
    pub fn promote_first_row(&mut self) {
        self.header = Some(self.rows[self.first_row]);
        self.first_row += 1;
        self.drop_repeated_headers();
    }

    /// Where exports were joined, each brings its title and its header again.
    fn drop_repeated_headers(&mut self) {
        let Some(header) = self.header() else { return };
        let first = self
            .rows()
            .find(|row| row.cells().eq(header.cells()))
            .map(|row| row.line);
        let Some(first) = first else { return };
        let mut rows = std::mem::take(&mut self.rows);
        let above = rows[..self.first_row].to_vec();
        let before = rows.len();
        rows.retain(|span| {
            above
                .iter()
                .all(|own| !self.row(own).cells().eq(self.row(span).cells()))
                || span.line <= above[above.len() - 1].line
        });
        self.text.note(format!(
            "{} line(s) that repeat the header are left out, the first at line {first}",
            before - rows.len()
        ));
        self.rows = rows;
    }

    /// Drops the empty columns that a spreadsheet leaves on either side, and sets the width.
    fn trim_columns(&mut self) {
        let margin = self
            .rows()
            .map(|row| row.cells().take_while(|cell| cell.is_empty()).count())
            .min()
            .unwrap_or(0);
        let end = self.rows().map(|row| row.filled()).max().unwrap_or(0);
        let mut lengths = BTreeMap::new();
        for span in &mut self.rows {
            span.first += margin as u32;
            span.count = span.count.min(end as u32) - margin as u32;
            *lengths.entry(span.count as usize).or_insert(0) += 1;
        }
        self.width = lengths
            .into_iter()
            .max_by_key(|&(_, count)| count)
            .map_or(0, |(length, _)| length);
    }

    /// Takes the rows above the data for a title and a header.
    fn find_header(&mut self, known: &[&str]) {
        // A header that comes again must not pass for ids that do. Rows of numbers, or of single letters, may well repeat.
        let has_numbers = self
            .rows()
            .take(SAMPLE)
            .flat_map(|row| row.cells())
            .any(|cell| number::parse(cell).is_some());
        let mut sample: Vec<Row> = Vec::new();
        for row in self.rows().take(SAMPLE) {
            let is_worded = row.cells().all(|cell| number::parse(cell).is_none())
                && (row.cells().any(|cell| cell.len() > 1) || has_numbers);
            if !is_worded
                || !sample
                    .iter()
                    .take(3)
                    .any(|above| above.cells().eq(row.cells()))
            {
                sample.push(row);
            }
        }
        let Preamble { rows, header } = Preamble::find(&sample, self.width, known, self.delimiter);
        self.header = header.map(|index| self.rows[index]);
        self.first_row = rows;
        self.drop_repeated_headers();
    }

    /// The header's name for a column. A header one cell short leaves the first column unnamed, as R writes it.
    pub fn name(&self, column: usize) -> Option<&str> {
        let header = self.header()?;
        let shift = usize::from(header.cells().len() + 1 == self.width);
        Some(
            column
                .checked_sub(shift)
                .map_or("", |column| header.cell(column)),
        )
    }

    pub fn describe(&self, column: usize) -> String {
        match self.name(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, quoted(name)),
            None => format!("column {}", column + 1),
        }
    }
}
