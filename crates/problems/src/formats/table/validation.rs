//! Refuses tables whose rows, header or numbers could mean two things.

use std::collections::HashSet;

use rdrsom_core::Result;

use super::cells::{SAMPLE, Table};
use super::delimiter::Delimiter;
use super::names::is_named;
use super::row::Row;
use crate::formats::text::{number, quoted};

const SUMMARIES: &str =
    "total totals grandtotal overall sum average averages avg mean means median std stdev";

impl Table<'_> {
    /// For a table of one thing per row, in which a row of totals would pass for one more.
    pub fn refuse_summary(&self) -> Result<()> {
        let Some(last) = self.rows().last() else {
            return Ok(());
        };
        // A class may be called "average" too.
        let is_summary = |column: usize| {
            let cell = last.cell(column);
            is_named(cell, SUMMARIES)
                && self.rows().filter(|row| row.cell(column) == cell).count() == 1
        };
        if (0..self.width).any(is_summary) {
            return Err(last.error("the last row looks like a summary and not a sample; remove it"));
        }
        Ok(())
    }

    /// What may explain a row with too many cells.
    fn comma_hint(&self) -> &'static str {
        if self.delimiter == Delimiter::COMMA {
            "; with decimal commas, separate the cells by semicolons"
        } else {
            ""
        }
    }

    fn width_error(&self, header: Row, cells: usize) -> rdrsom_core::Error {
        header.error(format!(
            "the header has {cells} cells but most rows have {}{}",
            self.width,
            self.comma_hint()
        ))
    }

    /// Checks that no row has cells beyond the table's width, and that the numbers in `columns` have one meaning.
    pub fn validate(&self, columns: &[usize]) -> Result<()> {
        let widest = self.header().map_or(self.width, |header| {
            self.width.min(header.cells().len() + 1)
        });
        if let Some(row) = self.rows().find(|row| row.filled() > widest) {
            let hint = self.comma_hint();
            return Err(row.error(format!(
                "{} cells where {widest} are expected{hint}",
                row.filled()
            )));
        }
        // Decimal commas between commas double the cells, so that the header no longer spans them.
        if let Some(title) = self.titles().last()
            && self.delimiter == Delimiter::COMMA
            && self.header.is_none()
            && title.filled() > 1
            && (title.filled() + 1..=2 * title.filled()).contains(&self.width)
            && self
                .rows()
                .take(SAMPLE)
                .flat_map(|row| row.cells())
                .all(|cell| !cell.contains('.'))
        {
            return Err(self.width_error(title, title.filled()));
        }
        self.validate_decimal_mark(columns)
    }

    fn validate_decimal_mark(&self, columns: &[usize]) -> Result<()> {
        let marked = |mark: char| {
            let cells = self
                .rows()
                .flat_map(|row| columns.iter().map(move |&column| (row, row.cell(column))));
            cells.filter(move |(_, cell)| cell.contains(mark) && number::parse(cell).is_some())
        };
        let (mark, (row, cell)) = match (marked(',').next(), marked('.').next()) {
            (Some((row, cell)), Some((other_row, other))) => {
                return Err(row.error(format!(
                    "{} has a comma but {} on line {} has a point; use one decimal mark and no thousands separators",
                    quoted(cell),
                    quoted(other),
                    other_row.line
                )));
            }
            (Some(first), None) => (',', first),
            (None, Some(first)) => ('.', first),
            (None, None) => return Ok(()),
        };
        let is_comma = mark == ',';
        if let Some(said) = self.text.dialect.decimal_comma {
            let cause = format!("{} has a thousands separator; remove those", quoted(cell));
            return if said == is_comma {
                Ok(())
            } else {
                Err(row.error(cause))
            };
        }
        // Semicolons go with decimal commas. Between tabs, numbers to three places all have their point.
        let is_mixed = |&column: &usize| {
            let has_point = |row: Row| row.cell(column).contains('.');
            self.rows().any(has_point) && self.rows().any(|row| number::is_count(row.cell(column)))
        };
        let is_unusual = match self.delimiter {
            Delimiter::SEMICOLON => !is_comma,
            Delimiter::TAB => is_comma || (!self.text.is_array && columns.iter().any(is_mixed)),
            _ => is_comma,
        };
        if is_unusual && marked(mark).all(|(_, cell)| number::could_be_grouped(cell, mark)) {
            let (name, answer) = if is_comma {
                ("comma", "yes")
            } else {
                ("point", "no")
            };
            return Err(row.error(format!(
                "the {name} in {} may mark decimals or thousands; \
                 say --decimal-comma {answer} for decimals, or remove the separators",
                quoted(cell)
            )));
        }
        Ok(())
    }

    /// Whether the first column names the rows, above which R leaves no cell.
    fn has_row_names(&self, header: Row) -> bool {
        let mut seen = HashSet::new();
        if !self.rows().all(|row| seen.insert(row.cell(0))) {
            return false;
        }
        let is_quoted = |row: Row| {
            self.text
                .lines()
                .any(|(line, content)| line == row.line && content.starts_with('"'))
        };
        let are_quoted =
            is_quoted(header) && self.rows().take(1).all(is_quoted) && self.holds_numbers(0);
        // Or else the last column has lost its name, or is the tail of a number with a decimal comma.
        let may_be_ends = header.cells().len() == 2 && self.share_ids(0, 1);
        let are_counted = self.delimiter != Delimiter::COMMA && self.counts_rows(0);
        are_quoted
            || (!may_be_ends
                && (are_counted
                    || self
                        .rows()
                        .all(|row| row.cell(self.width - 1).contains('.'))))
    }

    /// Checks that the header is as wide as the rows, or one short where the extra first column names them.
    pub fn validate_header(&self) -> Result<()> {
        let Some(header) = self.header() else {
            return Ok(());
        };
        let cells = header.cells().len();
        if cells == self.width || (cells + 1 == self.width && self.has_row_names(header)) {
            return Ok(());
        }
        Err(self.width_error(header, cells))
    }
}
