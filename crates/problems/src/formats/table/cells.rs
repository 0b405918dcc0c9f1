//! Delimited text as people save it: comments, blank rows, a title, an optional header, decimal commas.

use std::collections::BTreeMap;

use rdrsom_core::linalg::memory::ensure_bytes_fit;
use rdrsom_core::{Error, Result};

use super::delimiter::Delimiter;
use super::names::{is_bystander, known_names};
use super::preamble::Preamble;
use super::row::Row;
use super::storage::{Span, Storage};
use crate::formats::text::{Text, number, quoted};

/// The rows from which the layout is judged.
const SAMPLE: usize = 200;

/// The cells of a file, without its comments, title and blank rows.
pub struct Table<'a> {
    pub text: &'a Text,
    cells: Storage<'a>,
    /// Each line with its cells. Those before `first_row` are titles or the header.
    rows: Vec<Span>,
    first_row: usize,
    header: Option<Span>,
    pub(super) delimiter: Delimiter,
    /// Whether the user chose columns by a header's numbers, which then are names and not places.
    pub(super) has_numbers_for_names: bool,
    /// The number of cells in most rows.
    pub width: usize,
}

/// What follows the comment mark, if the line is a comment.
pub fn comment(line: &str) -> Option<&str> {
    let (is_quoted, line) = (line.trim_start().starts_with('"'), line.trim_start().trim_start_matches('"'));
    // A spreadsheet quotes a comment as one cell. With other cells beside it, `"#rust"` is an id.
    let has_cells_beside = line.rsplit('"').count() > 2
        || line.split_once('"').is_some_and(|(_, rest)| rest.contains(char::is_alphanumeric));
    let is_id = is_quoted && has_cells_beside && !line.trim_start_matches(['#', '%', '/']).starts_with(' ');
    if is_id || number::is_spreadsheet_error(line) {
        return None;
    }
    // A row may also begin with empty cells, so a run of semicolons marks a comment only if words follow.
    let after_semicolons = line
        .strip_prefix(";;")
        .filter(|rest| rest.trim_start_matches(';').starts_with(' ') && rest.split(';').count() < 6);
    ["#", "%", "//", "```"].iter().find_map(|mark| line.strip_prefix(mark)).or(after_semicolons)
}

impl<'a> Table<'a> {
    /// For a table of one thing per row, in which a row of totals would pass for one more.
    pub fn refuse_summary(&self) -> Result<()> {
        let summary = self
            .rows()
            .last()
            .filter(|row| row.cells().any(|cell| super::names::is_named(cell, "total totals grandtotal sum")));
        summary.map_or(Ok(()), |row| Err(row.error("the last row looks like a summary and not a sample; remove it")))
    }

    /// `known` lists the column names that the caller would recognise, which marks a header among rows of text.
    pub fn parse(text: &'a Text, known: &[&str]) -> Result<Self> {
        Self::parse_lines(text, known, |_, _| true)
    }

