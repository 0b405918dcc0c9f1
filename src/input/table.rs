//! Delimited text as people save it: comments, blank rows, a title, an optional header, decimal commas.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::delimiter::Delimiter;
use super::names::{is_named, known_names};
use super::number;
use super::preamble::Preamble;
use super::text::{Text, quoted};
use crate::{Error, Result};

/// The rows from which the layout is judged.
const SAMPLE: usize = 200;

/// The cells of a file, without its comments, title and blank rows.
pub(super) struct Table<'a> {
    pub(super) text: &'a Text,
    cells: Vec<Cow<'a, str>>,
    rows: Vec<(usize, Range<usize>)>,
    header: Option<(usize, Range<usize>)>,
    delimiter: Delimiter,
    /// The number of cells in most rows.
    pub(super) width: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    text: &'a Text,
    pub(super) line: usize,
    cells: &'a [Cow<'a, str>],
}

impl<'a> Row<'a> {
    /// The cell in a column; empty past the row's end.
    pub(super) fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).map_or("", |cell| cell)
    }

    pub(super) fn cells(&self) -> impl ExactSizeIterator<Item = &'a str> + Clone + use<'a> {
        self.cells.iter().map(|cell| &**cell)
    }

    pub(super) fn error(&self, cause: impl Into<String>) -> Error {
        self.text.error(self.line, cause)
    }

    pub(super) fn number(&self, column: usize, what: &str) -> Result<f64> {
        number::parse(self.cell(column)).ok_or_else(|| self.error(number::complaint(what, self.cell(column))))
    }

    pub(super) fn id(&self, column: usize) -> Result<&'a str> {
        Some(self.cell(column))
            .filter(|id| !id.is_empty())
            .ok_or_else(|| self.error(format!("the id in column {} is missing", column + 1)))
    }

    /// The number of cells up to the last that holds something.
    pub(super) fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }
}

/// What follows the comment mark, if the line is a comment.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start().trim_start_matches('"');
    // A row may also begin with empty cells, so a run of semicolons marks a comment only if words follow.
    let after_semicolons = line
        .strip_prefix(";;")
        .filter(|rest| rest.trim_start_matches(';').starts_with(' ') && rest.split(';').count() < 6);
    ["#", "%", "//", "```"].iter().find_map(|mark| line.strip_prefix(mark)).or(after_semicolons)
}

impl<'a> Table<'a> {
    /// `known` lists the column names that the caller would recognise, which marks a header among rows of text.
    pub(super) fn parse(text: &'a Text, known: &[&[&str]]) -> Result<Self> {
        let is_hint =
            |line: &str| line.trim().trim_matches('"').strip_prefix("sep=").is_some_and(|rest| rest.len() <= 1);
        let lines = text.lines().filter(|(_, line)| comment(line).is_none() && !is_hint(line));
        let delimiter = Delimiter::detect(&lines.clone().take(SAMPLE).map(|(_, line)| line).collect::<Vec<_>>());
        let mut table = Self { text, cells: Vec::new(), rows: Vec::new(), header: None, delimiter, width: 0 };
        for (line, content) in lines {
            let start = table.cells.len();
            if !delimiter.split(content, &mut table.cells) {
                return Err(text.error(line, "a quote is not closed on its line"));
            } else if table.cells[start..].iter().any(|cell| !cell.is_empty()) {
                table.rows.push((line, start..table.cells.len()));
            }
        }
        table.trim_columns();
        table.find_header(known);
        let Some(first_line) = table.rows.first().map(|row| row.0) else {
            return Err(text.file_error("there are no rows of data"));
        };
        table.read_comments(first_line, known);
        Ok(table)
    }

