//! One line of a table.

use csv::StringRecord;
use rdrsom_core::{Error, Result};

use crate::formats::text::{Text, number};

/// A line's number, and its cells among all those of the table.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) line: u32,
    pub(super) first: u32,
    pub(super) count: u32,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) text: &'a Text,
    pub line: usize,
    pub(super) storage: &'a StringRecord,
    pub(super) span: Span,
    pub(super) is_spaced: bool,
}

impl<'a> Row<'a> {
    /// The cell in a column; empty past the row's end.
    pub fn cell(&self, column: usize) -> &'a str {
        if column < self.span.count as usize {
            &self.storage[self.span.first as usize + column]
        } else {
            ""
        }
    }

    pub fn cells(&self) -> impl ExactSizeIterator<Item = &'a str> + Clone + use<'a> {
        let row = *self;
        (0..row.span.count as usize).map(move |column| row.cell(column))
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        self.text.error(self.line, cause)
    }

    pub fn number(&self, column: usize, what: &str) -> Result<f64> {
        number::parse(self.cell(column))
            .ok_or_else(|| self.error(number::complaint(what, self.cell(column))))
    }

    pub fn id(&self, column: usize) -> Result<&'a str> {
        Some(self.cell(column))
            .filter(|id| !id.is_empty())
            .ok_or_else(|| self.error(format!("the id in column {} is missing", column + 1)))
    }

    /// The number of cells up to the last that holds something.
    pub fn filled(&self) -> usize {
        (0..self.span.count as usize)
            .rfind(|&column| !self.cell(column).is_empty())
            .map_or(0, |last| last + 1)
    }

    /// Whether white space separates the cells, so that a blank last one leaves no trace.
    pub fn is_spaced(&self) -> bool {
        self.is_spaced
    }
}