    /// The table of those lines that `is_wanted` picks by their number and content.
    pub fn parse_lines(text: &'a Text, known: &[&str], is_wanted: impl Fn(usize, &str) -> bool) -> Result<Self> {
        let is_hint =
            |line: &str| line.trim().trim_matches('"').strip_prefix("sep=").is_some_and(|rest| rest.len() <= 1);
        let lines = text
            .records(|line| comment(line).is_some())
            .filter(|&(number, line)| comment(line).is_none() && !is_hint(line) && is_wanted(number, line));
        let delimiter = Delimiter::detect(&lines.clone().take(SAMPLE).map(|(_, line)| line).collect::<Vec<_>>());
        // Counting first spares the room that growing lists waste, and tells whether the table fits.
        let is_mark =
            |byte: u8| if delimiter.0 == ' ' { byte == b' ' || byte == b'\t' } else { char::from(byte) == delimiter.0 };
        let rows = text.content().bytes().filter(|&byte| byte == b'\n').count() + 1;
        let marks = text
            .content()
            .as_bytes()
            .windows(2)
            .filter(|pair| is_mark(pair[1]) && (delimiter.0 != ' ' || !pair[0].is_ascii_whitespace()));
        let cells = rows + marks.count();
        ensure_bytes_fit(16.0 * cells as f64 + 40.0 * rows as f64, format_args!("its {rows} lines"))
            .map_err(|error| text.file_error(error.to_string()))?;
        if cells > u32::MAX as usize / 2 {
            return Err(text.file_error("it has over two billion cells; save it as a .npy array"));
        }
        let (cells, rows) = (Storage::new(text.content(), cells), Vec::with_capacity(rows));
        let mut table =
            Self { text, cells, rows, first_row: 0, header: None, delimiter, has_numbers_for_names: false, width: 0 };
        let (mut first_spanning, mut room) = (None, Vec::new());
        for (line, content) in lines {
            room.clear();
            if !delimiter.split(content, &mut room) {
                return Err(text.error(line, "a quote is not closed"));
            } else if room.iter().any(|cell| !cell.is_empty()) {
                let span = table.store(line, &mut room);
                table.rows.push(span);
            }
            first_spanning = first_spanning.or(content.contains('\n').then_some(line));
        }
        first_spanning
            .inspect(|line| text.note(format!("a quoted cell goes on over several lines, the first from line {line}")));
        table.trim_columns();
        if !text.is_array {
            table.find_header(known);
        }
        let Some(first_line) = table.rows.get(table.first_row).map(|row| row.line as usize) else {
            return Err(text.file_error("there are no rows of data"));
        };
        table.read_comments(first_line, known);
        Ok(table)
    }

    fn store(&mut self, line: usize, cells: &mut Vec<std::borrow::Cow<'a, str>>) -> Span {
        let span = Span { line: line as u32, first: self.cells.len() as u32, count: cells.len() as u32 };
        cells.drain(..).for_each(|cell| self.cells.push(cell));
        span
    }