    fn row(&self, (line, cells): &(usize, Range<usize>)) -> Row<'_> {
        Row { text: self.text, line: *line, cells: &self.cells[cells.clone()] }
    }

    pub(super) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|row| self.row(row))
    }

    pub(super) fn header(&self) -> Option<Row<'_>> {
        self.header.as_ref().map(|row| self.row(row))
    }

    /// An error in the choice of columns, which is laid to the header or else to the first row.
    pub(super) fn layout_error(&self, cause: impl Into<String>) -> Error {
        self.text.error(self.header().or(self.rows().next()).map_or(1, |row| row.line), cause)
    }

    /// What may explain a row with too many cells.
    fn comma_hint(&self) -> &'static str {
        if self.delimiter.0 == ',' { "; with decimal commas, separate the cells by semicolons" } else { "" }
    }

    /// Takes the first row as the header after all.
    pub(super) fn promote_first_row(&mut self) {
        self.header = Some(self.rows.remove(0));
    }

    /// Drops the empty columns that a spreadsheet leaves on either side, and sets the width.
    fn trim_columns(&mut self) {
        let margin = self.rows().map(|row| row.cells().take_while(|cell| cell.is_empty()).count()).min().unwrap_or(0);
        let end = self.rows().map(|row| row.filled()).max().unwrap_or(0);
        let mut lengths = BTreeMap::new();
        for (_, cells) in &mut self.rows {
            *cells = cells.start + margin..cells.end.min(cells.start + end);
            *lengths.entry(cells.len()).or_insert(0) += 1;
        }
        self.width = lengths.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(length, _)| length);
    }

    /// Takes the rows above the data for a title and a header.
    fn find_header(&mut self, known: &[&[&str]]) {
        let sample: Vec<Row> = self.rows().take(SAMPLE).collect();
        let Preamble { rows, header } = Preamble::find(&sample, self.width, known, self.delimiter);
        for title in (0..rows).filter(|&index| Some(index) != header).map(|index| sample[index]) {
            let words = title.cells().collect::<Vec<_>>().join(" ");
            self.text.note(format!("line {} skipped as a title: {}", title.line, quoted(&words)));
        }
        self.header = header.map(|index| self.rows[index].clone());
        self.rows.drain(..rows);
    }

    /// Takes a comment that names the columns for the header, and mentions comments that look like data.
    fn read_comments(&mut self, first_line: usize, known: &[&[&str]]) {
        let mut like_data = Vec::new();
        for (line, content) in self.text.lines().filter_map(|(line, content)| Some((line, comment(content)?))) {
            let start = self.cells.len();
            if self.delimiter.split(content, &mut self.cells) && self.cells.len() - start == self.width {
                let candidate = (line, start..self.cells.len());
                let row = self.row(&candidate);
                if line < first_line && self.header.is_none() && known_names(row, known) >= self.width.min(3) {
                    self.header = Some(candidate);
                } else if !content.starts_with(' ') && number::parse(row.cell(self.width - 1)).is_some() {
                    like_data.push(line);
                }
            }
        }
        if let Some(first) = like_data.first() {
            self.text.note(format!(
                "{} line(s) that look like data were skipped as comments, the first at line {first}",
                like_data.len()
            ));
        }
    }

    /// The header's name for a column. A header one cell short leaves the first column unnamed, as R writes it.
    pub(super) fn name(&self, column: usize) -> Option<&str> {
        let header = self.header()?;
        let shift = usize::from(header.cells.len() + 1 == self.width);
        Some(column.checked_sub(shift).map_or("", |column| header.cell(column)))
    }

    /// The one column that has one of `names`.
    pub(super) fn column(&self, names: &[&str]) -> Result<Option<usize>> {
        let mut matching =
            (0..self.width).filter(|&column| self.name(column).is_some_and(|name| is_named(name, names)));
        match (matching.next(), matching.next(), self.header()) {
            (Some(first), Some(second), Some(header)) => Err(header.error(format!(
                "columns {} and {} could both be {}; rename one",
                first + 1,
                second + 1,
                quoted(names[0])
            ))),
            (first, ..) => Ok(first),
        }
    }

    /// Checks that no row has cells beyond the table's width, and that the numbers in `columns` have one meaning.
    pub(super) fn validate(&self, columns: &[usize]) -> Result<()> {
        let widest = self.header().map_or(self.width, |header| self.width.min(header.cells.len() + 1));
        if let Some(row) = self.rows().find(|row| row.filled() > widest) {
            let hint = self.comma_hint();
            return Err(row.error(format!("{} cells where {widest} are expected{hint}", row.filled())));
        }
        let marked = |mark: char| {
            let cells = self.rows().flat_map(|row| columns.iter().map(move |&column| (row, row.cell(column))));
            cells.filter(move |(_, cell)| cell.contains(mark) && number::parse(cell).is_some())
        };
        let Some((row, cell)) = marked(',').next() else { return Ok(()) };
        if let Some((other_row, other)) = marked('.').next() {
            let (cell, other, line) = (quoted(cell), quoted(other), other_row.line);
            return Err(row.error(format!("{cell} has a comma but {other} on line {line} has a point; use one decimal mark and no thousands separators")));
        } else if self.delimiter.0 != ';' && marked(',').all(|(_, cell)| number::could_be_grouped(cell, ',')) {
            return Err(row.error(format!(
                "the comma in {} may mark decimals or thousands; write a decimal point, or no separator",
                quoted(cell)
            )));
        }
        Ok(())
    }

    /// Checks that the header is as wide as the rows, or one short where the extra first column numbers them.
    pub(super) fn validate_header(&self) -> Result<()> {
        let is_counter = || {
            self.rows().zip(self.rows().skip(1)).all(|(a, b)| a.cell(0) != b.cell(0))
                && self.rows().all(|row| row.cell(self.width - 1).contains('.'))
        };
        match self.header() {
            Some(header)
                if header.cells.len() != self.width && !(header.cells.len() + 1 == self.width && is_counter()) =>
            {
                let hint = self.comma_hint();
                Err(header.error(format!(
                    "the header has {} cells but most rows have {}{hint}",
                    header.cells.len(),
                    self.width
                )))
            }
            _ => Ok(()),
        }
    }

    /// The columns for some roles: by name where the header has it, and otherwise the first that are left.
    pub(super) fn assign<const N: usize>(&self, roles: [&[&str]; N], taken: &[usize]) -> Result<[usize; N]> {
        let mut named = [None; N];
        for (slot, names) in named.iter_mut().zip(roles) {
            *slot = self.column(names)?;
        }
        // An unnamed first column numbers the rows, unless it is needed.
        let first = usize::from(self.name(0) == Some("") && self.width > N + taken.len());
        let mut free = (first..).filter(|column| !named.contains(&Some(*column)) && !taken.contains(column));
        let columns = named.map(|column| column.or_else(|| free.next()).unwrap_or(usize::MAX));
        match columns.iter().position(|&column| column >= self.width) {
            Some(role) => Err(self.text.error(
                self.rows[0].0,
                format!("there is no column for {}: the rows have {} cell(s)", quoted(roles[role][0]), self.width),
            )),
            None => Ok(columns),
        }
    }

    /// Mentions the columns that are not in `used`.
    pub(super) fn note_unused(&self, used: &[usize]) {
        let unused: Vec<String> =
            (0..self.width).filter(|column| !used.contains(column)).map(|column| self.describe(column)).collect();
        if !unused.is_empty() {
            self.text.note(format!("not used: {}", unused.join(", ")));
        }
    }

    pub(super) fn describe(&self, column: usize) -> String {
        match self.name(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, quoted(name)),
            None => format!("column {}", column + 1),
        }
    }
}