    fn row(&self, &span: &Span) -> Row<'_> {
        Row {
            text: self.text,
            line: span.line as usize,
            storage: &self.cells,
            span,
            is_spaced: self.delimiter.0 == ' ',
        }
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows[self.first_row..].iter().map(|row| self.row(row))
    }

    /// The rows, with those that were taken for titles or a header.
    pub fn all_rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.rows.iter().map(|row| self.row(row))
    }

    pub fn titles(&self) -> impl Iterator<Item = Row<'_>> {
        self.all_rows().take(self.first_row).filter(|row| self.header().is_none_or(|header| header.line != row.line))
    }

    pub fn header(&self) -> Option<Row<'_>> {
        self.header.as_ref().map(|row| self.row(row))
    }

    /// An error in the choice of columns, which is laid to the header or else to the first row.
    pub fn layout_error(&self, cause: impl Into<String>) -> Error {
        self.text.error(self.header().or(self.rows().next()).map_or(1, |row| row.line), cause)
    }

    /// What may explain a row with too many cells.
    fn comma_hint(&self) -> &'static str {
        if self.delimiter.0 == ',' { "; with decimal commas, separate the cells by semicolons" } else { "" }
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
        let first = self.rows().find(|row| row.cells().eq(header.cells())).map(|row| row.line);
        let Some(first) = first else { return };
        let mut rows = std::mem::take(&mut self.rows);
        let (above, before) = (rows[..self.first_row].to_vec(), rows.len());
        rows.retain(|span| {
            above.iter().all(|own| !self.row(own).cells().eq(self.row(span).cells()))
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
        let margin = self.rows().map(|row| row.cells().take_while(|cell| cell.is_empty()).count()).min().unwrap_or(0);
        let end = self.rows().map(|row| row.filled()).max().unwrap_or(0);
        let mut lengths = BTreeMap::new();
        for span in &mut self.rows {
            (span.first, span.count) = (span.first + margin as u32, span.count.min(end as u32) - margin as u32);
            *lengths.entry(span.count as usize).or_insert(0) += 1;
        }
        self.width = lengths.into_iter().max_by_key(|&(_, count)| count).map_or(0, |(length, _)| length);
    }

    /// Takes the rows above the data for a title and a header.
    fn find_header(&mut self, known: &[&str]) {
        // A header that comes again must not pass for ids that do. Rows of numbers, or of single letters, may well repeat.
        let has_numbers =
            self.rows().take(SAMPLE).flat_map(|row| row.cells()).any(|cell| number::parse(cell).is_some());
        let mut sample: Vec<Row> = Vec::new();
        for row in self.rows().take(SAMPLE) {
            let is_worded = row.cells().all(|cell| number::parse(cell).is_none())
                && (row.cells().any(|cell| cell.len() > 1) || has_numbers);
            if !is_worded || !sample.iter().take(3).any(|above| above.cells().eq(row.cells())) {
                sample.push(row);
            }
        }
        let Preamble { rows, header } = Preamble::find(&sample, self.width, known, self.delimiter);
        self.header = header.map(|index| self.rows[index]);
        self.first_row = rows;
        self.drop_repeated_headers();
    }

    /// Takes a comment that names the columns for the header, and mentions comments that look like data.
    fn read_comments(&mut self, first_line: usize, known: &[&str]) {
        let mut like_data = Vec::new();
        for (line, content) in self.text.lines().filter_map(|(line, content)| Some((line, comment(content)?))) {
            let mut cells = Vec::new();
            if self.delimiter.split(content, &mut cells) && cells.len() == self.width {
                let candidate = self.store(line, &mut cells);
                let row = self.row(&candidate);
                let is_from_ros = content.starts_with("time,") && content.contains(",field.");
                let is_naming = known_names(row.cells(), known)
                    + row.cells().filter(|cell| is_bystander(cell)).count().min(1)
                    >= self.width.min(3);
                if line < first_line && self.header.is_none() && (is_naming || is_from_ros) {
                    self.header = Some(candidate);
                } else if !content.starts_with(' ') && number::parse(row.cell(self.width - 1)).is_some() {
                    like_data.push(line);
                }
            }
        }
        if let Some(first) = like_data.first() {
            self.text.warn(format!(
                "{} line(s) that look like data were skipped as comments, the first at line {first}; if an id begins with the mark, put it in quotes",
                like_data.len()
            ));
        }
    }

    /// The header's name for a column. A header one cell short leaves the first column unnamed, as R writes it.
    pub fn name(&self, column: usize) -> Option<&str> {
        let header = self.header()?;
        let shift = usize::from(header.cells().len() + 1 == self.width);
        Some(column.checked_sub(shift).map_or("", |column| header.cell(column)))
    }

    /// Checks that no row has cells beyond the table's width, and that the numbers in `columns` have one meaning.
    pub fn validate(&self, columns: &[usize]) -> Result<()> {
        let widest = self.header().map_or(self.width, |header| self.width.min(header.cells().len() + 1));
        if let Some(row) = self.rows().find(|row| row.filled() > widest) {
            let hint = self.comma_hint();
            return Err(row.error(format!("{} cells where {widest} are expected{hint}", row.filled())));
        }
        // Decimal commas between commas double the cells, so that the header no longer spans them.
        let is_split_header =
            |title: &Row| (title.filled() + 1..=2 * title.filled()).contains(&self.width) && title.filled() > 1;
        let are_whole = || self.rows().take(SAMPLE).flat_map(|row| row.cells()).all(|cell| !cell.contains('.'));
        if let Some(title) = self
            .titles()
            .last()
            .filter(is_split_header)
            .filter(|_| self.delimiter.0 == ',' && self.header.is_none() && are_whole())
        {
            return Err(title.error(format!(
                "the header has {} cells but most rows have {}{}",
                title.filled(),
                self.width,
                self.comma_hint()
            )));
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
    pub fn validate_header(&self) -> Result<()> {
        let is_counter = || {
            self.rows().zip(self.rows().skip(1)).all(|(a, b)| a.cell(0) != b.cell(0))
                && self.rows().all(|row| row.cell(self.width - 1).contains('.'))
        };
        match self.header() {
            Some(header)
                if header.cells().len() != self.width && !(header.cells().len() + 1 == self.width && is_counter()) =>
            {
                let hint = self.comma_hint();
                Err(header.error(format!(
                    "the header has {} cells but most rows have {}{hint}",
                    header.cells().len(),
                    self.width
                )))
            }
            _ => Ok(()),
        }
    }

    pub fn describe(&self, column: usize) -> String {
        match self.name(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({})", column + 1, quoted(name)),
            None => format!("column {}", column + 1),
        }
    }
}
